//! One conversation, and the changes that can be made to it between turns.

use anyhow::Result;
use serde_json::Value;

use super::{SessionInfo, SessionKind, Workspace, archive, context, setup::Setup};
use crate::{
    config::{self, DEFAULT_AGENT, Effort, Profile},
    message::{
        Body, Event, Events, Exchange, Message, Reply, SessionId, ToolCall, ToolResult, Usage,
    },
    store::Db,
    text::{excerpt, invalid, time},
    tools::{Caller, Policy, Toolbox},
};

pub struct Session {
    pub info: SessionInfo,
    pub messages: Vec<Message>,
    pub workspace: Workspace,
    pub policy: Policy,
    /// Added to the agent's own: a team's shared settings, or values from the command line.
    pub shared: Profile,
    pub turn_tools: Option<TurnTools>,
    /// If set, a message that the store does not take is tried again until this is cancelled.
    pub retry_writes_until: Option<tokio_util::sync::CancellationToken>,
    /// How many agents stand above it.
    pub(super) depth: usize,
    /// If set, nothing is stored until [`Self::save`], and the requests wait here.
    pub(super) unsaved: Option<Vec<(usize, Exchange)>>,
}

/// Tools for the next turn only.
#[derive(Debug, Clone)]
pub struct TurnTools {
    pub names: Vec<String>,
    pub exclusive: bool,
}

impl Session {
    /// A session is stored with its first message, so an unused one leaves nothing behind.
    pub fn new(workspace: &Workspace, agent: Option<&str>) -> Result<Self> {
        let agent = agent.unwrap_or(DEFAULT_AGENT);
        config::find(&workspace.config.runners(), "agent", agent)?;
        Ok(Self::blank(workspace, agent, SessionKind::Chat))
    }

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

    /// Opens the session whose id starts with `id`, or the latest chat.
    pub async fn resume(workspace: &Workspace, id: Option<&str>) -> Result<Self> {
        let mut info = archive::find(&workspace.store, id, &[SessionKind::Chat]).await?;
        let messages = archive::messages(&workspace.store, &info.id).await?;
        info.model = workspace.config.overrides.model.clone().or(info.model);
        info.effort = workspace.config.overrides.effort.or(info.effort);
        Ok(Self::from_parts(workspace, info, messages))
    }

    pub fn from_parts(workspace: &Workspace, info: SessionInfo, messages: Vec<Message>) -> Self {
        let (policy, shared) = (Policy::default(), Profile::default());
        Self {
            info,
            messages,
            workspace: workspace.clone(),
            policy,
            shared,
            turn_tools: None,
            retry_writes_until: None,
            depth: 0,
            unsaved: None,
        }
    }

    /// Makes this a part of the caller's session, under the same approvals and breakpoints.
    pub fn working_for(mut self, caller: &Caller) -> Self {
        if self.messages.is_empty()
            && self
                .info
                .function(&self.workspace.config)
                .is_none_or(|(_, function)| !function.history)
        {
            (self.info.kind, self.info.parent) = (SessionKind::Step, Some(caller.session.clone()));

            // What the caller says must not go to the default provider, once another has been chosen.
            let has_own_model = self
                .info
                .profile(&self.workspace.config)
                .is_ok_and(|own| own.model.is_some());
            if !has_own_model {
                self.info.model.clone_from(&caller.model);
            }
        }
        self.info.effort = caller.effort;
        self.shared.values.extend(caller.values.clone());
        Self {
            policy: caller.policy.clone(),
            depth: caller.depth + 1,
            ..self
        }
    }

    /// A new chat with this one's first `length` messages. This one is left as it is.
    pub async fn fork(&self, length: usize) -> Result<Self> {
        let messages = self.messages[..length.min(self.messages.len())].to_vec();
        let info = SessionInfo {
            id: SessionId::random(),
            parent: Some(self.info.id.clone()),
            kind: SessionKind::Chat,
            ..self.info.clone()
        };

        let mut db = self.workspace.store.write().await?;
        archive::insert(&mut db, &info, &messages, &[]).await?;
        db.copy_exchanges(&self.info.id, &info.id, messages.len())
            .await?;
        db.commit().await?;
        Ok(Self::from_parts(&self.workspace, info, messages))
    }

