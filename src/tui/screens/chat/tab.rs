//! One open session as the screen knows it. It follows the session's worker through its reports.

use std::{collections::VecDeque, time::Instant};

use indexmap::IndexMap;
use serde_json::Value;

use super::{composer::Composer, gauge::ContextGauge, waiting::Waiting};
use crate::{
    agent::{Controls, SessionInfo, context},
    config::{Config, TeamRun},
    message::{Body, Event, Message, Usage},
    schema::Schema,
    text::{excerpt, lock, time},
    tools::Policy,
    tui::{
        command::{Arguments, Command, Invocation},
        jobs::{Activity, Invoked, Job, SessionJob, SessionReport},
        layer::{Effect, Effects},
        widgets::{
            form::Form,
            form_dialog::FormDialog,
            pager::Pager,
            transcript::{BlockContent, CallState, Transcript},
        },
    },
};

/// How much of what a step is saying is kept for the live panel.
const STEP_TAIL_BYTES: usize = 400;
/// How many characters of the first message make the title.
const TITLE_LENGTH: usize = 60;

/// An open session, with its input and its running turn.
pub struct Tab {
    pub info: SessionInfo,
    pub policy: Policy,
    pub transcript: Transcript,
    pub composer: Composer,
    pub waiting: Waiting,
    /// When the running turn began.
    pub busy_since: Option<Instant>,
    pub controls: Controls,
    /// The steps under way, by their paths.
    pub steps: IndexMap<String, LiveStep>,
    /// The position of the message that the input replaces, on a new branch.
    pub editing: Option<usize>,
    /// The transcript's filter, as it was entered.
    pub filter: Option<String>,
    pub total_usage: Usage,
    pub gauge: ContextGauge,
    turn_usage: Usage,
    /// Messages that are sent once the turn has ended.
    queue: VecDeque<String>,
    /// The schema of the reply that is streaming in.
    reply_schema: Option<Schema>,
}

/// A step of a team or a flow that is under way.
pub struct LiveStep {
    pub started: Instant,
    pub latest_words: String,
}

impl LiveStep {
    fn new() -> Self {
        Self {
            started: Instant::now(),
            latest_words: String::new(),
        }
    }

    fn follow(&mut self, event: &Event) {
        let words = &mut self.latest_words;
        match event {
            Event::Text { text } => words.push_str(text),
            Event::ToolCall {
                name, arguments, ..
            } => *words = format!("{name} {arguments} "),
            Event::ToolProgress { message, .. } | Event::Retry { message, .. } => {
                *words = format!("{message} ");
            }
            _ => {}
        }

        let excess = words.len().saturating_sub(STEP_TAIL_BYTES);
        words.drain(..words.floor_char_boundary(excess));
    }
}

impl Tab {
    pub fn new(info: SessionInfo, messages: Vec<Message>, policy: Policy) -> Self {
        let mut tab = Self {
            info,
            policy,
            transcript: Transcript::default(),
            composer: Composer::default(),
            waiting: Waiting::default(),
            busy_since: None,
            controls: Controls::default(),
            steps: IndexMap::new(),
            editing: None,
            filter: None,
            total_usage: Usage::default(),
            gauge: ContextGauge::default(),
            turn_usage: Usage::default(),
            queue: VecDeque::new(),
            reply_schema: None,
        };
        tab.load(messages);
        tab
    }

    fn load(&mut self, messages: Vec<Message>) {
        let interrupted = context::missing_results(&messages);

        for message in messages {
            if matches!(message.body, Body::User(_)) {
                self.turn_usage = Usage::default();
            }
            self.add_usage(message.body.usage());
            self.gauge.note(&message.body);
            self.transcript.push(message);
        }

        for result in interrupted {
            let call = result.id.clone();
            self.transcript
                .set_call_state(&call, CallState::Ended(result));
        }
    }

    fn add_usage(&mut self, usage: Usage) {
        self.turn_usage += usage;
        self.total_usage += usage;
    }

    /// What `/usage` shows.
    pub fn usage_report(&self, config: &Config) -> String {
        let mut lines = vec![
            format!("Last turn: {}", self.turn_usage),
            format!("This session: {}", self.total_usage),
        ];
        lines.extend(self.gauge.describe());

        if self.turn_usage.tokens_without_price() > 0 {
            // If no model is set any longer, the advice has a blank for the user to fill.
            let model = self.info.model_name(config).unwrap_or_default();
            lines.push(format!(
                "To see the cost, add [prices.\"{model}\"] to the configuration."
            ));
        }
        lines.join("\n")
    }

    pub fn is_busy(&self) -> bool {
        self.busy_since.is_some()
    }

    pub fn is_unused(&self) -> bool {
        self.transcript.message_count == 0 && !self.is_busy() && self.composer.editor.is_empty()
    }

    pub fn clear_input(&mut self) {
        self.editing = None;
        self.composer.set("");
    }

    /// Gives `job` to this session's worker.
    pub fn job(&self, job: SessionJob) -> Effect {
        let id = self.info.id.clone();
        Effect::Start(Job::Session { id, job })
    }

    /// The messages that wait, for a dialogue's next speaker or for the end of the turn.
    pub fn queued(&self) -> Vec<String> {
        let interjections = lock(&self.controls.interjections);
        interjections.iter().chain(&self.queue).cloned().collect()
    }

    /// Starts a turn. During one, the message is queued, or given to a dialogue before its next
    /// speaker.
    pub fn send(&mut self, text: String, config: &Config, effects: &mut Effects) {
        let team = config.teams.get(&self.info.agent);
        let is_dialogue = team.is_some_and(|team| team.run == TeamRun::Dialogue);

        if !self.is_busy() {
            self.begin(Activity::Send(text), effects);
        } else if is_dialogue {
            lock(&self.controls.interjections).push_back(text);
        } else {
            self.queue.push_back(text);
        }
    }

