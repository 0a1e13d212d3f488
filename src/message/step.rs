//! The record of one step in a larger run.

use std::fmt;

use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::{SessionId, Usage};

/// What a member of a team, a step of a flow or a connection did.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct StepRecord {
    /// Its place in the run, as the text of a [`StepPath`].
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
    pub session: Option<SessionId>,
    pub usage: Usage,
    /// Whether its output is part of the conversation, rather than work behind it.
    pub speaks: bool,
}

impl StepRecord {
    pub fn path(&self) -> StepPath {
        StepPath(self.step.clone())
    }
}

/// A step's place in a run, like `review/check/2`: the names of the steps around it, then its own.
/// The default is the run itself.
#[derive(Debug, Clone, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct StepPath(String);

const SEPARATOR: char = '/';
const NUMBER_SIGN: &str = " #";

impl StepPath {
    pub fn child(&self, name: impl fmt::Display) -> Self {
        if self.0.is_empty() {
            Self(name.to_string())
        } else {
            Self(format!("{self}{SEPARATOR}{name}"))
        }
    }

    /// For a step that comes several times, like `editor #2`.
    pub fn numbered(&self, number: usize) -> Self {
        Self(format!("{self}{NUMBER_SIGN}{number}"))
    }

    /// Whether it is `other`, with or without a number.
    pub fn repeats(&self, other: &Self) -> bool {
        let rest = self.0.strip_prefix(&other.0);
        rest.is_some_and(|rest| rest.is_empty() || rest.starts_with(NUMBER_SIGN))
    }

    /// The step's own name, without those around it.
    pub fn name(&self) -> &str {
        self.0.rsplit(SEPARATOR).next().unwrap_or_default()
    }

    /// The paths of the steps around it, the outermost first, and then its own.
    pub fn ancestors(&self) -> Vec<Self> {
        let separators = self.0.match_indices(SEPARATOR);
        let outer = separators.map(|(end, _)| Self(self.0[..end].to_owned()));
        outer.chain([self.clone()]).collect()
    }

    pub fn as_str(&self) -> &str {
        &self.0
    }
}

impl fmt::Display for StepPath {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        self.0.fmt(formatter)
    }
}

/// How a step ended.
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
