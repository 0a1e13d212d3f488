//! When a batch of calls should stop, because the rest would only fail the same way.

use super::RunError;
use crate::message::ErrorKind;

/// This many identical failures in a row are taken to be about the set-up, not about the items.
const MAX_STREAK: usize = 5;
/// A word of this length with a digit in it is an id, which differs between identical errors.
const MIN_ID_LENGTH: usize = 12;

/// Is told how each call of a batch ended, and says when to stop.
#[derive(Debug, Default)]
pub struct Batch {
    streak: Option<Streak>,
    stopped_by: Option<RunError>,
}

/// The provider's latest failure, and how often in a row it has come.
#[derive(Debug)]
struct Streak {
    fingerprint: String,
    length: usize,
}

impl Batch {
    pub fn stopped_by(&self) -> Option<&RunError> {
        self.stopped_by.as_ref()
    }

    pub fn succeeded(&mut self) {
        self.streak = None;
    }

    pub fn failed(&mut self, error: &RunError) {
        if self.stopped_by.is_some() {
            return;
        }
        if error.is_fatal() {
            self.stopped_by = Some(error.clone());
            return;
        }

        match error.kind {
            ErrorKind::Provider => self.extend_streak(error),
            // Items that moderation stops often stand side by side.
            ErrorKind::Refused => {}
            _ => self.streak = None,
        }
    }

    fn extend_streak(&mut self, error: &RunError) {
        let fingerprint = without_ids(&error.message);
        let length = match &self.streak {
            Some(streak) if streak.fingerprint == fingerprint => streak.length + 1,
            _ => 1,
        };

        self.streak = Some(Streak {
            fingerprint,
            length,
        });

        if length >= MAX_STREAK {
            let message = format!("{length} in a row failed the same way: {error}");
            self.stopped_by = Some(RunError::new(error.kind, message));
        }
    }
}

fn without_ids(message: &str) -> String {
    let words = message.split_whitespace();
    words.filter(|word| !is_id(word)).collect()
}

fn is_id(word: &str) -> bool {
    word.len() >= MIN_ID_LENGTH && word.contains(|c: char| c.is_ascii_digit())
}
