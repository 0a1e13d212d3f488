//! A task whose answer is one label is guessed by classifying, which tells how sure the model is.

use serde_json::{Value, json};

use super::prompt;
use crate::{
    agent::OutputSpec,
    annotate::spec::{Order, Spec},
    schema::{self, Kind, Schema},
    text::json::same,
};

pub struct Choice {
    field: String,
    options: Vec<schema::Choice>,
}

impl Spec {
    pub fn choice(&self, schema: &Schema) -> Option<Choice> {
        let Kind::Object(fields) = &schema.shape.kind else {
            return None;
        };
        let [field] = &fields[..] else { return None };
        let Kind::One(options) = &field.shape.kind else {
            return None;
        };
        (self.order == Order::LeastSure && !self.evidence && options.len() <= 10).then(|| Choice {
            field: field.name.clone(),
            options: options.clone(),
        })
    }
}

impl Choice {
    pub fn brief(&self, instructions: &str, examples: &[(String, Value)]) -> OutputSpec {
        let number = |answer: &Value| {
            json!(
                self.options
                    .iter()
                    .position(|option| same(&option.value, &answer[&self.field]))
            )
        };
        let examples: Vec<_> = examples
            .iter()
            .map(|(text, answer)| (text.clone(), number(answer)))
            .collect();
        let labels = self
            .options
            .iter()
            .map(|option| (option.label.clone(), String::new()))
            .collect();
        let brief = OutputSpec::classify(labels, false)
            .with_instructions(&prompt::instructions(instructions, false));
        OutputSpec {
            examples: prompt::examples(&examples),
            ..brief
        }
    }

    /// The task's answer for what a classification chose, and its probability.
    pub fn answer(&self, chosen: &Value) -> (Value, Option<f64>) {
        let option = self
            .options
            .iter()
            .find(|option| chosen["label"] == option.label);
        (
            json!({&self.field: option.map(|option| &option.value)}),
            option.and_then(|option| chosen["probabilities"][&option.label].as_f64()),
        )
    }
}
