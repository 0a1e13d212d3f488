//! One thing in a transcript: what is selected, folded and laid out as a unit.

use serde_json::Value;

use super::call::TrackedCall;
use crate::{
    message::{Mark, Prompt, Role, StepRecord, StepState, Subject},
    schema::Schema,
    tui::widgets::wrap::Lines,
};

/// A message, or a part of one such as a tool call.
pub struct Block {
    pub content: BlockContent,
    /// Its message's place in the record, if it is in the record.
    pub position: Option<usize>,
    pub(super) agent: String,
    pub(super) mode: Option<String>,
    pub(super) mark: Option<Mark>,
    pub(super) unfolded: bool,
    pub(super) cache: Option<CachedLines>,
}

/// What a block shows.
pub enum BlockContent {
    Prompt(Prompt),
    Reasoning(String),
    Reply(String),
    Call(Box<TrackedCall>),
    Notice(String),
    Error(String),
    /// What stands in for the earlier messages in the model's context.
    Summary(String),
    /// A workflow's step, with its error or output as text.
    Step {
        record: Box<StepRecord>,
        text: String,
    },
    /// A structured reply, as far as it has streamed in.
    PartialForm {
        schema: Schema,
        value: Value,
    },
}

/// A block's lines, and the width that they were laid out for.
pub(super) struct CachedLines {
    pub width: usize,
    pub lines: Lines,
}

impl Block {
    pub fn new(content: BlockContent) -> Self {
        Self {
            content,
            position: None,
            agent: String::new(),
            mode: None,
            mark: None,
            unfolded: false,
            cache: None,
        }
    }

    /// The block, for a change that shows: its cached lines are dropped.
    pub(super) fn edit(&mut self) -> &mut Self {
        self.cache = None;
        self
    }

    /// Its source: a message's text, or a call's output.
    pub fn text(&self) -> &str {
        match &self.content {
            BlockContent::Prompt(prompt) => &prompt.text,
            BlockContent::Call(call) => call.result().map_or("", |result| &result.output),
            BlockContent::Reasoning(text)
            | BlockContent::Reply(text)
            | BlockContent::Notice(text)
            | BlockContent::Error(text)
            | BlockContent::Step { text, .. }
            | BlockContent::Summary(text) => text,
            BlockContent::PartialForm { .. } => "",
        }
    }

    pub(super) fn as_call(&self) -> Option<&TrackedCall> {
        match &self.content {
            BlockContent::Call(call) => Some(call),
            _ => None,
        }
    }

    /// What a search looks through.
    pub(super) fn searchable_text(&self) -> String {
        match self.as_call() {
            Some(TrackedCall { call, .. }) => {
                format!("{} {} {}", call.name, call.arguments, self.text())
            }
            None => self.text().to_owned(),
        }
    }

    /// What filters and views are matched against.
    pub(super) fn subject(&self) -> Subject<'_> {
        Subject {
            role: self.role(),
            agent: &self.agent,
            mode: self.mode.as_deref(),
            tool: self.as_call().map(|tracked| &*tracked.call.name),
            error: self.is_error(),
            text: self.text(),
        }
    }

    fn role(&self) -> Role {
        match self.content {
            BlockContent::Prompt(_) => Role::User,
            BlockContent::Reasoning(_)
            | BlockContent::Reply(_)
            | BlockContent::PartialForm { .. }
            | BlockContent::Step { .. } => Role::Assistant,
            BlockContent::Call(_) => Role::Tool,
            BlockContent::Notice(_) | BlockContent::Error(_) | BlockContent::Summary(_) => {
                Role::Notice
            }
        }
    }

    fn is_error(&self) -> bool {
        match &self.content {
            BlockContent::Step { record, .. } => record.state == StepState::Failed,
            BlockContent::Call(call) => call.result().is_some_and(|result| !result.is_ok()),
            BlockContent::Error(_) => true,
            _ => false,
        }
    }

    /// Whether views apply to it. A call that has not ended is always drawn, whatever they say.
    pub(super) fn takes_view(&self) -> bool {
        match &self.content {
            BlockContent::Call(call) => call.result().is_some(),
            BlockContent::Reasoning(_) | BlockContent::PartialForm { .. } => false,
            _ => true,
        }
    }

    pub(super) fn fold_sign(&self) -> &'static str {
        if self.unfolded { "▾" } else { "▸" }
    }
}
