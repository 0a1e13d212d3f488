//! Whether a value of one shape can stand where another shape is wanted.

use serde_json::Value;

use crate::{
    schema::{Field, Shape, ShapeKind},
    text::Invalid,
};

/// How many levels of two shapes are compared.
const MAX_DEPTH: usize = 6;

/// The JSON type that every value of a shape has.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum ValueType {
    Text,
    Number,
    Boolean,
    Object,
    List,
}

impl ValueType {
    /// `None` if the shape allows several types.
    pub fn of(shape: &Shape) -> Option<Self> {
        match &shape.kind {
            ShapeKind::Text => Some(Self::Text),
            ShapeKind::Number => Some(Self::Number),
            ShapeKind::Object(_) | ShapeKind::Map(_) => Some(Self::Object),
            ShapeKind::List(_) | ShapeKind::Many(_) | ShapeKind::Tuple(_) => Some(Self::List),
            ShapeKind::One(options) => {
                let all =
                    |test: fn(&Value) -> bool| options.iter().all(|option| test(&option.value));
                if all(Value::is_string) {
                    Some(Self::Text)
                } else if all(Value::is_number) {
                    Some(Self::Number)
                } else {
                    all(Value::is_boolean).then_some(Self::Boolean)
                }
            }
            _ => None,
        }
    }

    pub fn noun(self) -> &'static str {
        match self {
            Self::Text => "text",
            Self::Number => "a number",
            Self::Boolean => "true or false",
            Self::Object => "an object",
            Self::List => "a list",
        }
    }
}

pub fn may_be_list(shape: &Shape) -> bool {
    ValueType::of(shape) == Some(ValueType::List)
        || matches!(shape.kind, ShapeKind::Json | ShapeKind::Union(_))
}

pub fn must_be_given(field: &Field) -> bool {
    field.required && field.shape.default.is_none()
}

/// Finds only what can never fit, or a required field that is not promised.
pub fn check(given: &Shape, wanted: &Shape) -> Result<(), Invalid> {
    check_at(0, given, wanted)
}

fn check_at(depth: usize, given: &Shape, wanted: &Shape) -> Result<(), Invalid> {
    if depth == MAX_DEPTH {
        return Ok(());
    }

    if let Some(given) = ValueType::of(given)
        && let Some(wanted) = ValueType::of(wanted)
        && given != wanted
    {
        return Err(Invalid(format!(
            "it is {}, and {} is wanted",
            given.noun(),
            wanted.noun()
        )));
    }

    match (&given.kind, &wanted.kind) {
        (ShapeKind::List(given), ShapeKind::List(wanted)) => check_at(depth + 1, given, wanted),
        (ShapeKind::Object(given), ShapeKind::Object(wanted)) => {
            check_fields(depth + 1, given, wanted)
        }
        _ => Ok(()),
    }
}

fn check_fields(depth: usize, given: &[Field], wanted: &[Field]) -> Result<(), Invalid> {
    for field in wanted {
        let name = &field.name;

        if let Some(own) = given.iter().find(|own| own.name == *name) {
            check_at(depth, &own.shape, &field.shape)
                .map_err(|problem| Invalid(format!("in `{name}`, {problem}")))?;
        } else if must_be_given(field) {
            return Err(Invalid(format!("it has no `{name}`")));
        }
    }
    Ok(())
}
