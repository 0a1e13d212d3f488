//! Builds a reply from the bytes of a response, however they are split.
//!
//! The bytes are server-sent events, whose JSON goes to the API's adapter. A server that does not
//! stream sends one JSON value instead, which is read as a single event at the end.

use std::num::NonZeroUsize;

use serde_json::Value;
use sse_core::{SseDecoder, SseEvent};

use super::{Cause, Failure, apis, diagnosis, draft::Draft, history::calls, prompted};
use crate::{
    config::Api,
    message::{Events, Reply, Usage},
    text::excerpt,
};

const MEGABYTE: usize = 1 << 20;
const LARGEST_EVENT: NonZeroUsize = NonZeroUsize::MIN.saturating_add(16 * MEGABYTE);
const LARGEST_REPLY: usize = 128 * MEGABYTE;
/// How much an error quotes of a broken event, and of a response that is no reply at all.
const EVENT_EXCERPT: usize = 80;
const RESPONSE_EXCERPT: usize = 200;

/// What some bytes of a stream have shown.
pub enum Progress {
    Grew,
    /// Nothing new, but the model may well be at work.
    Thinking,
    None,
}

/// How a reply's tool calls come.
pub enum CallForm {
    /// In the API's own fields.
    Native,
    /// In the text, for the tools with these names.
    Prompted(Vec<String>),
    /// As one call whose arguments are the answer, and so become the reply's text.
    Answer,
}

/// Reads one response, and keeps its bytes for the record.
pub struct Decoder {
    pub api: Api,
    call_form: CallForm,
    sse: SseDecoder,
    raw: Vec<u8>,
    draft: Draft,
    saw_event: bool,
}

impl Decoder {
    pub fn new(api: Api, events: Events, call_form: CallForm) -> Self {
        let showable_len = match call_form {
            CallForm::Prompted(_) => prompted::showable_len,
            CallForm::Native | CallForm::Answer => str::len,
        };

        Self {
            api,
            call_form,
            sse: SseDecoder::with_limit(LARGEST_EVENT),
            raw: Vec::new(),
            draft: Draft::new(events, showable_len),
            saw_event: false,
        }
    }

    /// Keeps bytes for the record without reading them.
    pub fn keep(&mut self, bytes: &[u8]) {
        self.raw.extend(bytes);
    }

    /// Reads `event` as if a server had sent it.
    pub fn feed_event(&mut self, event: &Value) -> Result<(), Failure> {
        self.feed(format!("data: {event}\n\n").as_bytes())?;
        Ok(())
    }

    pub fn feed(&mut self, bytes: &[u8]) -> Result<Progress, Failure> {
        if self.raw.len() + bytes.len() > LARGEST_REPLY {
            return Err(too_large("the reply", LARGEST_REPLY));
        }

        let size_before = self.draft.size();
        self.keep(bytes);
        self.decode(bytes)?;

        if self.draft.size() != size_before {
            Ok(Progress::Grew)
        } else if self.draft.may_be_thinking() {
            Ok(Progress::Thinking)
        } else {
            Ok(Progress::None)
        }
    }

    fn decode(&mut self, mut bytes: &[u8]) -> Result<(), Failure> {
        while let Some(event) = self.sse.next(&mut bytes) {
            let event =
                event.map_err(|_| too_large("a line of the stream", LARGEST_EVENT.get()))?;

            if let SseEvent::Message(message) = event {
                self.saw_event = true;
                self.read_event(&message.event, message.data.trim());
            }
        }
        Ok(())
    }

    fn read_event(&mut self, name: &str, data: &str) {
        if self.draft.ended {
            return;
        }
        let Ok(event) = serde_json::from_str::<Value>(data) else {
            self.read_plain_event(name, data);
            return;
        };

        apis::adapter(self.api).read(&event, &mut self.draft);
        if matches!(self.call_form, CallForm::Answer) {
            self.draft.show_call_as_text();
        }

        let is_error = name == "error" || !event["error"].is_null() || event["type"] == "error";
        if is_error {
            self.draft.fail(&event);
        }
    }

    /// Reads an event whose data is not JSON. Most of those are keep-alives.
    fn read_plain_event(&mut self, name: &str, data: &str) {
        if data == "[DONE]" {
            self.draft.ended = true;
        } else if name == "error" {
            self.draft.failure = Some(diagnosis::of_event(data));
        } else if data.starts_with('{') && self.draft.failure.is_none() {
            // Skipping it would silently drop part of the reply.
            let message = format!("the stream broke off in: {}", excerpt(data, EVENT_EXCERPT));
            self.draft.failure = Some(Failure::new(Cause::Outage, message));
        }
    }

    /// Whether nothing more is to come.
    pub fn has_ended(&self) -> bool {
        self.draft.ended || self.draft.failure.is_some()
    }

    /// Whether nothing more is to come, except perhaps the usage.
    pub fn is_complete(&self) -> bool {
        self.has_ended() || self.draft.stopped
    }

    pub fn has_streamed(&self) -> bool {
        !self.draft.shown_text().trim().is_empty()
    }

    pub fn usage(&self) -> Option<Usage> {
        self.draft.reply.usage
    }

    /// The response as it came.
    pub fn raw(&self) -> String {
        String::from_utf8_lossy(&self.raw).into_owned()
    }

    /// The reply, once all of the response has been fed.
    pub fn finish(&mut self) -> Result<Reply, Failure> {
        // The last event may lack its blank line.
        self.decode(b"\n\n")?;
        if !self.saw_event && !self.raw.is_empty() {
            self.read_unstreamed()?;
        }

        if let Some(failure) = self.draft.failure.take() {
            return Err(failure);
        }
        if !self.is_complete() {
            let failure = Failure::new(Cause::Outage, "the stream ended before the reply did");
            return Err(failure.with_advice("Try again."));
        }

        self.settle_text_and_calls();
        Ok(self.reply())
    }

    fn read_unstreamed(&mut self) -> Result<(), Failure> {
        let raw = self.raw();
        self.read_event("message", raw.trim());

        // A comment shows that it was a stream after all, which broke off before its first event.
        let is_stream = raw.starts_with(':');
        if self.is_complete() || is_stream {
            return Ok(());
        }

        let start = excerpt(&raw, RESPONSE_EXCERPT);
        let failure = Failure::new(
            Cause::UnusableReply,
            format!("this is not a model's reply: {start}"),
        );
        Err(failure.with_advice("Check the provider's `api` and `base_url`."))
    }

    /// Decides what was held back while it might have been a tag or a call.
    fn settle_text_and_calls(&mut self) {
        let draft = &mut self.draft;

        draft.flush_text();
        if let CallForm::Prompted(tools) = &self.call_form {
            prompted::take_calls(&mut draft.reply, tools);
        }
        draft.show_until(draft.reply.text.len());

        if matches!(self.call_form, CallForm::Answer) {
            let calls = std::mem::take(&mut draft.reply.calls);
            if let Some(answer) = calls.into_iter().next() {
                draft.reply.text = answer.arguments;
            }
        }
        calls::fill_ids(&mut draft.reply.calls);
    }

    /// The reply keeps the order of its parts only if the API wants that, and it is unusual.
    fn reply(&self) -> Reply {
        let ordered = &self.draft.reply;
        let mut reply = ordered.clone();
        reply.order.clear();

        if apis::adapter(self.api).keeps_order() && reply.parts() != ordered.parts() {
            reply.order.clone_from(&ordered.order);
        }
        reply
    }
}

fn too_large(what: &str, limit: usize) -> Failure {
    Failure::new(
        Cause::UnusableReply,
        format!("{what} is over {} MB", limit / MEGABYTE),
    )
}
