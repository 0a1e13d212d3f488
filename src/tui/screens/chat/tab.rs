//! One open session as the screen knows it.

use std::{collections::VecDeque, time::Instant};

use indexmap::IndexMap;

use super::{composer::Composer, gauge::Gauge, waiting::Waiting};
use crate::{
    agent::{Controls, SessionInfo, context},
    config::{Config, TeamRun},
    message::{Body, Event, Message, Usage},
    schema::Schema,
    text::{excerpt, json, lock, time},
    tools::Policy,
    tui::{
        jobs::{Job, SessionJob, SessionReport, Work},
        layer::{Effect, Effects},
        widgets::{
            form::Form,
            form_dialog::FormDialog,
            pager::Pager,
            transcript::{CallState, Content, Transcript},
        },
    },
};

/// How much of what a step is saying is kept for the live panel, in bytes.
const GLIMPSE: usize = 400;

#[derive(Default)]
pub struct Tab {
    pub info: SessionInfo,
    pub policy: Policy,
    pub transcript: Transcript,
    pub composer: Composer,
    pub waiting: Waiting,
    /// When the running turn began.
    pub since: Option<Instant>,
    pub controls: Controls,
    pub queue: VecDeque<String>,
    /// The steps under way, each with its start and its latest words.
    pub steps: IndexMap<String, (Instant, String)>,
    /// The position of the message that the input replaces, on a new branch.
    pub editing: Option<usize>,
    pub filter: Option<String>,
    pub last_turn: Usage,
    pub total: Usage,
    pub gauge: Gauge,
    /// The schema of the reply that is streaming in.
    output: Option<Schema>,
}

impl Tab {
    pub fn new(info: SessionInfo, messages: Vec<Message>, policy: Policy) -> Self {
        let (mut tab, interrupted) = (
            Self {
                info,
                policy,
                ..Self::default()
            },
            context::missing_results(&messages),
        );
        for message in messages {
            if matches!(message.body, Body::User(_)) {
                tab.last_turn = Usage::default();
            }
            tab.count(message.body.usage());
            tab.gauge.note(&message.body);
            tab.transcript.push(message);
        }
        for result in interrupted {
            tab.transcript
                .set_state(&result.id.clone(), CallState::Ended(result));
        }
        tab
    }

    fn count(&mut self, usage: Usage) {
        self.last_turn += usage;
        self.total += usage;
    }

    /// What `/usage` shows.
    pub fn usage_report(&self, config: &Config) -> String {
        let model = self.info.model_name(config).unwrap_or_default();
        let mut lines = vec![
            format!("Last turn: {}", self.last_turn),
            format!("This session: {}", self.total),
        ];
        lines.extend(self.gauge.describe());

        if self.last_turn.tokens_without_price() > 0 {
            lines.push(format!(
                "To see the cost, add [prices.\"{model}\"] to the configuration."
            ));
        }
        lines.join("\n")
    }

    pub fn is_unused(&self) -> bool {
        self.transcript.length == 0 && self.since.is_none() && self.composer.editor.is_empty()
    }

    pub fn job(&self, job: SessionJob) -> Effect {
        Effect::Start(Job::Session(self.info.id.clone(), job))
    }

    pub fn queued(&self) -> Vec<String> {
        lock(&self.controls.interjections)
            .iter()
            .chain(&self.queue)
            .cloned()
            .collect()
    }

    /// Starts a turn. During one, the message is queued, or given to a dialogue before its next speaker.
    pub fn send(&mut self, text: Option<String>, config: &Config, effects: &mut Effects) {
        match self.since {
            None => self.begin(Work::Turn(text), effects),
            Some(_)
                if config
                    .teams
                    .get(&self.info.agent)
                    .is_some_and(|team| team.run == TeamRun::Dialogue) =>
            {
                lock(&self.controls.interjections).extend(text)
            }
            Some(_) => self.queue.extend(text),
        }
    }

    pub fn begin(&mut self, work: Work, effects: &mut Effects) {
        // Each turn has its own controls, so that a late Esc cannot cancel the next one.
        (self.since, self.last_turn, self.controls) =
            (Some(Instant::now()), Usage::default(), Controls::default());
        self.transcript.leave_selection();
        effects.push(self.job(SessionJob::Work(work, self.controls.clone())));
    }

