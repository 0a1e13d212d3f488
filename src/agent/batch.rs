//! When a batch of calls should stop, because the rest would only fail the same way.

use super::RunError;
use crate::message::ErrorKind;

/// This many identical refusals in a row are taken to be about the set-up, not about the items.
const LONGEST_RUN: usize = 5;
/// A word of this length with a digit in it is an id, which differs between identical errors.
const SHORTEST_ID: usize = 12;

#[derive(Debug, Default)]
pub struct Batch {
    /// The latest refusal, and how often in a row it has come.
    run: Option<(String, usize)>,
    stopped_by: Option<RunError>,
}

impl Batch {
    pub fn stopped_by(&self) -> Option<&RunError> {
        self.stopped_by.as_ref()
    }

    pub fn succeeded(&mut self) {
        self.run = None;
    }

    pub fn failed(&mut self, error: &RunError) {
        match error.kind {
            _ if self.stopped_by.is_some() => {}
            _ if error.is_fatal() => self.stopped_by = Some(error.clone()),
            ErrorKind::Provider => self.count(error),
            // Items that moderation stops often stand side by side.
            ErrorKind::Refused => {}
            _ => self.run = None,
        }
    }

    fn count(&mut self, error: &RunError) {
        let refusal = without_ids(&error.message);
        let length = match self.run.take() {
            Some((latest, length)) if latest == refusal => length + 1,
            _ => 1,
        };
        self.run = Some((refusal, length));

        if length >= LONGEST_RUN {
            let message = format!("{length} in a row failed the same way: {}", error.message);
            self.stopped_by = Some(RunError::new(error.kind, message));
        }
    }
}

fn without_ids(message: &str) -> String {
    let is_id =
        |word: &&str| word.len() >= SHORTEST_ID && word.contains(|c: char| c.is_ascii_digit());
    message
        .split_whitespace()
        .filter(|word| !is_id(word))
        .collect()
}