    /// Stores a message, then announces it.
    pub async fn record(&mut self, body: Body, events: &Events) -> Result<()> {
        if self.info.title.is_empty() && matches!(body, Body::User(_)) {
            self.info.title = excerpt(body.text(), 60);
        }
        self.info.updated_at = time::now();
        let message = Message {
            agent: self.info.agent.clone(),
            mode: self.info.mode.clone(),
            body,
        };
        if self.unsaved.is_none() {
            self.write_with_retries(
                || {
                    archive::append(
                        &self.workspace.store,
                        &self.info,
                        self.messages.len(),
                        &message,
                    )
                },
                events,
            )
            .await?;
        }
        if let Body::Tool(result) = &message.body {
            let (id, name) = (result.id.clone(), result.name.clone());
            events.emit(Event::ToolResult {
                id,
                name,
                ok: result.is_ok(),
                output: result.output.clone(),
            });
        }
        events.emit(Event::Message(Box::new(message.clone())));
        self.messages.push(message);
        Ok(())
    }

    async fn write_with_retries<Write: Future<Output = Result<()>>>(
        &self,
        write: impl Fn() -> Write,
        events: &Events,
    ) -> Result<()> {
        let mut is_told = false;
        loop {
            let Err(error) = write().await else {
                return Ok(());
            };
            let Some(retry_writes_until) = self
                .retry_writes_until
                .as_ref()
                .filter(|_| error.is::<crate::store::StoreFailure>())
            else {
                return Err(error);
            };
            if !std::mem::replace(&mut is_told, true) {
                events.emit(Event::Stalled(format!("{error:#}")));
            }
            retry_writes_until
                .run_until_cancelled(tokio::time::sleep(std::time::Duration::from_secs(1)))
                .await
                .ok_or(error)?;
        }
    }

    pub async fn record_all(
        &mut self,
        bodies: impl IntoIterator<Item = Body, IntoIter: Send>,
        events: &Events,
    ) -> Result<()> {
        for body in bodies {
            self.record(body, events).await?;
        }
        Ok(())
    }

    pub async fn notify(&mut self, text: String, events: &Events) -> Result<()> {
        events.emit(Event::Notice { text: text.clone() });
        self.record(Body::Notice(text), events).await
    }

    pub(super) async fn log(&mut self, exchange: &Exchange, events: &Events) -> Result<()> {
        if let Some(unsaved) = &mut self.unsaved {
            unsaved.push((self.messages.len(), exchange.clone()));
            return Ok(());
        }
        let write = || async {
            let mut db = self.workspace.store.write().await?;
            db.log_exchange(&self.info.id, self.messages.len(), exchange)
                .await?;
            db.commit().await
        };
        self.write_with_retries(write, events).await
    }

    /// Keeps the session in memory until [`Self::save`] stores it within another transaction.
    pub fn deferred(self) -> Self {
        Self {
            unsaved: Some(Vec::new()),
            ..self
        }
    }

    pub async fn save(&self, db: &mut Db) -> Result<()> {
        archive::insert(
            db,
            &self.info,
            &self.messages,
            self.unsaved.as_deref().unwrap_or_default(),
        )
        .await
    }

    pub fn usage_since(&self, position: usize) -> Usage {
        self.messages
            .iter()
            .skip(position)
            .map(|message| message.body.usage())
            .sum()
    }

    /// `None` leaves the mode, which restores the agent's own settings.
    pub async fn set_mode(&mut self, mode: Option<&str>, events: &Events) -> Result<()> {
        mode.map(|mode| config::find(&self.workspace.config.modes, "mode", mode))
            .transpose()?;
        let left = std::mem::replace(&mut self.info.mode, mode.map(str::to_owned));
        match (mode, left.as_deref()) {
            (now, before) if now == before => Ok(()),
            (Some(mode), _) => self.announce(format!("Mode: {mode}"), events).await,
            (None, before) => {
                self.announce(
                    format!("Left the {} mode", before.unwrap_or_default()),
                    events,
                )
                .await
            }
        }
    }

    pub async fn set_model(&mut self, name: &str, events: &Events) -> Result<()> {
        self.workspace.model(name)?;
        self.info.model = Some(name.to_owned());
        self.announce(format!("Model: {name}"), events).await
    }

    /// `None` goes back to the configuration's effort, or the model's own.
    pub async fn set_effort(&mut self, effort: Option<Effort>, events: &Events) -> Result<()> {
        self.info.effort = effort;
        self.announce(
            format!("Effort: {}", effort.map_or("default", Effort::word)),
            events,
        )
        .await
    }

    pub async fn set_agent(&mut self, agent: &str, events: &Events) -> Result<()> {
        config::find(&self.workspace.config.runners(), "agent", agent)?;
        if std::mem::replace(&mut self.info.agent, agent.to_owned()) == agent {
            return Ok(());
        }
        self.info.output_spec = None;
        self.announce(format!("Agent: {agent}"), events).await
    }

