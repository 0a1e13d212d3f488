//! The MCP client. A server starts when something of its own is first needed.
//!
//! `launch` makes a program or an address of a declaration, `start` opens a `connection` to that over
//! some `transport`, and `server` opens another when that one is lost. rmcp keeps the protocol's
//! books, but results are read as plain JSON, so that one odd part does not cost the whole.

mod connection;
mod content;
mod failure;
mod handler;
mod launch;
mod log;
mod login;
mod names;
mod oauth;
mod result;
mod secrets;
mod server;
mod start;
mod tool;
mod transport;
mod trial;

use std::sync::Arc;

pub use content::{content_as_prompt, content_as_text};
use futures_util::future::join_all;
use indexmap::IndexMap;
pub use login::{Login, LoginPage};
pub use names::acceptable_name;
pub use server::Server;
pub use trial::Trial;

use super::Entry;
use crate::config::{Config, McpServer};

#[derive(Clone)]
pub struct Servers(pub Arc<IndexMap<String, Arc<Server>>>);

/// What one server adds to a toolbox.
pub(super) struct Offer {
    /// How the names of its tools begin.
    pub prefix: String,
    /// Each tool or why it is left out; or else why there are none.
    pub entries: Result<Vec<Result<Entry, String>>, String>,
}

impl Servers {
    pub fn new(config: &Config) -> Self {
        let server = |(name, settings): (&String, _)| {
            (name.clone(), Arc::new(Server::new(config, name, settings)))
        };
        Self(Arc::new(config.mcp.iter().map(server).collect()))
    }

    /// Starts only the servers that one of `globs` might pick from.
    pub(super) async fn offers(&self, globs: &[String]) -> Vec<Offer> {
        let is_needed =
            |server: &&Arc<Server>| globs.iter().any(|glob| might_pick(glob, &server.name));
        join_all(self.0.values().filter(is_needed).map(offer)).await
    }

    pub async fn stop(&self) {
        join_all(self.0.values().map(|server| server.stop())).await;
    }
}

async fn offer(server: &Arc<Server>) -> Offer {
    let entries = tool::entries(server).await;
    Offer {
        prefix: McpServer::tool_prefix(&server.name),
        entries,
    }
}

fn might_pick(glob: &str, server: &str) -> bool {
    let prefix = acceptable_name(server, "");
    let start = glob.split(['*', '?']).next().unwrap_or_default();
    start.starts_with(&prefix) || (start != glob && prefix.starts_with(start))
}
