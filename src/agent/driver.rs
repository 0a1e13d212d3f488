//! Carries out a turn's effects: requests, calls and the record.

use std::{
    collections::VecDeque,
    sync::{Arc, Mutex},
};

use futures_util::future::{BoxFuture, join_all};
use serde_json::{Value, json};
use tokio::{
    sync::mpsc::{self, UnboundedReceiver, UnboundedSender},
    task::JoinSet,
};
use tokio_util::sync::CancellationToken;

use super::{
    Ending, Halt, Session, citations, context, round,
    setup::Setup,
    switch::Switch,
    turn::{Effect, Input, Turn},
};
use crate::{
    config::HookPoint,
    message::{Body, ErrorKind, Event, Events, Prompt, Reply, Role, Subject, ToolCall},
    schema::partial::{Follower, Piece},
    text::json::plain,
    tools::Caller,
};

/// After this, a turn says what keeps it from starting.
const SILENT_WAIT: std::time::Duration = std::time::Duration::from_secs(2);

/// What a person can do while a turn runs, apart from answering what it asks.
#[derive(Clone, Default)]
pub struct Controls {
    pub cancel: CancellationToken,
    /// Messages for a dialogue, which takes them in between its speakers.
    pub interjections: Arc<Mutex<VecDeque<String>>>,
}

/// From the model's and the tools' tasks, in the order it happened.
enum Signal {
    Event(Event),
    Input(Input),
}

struct Driver<'a> {
    session: &'a mut Session,
    events: &'a Events,
    controls: &'a Controls,
    setup: Setup,
    turn: Turn,
    tasks: JoinSet<()>,
    sender: UnboundedSender<Signal>,
    signals: UnboundedReceiver<Signal>,
    /// What the model was last sent.
    history: Arc<Vec<Body>>,
    /// What has streamed of the current reply.
    partial: Reply,
    follower: Option<Follower>,
    /// Made once every call of the round has its result.
    switches: Vec<Switch>,
}

impl Session {
    /// Runs the agent for one turn, from `prompt` or else from the history as it stands.
    /// Boxed, since every future around it would otherwise grow by its size, and with that their stack frames.
    pub fn answer<'a>(
        &'a mut self,
        prompt: Option<Prompt>,
        events: &'a Events,
        controls: &'a Controls,
    ) -> BoxFuture<'a, Ending> {
        Box::pin(async move {
            let before = self.messages.len();
            let ending = self.answer_between_hooks(prompt, events, controls).await;
            self.turn_tools = None;
            self.conclude(ending, self.messages.len() > before, events).await
        })
    }

    /// Records why a turn that `has_begun` ended early.
    pub async fn conclude(&mut self, ending: Ending, has_begun: bool, events: &Events) -> Ending {
        let Err(Halt { kind, message }) = &ending else { return ending };
        let body = match kind {
            ErrorKind::Cancelled => Body::Notice("Cancelled.".into()),
            ErrorKind::Waiting => Body::Notice(message.clone()),
            _ => {
                let (subject, payload) = (
                    Subject { error: true, ..self.subject(Role::Notice, message) },
                    || json!({"session": self.info.id, "kind": kind, "message": message}),
                );
                self.workspace.tools.hooks.tell(HookPoint::Error, &subject, payload).await;
                Body::Error(message.clone())
            }
        };
        if has_begun && *kind != ErrorKind::Store {
            self.record(body, events).await?;
        }
        ending
    }

    fn subject<'a>(&'a self, role: Role, text: &'a str) -> Subject<'a> {
        Subject::new(role, &self.info.agent, self.info.mode.as_deref(), text)
    }

    /// `value` as the hooks at `point` leave it.
    async fn through_hooks(&self, point: HookPoint, role: Role, key: &str, value: Value) -> Ending {
        let (text, payload) = (plain(&value), || json!({"session": self.info.id, key: value}));
        let rewritten = self
            .workspace
            .tools
            .hooks
            .run(point, &self.subject(role, &text), payload)
            .await
            .map_err(Halt::veto)?;
        Ok(rewritten.map_or(value, |mut payload| payload[key].take()))
    }

    async fn answer_between_hooks(
        &mut self,
        prompt: Option<Prompt>,
        events: &Events,
        controls: &Controls,
    ) -> Ending {
        // A turn that cannot start leaves the message unsent.
        self.workspace.model(&self.info.model_name(&self.workspace.config)?)?;
        self.record_all(context::missing_results(&self.messages).into_iter().map(Body::Tool), events).await?;
        if let Some(Prompt { text, attachments }) = prompt {
            let text =
                plain(&self.through_hooks(HookPoint::BeforeTurn, Role::User, "text", text.into()).await?);
            self.record(Body::User(Prompt { text, attachments }), events).await?;
        }
        let (setup, (sender, signals)) = (prepare(self, events, controls).await?, mpsc::unbounded_channel());
        let (turn, tasks, history, partial) = Default::default();
        let driver = Driver {
            session: self,
            events,
            controls,
            setup,
            turn,
            tasks,
            sender,
            signals,
            history,
            partial,
            follower: None,
            switches: Vec::new(),
        };
        let answer = driver.drive().await?;
        let output =
            self.through_hooks(HookPoint::AfterTurn, Role::Assistant, "output", answer.clone()).await?;
        if output != answer {
            self.notify(format!("A hook changed the answer to: {}", plain(&output)), events).await?;
        }
        Ok(output)
    }
}

