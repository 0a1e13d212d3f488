//! Carries out a turn's effects: requests, tool calls and the record.
//!
//! [`Driver::drive`] takes turns with the [`Turn`]: it carries out the effects that the turn gave,
//! waits for the next input, and hands that over. Requests and calls run as `tasks`, and report
//! back through one channel, so that only the driver writes to the session.

mod stream;
mod tasks;

use std::{collections::VecDeque, sync::Arc};

use super::{
    Controls, RunError, RunResult, Session,
    compaction::{Budget, CompactionError, Compactor, ContextSize},
    context,
    output::citations,
    setup::Setup,
    spending::Spending,
    switch::Switch,
    turn::{CallStart, Effect, Input, Turn},
};
use crate::{
    message::{Body, Event, Events, Reply, SeenNotices, ToolCall},
    model::Overflow,
    tools::Caller,
};
use stream::ReplyStream;
use tasks::{Signal, Tasks};

/// How often the context is made smaller for one request. Each time roughly halves it.
const MAX_OVERFLOWS: u32 = 10;

/// The I/O of one turn.
pub struct Driver<'a> {
    session: &'a mut Session,
    events: &'a Events,
    controls: &'a Controls,
    setup: Setup,
    turn: Turn,
    tasks: Tasks,
    stream: ReplyStream,
    /// What the model was last sent.
    history: Arc<Vec<Body>>,
    /// They are made once every call of the round has its result.
    pending_switches: Vec<Switch>,
    /// They are recorded after the reply that they are about.
    pending_notices: Vec<String>,
    seen_notices: SeenNotices,
    /// The position of the message that the turn answers.
    prompt_position: usize,
    /// How often the current request has overflowed.
    overflows: u32,
}

impl<'a> Driver<'a> {
    pub fn new(
        session: &'a mut Session,
        setup: Setup,
        events: &'a Events,
        controls: &'a Controls,
    ) -> Self {
        let prompt_position = context::latest_prompt(&session.messages).unwrap_or(0);

        Self {
            session,
            events,
            controls,
            setup,
            turn: Turn::default(),
            tasks: Tasks::new(),
            stream: ReplyStream::default(),
            history: Arc::default(),
            pending_switches: Vec::new(),
            pending_notices: Vec::new(),
            seen_notices: SeenNotices::default(),
            prompt_position,
            overflows: 0,
        }
    }

    pub async fn drive(mut self) -> RunResult {
        let mut effects = VecDeque::from([Effect::AskModel]);

        loop {
            while let Some(effect) = effects.pop_front() {
                match effect {
                    Effect::AskModel => {
                        self.refresh_setup().await?;
                        if self.setup.has_no_sources() {
                            return self.say_not_found().await;
                        }
                        self.stay_within_window().await?;
                        self.ask_model()?;
                    }
                    Effect::Run(calls) => self.run_calls(calls)?,
                    Effect::Emit(event) => self.events.emit(event),
                    Effect::Record(body) => self.record(body).await?,
                    Effect::End(result) => return self.end(result).await,
                }
            }

            let input = self.next_input().await?;
            effects.extend(self.turn.handle(input, &self.setup.profile));
        }
    }

    /// Takes up what has changed since the last round: the mode, the agent, or a server's tools.
    async fn refresh_setup(&mut self) -> Result<(), RunError> {
        let is_first_round = self.history.is_empty();

        if !self.pending_switches.is_empty() {
            for switch in std::mem::take(&mut self.pending_switches) {
                switch.apply(self.session, self.events).await?;
            }

            self.setup = Setup::prepare(self.session, self.events, self.controls).await?;
        } else if !is_first_round {
            let toolbox = Setup::toolbox(self.session, &self.setup.profile);
            self.setup.toolbox = self.controls.unless_cancelled(toolbox).await?;
        }
        Ok(())
    }

    async fn say_not_found(&mut self) -> RunResult {
        let answer = citations::not_found();
        let text = citations::markdown(&answer);

        self.events.emit(Event::Text { text: text.clone() });
        self.session
            .record(Body::assistant(text), self.events)
            .await?;
        Ok(answer)
    }

    fn ask_model(&mut self) -> anyhow::Result<()> {
        self.stream = ReplyStream::new(self.setup.checker.as_ref());
        let caller = self.caller()?;
        let request = self
            .setup
            .request(self.history.to_vec(), self.turn.invalid_outputs);

        let hooks = self.session.hooks().clone();
        self.tasks
            .ask_model(self.setup.clone(), request, hooks, caller);
        Ok(())
    }

    fn run_calls(&mut self, calls: Vec<ToolCall>) -> anyhow::Result<()> {
        let caller = self.caller()?;
        let hooks = self.session.hooks().clone();

        self.tasks
            .run_calls(self.setup.toolbox.clone(), calls, hooks, caller);
        Ok(())
    }

    fn caller(&self) -> anyhow::Result<Caller> {
        Ok(Caller {
            history: self.history.clone(),
            ..self.session.caller(&self.tasks.events())?
        })
    }

    async fn record(&mut self, body: Body) -> anyhow::Result<()> {
        if let Some(switch) = Switch::requested_by(&body, &self.setup.profile) {
            self.pending_switches.push(switch);
        }

        self.session.record(body, self.events).await?;
        self.record_notices().await
    }

