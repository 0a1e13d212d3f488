//! What is known of a session apart from its messages.

use anyhow::Result;
use serde::{Deserialize, Serialize};

use super::{OutputSpec, maker::Maker};
use crate::{
    config::{self, Config, Effort, Function, Profile},
    message::SessionId,
};

/// A session's id, its title, and what it runs with.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct SessionInfo {
    pub id: SessionId,
    pub title: String,
    /// An agent, a team or a flow; for a typed call, what made it.
    pub agent: String,
    pub mode: Option<String>,
    /// Set once a model has been chosen for this session.
    pub model: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub effort: Option<Effort>,
    pub parent: Option<SessionId>,
    pub updated_at: i64,
    pub kind: SessionKind,
    /// Set for a typed call.
    #[serde(rename = "brief", skip_serializing_if = "Option::is_none")]
    pub output_spec: Option<OutputSpec>,
}

/// What a session is for.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum SessionKind {
    #[default]
    Chat,
    /// A typed call, or a tool's, made by itself.
    Call,
    /// Work done for its parent.
    Step,
    /// A model's answer for an item of a task.
    Guess,
}

impl SessionKind {
    pub const ALL: [Self; 4] = [Self::Chat, Self::Call, Self::Step, Self::Guess];

    /// The kinds that a user sees in a list of sessions.
    pub const LISTED: [Self; 2] = [Self::Chat, Self::Call];

    pub fn word(self) -> &'static str {
        match self {
            Self::Chat => "chat",
            Self::Call => "call",
            Self::Step => "step",
            Self::Guess => "guess",
        }
    }
}

impl SessionInfo {
    /// The function that this is a call of, with its name.
    pub(super) fn function<'a>(&self, config: &'a Config) -> Option<(&'a String, &'a Function)> {
        match Maker::parse(&self.agent) {
            Maker::Function(name) => config.functions.get_key_value(name),
            Maker::Named(_) => None,
        }
    }

    /// The agent with its mode laid over it.
    pub fn profile(&self, config: &Config) -> Result<Profile> {
        let agent = self.agent_profile(config)?;

        match &self.mode {
            Some(mode) => Ok(agent.overlaid_with(config::find(&config.modes, "mode", mode)?)),
            None => Ok(agent),
        }
    }

    fn agent_profile(&self, config: &Config) -> Result<Profile> {
        if let Some(agent) = config.agents.get(&self.agent) {
            return Ok(agent.clone());
        }

        let mut profile = Profile::default();
        if let Some((_, function)) = self.function(config) {
            profile.tools = Some(function.tools.clone());
            profile.model = function.model.clone();
        } else if self.output_spec.is_none() {
            // Only a team or a flow is left, and neither has settings of an agent's kind.
            config::find(&config.runners(), "agent", &self.agent)?;
        } else if self.kind == SessionKind::Guess {
            // A guess is filed under its model's name, so no other model may stand in.
            profile.fallback_models = Some(Vec::new());
        }
        Ok(profile)
    }

    pub fn effort(&self, config: &Config) -> Option<Effort> {
        self.effort.or(config.effort)
    }

    pub fn model_name(&self, config: &Config) -> Result<String> {
        match &self.model {
            Some(chosen) => Ok(chosen.clone()),
            None => config.model_name(self.profile(config)?.model.as_deref()),
        }
    }
}
