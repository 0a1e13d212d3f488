//! One conversation: its messages, and what it runs with.
//!
//! `record` adds to it, and `settings` changes its agent, mode and model between turns.

mod record;
mod settings;

use anyhow::Result;
use tokio_util::sync::CancellationToken;

use super::{SessionInfo, SessionKind, Workspace, archive};
use crate::{
    config::{self, DEFAULT_AGENT, Profile},
    message::{Body, Events, Exchange, Message, SessionId, Usage},
    model::Model,
    tools::{Caller, Policy, hooks::Hooks},
};

/// A conversation in memory. Each message is stored as it is added.
pub struct Session {
    pub info: SessionInfo,
    pub messages: Vec<Message>,
    pub workspace: Workspace,
    pub policy: Policy,
    /// Added to the agent's own: a team's shared settings, or values from the command line.
    pub shared: Profile,
    pub turn_tools: Option<TurnTools>,
    /// If set, a message that the store does not take is tried again until this is cancelled.
    pub retry_writes_until: Option<CancellationToken>,
    /// How many agents stand above it.
    depth: usize,
    /// The stored session that it works for. Once that is deleted, this one is not stored either.
    owner: Option<SessionId>,
    /// If set, nothing is stored until [`Self::save`]. The requests wait here, each with the number
    /// of messages before it.
    unsaved: Option<Vec<(usize, Exchange)>>,
}

/// Tools for the next turn only.
#[derive(Debug, Clone)]
pub struct TurnTools {
    pub names: Vec<String>,
    /// Whether they replace the agent's own, rather than add to them.
    pub exclusive: bool,
}

impl Session {
    /// A session is stored with its first message, so an unused one leaves nothing behind.
    pub fn new(workspace: &Workspace, agent: Option<&str>) -> Result<Self> {
        let agent = agent.unwrap_or(DEFAULT_AGENT);
        config::find(&workspace.config.runners(), "agent", agent)?;
        Ok(Self::blank(workspace, agent, SessionKind::Chat))
    }

    /// Like [`Self::new`], where `agent` need not be in the configuration.
    pub fn blank(workspace: &Workspace, agent: &str, kind: SessionKind) -> Self {
        let info = SessionInfo {
            id: SessionId::random(),
            agent: agent.to_owned(),
            effort: workspace.config.overrides.effort,
            kind,
            ..SessionInfo::default()
        };
        Self::from_parts(workspace, info, Vec::new())
    }

    /// Opens the session whose id starts with `id_start`, or the latest chat.
    pub async fn resume(workspace: &Workspace, id_start: Option<&str>) -> Result<Self> {
        let mut info = archive::find(&workspace.store, id_start, &[SessionKind::Chat]).await?;
        let messages = archive::messages(&workspace.store, &info.id).await?;

        let overrides = &workspace.config.overrides;
        info.model = overrides.model.clone().or(info.model);
        info.effort = overrides.effort.or(info.effort);
        Ok(Self::from_parts(workspace, info, messages))
    }

    pub fn from_parts(workspace: &Workspace, info: SessionInfo, messages: Vec<Message>) -> Self {
        Self {
            info,
            messages,
            workspace: workspace.clone(),
            policy: Policy::default(),
            shared: Profile::default(),
            turn_tools: None,
            retry_writes_until: None,
            depth: 0,
            owner: None,
            unsaved: None,
        }
    }

    /// Makes this a part of the caller's session, under the same approvals and breakpoints.
    pub fn working_for(mut self, caller: &Caller) -> Self {
        let config = &self.workspace.config;
        let function = self.info.function(config);
        let outlives_caller = function.is_some_and(|(_, function)| function.history);

        if self.messages.is_empty() && !outlives_caller {
            self.info.kind = SessionKind::Step;
            self.info.parent = Some(caller.session.clone());
            self.owner = caller.is_stored.then(|| caller.session.clone());

            // A profile that cannot be made is reported when the turn starts.
            let profile = self.info.profile(config);
            let has_own_model = profile.is_ok_and(|own| own.model.is_some());

            // Once the caller has chosen a model, its words must not go to the default provider.
            if !has_own_model {
                self.info.model.clone_from(&caller.model);
            }
        }

        self.info.effort = caller.effort;
        self.shared.values.extend(caller.values.clone());
        self.policy = caller.policy.clone();
        self.depth = caller.depth + 1;
        self
    }

    /// A new chat with this one's first `length` messages. This one is left as it is.
    pub async fn fork(&self, length: usize) -> Result<Self> {
        let messages: Vec<Message> = self.messages.iter().take(length).cloned().collect();
        let mut info = SessionInfo {
            id: SessionId::random(),
            parent: Some(self.info.id.clone()),
            kind: SessionKind::Chat,
            ..self.info.clone()
        };

        // The title may quote the first prompt, which a branch without it must not keep.
        let is_prompt = |message: &Message| matches!(message.body, Body::User(_));
        if !messages.iter().any(is_prompt) {
            info.title.clear();
        }

        let mut db = self.workspace.store.write().await?;
        archive::insert(&mut db, &info, &messages, &[]).await?;
        db.copy_exchanges(&self.info.id, &info.id, messages.len())
            .await?;
        db.commit().await?;

        Ok(Self::from_parts(&self.workspace, info, messages))
    }

    pub fn usage_since(&self, position: usize) -> Usage {
        let later = self.messages.iter().skip(position);
        later.map(|message| message.body.usage()).sum()
    }

    /// The agent in its mode, with all that is added for this session and this turn.
    pub fn profile(&self) -> Result<Profile> {
        let own = self.info.profile(&self.workspace.config)?;

        Ok(Profile {
            tools: self.tool_names(own.tools.clone()),
            ..own.overlaid_with(&self.shared)
        })
    }

    /// The agent's own tool `names`, with those of this session and this turn.
    fn tool_names(&self, mut names: Option<Vec<String>>) -> Option<Vec<String>> {
        if let Some(shared) = &self.shared.tools
            && !shared.is_empty()
        {
            names.get_or_insert_default().extend_from_slice(shared);
        }

        if let Some(turn_tools) = &self.turn_tools {
            let names = names.get_or_insert_default();
            if turn_tools.exclusive {
                names.clear();
            }
            names.extend_from_slice(&turn_tools.names);
        }
        names
    }

    pub(super) fn model(&self) -> Result<Model> {
        let name = self.info.model_name(&self.workspace.config)?;
        self.workspace.model(&name)
    }

    pub(super) fn hooks(&self) -> &Hooks {
        &self.workspace.tools.hooks
    }

    /// What a tool, or a session that works for this one, knows of it.
    pub fn caller(&self, events: &Events) -> Result<Caller> {
        Ok(Caller {
            events: events.clone(),
            policy: self.policy.clone(),
            session: self.info.id.clone(),
            is_stored: self.unsaved.is_none() && !self.messages.is_empty(),
            agent: self.info.agent.clone(),
            mode: self.info.mode.clone(),
            model: self.info.model.clone(),
            effort: self.info.effort,
            values: self.profile()?.values,
            history: Default::default(),
            depth: self.depth,
            is_by_hand: false,
            call_id: String::new(),
            timeout: None,
        })
    }
}
