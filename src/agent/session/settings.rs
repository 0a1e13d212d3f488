//! Changing what a session runs with. Each change is marked in its record.

use anyhow::Result;

use super::Session;
use crate::{
    agent::archive,
    config::{self, Effort},
    message::Events,
};

impl Session {
    /// `None` leaves the mode, which restores the agent's own settings.
    pub async fn set_mode(&mut self, mode: Option<&str>, events: &Events) -> Result<()> {
        if let Some(mode) = mode {
            config::find(&self.workspace.config.modes, "mode", mode)?;
        }

        let notice = match (self.info.mode.as_deref(), mode) {
            (None, None) => return Ok(()),
            (Some(old), Some(new)) if old == new => return Ok(()),
            (_, Some(new)) => format!("Mode: {new}"),
            (Some(old), None) => format!("Left the {old} mode"),
        };

        self.info.mode = mode.map(str::to_owned);
        self.note_change(notice, events).await
    }

    pub async fn set_model(&mut self, name: &str, events: &Events) -> Result<()> {
        self.workspace.model(name)?;

        self.info.model = Some(name.to_owned());
        self.note_change(format!("Model: {name}"), events).await
    }

    /// `None` goes back to the configuration's effort, or the model's own.
    pub async fn set_effort(&mut self, effort: Option<Effort>, events: &Events) -> Result<()> {
        self.info.effort = effort;

        let word = effort.map_or("default", Effort::word);
        self.note_change(format!("Effort: {word}"), events).await
    }

    pub async fn set_agent(&mut self, agent: &str, events: &Events) -> Result<()> {
        config::find(&self.workspace.config.runners(), "agent", agent)?;
        if self.info.agent == agent {
            return Ok(());
        }

        self.info.agent = agent.to_owned();
        self.info.output_spec = None;
        self.note_change(format!("Agent: {agent}"), events).await
    }

    pub async fn rename(&mut self, title: &str) -> Result<()> {
        self.info.title = title.to_owned();
        archive::rename(&self.workspace.store, &self.info.id, title).await
    }

    /// Before the first message there is nothing to mark a change in.
    async fn note_change(&mut self, notice: String, events: &Events) -> Result<()> {
        if self.messages.is_empty() {
            return Ok(());
        }
        self.notify(notice, events).await
    }
}
