//! A task file's settings for one field, under `[fields.NAME]`.

use indexmap::IndexMap;
use serde::{Deserialize, Serialize};

use crate::{
    schema::{Shape, ShapeKind},
    text::suggest,
};

/// How one field's answers are compared, and what it was called before.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct FieldRule {
    /// Ignores case, spacing, and how accents are encoded.
    pub fold: Option<bool>,
    /// How far apart two numbers may be and still agree.
    pub tolerance: Option<f64>,
    /// With `false`, the field never holds a result up.
    pub vote: Option<bool>,
    /// The field that tells a list's rows apart.
    pub key: Option<String>,
    /// Matches a list's rows by position.
    pub ordered: bool,
    /// Counts an object, a list or a map as one value, instead of part by part.
    pub whole: bool,
    /// The field's earlier name.
    pub was: Option<String>,
    /// Options, from their earlier name to the present one.
    pub renamed: IndexMap<String, String>,
    /// The field is no longer in the schema, and what was answered for it is meant to be left out.
    pub dropped: bool,
}

impl FieldRule {
    /// Why the rule cannot apply to the field `name`, which has that `shape`.
    pub fn problem(&self, name: &str, shape: &Shape) -> Option<String> {
        if let Some(key) = &self.key {
            return key_problem(key, name, shape);
        }

        let is_negative = self.tolerance.is_some_and(|tolerance| tolerance < 0.0);
        is_negative.then(|| "a tolerance cannot be negative".to_owned())
    }
}

fn key_problem(key: &str, name: &str, shape: &Shape) -> Option<String> {
    let ShapeKind::List(row) = &shape.kind else {
        return Some(format!(
            "`key` is for a list of objects, which `{name}` is not"
        ));
    };

    let fields = row.fields();
    if fields.contains_key(key) {
        return None;
    }

    Some(format!(
        "the rows have no field `{key}`{}",
        suggest(key, fields.keys())
    ))
}
