//! Carries out a turn's effects: requests, processes and the record.

use std::{collections::VecDeque, time::Instant};

use anyhow::Result;
use serde_json::Value;
use tokio::{
    sync::mpsc::{self, UnboundedReceiver, UnboundedSender},
    task::JoinSet,
};

use super::{
    Session, context,
    setup::{NO_MODE, SWITCH_MODE, Setup},
    turn::{Decision, Effect, Ending, Input, Rules, Turn},
};
use crate::{
    message::{Body, ErrorKind, Event, Events, Exchange, Outcome, Prompt, Reply, ToolCall, ToolResult},
    text::Invalid,
};

/// What a person can do while a turn runs.
#[derive(Debug, Clone, PartialEq)]
pub enum Control {
    Cancel,
    Decide { id: String, decision: Decision },
}

pub struct Controls {
    pub(super) receiver: UnboundedReceiver<Control>,
    attended: bool,
}

impl Controls {
    /// Unless `attended`, a call that needs approval is refused. Dropping the sender cancels.
    pub fn new(attended: bool) -> (UnboundedSender<Control>, Self) {
        let (sender, receiver) = mpsc::unbounded_channel();
        (sender, Self { receiver, attended })
    }
}

/// From the model's and the tools' tasks, in the order it happened.
enum Signal {
    Event(Event),
    Input(Input),
}

struct Driver<'a> {
    session: &'a mut Session,
    events: &'a Events,
    setup: Setup,
    tasks: JoinSet<()>,
    sender: UnboundedSender<Signal>,
    signals: UnboundedReceiver<Signal>,
    /// What has streamed of the current reply.
    partial: Reply,
}

impl Session {
    /// Runs one turn, from `prompt` or else from the history as it stands. `Done` is always its last event.
    pub async fn turn(&mut self, prompt: Option<Prompt>, events: &Events, controls: &mut Controls) -> Ending {
        let ending = self.drive(prompt, events, controls).await;
        self.finish(ending, events)
    }

    pub(super) fn finish(&self, ending: Result<Ending>, events: &Events) -> Ending {
        let ending = ending.unwrap_or_else(|error| {
            Ending::Failed(
                if error.is::<Invalid>() { ErrorKind::Input } else { ErrorKind::Store },
                format!("{error:#}"),
            )
        });
        let output = match &ending {
            Ending::Answered(output) => output.clone(),
            Ending::Failed(kind, message) => {
                events.emit(Event::Error { kind: *kind, message: message.clone() });
                Value::Null
            }
        };
        events.emit(Event::Done { session: self.info.id.clone(), output });
        ending
    }

    async fn drive(
        &mut self,
        prompt: Option<Prompt>,
        events: &Events,
        controls: &mut Controls,
    ) -> Result<Ending> {
        let setup = Setup::of(self)?;
        for result in context::missing_results(&self.messages) {
            self.record(Body::Tool(result), events).await?;
        }
        if let Some(prompt) = prompt {
            self.record(Body::User(prompt), events).await?;
        }
        let (sender, signals) = mpsc::unbounded_channel();
        let partial = Reply::default();
        let mut driver =
            Driver { session: self, events, setup, tasks: JoinSet::new(), sender, signals, partial };
        let (mut turn, mut effects) = (Turn::default(), VecDeque::from([Effect::AskModel]));
        loop {
            while let Some(effect) = effects.pop_front() {
                if let Some(ending) = driver.perform(effect).await? {
                    return Ok(ending);
                }
            }
            let input = driver.next_input(controls).await?;
            let Setup { toolbox, profile, output, .. } = &driver.setup;
            let rules = Rules {
                toolbox,
                limits: profile.limits,
                output: output.as_ref(),
                attended: controls.attended,
            };
            effects.extend(turn.handle(input, &rules));
        }
    }

    pub(super) async fn log(&self, exchange: &Exchange) -> Result<()> {
        let mut db = self.workspace.store.write().await?;
        db.log_exchange(&self.info.id, self.messages.len(), exchange).await?;
        db.commit().await
    }
}