async fn prepare(session: &mut Session, events: &Events, controls: &Controls) -> Result<Setup, Halt> {
    let preparing = async {
        let mut setup = Box::pin(Setup::of(session, &session.messages));
        if let Ok(ready) = tokio::time::timeout(SILENT_WAIT, &mut setup).await {
            return ready;
        }
        for server in session.workspace.tools.servers.0.values().filter(|server| server.is_starting()) {
            events.emit(Event::Delay {
                message: format!("Waiting for the MCP server `{}` to start", server.name),
            });
        }
        setup.await
    };
    let setup = controls.cancel.run_until_cancelled(preparing).await.ok_or_else(Halt::cancelled)??;
    for problem in &setup.toolbox.problems {
        let is_told = session
            .messages
            .iter()
            .rev()
            .take(50)
            .any(|message| matches!(&message.body, Body::Notice(text) if text == problem));
        if !is_told {
            session.notify(problem.clone(), events).await?;
        }
    }
    Ok(setup)
}

impl Driver<'_> {
    async fn drive(mut self) -> Ending {
        let mut effects = VecDeque::from([Effect::AskModel]);
        loop {
            while let Some(effect) = effects.pop_front() {
                match effect {
                    Effect::AskModel => {
                        self.refresh().await?;
                        if self.setup.finds_nothing() {
                            return self.say_not_found().await;
                        }
                        self.ask_model()?;
                    }
                    Effect::Run(calls) => self.run(calls)?,
                    Effect::Emit(event) => self.events.emit(event),
                    Effect::Record(body) => {
                        self.switches.extend(Switch::in_message(&body, &self.setup.profile));
                        self.session.record(body, self.events).await?;
                    }
                    Effect::End(ending) => {
                        self.tasks.shutdown().await;
                        if let (Ok(value), Some(follower)) = (&ending, self.follower.take()) {
                            self.tell(follower.finish(value));
                        }
                        return ending;
                    }
                }
            }
            let input = self.next_input().await?;
            effects.extend(self.turn.handle(input, &self.setup.profile));
        }
    }

    /// Takes up what has changed since the last round: the mode, the agent, or a server's tools.
    async fn refresh(&mut self) -> Result<(), Halt> {
        let switches = std::mem::take(&mut self.switches);
        if switches.is_empty() {
            if !self.history.is_empty() {
                let toolbox = self
                    .controls
                    .cancel
                    .run_until_cancelled(Setup::toolbox(self.session, &self.setup.profile));
                self.setup.toolbox = toolbox.await.ok_or_else(Halt::cancelled)?;
            }
            return Ok(());
        }
        for switch in switches {
            match switch {
                Switch::Mode(mode) => self.session.set_mode(mode.as_deref(), self.events).await?,
                Switch::Agent(agent) => self.session.set_agent(&agent, self.events).await?,
            }
        }
        self.setup = prepare(self.session, self.events, self.controls).await?;
        Ok(())
    }

    async fn say_not_found(&mut self) -> Ending {
        let text = citations::markdown(&citations::not_found());
        self.events.emit(Event::Text { text: text.clone() });
        self.session.record(Body::assistant(text), self.events).await?;
        Ok(citations::not_found())
    }

    fn caller(&self) -> anyhow::Result<Caller> {
        let sender = self.sender.clone();
        let events = Events::new(move |event| drop(sender.send(Signal::Event(event))));
        Ok(Caller { history: self.history.clone(), ..self.session.caller(&events)? })
    }

    fn start_following(&mut self) {
        self.partial = Reply::default();
        self.follower = self
            .setup
            .contract
            .as_ref()
            .filter(|contract| contract.is_literal())
            .map(|contract| Follower::new(contract.wrapper()));
    }

    fn ask_model(&mut self) -> anyhow::Result<()> {
        self.start_following();
        self.history = Arc::new(context::project(&self.session.messages, self.setup.profile.context));
        let (setup, hooks, caller, sender) = (
            self.setup.clone(),
            self.session.workspace.tools.hooks.clone(),
            self.caller()?,
            self.sender.clone(),
        );
        let request = setup.request(self.history.to_vec(), self.turn.misfits);
        self.tasks.spawn(async move {
            let input = match round::ask(&setup, request, &hooks, &caller).await {
                Ok((reply, verdict)) => Input::Replied(reply, verdict),
                Err(halt) => Input::Stopped(halt, Reply::default()),
            };
            drop(sender.send(Signal::Input(input)));
        });
        Ok(())
    }

    /// One task runs them all side by side, so that approvals come in the order of the calls.
    fn run(&mut self, calls: Vec<ToolCall>) -> anyhow::Result<()> {
        let (toolbox, caller, sender) = (self.setup.toolbox.clone(), self.caller()?, self.sender.clone());
        self.tasks.spawn(async move {
            join_all(calls.iter().map(|call| async {
                drop(sender.send(Signal::Input(Input::Finished(toolbox.dispatch(call, &caller).await))))
            }))
            .await;
        });
        Ok(())
    }

    async fn next_input(&mut self) -> anyhow::Result<Input> {
        let mut input = loop {
            tokio::select! {
                biased;
                () = self.controls.cancel.cancelled() => break self.cancel().await?,
                Some(signal) = self.signals.recv() => match signal {
                    Signal::Event(event) => self.pass_on(event).await?,
                    Signal::Input(input) => break input,
                },
            }
        };
        let streamed = std::mem::take(&mut self.partial);
        if let Input::Stopped(_, partial) = &mut input {
            *partial = Reply { model: self.setup.model.name().to_owned(), ..streamed };
        }
        Ok(input)
    }

    /// What had finished by then is still recorded.
    async fn cancel(&mut self) -> anyhow::Result<Input> {
        self.tasks.shutdown().await;
        while let Ok(signal) = self.signals.try_recv() {
            match signal {
                Signal::Event(event) => self.pass_on(event).await?,
                Signal::Input(finished @ Input::Finished(_)) => return Ok(finished),
                Signal::Input(_) => {}
            }
        }
        Ok(Input::Stopped(Halt::cancelled(), Reply::default()))
    }

    async fn pass_on(&mut self, event: Event) -> anyhow::Result<()> {
        let mut pieces = Vec::new();
        match &event {
            Event::Text { text } => {
                self.partial.text.push_str(text);
                pieces.extend(self.follower.iter_mut().flat_map(|follower| follower.push(text)));
            }
            Event::Reasoning { text } => self.partial.reasoning.push_str(text),
            Event::Usage(usage) => self.partial.usage = Some(*usage),
            Event::Retry { .. } => self.start_following(),
            Event::Exchange(exchange) => self.session.log(exchange, self.events).await?,
            Event::ToolStarted { id, arguments, approved_by } => {
                self.turn.handle(
                    Input::Started {
                        id: id.clone(),
                        arguments: arguments.clone(),
                        approved_by: *approved_by,
                    },
                    &self.setup.profile,
                );
            }
            _ => {}
        }
        self.events.emit(event);
        self.tell(pieces);
        Ok(())
    }

    fn tell(&self, pieces: Vec<Piece>) {
        for Piece { path, delta, value } in pieces {
            self.events.emit(Event::Field { path: path.to_string(), delta, done: value.is_some(), value });
        }
    }
}