    /// Starts a turn without a new message, unless one is running.
    pub fn go_on(&mut self, effects: &mut Effects) {
        if !self.is_busy() {
            self.begin(Activity::Continue, effects);
        }
    }

    pub fn begin(&mut self, activity: Activity, effects: &mut Effects) {
        self.busy_since = Some(Instant::now());
        self.turn_usage = Usage::default();
        self.transcript.leave_selection();

        // Each turn has its own controls, so that a late Esc cannot cancel the next one.
        self.controls = Controls::default();
        let controls = self.controls.clone();
        effects.push(self.job(SessionJob::Run { activity, controls }));
    }

    pub fn update(&mut self, report: SessionReport, config: &Config, effects: &mut Effects) {
        match report {
            SessionReport::Event(event) => self.apply(event, config),
            SessionReport::Info(info) => self.info = info,
            SessionReport::Context(request) => {
                effects.push(Pager::code("The next request", "json", request));
            }
            SessionReport::NeedsArguments {
                invoked,
                name,
                schema,
                given,
            } => {
                effects.push(arguments_form(invoked, name, &schema, given));
            }
            SessionReport::Idle { went_well, unsent } => {
                self.end_turn();
                if !went_well {
                    self.return_to_input(unsent);
                } else if let Some(text) = self.queue.pop_front() {
                    self.begin(Activity::Send(text), effects);
                }
            }
        }
        self.waiting.prune();
    }

    fn end_turn(&mut self) {
        // What a dialogue did not take in joins the queue, before its controls go.
        self.queue = self.queued().into();
        self.controls = Controls::default();

        self.busy_since = None;
        self.steps.clear();
        self.transcript.drop_streamed();
        self.transcript.abandon_open_calls();
    }

    /// What was queued assumed an answer, so after a failure it goes back to its writer.
    fn return_to_input(&mut self, unsent: Option<String>) {
        let mut texts = Vec::from_iter(unsent);
        texts.extend(self.queue.drain(..));
        if !self.composer.editor.is_empty() {
            texts.push(self.composer.editor.text());
        }

        self.composer.set(&texts.join("\n"));
    }

    fn apply(&mut self, event: Event, config: &Config) {
        match &event {
            Event::Usage(usage) => self.add_usage(*usage),
            Event::Retry { wait_ms, message } => self.note_retry(message, *wait_ms),
            Event::Delay { message } => self.transcript.note(BlockContent::Notice(message.clone())),
            Event::Stalled(why) => self.transcript.note(BlockContent::Error(format!(
                "Not saved yet: {why}. Nothing is lost, and Tandem keeps trying."
            ))),
            Event::Held(hold) => self.waiting.hold(hold.clone()),
            Event::Question(question) => self.waiting.ask(question.clone()),
            Event::Field {
                path, delta, value, ..
            } => {
                if self.reply_schema.is_none() {
                    self.reply_schema = self.declared_schema(config);
                }
                if let Some(schema) = &self.reply_schema {
                    self.transcript
                        .fill_form(schema, path, delta, value.clone());
                }
            }
            Event::StepStarted { step, .. } => {
                self.steps.insert(step.clone(), LiveStep::new());
            }
            Event::StepEnded { step, .. } => self.end_step(step),
            Event::Within { step, event } => self.follow_step(step, event),
            Event::Message(message) => self.note_message(message),
            _ => {}
        }

        self.transcript
            .apply(event, &self.info.agent, self.info.mode.as_deref());
    }

    fn note_retry(&mut self, message: &str, wait_ms: u64) {
        let notice = match wait_ms {
            0 => message.to_owned(),
            _ => format!(
                "{message}; trying again in {}",
                time::short_duration(wait_ms)
            ),
        };

        self.transcript.drop_streamed();
        self.transcript.note(BlockContent::Notice(notice));
    }

    /// The schema that replies must fit. If the agent or its schema is faulty, the turn says so.
    fn declared_schema(&self, config: &Config) -> Option<Schema> {
        let json = match &self.info.output_spec {
            Some(spec) => spec.schema.clone(),
            None => self.info.profile(config).ok()?.output?,
        };
        Schema::new(json).ok()
    }

    fn note_message(&mut self, message: &Message) {
        self.reply_schema = None;
        self.gauge.note(&message.body);
        self.info.mode.clone_from(&message.mode);
        self.info.agent.clone_from(&message.agent);

        match &message.body {
            Body::User(prompt) if self.info.title.is_empty() => {
                self.info.title = excerpt(&prompt.text, TITLE_LENGTH);
            }
            Body::Tool(result) if result.session.is_some() => self.steps.clear(),
            _ => {}
        }
    }

    /// Forgets the step, and the steps inside it.
    fn end_step(&mut self, step: &str) {
        let inside = format!("{step}/");
        self.steps
            .retain(|path, _| path != step && !path.starts_with(&inside));
    }

    fn follow_step(&mut self, path: &str, event: &Event) {
        let step = self
            .steps
            .entry(path.to_owned())
            .or_insert_with(LiveStep::new);
        step.follow(event);

        if let Event::Usage(usage) = event {
            self.add_usage(*usage);
        }
    }
}

fn arguments_form(invoked: Invoked, name: String, schema: &Schema, given: Value) -> Effect {
    let title = name.clone();
    let on_submit = move |arguments| {
        let invocation = Invocation {
            name: name.clone(),
            arguments: Arguments::Json(arguments),
        };
        Effect::Run(match invoked {
            Invoked::Tool => Command::CallTool(invocation),
            Invoked::Prompt => Command::SendPrompt(invocation),
        })
    };

    FormDialog::open(&title, "", Form::new(schema, Some(given)), on_submit)
}
