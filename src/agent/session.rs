//! One conversation, and the changes that can be made to it between turns.

use std::collections::HashMap;

use anyhow::Result;
use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::{Workspace, archive, context, setup::Setup};
use crate::{
    config::{self, DEFAULT_AGENT},
    message::{Body, Event, Events, Message},
    model::Model,
    text::{excerpt, invalid, time},
};

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct SessionInfo {
    pub id: String,
    pub title: String,
    pub agent: String,
    pub mode: Option<String>,
    /// Set once a person has chosen a model for this session.
    pub model: Option<String>,
    pub parent: Option<String>,
    pub updated_at: i64,
}

pub struct Session {
    pub info: SessionInfo,
    pub messages: Vec<Message>,
    pub workspace: Workspace,
    /// Kept between turns, for their open connections.
    pub(super) models: HashMap<String, Model>,
}

impl Session {
    /// A session is stored with its first message, so an unused one leaves nothing behind.
    pub fn new(workspace: &Workspace, agent: Option<&str>) -> Result<Self> {
        let agent = agent.unwrap_or(DEFAULT_AGENT);
        config::find(&workspace.config.agents, "agent", agent).map_err(|problem| invalid!("{problem}"))?;
        let info = SessionInfo { id: archive::new_id(), agent: agent.to_owned(), ..SessionInfo::default() };
        Ok(Self::from_parts(workspace, info, Vec::new()))
    }

    /// Opens the session whose id starts with `id`, or the latest.
    pub async fn resume(workspace: &Workspace, id: Option<&str>) -> Result<Self> {
        let mut info = archive::find(&workspace.store, id).await?;
        let messages = archive::messages(&workspace.store, &info.id).await?;
        info.model = workspace.config.overrides.model.clone().or(info.model);
        Ok(Self::from_parts(workspace, info, messages))
    }

    fn from_parts(workspace: &Workspace, info: SessionInfo, messages: Vec<Message>) -> Self {
        Self { info, messages, workspace: workspace.clone(), models: HashMap::new() }
    }

    /// A new session with this one's first `length` messages. This one is left as it is.
    pub async fn fork(&self, length: usize) -> Result<Self> {
        let messages = self.messages[..length.min(self.messages.len())].to_vec();
        let info =
            SessionInfo { id: archive::new_id(), parent: Some(self.info.id.clone()), ..self.info.clone() };
        let mut exchanges = self.workspace.store.read().await?.exchanges(&self.info.id).await?;
        exchanges.retain(|(position, _)| *position < messages.len());
        archive::insert(&self.workspace.store, &info, &messages, &exchanges).await?;
        Ok(Self { models: self.models.clone(), ..Self::from_parts(&self.workspace, info, messages) })
    }

    /// Stores a message, then announces it.
    pub async fn record(&mut self, body: Body, events: &Events) -> Result<()> {
        if self.info.title.is_empty() && matches!(body, Body::User(_)) {
            self.info.title = excerpt(body.text(), 60);
        }
        self.info.updated_at = time::now();
        let message = Message { agent: self.info.agent.clone(), mode: self.info.mode.clone(), body };
        archive::append(&self.workspace.store, &self.info, self.messages.len(), &message).await?;
        if let Body::Tool(result) = &message.body {
            let (id, name) = (result.id.clone(), result.name.clone());
            events.emit(Event::ToolResult { id, name, ok: result.is_ok(), output: result.output.clone() });
        }
        events.emit(Event::Message(Box::new(message.clone())));
        self.messages.push(message);
        Ok(())
    }

    /// `None` leaves the mode, which restores the agent's own settings.
    pub async fn set_mode(&mut self, mode: Option<&str>, events: &Events) -> Result<()> {
        if let Some(mode) = mode {
            config::find(&self.workspace.config.modes, "mode", mode)
                .map_err(|problem| invalid!("{problem}"))?;
        }
        let left = std::mem::replace(&mut self.info.mode, mode.map(str::to_owned));
        match (mode, left.as_deref()) {
            (now, before) if now == before => Ok(()),
            (Some(mode), _) => self.announce(format!("Mode: {mode}"), events).await,
            (None, before) => {
                self.announce(format!("Left the {} mode", before.unwrap_or_default()), events).await
            }
        }
    }

    pub async fn set_model(&mut self, name: &str, events: &Events) -> Result<()> {
        self.model(name)?;
        self.info.model = Some(name.to_owned());
        self.announce(format!("Model: {name}"), events).await
    }

    pub async fn set_agent(&mut self, agent: &str, events: &Events) -> Result<()> {
        config::find(&self.workspace.config.agents, "agent", agent)
            .map_err(|problem| invalid!("{problem}"))?;
        if std::mem::replace(&mut self.info.agent, agent.to_owned()) == agent {
            return Ok(());
        }
        self.announce(format!("Agent: {agent}"), events).await
    }

    /// Before the first message there is nothing to mark a switch in.
    async fn announce(&mut self, text: String, events: &Events) -> Result<()> {
        if self.messages.is_empty() { Ok(()) } else { self.record(Body::Notice(text), events).await }
    }

    pub async fn rename(&mut self, title: &str) -> Result<()> {
        self.info.title = title.to_owned();
        archive::rename(&self.workspace.store, &self.info.id, title).await
    }

    /// The body that the next request would have, before any new message.
    pub fn next_request(&mut self) -> Result<Value> {
        let setup = Setup::of(self)?;
        Ok(setup.model.body(&setup.request(context::project(&self.messages, setup.profile.context))))
    }

    pub(super) fn model(&mut self, name: &str) -> Result<Model> {
        if let Some(model) = self.models.get(name) {
            return Ok(model.clone());
        }
        let model = Model::new(&self.workspace.config, name)?;
        self.models.insert(name.to_owned(), model.clone());
        Ok(model)
    }

    /// Takes up a configuration that has changed.
    pub fn reconfigure(&mut self, workspace: Workspace) {
        self.workspace = workspace;
        self.models.clear();
    }
}

impl SessionInfo {
    /// The agent with its mode laid over it.
    pub fn profile(&self, config: &config::Config) -> Result<config::Profile> {
        let agent =
            config::find(&config.agents, "agent", &self.agent).map_err(|problem| invalid!("{problem}"))?;
        let Some(mode) = &self.mode else { return Ok(agent.clone()) };
        Ok(agent.under(config::find(&config.modes, "mode", mode).map_err(|problem| invalid!("{problem}"))?))
    }

    pub fn model_name(&self, config: &config::Config) -> Result<String> {
        match &self.model {
            Some(chosen) => Ok(chosen.clone()),
            None => config.model_name(self.profile(config)?.model.as_deref()),
        }
    }
}
