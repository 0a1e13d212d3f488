//! Validation errors in plain words, each at the field that caused it.

use std::fmt;

use jsonschema::{ValidationError, error::ValidationErrorKind as Why};
use serde_json::Value;

use super::Path;
use crate::text::{count, excerpt, json::plain};

#[derive(Debug, Clone, PartialEq)]
pub struct Fault {
    pub path: Path,
    pub message: String,
    /// Whether the value is absent rather than wrong.
    pub missing: bool,
}

/// All that is wrong with a value. It is shown as one sentence, of the first few.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
pub struct Faults(pub Vec<Fault>);

const FAULTS_SHOWN: usize = 8;

impl fmt::Display for Faults {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        let shown: Vec<String> = self
            .0
            .iter()
            .take(FAULTS_SHOWN)
            .map(Fault::to_string)
            .collect();
        formatter.write_str(&shown.join("; "))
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

pub(super) fn explain(error: &ValidationError, root: &Value) -> Vec<Fault> {
    let path = Path::from_pointer(error.instance_path().as_str(), root);
    let missing = |path| {
        vec![Fault {
            path,
            message: "needs a value".into(),
            missing: true,
        }]
    };
    let message = match error.kind() {
        Why::Required { property } => return missing(path.key(&plain(property))),
        Why::Type { .. } | Why::Enum { .. } | Why::AnyOf { .. } | Why::OneOfNotValid { .. }
            if error.instance().is_null() =>
        {
            return missing(path);
        }
        Why::AnyOf { context } | Why::OneOfNotValid { context } => {
            match context.iter().min_by_key(|branch| distance(branch, error)) {
                Some(closest) => {
                    return closest
                        .iter()
                        .flat_map(|error| explain(error, root))
                        .collect();
                }
                None => "fits none of the alternatives".to_owned(),
            }
        }
        Why::AdditionalProperties { unexpected } | Why::UnevaluatedProperties { unexpected } => {
            let fault = |name: &String| Fault {
                path: path.key(name),
                message: "is not a field here".into(),
                missing: false,
            };
            return unexpected.iter().map(fault).collect();
        }
        Why::Type { .. } => {
            let wording = error.masked_with("").to_string();
            let names: Vec<&str> = wording
                .split('"')
                .skip(1)
                .step_by(2)
                .map(type_in_words)
                .collect();
            format!("must be {}", names.join(" or "))
        }
        Why::Enum { options } => {
            let options: Vec<String> = options
                .as_array()
                .into_iter()
                .flatten()
                .map(plain)
                .collect();
            format!(
                "must be one of: {} (not {})",
                excerpt(&options.join(", "), 200),
                excerpt(&error.instance().to_string(), 40)
            )
        }
        Why::Constant { expected_value } => format!("must be {expected_value}"),
        Why::Minimum { limit } => format!("must be at least {limit}"),
        Why::Maximum { limit } => format!("must be at most {limit}"),
        Why::ExclusiveMinimum { limit } => format!("must be above {limit}"),
        Why::ExclusiveMaximum { limit } => format!("must be below {limit}"),
        Why::MinLength { limit } => format!("needs at least {}", count(*limit, "character")),
        Why::MaxLength { limit } => format!("may have at most {}", count(*limit, "character")),
        Why::MinItems { limit } => format!("needs at least {limit}"),
        Why::MaxItems { limit } => format!("may have at most {limit}"),
        Why::UniqueItems => "has the same entry twice".to_owned(),
        Why::Pattern { pattern } => format!("must match {pattern}"),
        Why::Format { format } => format!("must be {}", format_example(format)),
        _ => excerpt(error.masked_with("").to_string().trim(), 200),
    };
    vec![Fault {
        path,
        message,
        missing: false,
    }]
}

/// How far a value is from one alternative of a union. A wrong type or tag is the farthest.
fn distance(branch: &[ValidationError], union: &ValidationError) -> usize {
    let weight = |error: &ValidationError| match error.kind() {
        Why::Type { .. } | Why::Enum { .. } | Why::Constant { .. }
            if error.instance_path() == union.instance_path() =>
        {
            if error.to_string().ends_with("\"null\"") {
                20_000
            } else {
                10_000
            }
        }
        Why::Constant { .. } => 1000,
        Why::Enum { options } if options.as_array().is_some_and(|options| options.len() == 1) => {
            1000
        }
        _ => 1,
    };
    branch.iter().map(weight).max().unwrap_or(0) + branch.len()
}

fn type_in_words(name: &str) -> &str {
    match name {
        "integer" => "a whole number",
        "number" => "a number",
        "string" => "text",
        "boolean" => "true or false",
        "array" => "a list",
        "object" => "an object",
        other => other,
    }
}

pub(super) fn format_example(format: &str) -> String {
    match format {
        "date" => "a date like 2025-01-31".to_owned(),
        "time" => "a time like 14:30:00Z".to_owned(),
        "date-time" => "a moment like 2025-01-31T14:30:00Z".to_owned(),
        "duration" => "a duration like PT1H30M".to_owned(),
        other => format!("a valid {other}"),
    }
}