impl Driver<'_> {
    async fn perform(&mut self, effect: Effect) -> Result<Option<Ending>> {
        match effect {
            Effect::AskModel => self.ask_model()?,
            Effect::Run { call, arguments } => self.run(call, arguments),
            Effect::Emit(event) => self.events.emit(event),
            Effect::End(ending) => return Ok(Some(ending)),
            Effect::Record(body) => {
                let may_switch = self.setup.profile.switch_to.is_some();
                let switch = matches!(&body, Body::Tool(result) if may_switch && result.name == SWITCH_MODE && result.is_ok());
                let mode = switch.then(|| body.text().to_owned());
                self.session.record(body, self.events).await?;
                if let Some(mode) = mode {
                    self.session.set_mode(Some(&*mode).filter(|mode| *mode != NO_MODE), self.events).await?;
                }
            }
        }
        Ok(None)
    }

    fn ask_model(&mut self) -> Result<()> {
        self.setup = Setup::of(self.session)?;
        let (setup, sender, forward) = (self.setup.clone(), self.sender.clone(), self.sender.clone());
        let request = setup.request(context::project(&self.session.messages, setup.profile.context));
        let events = Events::new(move |event| drop(forward.send(Signal::Event(event))));
        self.tasks.spawn(async move {
            let input = setup.complete(&request, &events).await.map_or_else(
                |failure| Input::Stopped {
                    kind: ErrorKind::Provider,
                    message: failure.to_string(),
                    partial: Reply::default(),
                },
                Input::Replied,
            );
            drop(sender.send(Signal::Input(input)));
        });
        Ok(())
    }

    fn run(&mut self, call: ToolCall, arguments: Value) {
        let (Some(tool), sender) = (self.setup.toolbox.tool(&call.name), self.sender.clone()) else { return };
        self.events.emit(Event::ToolStarted { id: call.id.clone() });
        self.tasks.spawn(async move {
            let started = Instant::now();
            let output = tool.run(arguments).await;
            let result = ToolResult {
                stderr: output.stderr,
                exit_code: output.exit_code,
                duration_ms: Some(started.elapsed().as_millis() as u64),
                ..ToolResult::new(
                    &call,
                    if output.failed { Outcome::Failed } else { Outcome::Done },
                    output.text,
                )
            };
            drop(sender.send(Signal::Input(Input::Finished(result))));
        });
    }

    async fn next_input(&mut self, controls: &mut Controls) -> Result<Input> {
        let mut input = loop {
            tokio::select! {
                biased;
                control = controls.receiver.recv() => match control {
                    Some(Control::Decide { id, decision }) => return Ok(Input::Decided { id, decision }),
                    Some(Control::Cancel) | None => break self.cancel().await?,
                },
                Some(signal) = self.signals.recv() => match signal {
                    Signal::Event(event) => self.pass_on(event).await?,
                    Signal::Input(input) => break input,
                },
            }
        };
        let streamed = std::mem::take(&mut self.partial);
        if let Input::Stopped { partial, .. } = &mut input {
            *partial = Reply { model: self.setup.model.name().to_owned(), ..streamed };
        }
        Ok(input)
    }

    async fn cancel(&mut self) -> Result<Input> {
        self.tasks.shutdown().await;
        while let Ok(signal) = self.signals.try_recv() {
            if let Signal::Event(event) = signal {
                self.pass_on(event).await?;
            }
        }
        Ok(Input::Stopped {
            kind: ErrorKind::Cancelled,
            message: "cancelled by the user".into(),
            partial: Reply::default(),
        })
    }

    async fn pass_on(&mut self, event: Event) -> Result<()> {
        match &event {
            Event::Text { text } => self.partial.text.push_str(text),
            Event::Reasoning { text } => self.partial.reasoning.push_str(text),
            Event::Usage(usage) => self.partial.usage = Some(*usage),
            Event::Exchange(exchange) => self.session.log(exchange).await?,
            _ => {}
        }
        self.events.emit(event);
        Ok(())
    }
}
