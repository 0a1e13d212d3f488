//! Carries out a turn's effects: requests, calls and the record.

use std::{
    collections::VecDeque,
    sync::{Arc, Mutex},
};

use futures_util::future::join_all;
use tokio::{
    sync::mpsc::{self, UnboundedReceiver, UnboundedSender},
    task::JoinSet,
};
use tokio_util::sync::CancellationToken;

use super::{
    RunError, RunResult, Session, citations, context,
    room::{Load, Room},
    round::{self, Stop},
    setup::Setup,
    spending::Spending,
    switch::Switch,
    turn::{Effect, Input, Turn},
};
use crate::{
    message::{Body, ErrorKind, Event, Events, Reply, SeenNotices, ToolCall},
    model::Overflow,
    schema::partial::{Follower, Piece},
    tools::Caller,
};

/// How often the context is made smaller for one request. Each time roughly halves it.
const MOST_OVERFLOWS: u32 = 10;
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
    /// The request did not fit the model's context.
    Overflowed(Overflow, RunError),
}

pub struct Driver<'a> {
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
    /// The position of the message that the turn answers.
    prompt: usize,
    /// How often the current request has overflowed.
    overflows: u32,
    /// They are recorded after the reply that they are about.
    notices: Vec<String>,
    seen_notices: SeenNotices,
}