    pub fn update(&mut self, report: SessionReport, config: &Config, effects: &mut Effects) {
        match report {
            SessionReport::Event(event) => self.apply(event, config),
            SessionReport::Info(info) => self.info = info,
            SessionReport::Context(request) => effects.push(Pager::code(
                "The next request",
                "json",
                json::pretty(&request),
            )),
            SessionReport::Form {
                action,
                name,
                schema,
                given,
            } => {
                let form = Form::new(&schema, Some(given));
                effects.push(FormDialog::open(
                    &name.clone(),
                    "",
                    form,
                    move |arguments| Effect::Do(action, Some(format!("{name} {arguments}"))),
                ));
            }
            SessionReport::Idle { went_well, unsent } => {
                (self.since, self.queue, self.controls) =
                    (None, self.queued().into(), Controls::default());
                self.steps.clear();
                self.transcript.drop_streamed();
                if !went_well {
                    // What was queued assumed an answer, so it goes back to its writer.
                    let typed = Some(self.composer.editor.text()).filter(|text| !text.is_empty());
                    let texts: Vec<String> = unsent
                        .into_iter()
                        .chain(self.queue.drain(..))
                        .chain(typed)
                        .collect();
                    self.composer.set(&texts.join("\n"));
                } else if let Some(text) = self.queue.pop_front() {
                    self.begin(Work::Turn(Some(text)), effects);
                }
            }
        }
        self.waiting.prune();
    }

    fn apply(&mut self, event: Event, config: &Config) {
        match &event {
            Event::Usage(usage) => self.count(*usage),
            Event::Retry { wait_ms, message } => {
                let wait = if *wait_ms > 0 {
                    format!("; trying again in {}", time::short_duration(*wait_ms))
                } else {
                    String::new()
                };
                self.transcript.drop_streamed();
                self.transcript
                    .note(Content::Notice(format!("{message}{wait}")));
            }
            Event::Delay { message } => self.transcript.note(Content::Notice(message.clone())),
            Event::Stalled(why) => self.transcript.note(Content::Error(format!(
                "Not saved yet: {why}. Nothing is lost, and Tandem keeps trying."
            ))),
            Event::Held(hold) => self.waiting.hold(hold.clone()),
            Event::Question(question) => self.waiting.ask(question.clone()),
            Event::Field {
                path, delta, value, ..
            } => {
                let declared = || {
                    self.info
                        .output_spec
                        .as_ref()
                        .map(|brief| brief.schema.clone())
                        .or_else(|| self.info.profile(config).ok()?.output)
                };
                self.output = self.output.take().or_else(|| Schema::new(declared()?).ok());
                if let Some(schema) = &self.output {
                    self.transcript.fill(schema, path, delta, value.clone());
                }
            }
            Event::StepStarted { step, .. } => drop(
                self.steps
                    .insert(step.clone(), (Instant::now(), String::new())),
            ),
            Event::StepEnded { step, .. } => self
                .steps
                .retain(|path, _| path != step && !path.starts_with(&format!("{step}/"))),
            Event::Within { step, event } => self.follow(step, event),
            Event::Message(message) => {
                self.output = None;
                self.gauge.note(&message.body);
                self.info.mode.clone_from(&message.mode);
                self.info.agent.clone_from(&message.agent);
                match &message.body {
                    Body::User(prompt) if self.info.title.is_empty() => {
                        self.info.title = excerpt(&prompt.text, 60)
                    }
                    Body::Tool(result) if result.session.is_some() => self.steps.clear(),
                    _ => {}
                }
            }
            _ => {}
        }
        self.transcript
            .apply(event, &self.info.agent, self.info.mode.as_deref());
    }

    fn follow(&mut self, step: &str, event: &Event) {
        let (_, said) = self
            .steps
            .entry(step.to_owned())
            .or_insert_with(|| (Instant::now(), String::new()));
        match event {
            Event::Text { text } => said.push_str(text),
            Event::ToolCall {
                name, arguments, ..
            } => *said = format!("{name} {arguments} "),
            Event::ToolProgress { message, .. } | Event::Retry { message, .. } => {
                *said = format!("{message} ")
            }
            Event::Usage(usage) => return self.count(*usage),
            _ => {}
        }
        said.drain(..said.floor_char_boundary(said.len().saturating_sub(GLIMPSE)));
    }
}
