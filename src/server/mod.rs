//! Tandem with no person present: the HTTP server, the MCP server, and triggers.

pub mod http;
pub mod mcp;
mod openapi;
mod queue;
mod reply;
mod runs;
mod shared;
mod sources;
mod tasks;
pub mod watcher;
mod webhooks;