pub async fn prepare(
    session: &mut Session,
    events: &Events,
    controls: &Controls,
) -> Result<Setup, RunError> {
    let preparing = async {
        let mut setup = Box::pin(Setup::of(session, &session.messages));
        if let Ok(ready) = tokio::time::timeout(SILENT_WAIT, &mut setup).await {
            return ready;
        }
        for server in session
            .workspace
            .tools
            .servers
            .0
            .values()
            .filter(|server| server.is_starting())
        {
            events.emit(Event::Delay {
                message: format!("Waiting for the MCP server `{}` to start", server.name),
            });
        }
        setup.await
    };
    let setup = controls
        .cancel
        .run_until_cancelled(preparing)
        .await
        .ok_or_else(RunError::cancelled)??;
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

impl<'a> Driver<'a> {
    pub fn new(
        session: &'a mut Session,
        setup: Setup,
        events: &'a Events,
        controls: &'a Controls,
    ) -> Self {
        let (sender, signals) = mpsc::unbounded_channel();
        let prompt = context::latest_prompt(&session.messages);
        Self {
            session,
            events,
            controls,
            setup,
            turn: Turn::default(),
            tasks: JoinSet::new(),
            sender,
            signals,
            history: Arc::default(),
            partial: Reply::default(),
            follower: None,
            switches: Vec::new(),
            prompt: prompt.unwrap_or(0),
            overflows: 0,
            notices: Vec::new(),
            seen_notices: SeenNotices::default(),
        }
    }

    pub async fn drive(mut self) -> RunResult {
        let mut effects = VecDeque::from([Effect::AskModel]);
        loop {
            while let Some(effect) = effects.pop_front() {
                match effect {
                    Effect::AskModel => {
                        self.refresh().await?;
                        if self.setup.finds_nothing() {
                            return self.say_not_found().await;
                        }
                        self.stay_within_window().await?;
                        self.ask_model()?;
                    }
                    Effect::Run(calls) => self.run(calls)?,
                    Effect::Emit(event) => self.events.emit(event),
                    Effect::Record(body) => {
                        self.switches
                            .extend(Switch::in_message(&body, &self.setup.profile));
                        self.session.record(body, self.events).await?;
                        self.record_notices().await?;
                    }
                    Effect::End(ending) => {
                        self.tasks.shutdown().await;
                        self.record_notices().await?;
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
    async fn refresh(&mut self) -> Result<(), RunError> {
        let switches = std::mem::take(&mut self.switches);
        if switches.is_empty() {
            if !self.history.is_empty() {
                let toolbox = self
                    .controls
                    .cancel
                    .run_until_cancelled(Setup::toolbox(self.session, &self.setup.profile));
                self.setup.toolbox = toolbox.await.ok_or_else(RunError::cancelled)?;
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

    async fn say_not_found(&mut self) -> RunResult {
        let text = citations::markdown(&citations::not_found());
        self.events.emit(Event::Text { text: text.clone() });
        self.session
            .record(Body::assistant(text), self.events)
            .await?;
        Ok(citations::not_found())
    }

    fn caller(&self) -> anyhow::Result<Caller> {
        let sender = self.sender.clone();
        let events = Events::new(move |event| drop(sender.send(Signal::Event(event))));
        Ok(Caller {
            history: self.history.clone(),
            ..self.session.caller(&events)?
        })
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

    async fn record_notices(&mut self) -> anyhow::Result<()> {
        for text in std::mem::take(&mut self.notices) {
            self.session.notify(text, self.events).await?;
        }
        Ok(())
    }

    fn project(&mut self) {
        self.history = Arc::new(context::project(
            &self.session.messages,
            self.setup.profile.context,
        ));
    }

    fn load(&self) -> Load<'_> {
        Load {
            messages: &self.session.messages,
            history: &self.history,
            sliding: self.setup.profile.context,
            fixed: self
                .setup
                .request(Vec::new(), self.turn.misfits)
                .fixed_tokens(),
            prompt: self.prompt,
        }
    }

    /// Projects the history for a new request, and makes room first if it is near the model's limit.
    async fn stay_within_window(&mut self) -> Result<(), RunError> {
        self.overflows = 0;
        self.project();
        let model = &self.setup.model;
        let Some(room) = self.load().near_limit(model.name(), model.window()) else {
            return Ok(());
        };

        match self.make_room(room).await {
            // The request may still fit as it is.
            Err(error) if matches!(error.kind, ErrorKind::Provider | ErrorKind::Refused) => {
                self.session
                    .notify(
                        format!("No summary was made: {}", error.message),
                        self.events,
                    )
                    .await?;
            }
            outcome => drop(outcome?),
        }
        self.project();
        Ok(())
    }

    /// Its summaries count against the turn's limits.
    async fn make_room(&mut self, room: Room) -> Result<bool, RunError> {
        let start = self.session.messages.len();
        let spending = Spending {
            used: self.turn.usage,
            limits: self.setup.profile.limits,
        };

        let outcome = self
            .session
            .make_room(room, spending, self.events, self.controls)
            .await;
        self.turn.usage += self.session.usage_since(start);
        outcome
    }

    /// Makes room and asks again. If there is nothing more to give up, the turn ends with `error`.
    async fn recover(&mut self, overflow: Overflow, error: RunError) -> Result<(), RunError> {
        self.overflows += 1;
        let room = self
            .load()
            .after_overflow(overflow)
            .filter(|_| self.overflows <= MOST_OVERFLOWS);
        let Some(room) = room else { return Err(error) };

        if !self.make_room(room).await? {
            return Err(error);
        }
        self.project();
        Ok(self.ask_model()?)
    }

    fn ask_model(&mut self) -> anyhow::Result<()> {
        self.start_following();
        let (setup, hooks, caller, sender) = (
            self.setup.clone(),
            self.session.workspace.tools.hooks.clone(),
            self.caller()?,
            self.sender.clone(),
        );
        let request = setup.request(self.history.to_vec(), self.turn.misfits);
        self.tasks.spawn(async move {
            let signal = match round::ask(&setup, request, &hooks, &caller).await {
                Ok((reply, verdict)) => Signal::Input(Input::Replied(reply, verdict)),
                Err(Stop::RunError(error)) => {
                    Signal::Input(Input::Stopped(error, Reply::default()))
                }
                Err(Stop::Overflow(overflow, error)) => Signal::Overflowed(overflow, error),
            };
            drop(sender.send(signal));
        });
        Ok(())
    }

    /// One task runs them all side by side, so that approvals come in the order of the calls.
    fn run(&mut self, calls: Vec<ToolCall>) -> anyhow::Result<()> {
        let (toolbox, caller, sender) = (
            self.setup.toolbox.clone(),
            self.caller()?,
            self.sender.clone(),
        );
        self.tasks.spawn(async move {
            join_all(calls.iter().map(|call| async {
                drop(sender.send(Signal::Input(Input::Finished(
                    toolbox.dispatch(call, &caller).await,
                ))))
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
                    Signal::Overflowed(overflow, error) => {
                        if let Err(error) = self.recover(overflow, error).await {
                            break Input::Stopped(error, Reply::default());
                        }
                    }
                },
            }
        };
        let streamed = std::mem::take(&mut self.partial);
        if let Input::Stopped(_, partial) = &mut input {
            *partial = Reply {
                model: self.setup.model.name().to_owned(),
                broke_off: true,
                ..streamed
            };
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
                Signal::Input(_) | Signal::Overflowed(..) => {}
            }
        }
        Ok(Input::Stopped(RunError::cancelled(), Reply::default()))
    }

    async fn pass_on(&mut self, event: Event) -> anyhow::Result<()> {
        let mut pieces = Vec::new();
        match &event {
            Event::Text { text } => {
                self.partial.text.push_str(text);
                pieces.extend(
                    self.follower
                        .iter_mut()
                        .flat_map(|follower| follower.push(text)),
                );
            }
            Event::Reasoning { text } => self.partial.reasoning.push_str(text),
            Event::Usage(usage) => self.partial.usage = Some(*usage),
            Event::Retry { .. } => self.start_following(),
            Event::Notice { text } => {
                if self.seen_notices.is_new(text) {
                    self.notices.push(text.clone());
                }
                return Ok(());
            }
            Event::Exchange(exchange) => self.session.log(exchange, self.events).await?,
            Event::ToolStarted {
                id,
                arguments,
                approved_by,
            } => {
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
            self.events.emit(Event::Field {
                path: path.to_string(),
                delta,
                done: value.is_some(),
                value,
            });
        }
    }
}