    /// Before the first message there is nothing to mark a switch in.
    async fn announce(&mut self, text: String, events: &Events) -> Result<()> {
        if self.messages.is_empty() {
            Ok(())
        } else {
            self.notify(text, events).await
        }
    }

    pub async fn rename(&mut self, title: &str) -> Result<()> {
        self.info.title = title.to_owned();
        archive::rename(&self.workspace.store, &self.info.id, title).await
    }

    /// The agent in its mode, with all that is added for this session and this turn.
    pub fn profile(&self) -> Result<Profile> {
        let own = self.info.profile(&self.workspace.config)?;
        let mut tools = own.tools.clone();
        let mut add = |names: &[String]| tools.get_or_insert_default().extend_from_slice(names);
        self.shared
            .tools
            .iter()
            .filter(|names| !names.is_empty())
            .for_each(|names| add(names));
        match &self.turn_tools {
            Some(TurnTools {
                names,
                exclusive: true,
            }) => tools = Some(names.clone()),
            Some(TurnTools { names, .. }) => add(names),
            None => {}
        }
        Ok(Profile {
            tools,
            ..own.under(&self.shared)
        })
    }

    /// The body that the next request would have, with `prompt` if one is given. Nothing is sent or stored.
    pub async fn next_request(&self, prompt: Option<Body>) -> Result<Value> {
        let more = prompt.map(|body| Message {
            agent: String::new(),
            mode: None,
            body,
        });
        let messages: Vec<Message> = self.messages.iter().cloned().chain(more).collect();
        let setup = Setup::of(self, &messages).await?;
        Ok(setup
            .model
            .body(&setup.request(context::project(&messages, setup.profile.context), 0)))
    }

    pub fn caller(&self, events: &Events) -> Result<Caller> {
        Ok(Caller {
            events: events.clone(),
            policy: self.policy.clone(),
            session: self.info.id.clone(),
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

    /// A toolbox with the tool `name`, whether or not the agent lists it.
    pub async fn toolbox_with(&self, name: &str) -> Result<Toolbox> {
        let (workspace, values) = (&self.workspace, self.profile()?.values);
        let toolbox = workspace.tools_named(&[name.to_owned()], &values).await;
        if toolbox.find(name).is_ok() {
            return Ok(toolbox);
        }
        let server_tools = || async {
            workspace
                .tools_named(
                    &[format!("{}__*", name.split("__").next().unwrap_or(name))],
                    &values,
                )
                .await
                .find(name)
                .err()
        };
        Err(
            match (
                toolbox.problems.first(),
                workspace.config.tool_problem(name),
            ) {
                (Some(problem), _) => crate::tools::LookupError::ServerDown(problem.clone()).into(),
                (None, Some(problem)) => invalid!("{problem}"),
                (None, None) => invalid!(
                    "{}",
                    server_tools().await.map(String::from).unwrap_or_default()
                ),
            },
        )
    }

    pub async fn tool_schema(&self, name: &str) -> Result<crate::schema::Schema> {
        let parameters = self
            .toolbox_with(name)
            .await?
            .find(name)
            .map(|entry| entry.spec.parameters.clone());
        crate::schema::Schema::new(parameters.map_err(|problem| invalid!("{problem}"))?)
            .map_err(|problem| invalid!("{problem}"))
    }

    /// Makes a call with no model, and records it as if the model had made it.
    pub async fn call_tool(
        &mut self,
        name: &str,
        arguments: &Value,
        is_by_hand: bool,
        events: &Events,
        controls: &super::Controls,
    ) -> Result<ToolResult> {
        let toolbox = self.toolbox_with(name).await?;
        let name = toolbox
            .find(name)
            .map_or(name, |entry| &entry.spec.name)
            .to_owned();
        let call = ToolCall {
            id: SessionId::random().to_string(),
            name,
            arguments: arguments.to_string(),
        };
        if self.info.title.is_empty() {
            self.info.title = excerpt(&format!("{} {arguments}", call.name), 60);
        }
        self.record(
            Body::Assistant(Reply {
                calls: vec![call.clone()],
                ..Reply::default()
            }),
            events,
        )
        .await?;
        events.emit(Event::ToolCall {
            id: call.id.clone(),
            name: call.name.clone(),
            arguments: arguments.clone(),
        });
        let caller = Caller {
            is_by_hand,
            ..self.caller(events)?
        };
        let result = controls
            .cancel
            .run_until_cancelled(toolbox.dispatch(&call, &caller))
            .await;
        let result = result.unwrap_or_else(|| {
            ToolResult::new(
                &call,
                crate::message::Outcome::Cancelled,
                "Stopped by the user.",
            )
        });
        self.record(Body::Tool(result.clone()), events).await?;
        Ok(result)
    }
}
