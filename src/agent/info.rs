//! What is known of a session apart from its messages.

use anyhow::Result;
use serde::{Deserialize, Serialize};

use super::OutputSpec;
use crate::{
    config::{self, Config, Effort, Function, Profile},
    message::SessionId,
};

pub const FUNCTION_PREFIX: &str = "fn:";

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
    #[serde(rename = "brief", skip_serializing_if = "Option::is_none")]
    pub output_spec: Option<OutputSpec>,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum SessionKind {
    #[default]
    Chat,
    /// A typed call, or a tool's, made by itself.
    Call,
    /// Work done for its parent.
    Step,
    Guess,
}

impl SessionKind {
    pub const ALL: [Self; 4] = [Self::Chat, Self::Call, Self::Step, Self::Guess];

    /// The kinds that a user sees in a list of sessions.
    pub const LISTED: [Self; 2] = [Self::Chat, Self::Call];

    pub fn word(self) -> &'static str {
        ["chat", "call", "step", "guess"][self as usize]
    }
}

impl SessionInfo {
    pub(super) fn function<'a>(&self, config: &'a Config) -> Option<(&'a String, &'a Function)> {
        config
            .functions
            .get_key_value(self.agent.strip_prefix(FUNCTION_PREFIX)?)
    }

    /// The agent with its mode laid over it.
    pub fn profile(&self, config: &Config) -> Result<Profile> {
        let agent = match (config.agents.get(&self.agent), self.function(config)) {
            (Some(agent), _) => agent.clone(),
            (_, Some((_, function))) => Profile {
                tools: Some(function.tools.clone()),
                model: function.model.clone(),
                ..Profile::default()
            },
            // A guess is filed under its model's name, so no other model may stand in.
            _ if self.output_spec.is_some() => Profile {
                fallback_models: (self.kind == SessionKind::Guess).then(Vec::new),
                ..Profile::default()
            },
            _ => {
                config::find(&config.runners(), "agent", &self.agent).map(|_| Profile::default())?
            }
        };
        let Some(mode) = &self.mode else {
            return Ok(agent);
        };
        Ok(agent.under(config::find(&config.modes, "mode", mode)?))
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
