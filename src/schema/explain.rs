//! Puts the validator's errors into plain words, each at the field that caused it.

use jsonschema::{
    JsonType, ValidationError,
    error::{TypeKind, ValidationErrorKind as ErrorKind},
};
use serde_json::Value;

use super::{error::Fault, limits::format_in_words, path::Path, patterns::Originals};
use crate::text::{
    count, excerpt,
    json::{entries, plain},
};

/// How long a list of options, or a message in the validator's own words, may be.
const MAX_MESSAGE_CHARACTERS: usize = 200;
/// How much of a wrong value a message quotes.
const MAX_VALUE_CHARACTERS: usize = 40;

// How far an error puts a value from one alternative of a union. Any other error counts as 1.
const WRONG_TAG: usize = 1000;
const WRONG_TYPE: usize = 10_000;
const NOT_NULL: usize = 20_000;

/// The faults behind one error about a part of `root`.
pub fn faults(error: &ValidationError, root: &Value, patterns: &Originals) -> Vec<Fault> {
    let path = Path::from_pointer(error.instance_path().as_str(), root);
    if is_unwanted_null(error) {
        return vec![Fault::absent(path)];
    }

    match error.kind() {
        ErrorKind::Required { property } => vec![Fault::absent(path.key(&plain(property)))],
        ErrorKind::AdditionalProperties { unexpected }
        | ErrorKind::UnevaluatedProperties { unexpected } => unexpected
            .iter()
            .map(|name| Fault::wrong(path.key(name), "is not a field here".to_owned()))
            .collect(),
        // The faults of the closest alternative say more than that none of them fits.
        ErrorKind::AnyOf { context } | ErrorKind::OneOfNotValid { context } => {
            match context.iter().min_by_key(|errors| distance(errors, error)) {
                Some(closest) => closest
                    .iter()
                    .flat_map(|error| faults(error, root, patterns))
                    .collect(),
                None => vec![Fault::wrong(
                    path,
                    "fits none of the alternatives".to_owned(),
                )],
            }
        }
        kind => vec![Fault {
            quotes_value: matches!(kind, ErrorKind::Enum { .. }),
            ..Fault::wrong(path, message(error, patterns))
        }],
    }
}

/// A form has null where nothing was entered, so such a value is called missing rather than wrong.
fn is_unwanted_null(error: &ValidationError) -> bool {
    let wants_another_value = matches!(
        error.kind(),
        ErrorKind::Type { .. }
            | ErrorKind::Enum { .. }
            | ErrorKind::AnyOf { .. }
            | ErrorKind::OneOfNotValid { .. }
    );
    wants_another_value && error.instance().is_null()
}

fn message(error: &ValidationError, patterns: &Originals) -> String {
    match error.kind() {
        ErrorKind::Type { kind } => format!("must be {}", types_in_words(kind)),
        ErrorKind::Enum { options } => not_an_option(options, error.instance()),
        ErrorKind::Constant { expected_value } => format!("must be {expected_value}"),

        // With the feature `exact-numbers`, these four come from `numbers` instead.
        ErrorKind::Minimum { limit } => format!("must be at least {limit}"),
        ErrorKind::Maximum { limit } => format!("must be at most {limit}"),
        ErrorKind::ExclusiveMinimum { limit } => format!("must be above {limit}"),
        ErrorKind::ExclusiveMaximum { limit } => format!("must be below {limit}"),
        ErrorKind::Custom { message, .. } => message.clone(),

        ErrorKind::MinLength { limit } => format!("needs at least {}", count(*limit, "character")),
        ErrorKind::MaxLength { limit } => {
            format!("may have at most {}", count(*limit, "character"))
        }
        ErrorKind::Pattern { pattern } => {
            format!("must match {}", patterns.get(pattern).unwrap_or(pattern))
        }
        ErrorKind::Format { format } => format!("must be {}", format_in_words(format)),

        ErrorKind::MinItems { limit } => format!("needs at least {limit}"),
        ErrorKind::MaxItems { limit } => format!("may have at most {limit}"),
        ErrorKind::UniqueItems => "has the same entry twice".to_owned(),

        _ => {
            let without_value = error.masked_with("").to_string();
            excerpt(&without_value, MAX_MESSAGE_CHARACTERS)
        }
    }
}

fn not_an_option(options: &Value, given: &Value) -> String {
    let options: Vec<String> = entries(options).iter().map(plain).collect();
    let options = excerpt(&options.join(", "), MAX_MESSAGE_CHARACTERS);
    let given = excerpt(&given.to_string(), MAX_VALUE_CHARACTERS);
    format!("must be one of: {options} (not {given})")
}

fn types_in_words(expected: &TypeKind) -> String {
    match expected {
        TypeKind::Single(only) => type_in_words(*only).to_owned(),
        TypeKind::Multiple(several) => {
            let names: Vec<&str> = several.iter().map(type_in_words).collect();
            names.join(" or ")
        }
    }
}

fn type_in_words(json_type: JsonType) -> &'static str {
    match json_type {
        JsonType::Null => "null",
        JsonType::Boolean => "true or false",
        JsonType::Integer => "a whole number",
        JsonType::Number => "a number",
        JsonType::String => "text",
        JsonType::Array => "a list",
        JsonType::Object => "an object",
    }
}

/// How far a value is from one alternative of a `union`, which refuses it with these `errors`.
fn distance(errors: &[ValidationError], union: &ValidationError) -> usize {
    let worst = errors.iter().map(|error| severity(error, union)).max();
    worst.unwrap_or(0) + errors.len()
}

fn severity(error: &ValidationError, union: &ValidationError) -> usize {
    let is_about_whole_value = error.instance_path() == union.instance_path();

    match error.kind() {
        ErrorKind::Type {
            kind: TypeKind::Single(JsonType::Null),
        } if is_about_whole_value => NOT_NULL,
        ErrorKind::Type { .. } | ErrorKind::Enum { .. } | ErrorKind::Constant { .. }
            if is_about_whole_value =>
        {
            WRONG_TYPE
        }
        // A field with one fixed value tells the alternatives apart.
        ErrorKind::Constant { .. } => WRONG_TAG,
        ErrorKind::Enum { options } if entries(options).len() == 1 => WRONG_TAG,
        _ => 1,
    }
}
