//! Reasoning on Chat Completions, where each server has its own name for it and wants that back.
//!
//! A reply's `signed` holds the name as a string, then OpenRouter's `reasoning_details` and
//! Google's `extra_content` as objects.

use serde_json::{Map, Value, json};

use super::{
    Target,
    common::{UNSIGNED, text_part},
};
use crate::{
    message::{Body, Reply},
    model::{
        Request,
        draft::{Draft, THINK_TAG},
        json::{list, text},
        quirks::Quirk,
    },
};

/// DeepSeek's name for it, which many others follow.
const REASONING_CONTENT: &str = "reasoning_content";
const REASONING: &str = "reasoning";
/// Mistral's, which is a part of the content.
const THINKING: &str = "thinking";
/// Where Google puts a signature.
const EXTRA_CONTENT: &str = "extra_content";
/// For a reply that must have reasoning and has none. Kimi refuses an empty text.
const NO_REASONING: &str = " ";

/// Reads whatever reasoning `delta` has.
pub fn read(delta: &Value, draft: &mut Draft) {
    // A server that gives both gives the same text in each.
    let names = [REASONING_CONTENT, REASONING];
    if let Some(name) = names
        .into_iter()
        .find(|name| !text(&delta[name]).is_empty())
    {
        push_reasoning(name, text(&delta[name]), draft);
    }

    for part in list(&delta["content"]) {
        for thought in list(&part[THINKING]) {
            push_reasoning(THINKING, text(&thought["text"]), draft);
        }
    }

    for piece in list(&delta["reasoning_details"]) {
        read_detail(piece, &mut draft.reply.signed);
    }
    read_extra(delta, None, draft);
}

fn push_reasoning(name: &str, thought: &str, draft: &mut Draft) {
    if reasoning_name(&draft.reply).is_none() {
        draft.reply.signed.insert(0, name.into());
    }
    draft.push_reasoning(thought);
}

/// OpenRouter sends each signed block in pieces.
fn read_detail(piece: &Value, signed: &mut Vec<Value>) {
    let Some(fields) = piece.as_object() else {
        return;
    };

    match signed.last_mut() {
        Some(block) if continues_detail(piece, block) => extend_detail(block, fields),
        _ => signed.push(piece.clone()),
    }
}

fn continues_detail(piece: &Value, block: &Value) -> bool {
    let is_same_block =
        block.get("type") == piece.get("type") && block.get("index") == piece.get("index");
    // Encrypted `data` comes whole.
    is_same_block && is_detail(block) && block["data"].is_null()
}

fn extend_detail(block: &mut Value, piece: &Map<String, Value>) {
    for (key, value) in piece.iter().filter(|(_, value)| !value.is_null()) {
        block[key] = match key.as_str() {
            "text" | "summary" | "signature" => {
                format!("{}{}", text(&block[key]), text(value)).into()
            }
            _ => value.clone(),
        };
    }
}

/// Keeps the latest `extra_content` of the message or, with its position, of a call.
pub fn read_extra(holder: &Value, call: Option<usize>, draft: &mut Draft) {
    let extra = &holder[EXTRA_CONTENT];
    if !extra.is_object() {
        return;
    }

    let signed = &mut draft.reply.signed;
    signed.retain(|kept| !is_extra(kept) || kept["call"] != json!(call));
    signed.push(json!({EXTRA_CONTENT: extra, "call": call}));
}

/// The name under which the reply's reasoning came.
fn reasoning_name(reply: &Reply) -> Option<&str> {
    reply.signed.iter().find_map(Value::as_str)
}

fn is_extra(signed: &Value) -> bool {
    signed.get(EXTRA_CONTENT).is_some()
}

fn is_detail(signed: &Value) -> bool {
    signed.is_object() && !is_extra(signed)
}

/// Decides which reasoning goes back with the replies of one request.
pub struct ReasoningEcho {
    is_refused: bool,
    has_tools: bool,
    /// Whether the server uses `reasoning_content`, and so wants it on replies that have none.
    is_wanted_on_all: bool,
    is_google: bool,
}

impl ReasoningEcho {
    pub fn new(request: &Request, target: &Target) -> Self {
        let uses_reasoning_content = request.messages.iter().any(|body| match body {
            Body::Assistant(reply) => reasoning_name(reply) == Some(REASONING_CONTENT),
            _ => false,
        });

        Self {
            is_refused: target.quirks.has(Quirk::NoReasoningBack),
            has_tools: !request.tools.is_empty(),
            is_wanted_on_all: uses_reasoning_content
                || target.quirks.has(Quirk::WantsReasoningBack),
            is_google: target.provider.is_at("generativelanguage.googleapis.com"),
        }
    }

    /// `in_tool_turn` says whether any reply to the same message of the user's made a call.
    pub fn add_to(&self, message: &mut Value, reply: &Reply, in_tool_turn: bool) {
        if self.is_refused {
            return;
        }

        let details: Vec<&Value> = reply
            .signed
            .iter()
            .filter(|block| is_detail(block))
            .collect();
        if !details.is_empty() {
            message["reasoning_details"] = json!(details);
        }
        self.add_extra(message, reply);

        // DeepSeek asks for it on every reply, once a request has tools. The others ask only
        // within a turn that has calls.
        let deepseek_asks = in_tool_turn || self.has_tools;
        match reasoning_name(reply) {
            Some(REASONING_CONTENT) if deepseek_asks => {
                message[REASONING_CONTENT] = json!(reply.reasoning);
            }
            None if deepseek_asks && self.is_wanted_on_all => {
                message[REASONING_CONTENT] = NO_REASONING.into();
            }
            Some(REASONING) if in_tool_turn => message[REASONING] = json!(reply.reasoning),
            Some(THINK_TAG) if in_tool_turn => message["content"] = with_think_tag(reply),
            Some(THINKING) if in_tool_turn => message["content"] = with_thinking_part(reply),
            _ => {}
        }
    }

    fn add_extra(&self, message: &mut Value, reply: &Reply) {
        for extra in reply.signed.iter().filter(|block| is_extra(block)) {
            let holder = match extra["call"].as_u64() {
                Some(position) => message.pointer_mut(&format!("/tool_calls/{position}")),
                None => Some(&mut *message),
            };
            if let Some(holder) = holder {
                holder[EXTRA_CONTENT] = extra[EXTRA_CONTENT].clone();
            }
        }

        // Google refuses a reply whose first call has no signature.
        if self.is_google
            && let Some(first_call) = message.pointer_mut("/tool_calls/0")
            && first_call[EXTRA_CONTENT].is_null()
        {
            first_call[EXTRA_CONTENT] = json!({"google": {"thought_signature": UNSIGNED}});
        }
    }
}

fn with_think_tag(reply: &Reply) -> Value {
    format!("<think>{}</think>\n\n{}", reply.reasoning, reply.text).into()
}

fn with_thinking_part(reply: &Reply) -> Value {
    let mut parts = vec![json!({"type": THINKING, THINKING: [text_part(&reply.reasoning)]})];
    if !reply.text.is_empty() {
        parts.push(text_part(&reply.text));
    }
    parts.into()
}
