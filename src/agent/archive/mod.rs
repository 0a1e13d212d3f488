//! The queries for stored sessions: finding them, their messages, and deleting them.

mod delete;
mod inputs;
mod messages;
mod sessions;

pub use delete::{delete, delete_guesses};
pub use inputs::{inputs, remember_input};
pub(super) use messages::{append, append_exchange, insert};
pub use messages::{latest_messages, messages};
pub(super) use sessions::latest_call;
pub use sessions::{find, get, list, rename};
