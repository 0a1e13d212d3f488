//! Replies that must be a value: what the model is told, and how its answer is found and checked.
//!
//! An [`OutputSpec`] says what is wanted. An [`OutputChecker`] finds the JSON in a reply (`parse`),
//! holds it to the schema or reads the chosen `labels`, and then checks the paths to `ensure`, the
//! `citations` and the validator program. It mends the form of a reply, but makes no value up.

pub mod citations;
mod ensure;
mod labels;
mod parse;
mod problem;
mod spec;

use indexmap::IndexMap;
use serde_json::{Value, json};

use crate::{
    knowledge::base::Hit,
    message::Reply,
    schema::{self, Schema, SchemaError, ShapeKind, coerce, dialect},
    text::{excerpt, json},
};
use problem::OutputProblem;
pub use spec::OutputSpec;

/// Providers take only an object, so any other value is asked for under this key.
const WRAPPER: &str = "value";
/// How many characters of a validator's complaint the model is told.
const QUOTED_COMPLAINT: usize = 1000;

/// Holds replies to an [`OutputSpec`].
#[derive(Clone)]
pub struct OutputChecker {
    spec: OutputSpec,
    schema: Schema,
    /// What the provider is given, which is always an object.
    pub provider_schema: Value,
    /// What citations are checked against.
    sources: Vec<Hit>,
}

/// What a reply amounts to.
#[derive(Debug, Clone, PartialEq)]
pub enum Verdict {
    Value(Value),
    /// Why the model is asked again.
    InvalidOutput(String),
    /// An error that the spec declares.
    Raised(String),
}

/// What the model is told about its answer.
#[derive(Default)]
pub struct OutputInstructions {
    /// What every call of a task repeats, and a provider can therefore cache.
    pub shared: String,
    /// What is for this call alone.
    pub own: String,
}

impl OutputChecker {
    pub fn new(spec: OutputSpec, sources: Vec<Hit>) -> Result<Self, SchemaError> {
        Ok(Self {
            schema: Schema::new(spec.schema.clone())?,
            provider_schema: provider_schema(&spec),
            spec,
            sources,
        })
    }

