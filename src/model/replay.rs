//! The `replay` provider. It plays an exported session, or a script of sample replies, through the
//! ordinary decoder.

use std::{collections::HashMap, path::Path};

use anyhow::Result;
use serde::Deserialize;
use serde_json::{Map, Value, json};

use super::{Cause, Failure, Request, apis, decoder::Decoder};
use crate::{
    config::Api,
    message::{Body, Exchange},
    text::{self, decode, invalid, time::Span, toml_file::TomlFile},
};

/// The file that a replay provider plays.
pub enum Recording {
    /// The exchanges of an exported session that succeeded.
    Session(Vec<Exchange>),
    Script(Script),
}

/// Sample replies, written in TOML. The first that fits a request is played.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Script {
    /// The pause after each word.
    pace: Option<Span>,
    replies: Vec<ScriptedReply>,
}

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct ScriptedReply {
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
        if path.extension() == Some("toml".as_ref()) {
            return Ok(Self::Script(TomlFile::read(path)?.parse()?));
        }

        let name = path.display().to_string();
        let exported = text::json::parse(&decode::read(path)?, &name)?;
        let Ok(mut exchanges) = Vec::<Exchange>::deserialize(&exported["exchanges"]) else {
            return Err(invalid!(
                "{name}: is not a recording; make one with `tandem session export ID --format json`"
            ));
        };

        exchanges.retain(|exchange| exchange.error.is_none());
        Ok(Self::Session(exchanges))
    }

    /// `body_for` gives the request as an API would have been sent it.
    pub async fn play(
        &self,
        request: &Request,
        body_for: impl Fn(Api) -> Value,
        decoder: &mut Decoder,
    ) -> Result<(), Failure> {
        match self {
            Self::Session(exchanges) => {
                let exchange = find_exchange(exchanges, request, body_for).ok_or_else(no_reply)?;

                decoder.api = api_of(exchange);
                decoder.feed(exchange.response.as_bytes())?;
                Ok(())
            }
            Self::Script(script) => script.play(request, decoder).await,
        }
    }
}

fn no_reply() -> Failure {
    Failure::new(Cause::UnusableReply, "the recording has no reply to this")
        .with_advice("Use a live model with --model.")
}

/// An exchange that names no known API is read as the commonest.
fn api_of(exchange: &Exchange) -> Api {
    Api::deserialize(Value::from(exchange.api.as_str())).unwrap_or(Api::OpenaiChat)
}

/// The exchange with the very same history. A chat that differs gets the replies in their order.
fn find_exchange<'a>(
    exchanges: &'a [Exchange],
    request: &Request,
    body_for: impl Fn(Api) -> Value,
) -> Option<&'a Exchange> {
    let mut bodies = HashMap::new();
    for exchange in exchanges {
        let api = api_of(exchange);
        let body = bodies.entry(api).or_insert_with(|| body_for(api));

        let history = apis::adapter(api).history_key();
        if is_same(&body[history], &exchange.request[history]) {
            return Some(exchange);
        }
    }

    if !request.is_chat {
        return None;
    }
    let is_reply = |body: &&Body| matches!(body, Body::Assistant(_));
    exchanges.get(request.messages.iter().filter(is_reply).count())
}

/// Equality apart from cache marks, which older recordings lack.
fn is_same(a: &Value, b: &Value) -> bool {
    match (a, b) {
        (Value::Object(a), Value::Object(b)) => has_same_fields(a, b),
        (Value::Array(a), Value::Array(b)) => {
            a.len() == b.len() && a.iter().zip(b).all(|(a, b)| is_same(a, b))
        }
        _ => a == b,
    }
}

fn has_same_fields(a: &Map<String, Value>, b: &Map<String, Value>) -> bool {
    let counts = |key: &&String| *key != "cache_control";
    let matches_b = |key: &String| b.get(key).is_some_and(|other| is_same(&a[key], other));

    a.keys().filter(counts).count() == b.keys().filter(counts).count()
        && a.keys().filter(counts).all(matches_b)
}

impl Script {
    async fn play(&self, request: &Request, decoder: &mut Decoder) -> Result<(), Failure> {
        let reply = self.reply_to(request).ok_or_else(no_reply)?;

        for delta in reply.deltas() {
            decoder.feed_event(&json!({"choices": [{"delta": delta}]}))?;

            if request.is_chat
                && let Some(pace) = self.pace
            {
                tokio::time::sleep(pace.0).await;
            }
        }

        decoder.feed(b"data: [DONE]\n\n")?;
        Ok(())
    }

    fn reply_to(&self, request: &Request) -> Option<&ScriptedReply> {
        let last_message = text::fold(request.messages.last().map_or("", Body::text));
        let system = text::fold(&request.system);

        self.replies.iter().find(|reply| {
            last_message.contains(&text::fold(&reply.when))
                && system.contains(&text::fold(&reply.instructions))
        })
    }
}

impl ScriptedReply {
    /// The reply as Chat Completions would stream it, a word at a time.
    fn deltas(&self) -> Vec<Value> {
        let mut deltas = Vec::new();

        for word in self.reasoning.split_inclusive(' ') {
            deltas.push(json!({"reasoning": word}));
        }
        for word in self.text.split_inclusive(' ') {
            deltas.push(json!({"content": word}));
        }
        for (index, call) in self.calls.iter().enumerate() {
            let function = json!({"name": call.name, "arguments": call.arguments.to_string()});
            deltas.push(json!({"tool_calls": [{"index": index, "function": function}]}));
        }
        deltas
    }
}
