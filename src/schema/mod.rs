//! JSON Schemas: checking values against them, and the [`Shape`] that forms and consensus walk.
//!
//! - A [`Schema`] checks values with the crate jsonschema. `explain` puts its errors into plain
//!   words, as [`Fault`]s, and `numbers` makes its checks on numbers exact. `patterns` and
//!   `formats` have it take what JavaScript and Python write.
//! - A [`Shape`] is the schema reduced to a few kinds of value. `read` makes it, from the
//!   `keywords` of one level at a time. `coerce` uses it to turn text into values.
//! - `short` reads the short form of a schema, such as `list[{name: str}]`.
//! - `dialect`, `for_tool` and `wrap` rewrite a schema into what a provider accepts.
//! - `path` names places in a value, and `partial` follows a value as its text streams in.

pub mod coerce;
pub mod dialect;
mod error;
mod explain;
mod for_tool;
mod formats;
mod keywords;
mod limits;
#[cfg(feature = "exact-numbers")]
mod numbers;
pub mod partial;
mod path;
mod patterns;
mod read;
mod shape;
pub mod short;
mod wrap;

use std::{fmt, sync::Arc};

use serde_json::Value;

use crate::text::json::check_depth;

pub use error::{Fault, Faults, SchemaError};
pub use for_tool::{for_tool, without_odd_names};
pub use path::{Path, Step, is_within, join};
pub use shape::{Choice, Field, Shape, ShapeKind};
pub use wrap::{list_of, wrap};

/// A valid JSON Schema, ready to check values. It is cheap to clone.
#[derive(Clone)]
pub struct Schema {
    pub json: Arc<Value>,
    pub shape: Shape,
    validator: Arc<jsonschema::Validator>,
    written_patterns: Arc<patterns::Originals>,
}

/// What the keyword `format` does.
#[derive(PartialEq)]
enum Formats {
    Checked,
    Ignored,
}

impl Schema {
    pub fn new(json: Value) -> Result<Self, SchemaError> {
        Self::build(json, Formats::Checked)
    }

    /// For other programs' values, where `format` is only a hint, as the standard has it.
    pub fn ignoring_formats(json: Value) -> Result<Self, SchemaError> {
        Self::build(json, Formats::Ignored)
    }

    fn build(json: Value, formats: Formats) -> Result<Self, SchemaError> {
        check_depth(&json).map_err(SchemaError::TooDeep)?;

        let options = jsonschema::options().should_validate_formats(formats == Formats::Checked);
        #[cfg(feature = "exact-numbers")]
        let options = numbers::with_exact_keywords(options);
        let options = formats::with_lenient_times(options);

        let mut strict = json.clone();
        let mut written_patterns = patterns::Originals::new();
        patterns::rewrite_all(&mut strict, &mut written_patterns);
        let validator = options
            .build(&strict)
            .map_err(SchemaError::from_validator)?;

        let json = Arc::new(json);
        Ok(Self {
            shape: Shape::of(json.clone()),
            json,
            validator: Arc::new(validator),
            written_patterns: Arc::new(written_patterns),
        })
    }

    /// Everything that is wrong with `value`.
    pub fn faults(&self, value: &Value) -> Vec<Fault> {
        if let Err(too_deep) = check_depth(value) {
            return vec![Fault::wrong(Path::default(), too_deep.to_string())];
        }

        self.validator
            .iter_errors(value)
            .flat_map(|error| explain::faults(&error, value, &self.written_patterns))
            .collect()
    }

    pub fn check(&self, value: &Value) -> Result<(), Faults> {
        let faults = self.faults(value);
        if faults.is_empty() {
            Ok(())
        } else {
            Err(Faults(faults))
        }
    }

    /// Whether `value` has no faults, which is quicker to tell than what they are.
    pub fn fits(&self, value: &Value) -> bool {
        check_depth(value).is_ok() && self.validator.is_valid(value)
    }
}

impl fmt::Debug for Schema {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "Schema({})", self.json)
    }
}

#[cfg(test)]
mod tests;
