//! The reply so far, as a wire API fills it in.

use serde_json::Value;

use super::{
    Failure, diagnosis,
    think_tag::{Split, ThinkTag},
};
use crate::message::{Event, Events, Reply, Slot, ToolCall};

/// Stands in a reply's `signed` for reasoning that came in a `<think>` block.
pub const THINK_TAG: &str = "<think>";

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
    /// Whether the API has said that a block of thinking is open.
    pub is_thinking: bool,
    think_tag: ThinkTag,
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
            is_thinking: false,
            think_tag: ThinkTag::default(),
        }
    }

    pub fn text(&mut self, delta: &str) {
        let split = self.think_tag.push(delta);
        self.add(split);
    }

    pub fn refusal(&mut self, delta: &str) {
        self.reply.is_refusal |= !delta.is_empty();
        self.text(delta);
    }

    /// Gives up waiting for the rest of a tag.
    pub fn flush_text(&mut self) {
        let split = self.think_tag.flush();
        self.add(split);
    }

    fn add(&mut self, Split { reasoning, text }: Split) {
        if !reasoning.is_empty() && self.reply.reasoning.is_empty() {
            self.sign(THINK_TAG.into());
        }
        self.reasoning(&reasoning);
        if text.is_empty() {
            return;
        }

        match self.reply.order.last_mut() {
            Some(Slot::Text { bytes, .. }) => *bytes += text.len(),
            _ => self.reply.order.push(Slot::Text {
                bytes: text.len(),
                phase: None,
            }),
        }
        self.reply.text.push_str(&text);
        self.show((self.showable)(&self.reply.text));
    }

    /// Begins a block of text, which goes back apart from the one before it.
    pub fn open_text(&mut self, phase: Option<&str>) {
        self.flush_text();
        self.reply.order.push(Slot::Text {
            bytes: 0,
            phase: phase.map(str::to_owned),
        });
    }

    /// Keeps a block of reasoning as the provider wants it back.
    pub fn sign(&mut self, block: Value) {
        self.reply.order.push(Slot::Signed);
        self.reply.signed.push(block);
    }

    /// Many servers think in silence before the first word, and only some say so.
    pub fn may_be_thinking(&self) -> bool {
        let has_begun = !self.reply.text.is_empty() || !self.reply.calls.is_empty();
        !self.stopped && (self.is_thinking || !has_begun)
    }

    pub fn show(&mut self, until: usize) {
        if let Some(text) = self
            .reply
            .text
            .get(self.shown..until)
            .filter(|text| !text.is_empty())
        {
            self.events.emit(Event::Text {
                text: text.to_owned(),
            });
            self.shown = until;
        }
    }

    pub fn show_call(&mut self) {
        let arguments = self
            .reply
            .calls
            .first()
            .filter(|_| self.call_is_text)
            .map(|call| &call.arguments);
        if let Some(more) = arguments
            .and_then(|arguments| arguments.strip_prefix(&self.reply.text))
            .map(str::to_owned)
        {
            self.text(&more);
        }
    }

    pub fn reasoning(&mut self, delta: &str) {
        if !delta.is_empty() {
            self.reply.reasoning.push_str(delta);
            self.events.emit(Event::Reasoning {
                text: delta.to_owned(),
            });
        }
    }

    pub fn open_call(&mut self, index: Option<u64>, id: &str, name: &str, arguments: String) {
        self.flush_text();
        self.reply.order.push(Slot::Call);
        self.call_indexes.push(index);
        self.reply.calls.push(ToolCall {
            id: id.to_owned(),
            name: name.to_owned(),
            arguments,
        });
    }

    /// The latest call that the stream gave `index`.
    pub fn call_at(&mut self, index: Option<u64>) -> Option<&mut ToolCall> {
        self.reply.calls.get_mut(
            self.call_indexes
                .iter()
                .rposition(|known| *known == index)?,
        )
    }

    pub fn fail(&mut self, event: &Value) {
        self.failure
            .get_or_insert_with(|| diagnosis::of_event(&event.to_string()));
    }

    /// How much has arrived. A keep-alive leaves it unchanged.
    pub fn progress(&self) -> usize {
        let Reply {
            text,
            reasoning,
            calls,
            signed,
            ..
        } = &self.reply;
        let calls: usize = calls
            .iter()
            .map(|call| 1 + call.name.len() + call.arguments.len())
            .sum();
        text.len() + reasoning.len() + calls + signed.len()
    }
}
