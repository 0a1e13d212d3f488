//! Tools: programs, the built-in ones, and hooks around them.

use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

use crate::{message::Pattern, text::time::Span};

/// The names of the tools that `tools/builtin/` provides.
pub const BUILT_IN_TOOLS: &[&str] = &[
    "cmd",
    "read_file",
    "write_file",
    "edit_file",
    "fetch_url",
    "web_search",
    "run_code",
    "ask_user",
];

/// `[tools.NAME]`: declares a tool with `command`, `agent` or `subtools`. With none of them, it
/// adjusts a built-in or an MCP tool.
#[derive(Debug, Clone, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct ToolSettings {
    /// The program, then its arguments, each a template.
    pub command: Vec<String>,
    pub parameters: Option<Value>,
    /// Runs it where Tandem was started, instead of beside the file that declares it.
    pub in_working_folder: bool,
    pub agent: Option<String>,
    pub history: History,
    pub subtools: Vec<String>,

    /// What the model calls it.
    pub name: Option<String>,
    pub description: Option<String>,
    pub approval: Option<Approval>,
    pub timeout: Option<Span>,
    pub read_only: Option<bool>,
    /// Calls that share a lock never overlap.
    pub lock: Option<String>,
    /// Bytes of output that a model is sent.
    pub max_output: Option<usize>,
    pub strict: bool,
    pub requires: Vec<String>,
    /// Arguments that the model neither sees nor sets. Each is a template over `values`.
    pub fixed: Map<String, Value>,
}

impl ToolSettings {
    /// Whether it declares a tool, rather than adjusting one.
    pub fn declares(&self) -> bool {
        !self.command.is_empty() || self.agent.is_some() || !self.subtools.is_empty()
    }
}

/// Whether an agent that serves as a tool starts afresh, or shares the conversation.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum History {
    #[default]
    Fresh,
    Shared,
}

/// Whether a call waits for a person, runs at once, or is refused.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Approval {
    #[default]
    Ask,
    Allow,
    Deny,
}

impl Approval {
    pub fn word(self) -> &'static str {
        match self {
            Self::Ask => "ask",
            Self::Allow => "allow",
            Self::Deny => "deny",
        }
    }
}

/// `[cmd]`: what the built-in `cmd` may run, and where.
#[derive(Debug, Clone, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Cmd {
    pub allowed_prefixes: Option<Vec<String>>,
    /// The file tools keep to these too. By default, the working folder.
    pub allowed_roots: Option<Vec<String>>,
}

/// `[fetch_url]`: the limits of the built-in `fetch_url`.
#[derive(Debug, Clone, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct FetchUrl {
    /// Hosts that may have a private address.
    pub allowed_hosts: Vec<String>,
    pub max_bytes: Option<usize>,
}

/// `[web_search]`, without which the built-in `web_search` cannot be used.
#[derive(Debug, Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct WebSearch {
    /// A SearXNG server.
    pub url: String,
}

/// `[run_code]`, without which the built-in `run_code` cannot be used.
#[derive(Debug, Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct RunCode {
    /// An interpreter that reads the code from its input.
    pub command: Vec<String>,
}

/// `[[hooks]]`: a program that runs at one point of a turn, on what matches `when`.
#[derive(Debug, Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Hook {
    pub on: HookPoint,
    #[serde(default)]
    pub when: Pattern,
    pub command: Vec<String>,
    pub timeout: Option<Span>,
}

/// When a hook runs.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum HookPoint {
    /// May rewrite `text`, the user's message.
    BeforeTurn,
    /// May rewrite `output`.
    AfterTurn,
    /// May rewrite `system`, `messages` and `parameters`.
    BeforeRequest,
    /// May rewrite `text`, the model's reply.
    AfterRequest,
    /// May rewrite `arguments`.
    BeforeCall,
    /// May rewrite `output`.
    AfterCall,
    /// Observes a call or a turn that failed.
    Error,
    /// Observes a call that timed out.
    Timeout,
}
