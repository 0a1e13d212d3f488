//! Reads a classification. The model is asked for the options' numbers, but may give their names.

use indexmap::IndexMap;
use serde_json::{Map, Value, json};

use super::problem::OutputProblem;
use crate::text::fold;

/// If the reply names no option, its likeliest first tokens decide only where the options' numbers
/// have this much probability together.
const MIN_TOTAL_PROBABILITY: f64 = 0.5;
/// Probabilities are rounded to four decimals.
const ROUNDING: f64 = 1e4;

/// The options, in the order of their numbers.
pub struct Labels<'a>(Vec<&'a str>);

impl<'a> Labels<'a> {
    pub fn new(labels: &'a IndexMap<String, String>) -> Self {
        Self(labels.keys().map(String::as_str).collect())
    }

    /// Gives `{"labels": […]}`, in the options' order.
    pub fn read_several(&self, candidates: &[Value], text: &str) -> Result<Value, OutputProblem> {
        let Value::Array(choices) = answer(candidates, text) else {
            return Err(OutputProblem::not_an_option(text));
        };

        let chosen: Option<Vec<&str>> = choices.iter().map(|choice| self.find(choice)).collect();
        let chosen = chosen.ok_or_else(|| OutputProblem::not_an_option(text))?;

        let mut in_order = self.0.clone();
        in_order.retain(|label| chosen.contains(label));
        Ok(json!({"labels": in_order}))
    }

    /// Gives `{"label": …, "probabilities": …}`, where the second is null without `logprobs`.
    pub fn read_one(
        &self,
        candidates: &[Value],
        text: &str,
        logprobs: &[(String, f64)],
    ) -> Result<Value, OutputProblem> {
        let named = self.find(&answer(candidates, text));
        let chances: Vec<f64> = (0..self.0.len())
            .map(|number| chance_of(number, logprobs))
            .collect();
        let total: f64 = chances.iter().sum();

        // A number that was unlikely to be said at all tells nothing about the options.
        let chances_count = total > 0.0 && (named.is_some() || total > MIN_TOTAL_PROBABILITY);
        if chances_count {
            return Ok(self.likeliest(&chances, total));
        }

        let label = named.ok_or_else(|| OutputProblem::not_an_option(text))?;
        Ok(json!({"label": label, "probabilities": null}))
    }

    fn likeliest(&self, chances: &[f64], total: f64) -> Value {
        let options = || self.0.iter().zip(chances);

        let mut probabilities = Map::new();
        for (label, chance) in options() {
            // A sum of no chances is -0.0, which would be printed with its sign.
            let share = (chance.abs() / total * ROUNDING).round() / ROUNDING;
            probabilities.insert((*label).to_owned(), json!(share));
        }

        // Reversed, so that the first of equals wins.
        let best = options().rev().max_by(|(_, a), (_, b)| a.total_cmp(b));
        json!({"label": best.map(|(label, _)| label), "probabilities": probabilities})
    }

    /// The option that `choice` stands for, by name or by number.
    fn find(&self, choice: &Value) -> Option<&'a str> {
        let number = match choice {
            Value::String(text) => {
                let by_name = self.0.iter().position(|label| fold(label) == fold(text));
                by_name.or_else(|| text.trim().trim_end_matches('.').parse().ok())?
            }
            other => usize::try_from(other.as_u64()?).ok()?,
        };
        self.0.get(number).copied()
    }
}

/// The reply's last JSON value, or else its text. An object with one key stands for its value.
fn answer(candidates: &[Value], text: &str) -> Value {
    match candidates.last() {
        Some(Value::Object(fields)) if fields.len() == 1 => {
            fields.values().next().cloned().unwrap_or_default()
        }
        Some(value) => value.clone(),
        None => text.into(),
    }
}

/// The probability that the reply began with `number`.
fn chance_of(number: usize, logprobs: &[(String, f64)]) -> f64 {
    let digits = number.to_string();
    let spellings = logprobs.iter().filter(|(token, _)| token.trim() == digits);
    spellings.map(|(_, logprob)| logprob.exp()).sum()
}