    async fn record_notices(&mut self) -> anyhow::Result<()> {
        for text in std::mem::take(&mut self.pending_notices) {
            self.session.notify(text, self.events).await?;
        }
        Ok(())
    }

    async fn end(&mut self, result: RunResult) -> RunResult {
        self.tasks.stop().await;
        self.record_notices().await?;

        if let Ok(value) = &result {
            let fields = self.stream.finish(value);
            self.emit_all(fields);
        }
        result
    }

    /// Passes on the tasks' events until one of them has something for the turn.
    async fn next_input(&mut self) -> anyhow::Result<Input> {
        loop {
            let signal = tokio::select! {
                biased;
                () = self.controls.cancel.cancelled() => return self.cancel().await,
                signal = self.tasks.next() => signal,
            };

            match signal {
                Signal::Event(event) => self.pass_on(event).await?,
                Signal::Input(input) => {
                    self.stream.discard_partial();
                    return Ok(input);
                }
                Signal::Failed(error) => return Ok(self.stopped(error)),
                Signal::Overflowed(overflow, error) => {
                    if let Err(error) = self.recover(overflow, error).await {
                        return Ok(self.stopped(error));
                    }
                }
            }
        }
    }

    /// Stops the tasks. The calls that had finished by then still come first, to be recorded.
    async fn cancel(&mut self) -> anyhow::Result<Input> {
        self.tasks.stop().await;

        while let Some(signal) = self.tasks.next_if_ready() {
            match signal {
                Signal::Event(event) => self.pass_on(event).await?,
                Signal::Input(input @ (Input::Finished(_) | Input::Panicked { .. })) => {
                    return Ok(input);
                }
                Signal::Input(_) | Signal::Failed(_) | Signal::Overflowed(..) => {}
            }
        }
        Ok(self.stopped(RunError::cancelled()))
    }

    /// The input that ends the turn, with what had streamed of the reply.
    fn stopped(&mut self, error: RunError) -> Input {
        let partial = Reply {
            model: self.setup.model.name().to_owned(),
            broke_off: true,
            ..self.stream.take_partial()
        };
        Input::Stopped(error, partial)
    }

    async fn pass_on(&mut self, event: Event) -> anyhow::Result<()> {
        match &event {
            Event::Notice { text } => {
                if self.seen_notices.is_new(text) {
                    self.pending_notices.push(text.clone());
                }
                return Ok(());
            }
            Event::Retry { .. } => self.stream = ReplyStream::new(self.setup.checker.as_ref()),
            Event::Exchange(exchange) => self.session.log_exchange(exchange, self.events).await?,
            Event::ToolStarted {
                id,
                arguments,
                approved_by,
            } => {
                let start = CallStart {
                    arguments: arguments.clone(),
                    approved_by: *approved_by,
                };
                self.turn.note_start(id, start);
            }
            _ => {}
        }

        let fields = self.stream.observe(&event);
        self.events.emit(event);
        self.emit_all(fields);
        Ok(())
    }

    fn emit_all(&self, events: Vec<Event>) {
        for event in events {
            self.events.emit(event);
        }
    }

    /// Projects the history for a new request, and compacts it if it is near the model's limit.
    async fn stay_within_window(&mut self) -> Result<(), RunError> {
        self.overflows = 0;
        self.project_history();

        let model = &self.setup.model;
        let Some(budget) = self.context_size().near_limit(model.name(), model.window()) else {
            return Ok(());
        };

        match self.compact(budget).await {
            Ok(_) => {}
            // The request may still fit as it is.
            Err(CompactionError::NoSummary(error)) => {
                let notice = format!("No summary was made: {error}");
                self.session.notify(notice, self.events).await?;
            }
            Err(CompactionError::Fatal(error)) => return Err(error),
        }

        self.project_history();
        Ok(())
    }

    /// Compacts the context and asks again. If nothing more can go, the turn ends with `error`.
    async fn recover(&mut self, overflow: Overflow, error: RunError) -> Result<(), RunError> {
        self.overflows += 1;
        if self.overflows > MAX_OVERFLOWS {
            return Err(error);
        }

        let Some(budget) = self.context_size().after_overflow(overflow) else {
            return Err(error);
        };

        let has_shrunk = self.compact(budget).await?;
        if !has_shrunk {
            return Err(error);
        }

        self.project_history();
        Ok(self.ask_model()?)
    }

    /// Returns whether the context shrank. The summaries count against the turn's limits.
    async fn compact(&mut self, budget: Budget) -> Result<bool, CompactionError> {
        let length_before = self.session.messages.len();
        let spending = Spending {
            used: self.turn.usage,
            limits: self.setup.profile.limits,
        };

        let mut compactor = Compactor::new(self.session, self.events, self.controls);
        let outcome = compactor.fit(budget, spending).await;

        self.turn.usage += self.session.usage_since(length_before);
        outcome
    }

    fn project_history(&mut self) {
        let history = context::project(&self.session.messages, self.setup.profile.context);
        self.history = Arc::new(history);
    }

    fn context_size(&self) -> ContextSize<'_> {
        let empty_request = self.setup.request(Vec::new(), self.turn.invalid_outputs);

        ContextSize {
            messages: &self.session.messages,
            history: &self.history,
            sliding_window: self.setup.profile.context,
            fixed_tokens: empty_request.fixed_tokens(),
            prompt_position: self.prompt_position,
        }
    }
}
