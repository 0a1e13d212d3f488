//! The record of one step in a larger run.

use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::Usage;

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct StepRecord {
    /// Its place in the run, like `review/check[2]`.
    pub step: String,
    /// The agent, team, flow, function, tool or task that it ran.
    pub runner: String,
    pub state: StepState,
    pub input: Value,
    pub output: Value,
    pub error: Option<String>,
    pub started_at: i64,
    pub duration_ms: u64,
    /// Where its own messages and requests are.
    pub session: Option<super::SessionId>,
    pub usage: Usage,
    /// Whether its output is part of the conversation, rather than work behind it.
    pub speaks: bool,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum StepState {
    #[default]
    Done,
    Failed,
    Skipped,
    Waiting,
    /// A connection that forwards no more.
    Stopped,
}

impl StepState {
    pub fn word(self) -> &'static str {
        match self {
            Self::Done => "done",
            Self::Failed => "failed",
            Self::Skipped => "skipped",
            Self::Waiting => "waiting for people",
            Self::Stopped => "stopped",
        }
    }
}
