//! What a mock answers, in the terms of Chat Completions.

use std::{
    io::{self, Read, Write},
    net::TcpStream,
};

use serde_json::{Value, json};

use super::{Request, translator::Translator};

pub struct Reply {
    status: u16,
    headers: String,
    pieces: Box<dyn Iterator<Item = String>>,
    is_translated: bool,
    hangs: bool,
}

impl Reply {
    pub fn raw(status: u16, headers: &str, body: impl Into<String>) -> Self {
        let pieces = Box::new(std::iter::once(body.into()));
        Self {
            status,
            headers: headers.to_owned(),
            pieces,
            is_translated: false,
            hangs: false,
        }
    }

    pub fn error(status: u16, message: &str) -> Self {
        Self::raw(
            status,
            "retry-after: 0\r\n",
            json!({"error": {"message": message}}).to_string(),
        )
    }

    pub fn event(event: Value) -> String {
        format!("data: {event}\n\n")
    }

    pub fn delta(delta: Value) -> String {
        Self::event(json!({"choices": [{"delta": delta}]}))
    }

    /// A stream whose pieces are sent as the iterator yields them. What is no chunk passes as it is.
    pub fn stream(pieces: impl IntoIterator<Item = String> + 'static) -> Self {
        let empty = Self::raw(200, "content-type: text/event-stream\r\n", "");
        Self {
            pieces: Box::new(pieces.into_iter()),
            is_translated: true,
            ..empty
        }
    }

    pub fn ending() -> String {
        Self::ending_with("stop", 9)
    }

    pub fn ending_with(reason: &str, input_tokens: usize) -> String {
        let usage = json!({"prompt_tokens": input_tokens, "completion_tokens": 4});
        let last = Self::event(
            json!({"choices": [{"delta": {}, "finish_reason": reason}], "usage": usage}),
        );
        format!("{last}data: [DONE]\n\n")
    }

    pub fn text(text: impl ToString) -> Self {
        Self::stream([
            Self::delta(json!({"content": text.to_string()})),
            Self::ending(),
        ])
    }

    pub fn call_deltas(calls: &[(&str, Value)]) -> String {
        let call = |(index, (name, arguments)): (usize, &(&str, Value))| {
            let function = json!({"name": name, "arguments": arguments.to_string()});
            json!({"index": index, "id": format!("call_{index}"), "function": function})
        };
        Self::delta(json!({"tool_calls": calls.iter().enumerate().map(call).collect::<Value>()}))
    }

    pub fn calls(calls: &[(&str, Value)]) -> Self {
        Self::stream([Self::call_deltas(calls), Self::ending()])
    }

    /// Streams `text`, and then nothing until the client goes away.
    pub fn hanging(text: &str) -> Self {
        Self {
            hangs: true,
            ..Self::stream([Self::delta(json!({"content": text}))])
        }
    }

    pub(super) fn send(self, request: &Request, stream: &mut TcpStream) -> io::Result<()> {
        let head = format!(
            "HTTP/1.1 {} Mock\r\nconnection: close\r\n{}\r\n",
            self.status, self.headers
        );
        stream.write_all(head.as_bytes())?;

        let mut translator = Translator::new(request).filter(|_| self.is_translated);
        for mut piece in self.pieces {
            if let Some(translator) = &mut translator {
                piece = translator.translate(&piece);
            }
            stream.write_all(piece.as_bytes())?;
        }

        if self.hangs {
            stream.read(&mut [0]).map(drop)
        } else {
            Ok(())
        }
    }
}
