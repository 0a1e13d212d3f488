//! The `replay` provider: plays an exported session, or a script of sample replies, through the ordinary decoder.

use std::path::Path;

use anyhow::Result;
use serde::Deserialize;
use serde_json::{Value, json};

use super::{Cause, Failure, Request, decoder::Decoder};
use crate::{
    config::Api,
    message::{Body, Exchange},
    text::{self, decode, invalid, time::Span, toml_file::TomlFile},
};

pub enum Recording {
    Session(Vec<Exchange>),
    Script(Script),
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Script {
    /// The pause after each word.
    pace: Option<Span>,
    replies: Vec<Scripted>,
}

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct Scripted {
    /// Words that the last message must contain, in any case.
    when: String,
    /// Words that the instructions must contain.
    instructions: String,
    reasoning: String,
    text: String,
    calls: Vec<ScriptedCall>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct ScriptedCall {
    name: String,
    arguments: Value,
}

impl Recording {
    pub fn read(path: &Path) -> Result<Self> {
        if path
            .extension()
            .is_some_and(|extension| extension == "toml")
        {
            return Ok(Self::Script(TomlFile::read(path)?.parse()?));
        }
        let name = path.display().to_string();
        let exported = text::json::parse(&decode::read(path)?, &name)?;
        let exchanges = Vec::<Exchange>::deserialize(&exported["exchanges"]).map_err(|_| {
            invalid!(
                "{name}: is not a recording; make one with `tandem session export ID --format json`"
            )
        })?;
        Ok(Self::Session(
            exchanges
                .into_iter()
                .filter(|exchange| exchange.error.is_none())
                .collect(),
        ))
    }

    /// `body` gives the request as an API would have been sent it.
    pub async fn play(
        &self,
        request: &Request,
        body: impl Fn(Api) -> Value,
        decoder: &mut Decoder,
    ) -> Result<(), Failure> {
        let missing = || {
            Failure::new(Cause::Reply, "the recording has no reply to this")
                .advise("Use a live model with --model.")
        };
        match self {
            Self::Session(exchanges) => {
                let exchange = recorded(exchanges, request, body).ok_or_else(missing)?;
                decoder.api = api_of(exchange);
                decoder.feed(exchange.response.as_bytes())?;
            }
            Self::Script(script) => {
                let last = text::fold(request.messages.last().map_or("", Body::text));
                let fits = |reply: &&Scripted| {
                    last.contains(&text::fold(&reply.when))
                        && text::fold(&request.system).contains(&text::fold(&reply.instructions))
                };
                let reply = script.replies.iter().find(fits);
                for delta in reply.ok_or_else(missing)?.deltas() {
                    decoder.feed_event(&json!({"choices": [{"delta": delta}]}))?;
                    if let Some(pace) = script.pace.filter(|_| request.is_chat) {
                        tokio::time::sleep(pace.0).await;
                    }
                }
                decoder.feed(b"data: [DONE]\n\n")?;
            }
        }
        Ok(())
    }
}

fn api_of(exchange: &Exchange) -> Api {
    Api::deserialize(Value::from(exchange.api.as_str())).unwrap_or(Api::OpenaiChat)
}

/// The reply to the very same history. A conversation that differs gets the replies in their order.
fn recorded<'a>(
    exchanges: &'a [Exchange],
    request: &Request,
    body: impl Fn(Api) -> Value,
) -> Option<&'a Exchange> {
    let same = exchanges.iter().find(|exchange| {
        let sent = body(api_of(exchange));
        ["messages", "input", "contents"]
            .iter()
            .all(|key| is_same(&sent[key], &exchange.request[key]))
    });
    let replies = request
        .messages
        .iter()
        .filter(|body| matches!(body, Body::Assistant(_)))
        .count();
    same.or(exchanges.get(replies).filter(|_| request.is_chat))
}

/// Apart from cache marks, which older recordings lack.
fn is_same(a: &Value, b: &Value) -> bool {
    match (a, b) {
        (Value::Object(a), Value::Object(b)) => {
            let mut keys = a
                .keys()
                .chain(b.keys())
                .filter(|key| *key != "cache_control");
            keys.all(|key| {
                a.get(key)
                    .zip(b.get(key))
                    .is_some_and(|(a, b)| is_same(a, b))
            })
        }
        (Value::Array(a), Value::Array(b)) => {
            a.len() == b.len() && a.iter().zip(b).all(|(a, b)| is_same(a, b))
        }
        _ => a == b,
    }
}

impl Scripted {
    fn deltas(&self) -> Vec<Value> {
        let words = |key: &str, text: &str| {
            text.split_inclusive(' ')
                .map(|word| json!({key: word}))
                .collect::<Vec<_>>()
        };
        let calls = self.calls.iter().enumerate().map(|(index, call)| {
            json!({"tool_calls": [{"index": index, "function": {"name": call.name, "arguments": call.arguments.to_string()}}]})
        });
        [
            words("reasoning", &self.reasoning),
            words("content", &self.text),
            calls.collect(),
        ]
        .concat()
    }
}
