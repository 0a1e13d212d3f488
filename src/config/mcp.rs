//! An MCP server as it is declared. Its `${…}` references are filled in only when it starts.

use std::path::PathBuf;

use indexmap::IndexMap;
use serde::Deserialize;

use super::tool::Approval;
use crate::text::time::Span;

/// `[mcp.NAME]`, or an entry of a JSON file: a program to start or a URL to connect to.
#[derive(Debug, Clone, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct McpServer {
    pub command: Vec<String>,
    pub env: IndexMap<String, String>,
    /// Runs it where Tandem was started, instead of beside the file that declares it.
    pub in_working_folder: bool,
    pub url: Option<String>,
    pub headers: IndexMap<String, String>,
    pub oauth: OAuthClient,
    /// For a server that speaks both, but whose tools work in only one.
    pub revision: Option<McpRevision>,
    pub approval: Approval,
    /// How long it may stay silent.
    pub timeout: Option<Span>,
    /// Set if a JSON file declares it.
    #[serde(skip)]
    pub listing: Option<Listing>,
}

/// What an entry in a JSON file says about a server, beyond what TOML can.
#[derive(Debug, Clone, Default)]
pub struct Listing {
    pub file: PathBuf,
    /// What the entry's paths are relative to.
    pub folder: PathBuf,
    pub cwd: Option<String>,
    pub env_file: Option<String>,
    pub transport: McpTransport,
}

/// The two families of the protocol's revisions.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize)]
pub enum McpRevision {
    /// Or an older one, if the server says so.
    #[serde(rename = "2025-11-25")]
    Initializing,
    #[serde(rename = "2026-07-28")]
    Discovering,
}

/// An entry's `type`.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub enum McpTransport {
    /// Standard input and output for a `command`, and Streamable HTTP for a `url`.
    #[default]
    Usual,
    /// The HTTP+SSE transport of 2024.
    Sse,
    Unknown(String),
}

/// Who Tandem is to the server's authorization server. By default it registers itself.
#[derive(Debug, Clone, Default, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct OAuthClient {
    pub client_id: Option<String>,
    pub client_secret_env: Option<String>,
    /// A JSON file's secret, or its reference to one.
    #[serde(skip)]
    pub client_secret: Option<String>,
    /// The address of a document that describes the client, and serves as its id.
    pub client_metadata_url: Option<String>,
    pub scopes: Vec<String>,
    pub callback_port: Option<u16>,
}

impl McpServer {
    /// How the names of a server's tools and prompts begin.
    pub fn tool_prefix(server: &str) -> String {
        format!("{}__", Self::in_name_letters(server))
    }

    /// `text` in the letters that every provider takes in a name.
    pub fn in_name_letters(text: &str) -> String {
        let is_allowed = |c: char| c.is_ascii_alphanumeric() || c == '-';
        text.chars()
            .map(|c| if is_allowed(c) { c } else { '_' })
            .collect()
    }

    /// Takes a JSON file's entry, unless this is a whole server already. What is set here wins.
    pub(super) fn fill_from(&mut self, mut listed: Self) {
        if !self.command.is_empty() || self.url.is_some() {
            return;
        }

        listed.env.append(&mut self.env);
        listed.headers.append(&mut self.headers);

        self.command = listed.command;
        self.env = listed.env;
        self.url = listed.url;
        self.headers = listed.headers;
        self.listing = listed.listing;

        if self.oauth == OAuthClient::default() {
            self.oauth = listed.oauth;
        }
    }
}
