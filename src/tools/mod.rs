//! Tools, and what decides whether a call may run.
//!
//! A [`Tool`] is built in (`builtin`), a program from the configuration (`command`), one of an MCP
//! server's (`mcp`), or given from above, as an agent or a library user's function is. An [`Entry`]
//! is a tool with its settings. The [`Registry`] picks the entries that one agent gets, as a
//! [`Toolbox`].
//!
//! `dispatch` takes a call through the [`hooks`] and the approval `gate` to its tool. `person`
//! holds it for someone to decide, and the [`Policy`] remembers what they decided for the session.

mod builtin;
mod call_error;
mod command;
mod dispatch;
mod entry;
mod gate;
pub mod hooks;
mod locks;
pub mod mcp;
mod person;
mod policy;
mod registry;
mod tool;
mod toolbox;

pub use entry::Entry;
pub use policy::{Breakpoint, Policy};
pub use registry::Registry;
pub use tool::{Caller, Output, Plan, Tool};
use tool::{TimedOut, ask};
pub use toolbox::{LookupError, Toolbox};
