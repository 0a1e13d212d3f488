//! One open session as the screen knows it.

use std::{collections::VecDeque, time::Instant};

use serde_json::Value;

use super::composer::Composer;
use crate::{
    agent::{SessionInfo, context},
    message::{Body, Event, Message, Reply, Usage},
    text::{json, time},
    tui::{
        jobs::{Job, SessionJob, SessionReport},
        layer::{Effect, Effects},
        widgets::{
            frame::Scroll,
            pager::Pager,
            transcript::{CallState, Content, Transcript},
        },
    },
};

#[derive(Default)]
pub struct Tab {
    pub info: SessionInfo,
    pub transcript: Transcript,
    pub composer: Composer,
    /// When the running turn began.
    pub since: Option<Instant>,
    pub queue: VecDeque<String>,
    pub approvals: VecDeque<Approval>,
    pub approval_scroll: Scroll,
    pub approval_overflows: bool,
    /// The position of the message that the input replaces, on a new branch.
    pub editing: Option<usize>,
    pub filter: Option<String>,
    pub last_turn: Usage,
    pub total: Usage,
}

pub struct Approval {
    pub id: String,
    pub name: String,
    pub arguments: Value,
    pub parameters: Value,
    pub preview: String,
}

impl Tab {
    pub fn new(info: SessionInfo, messages: Vec<Message>) -> Self {
        let mut tab = Self { info, ..Self::default() };
        let interrupted = context::missing_results(&messages);
        for message in messages {
            match &message.body {
                Body::User(_) => tab.last_turn = Usage::default(),
                Body::Assistant(Reply { usage, .. }) | Body::Summary { usage, .. } => {
                    tab.count(usage.unwrap_or_default())
                }
                _ => {}
            }
            tab.transcript.push(message);
        }
        for result in interrupted {
            tab.transcript.set_state(&result.id.clone(), CallState::Ended(result));
        }
        tab
    }

    fn count(&mut self, usage: Usage) {
        self.last_turn += usage;
        self.total += usage;
    }

    pub fn is_unused(&self) -> bool {
        self.transcript.length == 0 && self.since.is_none() && self.composer.editor.is_empty()
    }

    pub fn job(&self, job: SessionJob) -> Effect {
        Effect::Start(Job::Session(self.info.id.clone(), job))
    }

    /// Starts a turn, or queues the message behind the one that runs.
    pub fn send(&mut self, text: Option<String>, effects: &mut Effects) {
        if self.since.is_some() {
            return self.queue.extend(text);
        }
        self.begin(SessionJob::Turn(text), effects);
    }

    pub fn begin(&mut self, job: SessionJob, effects: &mut Effects) {
        (self.since, self.last_turn) = (Some(Instant::now()), Usage::default());
        self.transcript.leave_selection();
        effects.push(self.job(job));
    }

    pub fn drop_approval(&mut self, id: &str) {
        if self.approvals.front().is_some_and(|approval| approval.id == id) {
            self.approval_scroll = Scroll::default();
        }
        self.approvals.retain(|approval| approval.id != id);
    }

    pub fn update(&mut self, report: SessionReport, effects: &mut Effects) {
        match report {
            SessionReport::Event(event) => self.apply(event),
            SessionReport::Info(info) => self.info = info,
            SessionReport::Context(request) => {
                effects.push(Pager::code("The next request", "json", json::pretty(&request)))
            }
            SessionReport::Idle { went_well, unsent } => {
                self.since = None;
                self.approvals.clear();
                if !went_well {
                    // What was queued assumed an answer, so it goes back to its writer.
                    let typed = Some(self.composer.editor.text()).filter(|text| !text.is_empty());
                    let texts: Vec<String> =
                        unsent.into_iter().chain(self.queue.drain(..)).chain(typed).collect();
                    self.composer.set(&texts.join("\n"));
                } else if let Some(text) = self.queue.pop_front() {
                    self.send(Some(text), effects);
                }
            }
        }
    }

    fn apply(&mut self, event: Event) {
        match &event {
            Event::Usage(usage) => self.count(*usage),
            Event::Retry { wait_ms, message } => {
                let wait = if *wait_ms > 0 {
                    format!("; trying again in {}", time::brief(*wait_ms))
                } else {
                    String::new()
                };
                self.transcript.note(Content::Notice(format!("{message}{wait}")));
            }
            Event::ApprovalNeeded { id, name, arguments, parameters, preview } => {
                self.approvals.push_back(Approval {
                    id: id.clone(),
                    name: name.clone(),
                    arguments: arguments.clone(),
                    parameters: parameters.clone(),
                    preview: preview.clone(),
                })
            }
            Event::ToolStarted { id } | Event::ToolResult { id, .. } => self.drop_approval(id),
            Event::Message(message) => {
                self.info.mode.clone_from(&message.mode);
                self.info.agent.clone_from(&message.agent);
                if self.info.title.is_empty() && matches!(message.body, Body::User(_)) {
                    self.info.title = crate::text::excerpt(message.body.text(), 60);
                }
            }
            _ => {}
        }
        self.transcript.apply(event, &self.info.agent, self.info.mode.as_deref());
    }
}
