//! Asks the model about items, and stores what it says.
//!
//! A [`Guesser`] takes one item at a time. It holds a `claim` on the item, so that no other process
//! pays for the same request. It asks with a `prompt` and the nearest `examples`, or has the model
//! `classify`, and stores the `reply` as an entry. Under `checker` it reviews people's answers
//! instead of guessing. [`bulk`] runs it over many items, and [`Lookahead`] ahead of one person.

pub mod bulk;
mod claim;
mod classify;
mod examples;
mod guesser;
mod lookahead;
mod prompt;
mod reply;

pub use guesser::{GuessOutcome, Guesser};
pub use lookahead::Lookahead;
