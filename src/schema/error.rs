//! What can be wrong with a schema, and with a value that is checked against one.

use std::fmt;

use jsonschema::{ValidationError, error::ValidationErrorKind};

use super::path::Path;
use crate::text::json::TooDeep;

/// How many of a value's faults its error lists.
const FAULTS_SHOWN: usize = 8;

/// Why some JSON cannot serve as a schema.
#[derive(Debug, thiserror::Error)]
pub enum SchemaError {
    #[error("the schema {0}")]
    TooDeep(TooDeep),
    #[error("{0}; a `$ref` must point inside the same file, like #/$defs/Name")]
    OutsideReference(Box<ValidationError<'static>>),
    #[error("not a valid JSON Schema at #{path}: {0}", path = .0.instance_path())]
    Malformed(Box<ValidationError<'static>>),
}

impl SchemaError {
    pub(super) fn from_validator(error: ValidationError<'static>) -> Self {
        match error.kind() {
            ValidationErrorKind::Referencing(_) => Self::OutsideReference(Box::new(error)),
            _ => Self::Malformed(Box::new(error)),
        }
    }
}

/// One thing that is wrong with a value.
#[derive(Debug, Clone, PartialEq)]
pub struct Fault {
    pub path: Path,
    /// The rest of a sentence that begins with the path, such as "must be a number".
    pub message: String,
    /// Whether the value is absent rather than wrong.
    pub missing: bool,
    /// Whether the message has the wrong value in it.
    pub quotes_value: bool,
}

impl Fault {
    pub(super) fn wrong(path: Path, message: String) -> Self {
        Self {
            path,
            message,
            missing: false,
            quotes_value: false,
        }
    }

    pub(super) fn absent(path: Path) -> Self {
        Self {
            path,
            message: "needs a value".to_owned(),
            missing: true,
            quotes_value: false,
        }
    }
}

impl fmt::Display for Fault {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        if self.path.0.is_empty() {
            write!(f, "the value {}", self.message)
        } else {
            write!(f, "`{}` {}", self.path, self.message)
        }
    }
}

/// All that is wrong with a value. It is shown as one sentence, of the first few faults.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
pub struct Faults(pub Vec<Fault>);

impl fmt::Display for Faults {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let first_few = self.0.iter().take(FAULTS_SHOWN);
        let shown: Vec<String> = first_few.map(Fault::to_string).collect();
        f.write_str(&shown.join("; "))
    }
}
