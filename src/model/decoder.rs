//! Builds a reply from the bytes of a stream, however they are split.

use std::num::NonZeroUsize;

use serde_json::Value;
use sse_core::{SseDecoder, SseEvent};

use super::{Cause, Failure, apis, diagnosis, draft::Draft, history::call_ids, prompted};
use crate::{
    config::Api,
    message::{Events, Reply, Usage},
    text::excerpt,
};

const LARGEST_EVENT: NonZeroUsize = NonZeroUsize::MIN.saturating_add(16 << 20);
const LARGEST_REPLY: usize = 128 << 20;

/// What some bytes of a stream have shown.
pub enum Progress {
    Grew,
    /// Nothing new, but the model may well be at work.
    Thinking,
    None,
}

pub struct Decoder {
    pub api: Api,
    sse: SseDecoder,
    raw: Vec<u8>,
    draft: Draft,
    /// The tools that may be called in plain text.
    prompted_tools: Option<Vec<String>>,
    saw_event: bool,
}

impl Decoder {
    pub fn new(api: Api, events: Events, prompted_tools: Option<Vec<String>>) -> Self {
        let draft = Draft::new(
            events,
            if prompted_tools.is_some() {
                prompted::showable
            } else {
                str::len
            },
        );
        Self {
            api,
            sse: SseDecoder::with_limit(LARGEST_EVENT),
            raw: Vec::new(),
            draft,
            prompted_tools,
            saw_event: false,
        }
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

    pub fn feed(&mut self, bytes: &[u8]) -> Result<Progress, Failure> {
        if self.raw.len() + bytes.len() > LARGEST_REPLY {
            return Err(Failure::new(
                Cause::Reply,
                format!("the reply is over {} MB", LARGEST_REPLY >> 20),
            ));
        }
        self.keep(bytes);
        let before = self.draft.progress();
        self.decode(bytes)?;

        if self.draft.progress() != before {
            return Ok(Progress::Grew);
        }
        Ok(if self.draft.may_be_thinking() {
            Progress::Thinking
        } else {
            Progress::None
        })
    }

    fn decode(&mut self, mut bytes: &[u8]) -> Result<(), Failure> {
        while let Some(event) = self.sse.next(&mut bytes) {
            let too_long = |_| {
                format!(
                    "a line of the stream is over {} MB",
                    LARGEST_EVENT.get() >> 20
                )
            };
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
                apis::wire(self.api).read(&event, &mut self.draft);
                self.draft.show_call();
                if is_error || !event["error"].is_null() || event["type"] == "error" {
                    self.draft.fail(&event);
                }
            }
            Err(_) if data == "[DONE]" => self.draft.ended = true,
            Err(_) if is_error => self.draft.failure = Some(diagnosis::of_event(data)),
            // Skipping it would silently drop part of the reply.
            Err(_) if data.starts_with('{') => {
                let words = format!("the stream broke off in: {}", excerpt(data, 80));
                self.draft
                    .failure
                    .get_or_insert(Failure::new(Cause::Outage, words));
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
        let shown = self
            .draft
            .reply
            .text
            .get(..self.draft.shown)
            .unwrap_or_default();
        !shown.trim().is_empty()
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
                Failure::new(Cause::Outage, "the stream ended before the reply did")
                    .advise("Try again."),
            );
        }
        let draft = &mut self.draft;
        draft.flush_text();
        if let Some(tools) = &self.prompted_tools {
            prompted::take_calls(&mut draft.reply, tools);
        }
        draft.show(draft.reply.text.len());
        if let Some(call) = draft
            .call_is_text
            .then(|| std::mem::take(&mut draft.reply.calls))
            .into_iter()
            .flatten()
            .next()
        {
            draft.reply.text = call.arguments;
        }
        call_ids::fill(&mut draft.reply.calls);

        let unordered = Reply {
            order: Vec::new(),
            ..draft.reply.clone()
        };
        let needs_order =
            apis::wire(self.api).keeps_order() && unordered.parts() != draft.reply.parts();
        Ok(if needs_order {
            draft.reply.clone()
        } else {
            unordered
        })
    }
}
