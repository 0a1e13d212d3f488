//! A schema reduced to the few kinds of value that a person can edit.

use std::sync::{Arc, OnceLock};

use indexmap::IndexMap;
use serde_json::{Map, Value};

use super::path::join;
use crate::text::json;

/// How deep a blank value is filled in. A recursive schema would never end.
const MAX_BLANK_DEPTH: usize = 6;
/// How deep fields are listed. A list and its rows count as a level each.
const MAX_FIELD_DEPTH: usize = 12;
/// How far a wrong tag puts a value from a variant, where any other mismatch counts as 1.
const WRONG_TAG_DISTANCE: usize = 1000;

/// One level of a schema. It dereferences to its [`Node`], and is cheap to clone.
#[derive(Clone)]
pub struct Shape(pub(super) Arc<LazyNode>);

/// A part of a schema, and its node once that has been read.
pub(super) struct LazyNode {
    /// The whole schema, which references point into.
    pub root: Arc<Value>,
    pub json: Value,
    pub node: OnceLock<Node>,
}

/// What one level of a schema says.
#[derive(Clone, Default)]
pub struct Node {
    pub title: Option<String>,
    pub description: Option<String>,
    /// Its bounds, pattern or format, in words.
    pub limits: Option<String>,
    pub default: Option<Value>,
    pub nullable: bool,
    pub kind: ShapeKind,
}

/// The kinds of value that a shape can stand for.
#[derive(Clone, Default)]
pub enum ShapeKind {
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
    /// An object with any keys, whose values have this shape.
    Map(Shape),
    Union(Vec<Variant>),
    /// Anything else, which is edited as JSON.
    #[default]
    Json,
}

/// One option of an enum or a boolean.
#[derive(Debug, Clone, PartialEq)]
pub struct Choice {
    pub label: String,
    pub value: Value,
}

/// One named member of an object.
#[derive(Clone)]
pub struct Field {
    pub name: String,
    pub required: bool,
    pub shape: Shape,
}

/// One alternative of a union.
#[derive(Clone)]
pub struct Variant {
    pub label: String,
    pub shape: Shape,
}

impl Shape {
    /// The shape of a whole schema.
    pub(super) fn of(root: Arc<Value>) -> Self {
        Self::part(&root, Value::clone(&root))
    }

    /// The shape of `json`, whose references point into `root`.
    pub(super) fn part(root: &Arc<Value>, json: Value) -> Self {
        Self(Arc::new(LazyNode {
            root: root.clone(),
            json,
            node: OnceLock::new(),
        }))
    }

    /// The shape of any JSON value.
    pub fn anything() -> Self {
        Self::of(Arc::new(Value::Bool(true)))
    }

    /// Whether `value` is of this kind, leaving its parts and bounds aside.
    pub fn holds(&self, value: &Value) -> bool {
        match (&self.kind, value) {
            (ShapeKind::Json, _) => true,
            (ShapeKind::Const(fixed), _) if json::same(fixed, value) => true,
            (_, Value::Null) => self.nullable,
            (ShapeKind::Text, Value::String(_)) | (ShapeKind::Number, Value::Number(_)) => true,
            (ShapeKind::Object(_) | ShapeKind::Map(_), Value::Object(_)) => true,
            (ShapeKind::List(_) | ShapeKind::Tuple(_), Value::Array(_)) => true,
            (ShapeKind::One(choices), _) => is_offered(choices, value),
            (ShapeKind::Many(choices), Value::Array(picked)) => {
                picked.iter().all(|value| is_offered(choices, value))
            }
            (ShapeKind::Union(_), _) => self.variant_of(value).is_some(),
            _ => false,
        }
    }

    /// The index of the variant of a union that `value` is closest to.
    pub fn variant_of(&self, value: &Value) -> Option<usize> {
        let ShapeKind::Union(variants) = &self.kind else {
            return None;
        };

        variants
            .iter()
            .enumerate()
            .filter(|(_, variant)| variant.shape.holds(value))
            .min_by_key(|(_, variant)| variant.shape.distance(value))
            .map(|(index, _)| index)
    }

