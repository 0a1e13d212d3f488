//! JSON Schemas: checking values against them, and the `Shape` that forms and votes walk.

pub mod coerce;
pub mod dialect;
mod for_tool;
pub mod partial;
mod path;
mod read;
mod shape;
pub mod short;
mod validate;
mod wrap;

use std::sync::Arc;

pub use for_tool::{for_tool, without_odd_names};
pub use path::{Path, Step, is_within, join};
use serde_json::Value;
pub use shape::{Choice, Field, Kind, Shape};
pub use validate::{Fault, Faults};
pub use wrap::{list_of, wrap};

#[derive(Clone)]
pub struct Schema {
    pub json: Arc<Value>,
    pub shape: Shape,
    validator: Arc<jsonschema::Validator>,
}

/// Why some JSON cannot serve as a schema.
#[derive(Debug, thiserror::Error)]
pub enum SchemaError {
    #[error("the schema {0}")]
    TooDeep(crate::text::json::TooDeep),
    #[error("{0}; a `$ref` must point inside the same file, like #/$defs/Name")]
    OutsideReference(Box<jsonschema::ValidationError<'static>>),
    #[error("not a valid JSON Schema at #{path}: {0}", path = .0.instance_path())]
    Malformed(Box<jsonschema::ValidationError<'static>>),
}

// BRIDGE
impl From<SchemaError> for String {
    fn from(error: SchemaError) -> Self {
        error.to_string()
    }
}

// BRIDGE
impl From<Faults> for String {
    fn from(error: Faults) -> Self {
        error.to_string()
    }
}

impl Schema {
    pub fn new(json: Value) -> Result<Self, SchemaError> {
        Self::build(json, true)
    }

    /// For other programs' values, where `format` is only a hint, as the standard has it.
    pub fn ignoring_formats(json: Value) -> Result<Self, SchemaError> {
        Self::build(json, false)
    }

    fn build(json: Value, checks_formats: bool) -> Result<Self, SchemaError> {
        crate::text::json::check_depth(&json).map_err(SchemaError::TooDeep)?;
        let validator = jsonschema::options()
            .should_validate_formats(checks_formats)
            .build(&json)
            .map_err(|error| {
                if matches!(
                    error.kind(),
                    jsonschema::error::ValidationErrorKind::Referencing(_)
                ) {
                    return SchemaError::OutsideReference(Box::new(error));
                }
                SchemaError::Malformed(Box::new(error))
            })?;
        let json = Arc::new(json);
        Ok(Self {
            shape: Shape::of(json.clone()),
            json,
            validator: Arc::new(validator),
        })
    }

    /// Everything that is wrong with `value`.
    pub fn faults(&self, value: &Value) -> Vec<Fault> {
        if let Err(too_deep) = crate::text::json::check_depth(value) {
            return vec![Fault {
                path: Path::default(),
                message: too_deep.to_string(),
                missing: false,
            }];
        }
        self.validator
            .iter_errors(value)
            .flat_map(|error| validate::explain(&error, value))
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

    pub fn fits(&self, value: &Value) -> bool {
        crate::text::json::check_depth(value).is_ok() && self.validator.is_valid(value)
    }
}

impl std::fmt::Debug for Schema {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        write!(f, "Schema({})", self.json)
    }
}

#[cfg(test)]
mod tests;
