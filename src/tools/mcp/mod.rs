//! The MCP client. A server starts when something of its own is first needed.
//!
//! `launch` makes a program or an address of a declaration, `start` opens a `connection` to that
//! over some `transport`, and `server` opens another when that one is lost. `tool` offers what a
//! server lists as Tandem's tools. `failure` says what can go wrong, and `explain` words it.
//!
//! rmcp keeps the protocol's books, but results are read as plain JSON, so that one odd part does
//! not cost the whole.

mod connection;
mod content;
mod explain;
mod failure;
mod field;
mod handler;
mod launch;
mod log;
#[cfg(feature = "program")]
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
pub use failure::ServerError;
use futures_util::future::join_all;
use indexmap::IndexMap;
#[cfg(feature = "program")]
pub use login::{Login, LoginPage};
pub use names::acceptable_name;
pub use server::Server;
pub use trial::Trial;

use self::tool::Listed;
use crate::config::{Config, McpServer};

/// Every server that the configuration declares, by name.
#[derive(Clone)]
pub struct Servers(pub Arc<IndexMap<String, Arc<Server>>>);

/// What one server adds to a toolbox.
pub(super) struct Offer {
    /// How the names of its tools begin.
    pub prefix: String,
    pub tools: Result<Vec<Listed>, ServerError>,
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
    Offer {
        prefix: McpServer::tool_prefix(&server.name),
        tools: tool::list(server).await,
    }
}

/// Whether `glob` could match a tool of `server`, as far as its start before any wildcard shows.
fn might_pick(glob: &str, server: &str) -> bool {
    let prefix = acceptable_name(server, "");
    let start = glob.split(['*', '?']).next().unwrap_or_default();
    let has_wildcard = start != glob;

    start.starts_with(&prefix) || (has_wildcard && prefix.starts_with(start))
}
