//! What a mock answers, in the terms of Chat Completions.

use std::{
    io::{self, Write},
    net::TcpStream,
    sync::{Mutex, mpsc},
};

use serde_json::{Value, json};

use super::{Request, translator::Translator};

/// The usage that a reply reports, unless a test says otherwise: 13 tokens in all.
const INPUT_TOKENS: usize = 9;
const OUTPUT_TOKENS: usize = 4;

/// An HTTP response, whose body is sent piece by piece.
pub struct Reply {
    status: u16,
    headers: String,
    pieces: Box<dyn Iterator<Item = String>>,
    is_translated: bool,
    hangs: bool,
}

impl Reply {
    /// Sent as it is, on any API. `headers` are whole lines.
    pub fn raw(status: u16, headers: &str, body: impl Into<String>) -> Self {
        Self {
            status,
            headers: headers.to_owned(),
            pieces: Box::new(std::iter::once(body.into())),
            is_translated: false,
            hangs: false,
        }
    }

    pub fn json(status: u16, body: &Value) -> Self {
        Self::raw(status, "", body.to_string())
    }

    /// An error that may be retried at once.
    pub fn error(status: u16, message: &str) -> Self {
        let body = json!({"error": {"message": message}});
        Self::raw(status, "retry-after: 0\r\n", body.to_string())
    }

    /// A stream whose pieces are sent as the iterator yields them. A piece that is no chunk of Chat
    /// Completions passes as it is.
    pub fn stream(pieces: impl IntoIterator<Item = String> + 'static) -> Self {
        let empty = Self::raw(200, "content-type: text/event-stream\r\n", "");
        Self {
            pieces: Box::new(pieces.into_iter()),
            is_translated: true,
            ..empty
        }
    }

    pub fn text(text: impl ToString) -> Self {
        Self::stream([Self::text_delta(text), Self::ending()])
    }

    /// A text that reached the limit on output tokens.
    pub fn cut_off(text: &str) -> Self {
        Self::stream([
            Self::text_delta(text),
            Self::ending_with("length", INPUT_TOKENS),
        ])
    }

    /// Streams `text`, and then closes the connection without an ending.
    pub fn broken_off(text: &str) -> Self {
        Self::stream([Self::text_delta(text)])
    }

    /// Streams `text`, and then nothing until the client goes away.
    pub fn hanging(text: &str) -> Self {
        Self {
            hangs: true,
            ..Self::broken_off(text)
        }
    }

    pub fn call(name: &str, arguments: Value) -> Self {
        Self::calls(&[(name, arguments)])
    }

    pub fn calls(calls: &[(&str, Value)]) -> Self {
        Self::stream([Self::call_deltas(calls), Self::ending()])
    }

    pub(super) fn send(self, request: &Request, stream: &mut TcpStream) -> io::Result<()> {
        let Self {
            status,
            headers,
            pieces,
            is_translated,
            hangs,
        } = self;
        let head = format!("HTTP/1.1 {status} Mock\r\nconnection: close\r\n{headers}\r\n");
        stream.write_all(head.as_bytes())?;

        let mut translator = if is_translated {
            Translator::new(request)
        } else {
            None
        };
        for mut piece in pieces {
            if let Some(translator) = &mut translator {
                piece = translator.translate(&piece);
            }
            stream.write_all(piece.as_bytes())?;
        }

        if hangs {
            // The client sends nothing more, so this lasts until it closes the connection.
            io::copy(stream, &mut io::sink())?;
        }
        Ok(())
    }
}

/// The pieces of a stream.
impl Reply {
    pub fn event(event: Value) -> String {
        format!("data: {event}\n\n")
    }

    pub fn delta(delta: Value) -> String {
        Self::event(json!({"choices": [{"delta": delta}]}))
    }

    pub fn text_delta(text: impl ToString) -> String {
        Self::delta(json!({"content": text.to_string()}))
    }

    pub fn call_deltas(calls: &[(&str, Value)]) -> String {
        let mut deltas = Vec::new();
        for (index, (name, arguments)) in calls.iter().enumerate() {
            let function = json!({"name": name, "arguments": arguments.to_string()});
            deltas
                .push(json!({"index": index, "id": format!("call_{index}"), "function": function}));
        }
        Self::delta(json!({"tool_calls": deltas}))
    }

    pub fn ending() -> String {
        Self::ending_with("stop", INPUT_TOKENS)
    }

    pub fn ending_with(reason: &str, input_tokens: usize) -> String {
        let choice = json!({"delta": {}, "finish_reason": reason});
        let usage = json!({"prompt_tokens": input_tokens, "completion_tokens": OUTPUT_TOKENS});
        let last = Self::event(json!({"choices": [choice], "usage": usage}));
        format!("{last}data: [DONE]\n\n")
    }
}

/// One reply that begins with a text, and waits for the test to send its other pieces.
pub struct PausedReply {
    start: String,
    rest: Mutex<Option<mpsc::Receiver<String>>>,
}

impl PausedReply {
    /// Also returns where to send the other pieces.
    pub fn new(start: &str) -> (Self, mpsc::Sender<String>) {
        let (sender, rest) = mpsc::channel();
        let paused = Self {
            start: Reply::text_delta(start),
            rest: Mutex::new(Some(rest)),
        };
        (paused, sender)
    }

    /// `None` from the second time on.
    pub fn take(&self) -> Option<Reply> {
        let rest = self.rest.lock().unwrap().take()?;
        Some(Reply::stream(
            std::iter::once(self.start.clone()).chain(rest),
        ))
    }
}