    /// The key that the value is asked for under, if any.
    pub fn wrapper(&self) -> Option<&'static str> {
        needs_wrapper(&self.spec).then_some(WRAPPER)
    }

    /// Whether the answer must cite its sources.
    pub fn cites(&self) -> bool {
        !self.sources.is_empty()
    }

    /// Whether the reply's text is the value, so that its fields can be followed as they stream.
    pub fn is_literal(&self) -> bool {
        self.spec.labels.is_empty() && !self.cites()
    }

    /// How many options there are, where the reply is to be just the number of one. A model that
    /// has failed at that is asked for JSON instead.
    pub fn numbered_options(&self, invalid_outputs: u32) -> Option<usize> {
        (self.wants_one_label() && invalid_outputs == 0).then_some(self.spec.labels.len())
    }

    fn wants_one_label(&self) -> bool {
        !self.spec.labels.is_empty() && self.spec.schema["type"] == "integer"
    }

    pub fn instructions(&self, invalid_outputs: u32) -> OutputInstructions {
        let spec = &self.spec;
        let mut shared = vec![spec.instructions.clone()];
        let mut own = vec![spec.examples.as_str()];

        if !spec.labels.is_empty() {
            let options = described(&spec.labels).enumerate();
            let lines: Vec<_> = options
                .map(|(number, label)| format!("{number}. {label}"))
                .collect();
            shared.push(lines.join("\n"));
        }
        if !spec.ensure.is_empty() {
            shared.push(format!(
                "These must not be empty: {}.",
                spec.ensure.join(", ")
            ));
        }
        if !spec.errors.is_empty() {
            let lines: Vec<_> = described(&spec.errors).collect();
            shared.push(format!(
                "If one of these applies, set `error` to its name and say why in `message`; \
                 otherwise `error` is null:\n{}",
                lines.join("\n")
            ));
        }

        if self.numbered_options(invalid_outputs).is_some() {
            own.push("Reply with the option's number alone.");
        } else {
            shared.push(format!(
                "Reply with one JSON value that fits this JSON Schema, and nothing else:\n{}",
                self.provider_schema
            ));
        }

        OutputInstructions {
            shared: shared.join("\n\n").trim().to_owned(),
            own: own.join("\n\n").trim().to_owned(),
        }
    }

    pub async fn check(&self, reply: &Reply) -> Verdict {
        let verdict = self.read(reply);

        if let Verdict::Value(value) = &verdict
            && let Some(validator) = &self.spec.validator
            && let Err(complaint) = validator.run(&format!("{value}\n")).await.text()
        {
            return Verdict::InvalidOutput(excerpt(&complaint.to_string(), QUOTED_COMPLAINT));
        }
        verdict
    }

    /// Every check but the validator.
    fn read(&self, reply: &Reply) -> Verdict {
        if reply.cut_off {
            return Verdict::InvalidOutput(OutputProblem::CutOff.to_string());
        }

        let text = parse::after_thinking(&reply.text).trim();
        let candidates = parse::json_values(text);
        for candidate in candidates.iter().rev() {
            if let Some(error) = self.raised_error(candidate) {
                return Verdict::Raised(error);
            }
        }

        match self.checked_value(candidates, text, reply) {
            Ok(value) => Verdict::Value(value),
            Err(problem) => Verdict::InvalidOutput(problem.to_string()),
        }
    }

    fn raised_error(&self, value: &Value) -> Option<String> {
        let name = value["error"].as_str()?;
        let message = value["message"].as_str().unwrap_or_default();

        let is_declared = self.spec.errors.contains_key(name);
        is_declared.then(|| format!("{name}: {message}"))
    }

    fn checked_value(
        &self,
        candidates: Vec<Value>,
        text: &str,
        reply: &Reply,
    ) -> Result<Value, OutputProblem> {
        let labels = labels::Labels::new(&self.spec.labels);
        let value = if self.spec.labels.is_empty() {
            self.only_fitting(candidates, text)?
        } else if self.wants_one_label() {
            labels.read_one(&candidates, text, &reply.logprobs)?
        } else {
            labels.read_several(&candidates, text)?
        };

        for path in &self.spec.ensure {
            ensure::not_empty(&value, path)?;
        }

        if self.cites() {
            return citations::verify(value, &self.sources);
        }
        Ok(value)
    }

    /// The one value that fits the schema: among `candidates`, or else `text` as a whole.
    fn only_fitting(&self, candidates: Vec<Value>, text: &str) -> Result<Value, OutputProblem> {
        let unwrapped = candidates.into_iter().map(|value| self.unwrapped(value));
        let candidates: Vec<Value> = unwrapped.collect();
        let bare = self.bare_value(text);

        let all = candidates.iter().chain(&bare);
        let mut fitting = all.filter(|value| self.schema.fits(value));
        if let Some(first) = fitting.next() {
            if fitting.all(|other| json::same(other, first) || Some(other) == bare.as_ref()) {
                return Ok(first.clone());
            }
            return Err(OutputProblem::SeveralAnswers);
        }

        // The longest is the likeliest to be meant as the answer, so its faults are told.
        let longest = candidates
            .iter()
            .max_by_key(|value| value.to_string().len());
        let meant = longest
            .or(bare.as_ref())
            .ok_or_else(|| OutputProblem::not_json(text))?;
        self.schema.check(meant).map_err(OutputProblem::Schema)?;
        Ok(meant.clone())
    }

    /// A model may give the bare value where it was asked for a wrapped one.
    fn unwrapped(&self, value: Value) -> Value {
        let inner = self.wrapper().and_then(|key| value.get(key)).cloned();
        let mut value = inner.unwrap_or(value);

        dialect::drop_absent(&self.schema.shape, &mut value);
        value
    }

    /// A text, a number or a choice may come without any JSON around it.
    fn bare_value(&self, text: &str) -> Option<Value> {
        let shape = &self.schema.shape;
        let is_scalar = matches!(
            shape.kind,
            ShapeKind::Text | ShapeKind::Number | ShapeKind::One(_)
        );
        let is_bare = !text.is_empty() && !text.starts_with(['{', '[', '`']);

        (is_scalar && is_bare).then(|| coerce::from_text(shape, text))
    }
}

fn needs_wrapper(spec: &OutputSpec) -> bool {
    spec.schema["type"] != "object" || !spec.errors.is_empty()
}

fn provider_schema(spec: &OutputSpec) -> Value {
    if !needs_wrapper(spec) {
        return spec.schema.clone();
    }
    if spec.errors.is_empty() {
        return schema::wrap(&spec.schema, WRAPPER, []);
    }

    // The model gives either a value or an error, and leaves the other null.
    let names: Vec<&String> = spec.errors.keys().collect();
    let error = nullable(json!({"type": "string", "enum": names}));
    let beside_value = [("error", error), ("message", json!({"type": "string"}))];

    let mut wrapped = schema::wrap(&spec.schema, WRAPPER, beside_value);
    let value = &mut wrapped["properties"][WRAPPER];
    *value = nullable(value.take());
    wrapped
}

fn nullable(schema: Value) -> Value {
    json!({"anyOf": [schema, {"type": "null"}]})
}

/// Each name, with its description if it has one.
fn described(names: &IndexMap<String, String>) -> impl Iterator<Item = String> {
    names.iter().map(|(name, description)| {
        if description.is_empty() {
            name.clone()
        } else {
            format!("{name}: {description}")
        }
    })
}

#[cfg(test)]
mod tests;
