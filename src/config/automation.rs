//! What runs agents without a person: teams, flows, connections, triggers and the server.

use std::{
    net::{Ipv4Addr, SocketAddr},
    num::{NonZeroU16, NonZeroUsize},
};

use serde::Deserialize;
use serde_json::Value;

use crate::{message::Pattern, text::time::Span};

const DEFAULT_PORT: u16 = 8765;

/// `[teams.NAME]`: several members that work on one input.
#[derive(Debug, Clone, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Team {
    pub description: String,
    /// Agents, teams or flows.
    pub members: Vec<String>,
    pub run: TeamRun,

    // These three are added to each member's own.
    pub instructions: String,
    pub tools: Vec<String>,
    pub resources: Vec<String>,

    /// An agent that chooses which members run.
    pub picker: Option<String>,
    pub require_all: bool,
    /// How many turns a dialogue has.
    pub turns: Option<usize>,
}

/// How a team's members take their turns.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum TeamRun {
    #[default]
    Parallel,
    /// One after another, each on the team's input.
    Sequential,
    /// Each on the output of the one before.
    Chain,
    Dialogue,
}

/// `[flows.NAME]`: steps, each of which may read the output of others.
#[derive(Debug, Clone, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Flow {
    pub description: String,
    /// A schema. Without one, the input is text.
    pub input: Option<Value>,
    pub steps: Vec<FlowStep>,
    /// A step's name, or a template.
    pub output: Option<Value>,
}

/// One step of a [`Flow`].
#[derive(Debug, Clone, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct FlowStep {
    pub name: String,

    // What it runs: one of these.
    pub agent: Option<String>,
    pub team: Option<String>,
    pub flow: Option<String>,
    pub function: Option<String>,
    pub tool: Option<String>,
    pub task: Option<String>,

    /// A template, or a table of them.
    pub input: Option<Value>,
    /// For a task: what its form is filled with.
    pub guess: Option<Value>,
    pub needs: Vec<String>,
    pub when: Option<String>,
    pub for_each: Option<String>,
    /// Starts on each item of `for_each` as soon as that has streamed in.
    pub stream: bool,
    pub concurrency: Option<NonZeroUsize>,
    pub until: Option<String>,
    pub max_loops: Option<usize>,
    pub retries: u32,
    pub timeout: Option<Span>,
}

/// `[[connections]]`: forwards one agent's replies to another.
#[derive(Debug, Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Connection {
    pub from: String,
    pub to: String,
    #[serde(default, rename = "as")]
    pub delivery: Delivery,
    /// The higher goes first.
    #[serde(default)]
    pub priority: i32,
    pub delay: Option<Span>,
    /// Only what meets it is forwarded.
    pub filter: Option<Condition>,
    /// Closes the connection for the rest of the session.
    pub stop: Option<Condition>,
    /// Ends the turn, with whatever else waits to be forwarded.
    pub exit: Option<Condition>,
}

/// What a forwarded reply does to the agent that gets it.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Delivery {
    /// The agent answers it.
    #[default]
    Run,
    /// The agent only gets to see it.
    Context,
}

/// A test on a [`Connection`], which holds when all of its parts do. A number is reached by what
/// the connection has forwarded in this session.
#[derive(Debug, Clone, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Condition {
    pub matches: Option<Pattern>,
    pub messages: Option<usize>,
    pub time: Option<Span>,
    pub tokens: Option<u64>,
    pub cost: Option<f64>,
    pub template: Option<String>,
    pub program: Vec<String>,
    pub and: Vec<Condition>,
    pub or: Vec<Condition>,
}

/// `[triggers.NAME]`: does something when an event comes. With no source of events, it fires only
/// by hand.
#[derive(Debug, Clone, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Trigger {
    // The sources.
    pub files: Vec<String>,
    pub ignore: Vec<String>,
    pub debounce: Option<Span>,
    pub webhook: Option<Webhook>,
    pub every: Option<Span>,
    pub cron: Option<String>,
    /// Run at `every`; fires when its output changes.
    pub poll: Vec<String>,
    pub maildir: Option<String>,
    pub call: Option<Pattern>,

    // What it does.
    pub resources: Vec<String>,
    pub run: Option<String>,
    pub task: Option<String>,
    /// A template over `event` and `resources`.
    pub input: Option<Value>,
    /// How many events may wait.
    pub queue: Option<NonZeroU16>,
}

/// How the sender of a webhook proves who it is.
#[derive(Debug, Clone, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Webhook {
    /// The variable with a secret that the sender gives as a bearer token.
    SecretEnv(String),
    /// The variable with the key that the sender signs the body with.
    HmacEnv(String),
}

impl Webhook {
    /// The variable that holds the secret.
    pub fn variable(&self) -> &String {
        let (Self::SecretEnv(name) | Self::HmacEnv(name)) = self;
        name
    }
}

/// `[server]`: the HTTP server.
#[derive(Debug, Clone, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Server {
    pub address: SocketAddr,
    pub api_key_env: String,
    /// In bytes.
    pub max_body: usize,
    pub max_runs: u16,
}

impl Default for Server {
    fn default() -> Self {
        Self {
            address: (Ipv4Addr::LOCALHOST, DEFAULT_PORT).into(),
            api_key_env: "TANDEM_API_KEY".to_owned(),
            max_body: 4 << 20,
            max_runs: 16,
        }
    }
}
