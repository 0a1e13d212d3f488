//! The three screens (`chat`, `annotate` and `debug`), and the pop-ups that belong to none of them.
//!
//! A screen gets a key through `Layer::handle`, a command through its `run`, and a job's report
//! through a method of its own. Each of them returns effects, and does no I/O.

pub mod annotate;
pub mod chat;
pub mod debug;
pub mod help;
mod model_picker;
pub mod setup;
pub mod tools;
