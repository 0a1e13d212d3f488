//! Follows a reply while it streams.

use serde_json::Value;

use crate::{
    agent::output::OutputChecker,
    message::{Event, Reply},
    schema::partial::{Follower, Piece},
};

/// What has come of the current reply.
#[derive(Default)]
pub struct ReplyStream {
    /// It is recorded if the reply breaks off.
    partial: Reply,
    /// Picks the fields out of a reply whose text is a JSON value.
    follower: Option<Follower>,
}

impl ReplyStream {
    pub fn new(checker: Option<&OutputChecker>) -> Self {
        let follower = match checker {
            Some(checker) if checker.is_literal() => Some(Follower::new(checker.wrapper())),
            _ => None,
        };

        Self {
            partial: Reply::default(),
            follower,
        }
    }

    /// Takes in one of the model's events. Returns the [`Event::Field`]s that follow from it.
    pub fn observe(&mut self, event: &Event) -> Vec<Event> {
        match event {
            Event::Text { text } => {
                self.partial.text.push_str(text);
                if let Some(follower) = &mut self.follower {
                    return field_events(follower.push(text));
                }
            }
            Event::Reasoning { text } => self.partial.reasoning.push_str(text),
            Event::Usage(usage) => self.partial.usage = Some(*usage),
            _ => {}
        }
        Vec::new()
    }

    /// The [`Event::Field`]s that are still owed, once the final `value` is known.
    pub fn finish(&mut self, value: &Value) -> Vec<Event> {
        match self.follower.take() {
            Some(follower) => field_events(follower.finish(value)),
            None => Vec::new(),
        }
    }

    pub fn take_partial(&mut self) -> Reply {
        std::mem::take(&mut self.partial)
    }

    /// For when the whole reply has come.
    pub fn discard_partial(&mut self) {
        self.partial = Reply::default();
    }
}

fn field_events(pieces: Vec<Piece>) -> Vec<Event> {
    let event = |piece: Piece| Event::Field {
        path: piece.path.to_string(),
        delta: piece.delta,
        done: piece.value.is_some(),
        value: piece.value,
    };
    pieces.into_iter().map(event).collect()
}
