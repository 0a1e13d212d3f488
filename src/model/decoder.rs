//! Builds a reply from the bytes of a stream, however they are split.

use std::num::NonZeroUsize;

use serde_json::Value;
use sse_core::{SseDecoder, SseEvent};

use super::{Cause, Failure, call_ids, failure::provider_words, prompted, wire};
use crate::{
    config::Api,
    message::{Event, Events, Reply, ToolCall, Usage},
    text::excerpt,
};

const LARGEST_EVENT: NonZeroUsize = NonZeroUsize::MIN.saturating_add(16 << 20);
const LARGEST_REPLY: usize = 128 << 20;

pub struct Decoder {
    pub api: Api,
    sse: SseDecoder,
    raw: Vec<u8>,
    draft: Draft,
    saw_event: bool,
}

/// The reply so far, as a wire API fills it in.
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
    /// The tools that may be called in plain text.
    prompted_tools: Option<Vec<String>>,
    shown: usize,
    /// Whether the arguments of the first call are the reply.
    call_is_text: bool,
}

impl Draft {
    pub fn text(&mut self, delta: &str) {
        self.reply.text.push_str(delta);
        let showable = match self.prompted_tools {
            Some(_) => prompted::showable(&self.reply.text),
            None => self.reply.text.len(),
        };
        self.show(showable);
    }

    fn show(&mut self, until: usize) {
        if let Some(text) = self.reply.text.get(self.shown..until).filter(|text| !text.is_empty()) {
            self.events.emit(Event::Text { text: text.to_owned() });
            self.shown = until;
        }
    }

    fn show_call(&mut self) {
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
    fn progress(&self) -> usize {
        let Reply { text, reasoning, calls, signed, .. } = &self.reply;
        let calls: usize = calls.iter().map(|call| 1 + call.name.len() + call.arguments.len()).sum();
        text.len() + reasoning.len() + calls + signed.len()
    }
}

impl Decoder {
    pub fn new(api: Api, events: Events, prompted_tools: Option<Vec<String>>) -> Self {
        let draft = Draft {
            reply: Reply::default(),
            call_indexes: Vec::new(),
            stopped: false,
            ended: false,
            failure: None,
            events,
            prompted_tools,
            shown: 0,
            call_is_text: false,
        };
        Self { api, sse: SseDecoder::with_limit(LARGEST_EVENT), raw: Vec::new(), draft, saw_event: false }
    }

    pub fn reading_call_as_text(mut self, call_is_text: bool) -> Self {
        self.draft.call_is_text = call_is_text;
        self
    }

    pub fn feed_event(&mut self, event: &Value) -> Result<(), Failure> {
        self.feed(format!("data: {event}\n\n").as_bytes()).map(drop)
    }

    /// Keeps bytes for the log without reading them.
    pub fn keep(&mut self, bytes: &[u8]) {
        self.raw.extend(bytes);
    }

    /// Returns whether the reply grew.
    pub fn feed(&mut self, bytes: &[u8]) -> Result<bool, Failure> {
        if self.raw.len() + bytes.len() > LARGEST_REPLY {
            return Err(Failure::new(Cause::Reply, format!("the reply is over {} MB", LARGEST_REPLY >> 20)));
        }
        self.keep(bytes);
        let before = self.draft.progress();
        self.decode(bytes)?;
        Ok(self.draft.progress() != before)
    }

    fn decode(&mut self, mut bytes: &[u8]) -> Result<(), Failure> {
        while let Some(event) = self.sse.next(&mut bytes) {
            let too_long = |_| format!("a line of the stream is over {} MB", LARGEST_EVENT.get() >> 20);
            if let SseEvent::Message(message) =
                event.map_err(|error| Failure::new(Cause::Reply, too_long(error)))?
            {
                self.saw_event = true;
                self.read(message.data.trim(), message.event == "error");
            }
        }
        Ok(())
    }

    fn read(&mut self, data: &str, is_error: bool) {
        match serde_json::from_str::<Value>(data) {
            _ if self.draft.ended => {}
            Ok(event) => {
                wire::of(self.api).read(&event, &mut self.draft);
                self.draft.show_call();
                if is_error || !event["error"].is_null() || event["type"] == "error" {
                    self.draft.fail(&event);
                }
            }
            Err(_) if data == "[DONE]" => self.draft.ended = true,
            Err(_) if is_error => self.draft.failure = Some(Failure::new(Cause::Reply, excerpt(data, 1000))),
            // Skipping it would silently drop part of the reply.
            Err(_) if data.starts_with('{') => {
                let words = format!("the stream broke off in: {}", excerpt(data, 80));
                self.draft.failure.get_or_insert(Failure::new(Cause::Outage, words));
            }
            Err(_) => {}
        }
    }

    pub fn has_ended(&self) -> bool {
        self.draft.ended || self.draft.failure.is_some()
    }

    pub fn is_complete(&self) -> bool {
        self.has_ended() || self.draft.stopped
    }

    pub fn has_streamed(&self) -> bool {
        self.draft.shown > 0 || !self.draft.reply.reasoning.is_empty()
    }

    pub fn usage(&self) -> Option<Usage> {
        self.draft.reply.usage
    }

    pub fn raw(&self) -> String {
        String::from_utf8_lossy(&self.raw).into_owned()
    }

    pub fn finish(&mut self) -> Result<Reply, Failure> {
        // The last event may lack its blank line.
        self.decode(b"\n\n")?;
        if !self.saw_event && !self.raw.is_empty() {
            let raw = self.raw();
            self.read(raw.trim(), false);
            if !self.is_complete() && !raw.starts_with(':') {
                let failure = Failure::new(
                    Cause::Reply,
                    format!("this is not a model's reply: {}", excerpt(&raw, 200)),
                );
                return Err(failure.advise("Check the provider's `api` and `base_url`."));
            }
        }
        if let Some(failure) = self.draft.failure.take() {
            return Err(failure);
        }
        if !self.is_complete() {
            return Err(
                Failure::new(Cause::Outage, "the stream ended before the reply did").advise("Try again.")
            );
        }
        let draft = &mut self.draft;
        if let Some(tools) = &draft.prompted_tools {
            prompted::take_calls(&mut draft.reply, tools);
        }
        draft.show(draft.reply.text.len());
        if let Some(call) =
            draft.call_is_text.then(|| std::mem::take(&mut draft.reply.calls)).into_iter().flatten().next()
        {
            draft.reply.text = call.arguments;
        }
        call_ids::fill(&mut draft.reply.calls);
        Ok(draft.reply.clone())
    }
}
