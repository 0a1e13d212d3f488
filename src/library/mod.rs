//! The public API. All of it is promised for good, so it has types of its own and stays small.
//!
//! `tandem.rs` is the entry point, and hands out an `agent.rs` or a `task.rs`. `error.rs`,
//! `event.rs` and `provider.rs` translate between the public types and the private ones, and
//! `convert.rs` between a user's Rust types and JSON. `blocking.rs` is for programs without a
//! runtime.

mod agent;
pub mod blocking;
mod convert;
mod error;
mod event;
mod provider;
mod tandem;
mod task;

pub use self::{
    agent::Agent,
    error::Error,
    event::{Event, Events},
    provider::{Message, Provider, Reply, Request, Role, ToolCall, ToolSpec},
    tandem::{Builder, Tandem},
    task::{Answer, Task},
};
