//! Tandem with no person present: the HTTP server, the MCP server, and triggers.
//!
//! - `http.rs` lists the routes of `tandem serve`. `runs.rs` and `tasks.rs` answer them, and
//!   `openapi.rs` describes them.
//! - `mcp/` is `tandem mcp`.
//! - `watcher.rs` runs the triggers. `sources/` and `webhooks.rs` put events in each trigger's
//!   `queue.rs`, and a worker takes them out.
//!
//! The HTTP server and the webhooks share `auth.rs`, `listen.rs` and `reply.rs`. A server outlives
//! any one run, so every run goes through `panics.rs`.

mod auth;
pub mod http;
mod listen;
pub mod mcp;
mod openapi;
mod panics;
mod queue;
mod reply;
mod runs;
mod sources;
mod state;
mod tasks;
pub mod watcher;
mod webhooks;
