//! A schema reduced to the few kinds of value that a person can edit.

use std::sync::{Arc, OnceLock};

use indexmap::IndexMap;
use serde_json::{Map, Value};

use super::join;
use crate::text::json;

/// Where walks of a recursive schema stop.
const DEEPEST: usize = 6;

/// It dereferences to its [`Node`].
#[derive(Clone)]
pub struct Shape(pub(super) Arc<Unread>);

pub(super) struct Unread {
    pub root: Arc<Value>,
    pub json: Value,
    pub node: OnceLock<Node>,
}

#[derive(Clone, Default)]
pub struct Node {
    pub title: Option<String>,
    pub description: Option<String>,
    /// Its bounds, pattern or format, in words.
    pub limits: Option<String>,
    pub default: Option<Value>,
    pub nullable: bool,
    pub kind: Kind,
}

#[derive(Clone, Default)]
pub enum Kind {
    Text,
    Number,
    Const(Value),
    /// An enum or a boolean.
    One(Vec<Choice>),
    /// Any number of an enum's options.
    Many(Vec<Choice>),
    Object(Vec<Field>),
    List(Shape),
    Tuple(Vec<Shape>),
    Map(Shape),
    Union(Vec<Variant>),
    /// Anything else, edited as JSON.
    #[default]
    Json,
}

#[derive(Debug, Clone, PartialEq)]
pub struct Choice {
    pub label: String,
    pub value: Value,
}

#[derive(Clone)]
pub struct Field {
    pub name: String,
    pub required: bool,
    pub shape: Shape,
}

#[derive(Clone)]
pub struct Variant {
    pub label: String,
    pub shape: Shape,
}

impl Shape {
    pub(super) fn of(root: Arc<Value>) -> Self {
        Self::part(&root, Value::clone(&root))
    }

    /// The shape of any JSON value.
    pub fn anything() -> Self {
        Self::of(Arc::new(Value::Bool(true)))
    }

    pub(super) fn part(root: &Arc<Value>, json: Value) -> Self {
        Self(Arc::new(Unread {
            root: root.clone(),
            json,
            node: OnceLock::new(),
        }))
    }

    /// Whether `value` is of this kind, leaving its parts and bounds aside.
    pub fn holds(&self, value: &Value) -> bool {
        let offered = |choices: &[Choice], value| {
            choices
                .iter()
                .any(|choice| json::same(&choice.value, value))
        };
        match (&self.kind, value) {
            (Kind::Json, _) => true,
            (Kind::Const(fixed), _) if json::same(fixed, value) => true,
            (_, Value::Null) => self.nullable,
            (Kind::Text, Value::String(_)) | (Kind::Number, Value::Number(_)) => true,
            (Kind::Object(_) | Kind::Map(_), Value::Object(_)) => true,
            (Kind::List(_) | Kind::Tuple(_), Value::Array(_)) => true,
            (Kind::One(choices), _) => offered(choices, value),
            (Kind::Many(choices), Value::Array(picked)) => {
                picked.iter().all(|value| offered(choices, value))
            }
            (Kind::Union(_), _) => self.variant_of(value).is_some(),
            _ => false,
        }
    }

    /// The variant of a union that `value` is closest to.
    pub fn variant_of(&self, value: &Value) -> Option<usize> {
        let Kind::Union(variants) = &self.kind else {
            return None;
        };
        let possible = variants
            .iter()
            .enumerate()
            .filter(|(_, variant)| variant.shape.holds(value));
        possible
            .min_by_key(|(_, variant)| variant.shape.distance(value))
            .map(|(index, _)| index)
    }

    fn distance(&self, value: &Value) -> usize {
        match (&self.kind, value) {
            (Kind::Object(fields), Value::Object(given)) => {
                let misfit = |field: &Field| match given.get(&field.name) {
                    None => usize::from(field.required),
                    Some(value) if field.shape.holds(value) => 0,
                    // A wrong tag rules a variant out.
                    Some(_) if matches!(field.shape.kind, Kind::Const(_)) => 1000,
                    Some(_) => 1,
                };
                let strangers = given
                    .keys()
                    .filter(|key| fields.iter().all(|field| field.name != **key));
                fields.iter().map(misfit).sum::<usize>() + strangers.count()
            }
            (Kind::List(item), Value::Array(items)) => {
                items.iter().filter(|value| !item.holds(value)).count()
            }
            _ => 0,
        }
    }

    /// What an empty form holds: defaults, constants and empty containers, but no invented answer.
    pub fn blank(&self) -> Value {
        self.blank_within(DEEPEST).unwrap_or_default()
    }

    /// Like [`Self::blank`], for a value that a person has switched on.
    pub fn blank_present(&self) -> Value {
        self.containers(DEEPEST).unwrap_or_default()
    }

    fn blank_within(&self, depth: usize) -> Option<Value> {
        match &self.default {
            Some(default) => Some(default.clone()),
            None if self.nullable => Some(Value::Null),
            None => self.containers(depth),
        }
    }

    fn containers(&self, depth: usize) -> Option<Value> {
        let depth = depth.checked_sub(1)?;
        match &self.kind {
            Kind::Const(value) => Some(value.clone()),
            Kind::List(_) | Kind::Many(_) => Some(Value::Array(Vec::new())),
            Kind::Map(_) => Some(Value::Object(Map::new())),
            Kind::Tuple(parts) => Some(
                parts
                    .iter()
                    .map(|p| p.blank_within(depth).unwrap_or_default())
                    .collect(),
            ),
            Kind::Object(fields) => {
                let wanted = fields
                    .iter()
                    .filter(|field| field.required || field.shape.default.is_some());
                let blank =
                    |field: &Field| Some((field.name.clone(), field.shape.blank_within(depth)?));
                Some(Value::Object(wanted.filter_map(blank).collect()))
            }
            _ => None,
        }
    }

    /// Every named field at any depth, by its field name, parents first.
    pub fn fields(&self) -> IndexMap<String, Field> {
        let mut found = IndexMap::new();
        self.collect_fields("", &mut Vec::new(), &mut found);
        found
    }

    fn collect_fields(
        &self,
        name: &str,
        above: &mut Vec<Shape>,
        found: &mut IndexMap<String, Field>,
    ) {
        if above.len() > 2 * DEEPEST || above.iter().any(|shape| shape.0.json == self.0.json) {
            return;
        }
        above.push(self.clone());
        match &self.kind {
            Kind::Object(fields) => {
                for field in fields {
                    let name = join(name, &field.name);
                    found.entry(name.clone()).or_insert_with(|| field.clone());
                    field.shape.collect_fields(&name, above, found);
                }
            }
            Kind::List(item) => item.collect_fields(name, above, found),
            Kind::Tuple(parts) => parts
                .iter()
                .for_each(|part| part.collect_fields(name, above, found)),
            Kind::Union(variants) => variants
                .iter()
                .for_each(|v| v.shape.collect_fields(name, above, found)),
            _ => {}
        }
        above.pop();
    }
}
