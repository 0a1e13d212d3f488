//! Guesses an answer that is one label by classifying, which tells how sure the model is.

use serde_json::{Value, json};

use super::{examples::Example, prompt};
use crate::{
    agent::OutputSpec, annotate::definition::Definition, schema::Choice, text::json::same,
};

/// Translates between a task's answers and a classification's labels.
pub struct Classifier<'a> {
    field: &'a str,
    options: &'a [Choice],
}

impl<'a> Classifier<'a> {
    /// `None` for a task that is not guessed in this way.
    pub fn of(definition: &'a Definition) -> Option<Self> {
        let (field, options) = definition.spec.classified_field(&definition.schema)?;
        Some(Self { field, options })
    }

    pub fn output_spec(&self, instructions: &str, examples: &[Example]) -> OutputSpec {
        let labels = self
            .options
            .iter()
            .map(|option| (option.label.clone(), String::new()))
            .collect();
        // The model replies with an option's number, so the examples do too.
        let numbered: Vec<Example> = examples
            .iter()
            .map(|example| Example {
                text: example.text.clone(),
                answer: json!(self.number_of(&example.answer)),
            })
            .collect();

        let instructions = prompt::instructions(instructions);
        let mut output_spec = OutputSpec::classify(labels, false).with_instructions(&instructions);
        output_spec.examples = prompt::examples(&numbered);
        output_spec
    }

    /// The task's answer for what a classification chose.
    pub fn answer(&self, chosen: &Value) -> Value {
        let value = self.chosen_option(chosen).map(|option| &option.value);
        json!({self.field: value})
    }

    /// The probability that the model gave to what it chose.
    pub fn probability(&self, chosen: &Value) -> Option<f64> {
        let option = self.chosen_option(chosen)?;
        chosen["probabilities"][&option.label].as_f64()
    }

    fn chosen_option(&self, chosen: &Value) -> Option<&Choice> {
        self.options
            .iter()
            .find(|option| chosen["label"] == option.label)
    }

    fn number_of(&self, answer: &Value) -> Option<usize> {
        self.options
            .iter()
            .position(|option| same(&option.value, &answer[self.field]))
    }
}