    /// How many of the parts of `value` do not match, one level down.
    fn distance(&self, value: &Value) -> usize {
        match (&self.kind, value) {
            (ShapeKind::Object(fields), Value::Object(given)) => object_distance(fields, given),
            (ShapeKind::List(item), Value::Array(items)) => {
                items.iter().filter(|value| !item.holds(value)).count()
            }
            _ => 0,
        }
    }

    /// What an empty form holds: defaults, constants and empty containers, but no invented answer.
    pub fn blank(&self) -> Value {
        self.blank_within(MAX_BLANK_DEPTH).unwrap_or_default()
    }

    /// Like [`Self::blank`], for an optional value that a person has switched on.
    pub fn blank_present(&self) -> Value {
        self.blank_of_kind(MAX_BLANK_DEPTH).unwrap_or_default()
    }

    /// `None` where a person has to give the value.
    fn blank_within(&self, depth: usize) -> Option<Value> {
        match &self.default {
            Some(default) => Some(default.clone()),
            None if self.nullable => Some(Value::Null),
            None => self.blank_of_kind(depth),
        }
    }

    fn blank_of_kind(&self, depth: usize) -> Option<Value> {
        let depth = depth.checked_sub(1)?;

        match &self.kind {
            ShapeKind::Const(value) => Some(value.clone()),
            ShapeKind::List(_) | ShapeKind::Many(_) => Some(Value::Array(Vec::new())),
            ShapeKind::Map(_) => Some(Value::Object(Map::new())),
            ShapeKind::Tuple(parts) => {
                let blank = |part: &Shape| part.blank_within(depth).unwrap_or_default();
                Some(parts.iter().map(blank).collect())
            }
            ShapeKind::Object(fields) => Some(blank_object(fields, depth)),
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
        ancestors: &mut Vec<Shape>,
        found: &mut IndexMap<String, Field>,
    ) {
        let is_recursion = ancestors.iter().any(|shape| shape.0.json == self.0.json);
        if is_recursion || ancestors.len() > MAX_FIELD_DEPTH {
            return;
        }

        ancestors.push(self.clone());
        match &self.kind {
            ShapeKind::Object(fields) => {
                for field in fields {
                    let name = join(name, &field.name);
                    found.entry(name.clone()).or_insert_with(|| field.clone());
                    field.shape.collect_fields(&name, ancestors, found);
                }
            }
            ShapeKind::List(item) => item.collect_fields(name, ancestors, found),
            ShapeKind::Tuple(parts) => {
                for part in parts {
                    part.collect_fields(name, ancestors, found);
                }
            }
            ShapeKind::Union(variants) => {
                for variant in variants {
                    variant.shape.collect_fields(name, ancestors, found);
                }
            }
            _ => {}
        }
        ancestors.pop();
    }
}

fn is_offered(choices: &[Choice], value: &Value) -> bool {
    choices
        .iter()
        .any(|choice| json::same(&choice.value, value))
}

fn object_distance(fields: &[Field], given: &Map<String, Value>) -> usize {
    let field_distance = |field: &Field| match given.get(&field.name) {
        None => usize::from(field.required),
        Some(value) if field.shape.holds(value) => 0,
        Some(_) if matches!(field.shape.kind, ShapeKind::Const(_)) => WRONG_TAG_DISTANCE,
        Some(_) => 1,
    };
    let unknown_keys = given
        .keys()
        .filter(|key| fields.iter().all(|field| field.name != **key));

    fields.iter().map(field_distance).sum::<usize>() + unknown_keys.count()
}

fn blank_object(fields: &[Field], depth: usize) -> Value {
    let mut object = Map::new();

    for field in fields {
        let is_present = field.required || field.shape.default.is_some();
        if is_present && let Some(value) = field.shape.blank_within(depth) {
            object.insert(field.name.clone(), value);
        }
    }
    Value::Object(object)
}
