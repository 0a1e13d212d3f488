//! The reply so far, as a wire API fills it in.

use serde_json::Value;

use super::{Cause, Failure, failure::provider_words};
use crate::message::{Event, Events, Reply, ToolCall};

pub struct Draft {
    pub reply: Reply,
    /// For each call, the index that the stream knows it by.
    pub call_indexes: Vec<Option<u64>>,
    /// The model has stopped, though usage may follow.
    pub stopped: bool,
    /// Nothing more will come.
    pub ended: bool,
    pub failure: Option<Failure>,
    events: Events,
    /// How much of a text can be shown, since what follows may be a call.
    showable: fn(&str) -> usize,
    pub shown: usize,
    /// Whether the arguments of the first call are the reply.
    pub call_is_text: bool,
}

impl Draft {
    pub fn new(events: Events, showable: fn(&str) -> usize) -> Self {
        Self {
            reply: Reply::default(),
            call_indexes: Vec::new(),
            stopped: false,
            ended: false,
            failure: None,
            events,
            showable,
            shown: 0,
            call_is_text: false,
        }
    }

    pub fn text(&mut self, delta: &str) {
        self.reply.text.push_str(delta);
        self.show((self.showable)(&self.reply.text));
    }

    pub fn show(&mut self, until: usize) {
        if let Some(text) = self.reply.text.get(self.shown..until).filter(|text| !text.is_empty()) {
            self.events.emit(Event::Text { text: text.to_owned() });
            self.shown = until;
        }
    }

    pub fn show_call(&mut self) {
        let arguments = self.reply.calls.first().filter(|_| self.call_is_text).map(|call| &call.arguments);
        if let Some(more) =
            arguments.and_then(|arguments| arguments.strip_prefix(&self.reply.text)).map(str::to_owned)
        {
            self.text(&more);
        }
    }

    pub fn reasoning(&mut self, delta: &str) {
        if !delta.is_empty() {
            self.reply.reasoning.push_str(delta);
            self.events.emit(Event::Reasoning { text: delta.to_owned() });
        }
    }

    pub fn open_call(&mut self, index: Option<u64>, id: &str, name: &str, arguments: String) {
        self.call_indexes.push(index);
        self.reply.calls.push(ToolCall { id: id.to_owned(), name: name.to_owned(), arguments });
    }

    /// The latest call that the stream gave `index`.
    pub fn call_at(&mut self, index: Option<u64>) -> Option<&mut ToolCall> {
        self.reply.calls.get_mut(self.call_indexes.iter().rposition(|known| *known == index)?)
    }

    pub fn fail(&mut self, event: &Value) {
        let kind = format!("{} {}", event["error"]["type"], event["error"]["code"]);
        let passing = ["overloaded", "rate_limit", "server_error", "429", "502", "503"];
        let cause = if passing.iter().any(|word| kind.contains(word)) { Cause::Outage } else { Cause::Reply };
        self.failure.get_or_insert(Failure::new(cause, provider_words(&event.to_string())));
    }

    /// How much has arrived. A keep-alive leaves it unchanged.
    pub fn progress(&self) -> usize {
        let Reply { text, reasoning, calls, signed, .. } = &self.reply;
        let calls: usize = calls.iter().map(|call| 1 + call.name.len() + call.arguments.len()).sum();
        text.len() + reasoning.len() + calls + signed.len()
    }
}
