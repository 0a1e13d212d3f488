//! The reply so far. An adapter fills it in, and it streams each piece as an event.

use serde_json::Value;

use super::{
    Failure, diagnosis,
    think_tag::{Split, ThinkTag},
};
use crate::message::{Event, Events, Reply, Slot, ToolCall};

/// Stands in a reply's `signed` for reasoning that came in a `<think>` block.
pub const THINK_TAG: &str = "<think>";

/// A reply that is still arriving, and the state of its stream.
pub struct Draft {
    pub reply: Reply,
    /// For each call, the index that the stream knows it by.
    pub call_indexes: Vec<Option<u64>>,
    /// The model has stopped, though usage may follow.
    pub stopped: bool,
    /// Nothing more will come.
    pub ended: bool,
    pub failure: Option<Failure>,
    /// Whether the API has said that a block of thinking is open.
    pub is_thinking: bool,
    events: Events,
    /// How many bytes of a text can be shown. What follows them may turn out to be a call.
    showable_len: fn(&str) -> usize,
    shown_len: usize,
    think_tag: ThinkTag,
}

impl Draft {
    pub fn new(events: Events, showable_len: fn(&str) -> usize) -> Self {
        Self {
            reply: Reply::default(),
            call_indexes: Vec::new(),
            stopped: false,
            ended: false,
            failure: None,
            is_thinking: false,
            events,
            showable_len,
            shown_len: 0,
            think_tag: ThinkTag::default(),
        }
    }

    pub fn push_text(&mut self, delta: &str) {
        let split = self.think_tag.push(delta);
        self.push_split(split);
    }

    /// Adds text that the API marks as the model's refusal to answer.
    pub fn push_refusal(&mut self, delta: &str) {
        if !delta.is_empty() {
            self.reply.is_refusal = true;
        }
        self.push_text(delta);
    }

    pub fn push_reasoning(&mut self, delta: &str) {
        if delta.is_empty() {
            return;
        }

        self.reply.reasoning.push_str(delta);
        self.events.emit(Event::Reasoning {
            text: delta.to_owned(),
        });
    }

    /// Keeps a block of reasoning as the provider wants it back.
    pub fn push_signed(&mut self, block: Value) {
        self.reply.order.push(Slot::Signed);
        self.reply.signed.push(block);
    }

    /// Gives up waiting for the rest of a `<think>` tag.
    pub fn flush_text(&mut self) {
        let split = self.think_tag.flush();
        self.push_split(split);
    }

    fn push_split(&mut self, Split { reasoning, text }: Split) {
        if !reasoning.is_empty() && self.reply.reasoning.is_empty() {
            self.push_signed(THINK_TAG.into());
        }
        self.push_reasoning(&reasoning);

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
        self.show_until((self.showable_len)(&self.reply.text));
    }

    /// Begins a block of text, which goes back apart from the one before it.
    pub fn open_text(&mut self, phase: Option<&str>) {
        self.flush_text();
        self.reply.order.push(Slot::Text {
            bytes: 0,
            phase: phase.map(str::to_owned),
        });
    }

    /// Begins a call, which the stream knows by `index`.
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

    /// The position of the latest call that the stream gave `index`.
    pub fn call_position(&self, index: Option<u64>) -> Option<usize> {
        self.call_indexes.iter().rposition(|known| *known == index)
    }

    /// The latest call that the stream gave `index`.
    pub fn call_at(&mut self, index: Option<u64>) -> Option<&mut ToolCall> {
        let position = self.call_position(index)?;
        self.reply.calls.get_mut(position)
    }

    /// Fails the reply with the error in `event`, unless it has failed already.
    pub fn fail(&mut self, event: &Value) {
        if self.failure.is_none() {
            self.failure = Some(diagnosis::of_event(&event.to_string()));
        }
    }

    /// Streams the text that has not been shown yet, up to the byte `end`.
    pub fn show_until(&mut self, end: usize) {
        let Some(text) = self.reply.text.get(self.shown_len..end) else {
            return;
        };

        if !text.is_empty() {
            self.events.emit(Event::Text {
                text: text.to_owned(),
            });
            self.shown_len = end;
        }
    }

    /// Streams what is new in the first call's arguments as if it were the reply's text.
    pub fn show_call_as_text(&mut self) {
        let Some(call) = self.reply.calls.first() else {
            return;
        };

        if let Some(new) = call.arguments.strip_prefix(&self.reply.text) {
            let new = new.to_owned();
            self.push_text(&new);
        }
    }

    pub fn shown_text(&self) -> &str {
        self.reply.text.get(..self.shown_len).unwrap_or_default()
    }

    /// Many servers think in silence before the first word, and only some say so.
    pub fn may_be_thinking(&self) -> bool {
        let has_begun = !self.reply.text.is_empty() || !self.reply.calls.is_empty();
        !self.stopped && (self.is_thinking || !has_begun)
    }

    /// A measure of how much has arrived. A keep-alive leaves it unchanged.
    pub fn size(&self) -> usize {
        let reply = &self.reply;
        let call_size = |call: &ToolCall| 1 + call.name.len() + call.arguments.len();
        let calls: usize = reply.calls.iter().map(call_size).sum();

        reply.text.len() + reply.reasoning.len() + calls + reply.signed.len()
    }
}
