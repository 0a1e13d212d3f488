//! Reasoning on Chat Completions, where each server has its own name for it and wants that name back.
//!
//! A reply's `signed` holds the name as a string, then OpenRouter's `reasoning_details` and Google's
//! `extra_content` as objects.

use serde_json::{Value, json};

use crate::{
    message::{Body, Reply},
    model::{
        Request,
        draft::{Draft, THINK_TAG},
        quirks::Quirk,
        wire::{Target, UNSIGNED, list, text},
    },
};

const DEEPSEEKS: &str = "reasoning_content";
const PLAIN: &str = "reasoning";
/// Mistral's is a part of the content.
const MISTRALS: &str = "thinking";
const EXTRA: &str = "extra_content";
/// For a reply that must have reasoning and has none. Kimi refuses an empty text.
const NO_REASONING: &str = " ";

pub fn read(delta: &Value, draft: &mut Draft) {
    if let Some(name) = [DEEPSEEKS, PLAIN]
        .into_iter()
        .find(|name| !text(&delta[name]).is_empty())
    {
        add(name, text(&delta[name]), draft);
    }
    for thought in list(&delta["content"])
        .iter()
        .flat_map(|part| list(&part[MISTRALS]))
    {
        add(MISTRALS, text(&thought["text"]), draft);
    }
    for piece in list(&delta["reasoning_details"]) {
        read_detail(piece, &mut draft.reply.signed);
    }
    read_extra(delta, None, draft);
}

fn add(name: &str, thought: &str, draft: &mut Draft) {
    if name_in(&draft.reply).is_none() {
        draft.reply.signed.insert(0, name.into());
    }
    draft.reasoning(thought);
}

/// OpenRouter sends each signed block in pieces.
fn read_detail(piece: &Value, signed: &mut Vec<Value>) {
    let Some(fields) = piece.as_object() else {
        return;
    };
    let continues = |last: &&mut Value| {
        let is_same_block = ["type", "index"]
            .iter()
            .all(|key| last.get(key) == piece.get(key));
        is_same_block && is_detail(last) && last["data"].is_null()
    };
    let Some(last) = signed.last_mut().filter(continues) else {
        signed.push(piece.clone());
        return;
    };

    for (key, value) in fields.iter().filter(|(_, value)| !value.is_null()) {
        let grows = matches!(key.as_str(), "text" | "summary" | "signature");
        last[key] = if grows {
            format!("{}{}", text(&last[key]), text(value)).into()
        } else {
            value.clone()
        };
    }
}

/// Keeps the `extra_content` of the message or, with its position, of a call.
pub fn read_extra(holder: &Value, call: Option<usize>, draft: &mut Draft) {
    if holder[EXTRA].is_object() {
        draft
            .reply
            .signed
            .retain(|kept| kept.get(EXTRA).is_none() || kept["call"] != json!(call));
        draft
            .reply
            .signed
            .push(json!({EXTRA: holder[EXTRA], "call": call}));
    }
}

fn name_in(reply: &Reply) -> Option<&str> {
    reply.signed.iter().find_map(Value::as_str)
}

fn is_detail(signed: &Value) -> bool {
    signed.is_object() && signed.get(EXTRA).is_none()
}

/// What goes back with the replies of one request.
pub struct Echo {
    is_refused: bool,
    has_tools: bool,
    /// Whether the server speaks of `reasoning_content`, and so wants it on replies that have none.
    wants_on_all: bool,
    is_googles: bool,
}

impl Echo {
    pub fn new(request: &Request, target: &Target) -> Self {
        let replies = || {
            request.messages.iter().filter_map(|body| match body {
                Body::Assistant(reply) => Some(reply),
                _ => None,
            })
        };
        let has_named_it = replies().any(|reply| name_in(reply) == Some(DEEPSEEKS));

        Self {
            is_refused: target.quirks.has(Quirk::NoReasoningBack),
            has_tools: !request.tools.is_empty(),
            wants_on_all: has_named_it || target.quirks.has(Quirk::WantsReasoningBack),
            is_googles: target.provider.is_at("generativelanguage.googleapis.com"),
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
            .filter(|signed| is_detail(signed))
            .collect();
        if !details.is_empty() {
            message["reasoning_details"] = json!(details);
        }
        self.add_extra(message, reply);

        // DeepSeek asks for it on every reply, once a request has tools.
        let deepseek_asks = in_tool_turn || self.has_tools;
        match name_in(reply) {
            Some(DEEPSEEKS) if deepseek_asks => message[DEEPSEEKS] = json!(reply.reasoning),
            None if deepseek_asks && self.wants_on_all => message[DEEPSEEKS] = NO_REASONING.into(),
            _ if !in_tool_turn => {}
            Some(PLAIN) => message[PLAIN] = json!(reply.reasoning),
            Some(THINK_TAG) => {
                message["content"] =
                    format!("<think>{}</think>\n\n{}", reply.reasoning, reply.text).into();
            }
            Some(MISTRALS) => {
                let thought = json!({"type": MISTRALS, MISTRALS: [{"type": "text", "text": reply.reasoning}]});
                let said =
                    (!reply.text.is_empty()).then(|| json!({"type": "text", "text": reply.text}));
                message["content"] = [thought].into_iter().chain(said).collect();
            }
            _ => {}
        }
    }

    fn add_extra(&self, message: &mut Value, reply: &Reply) {
        for signed in reply
            .signed
            .iter()
            .filter(|signed| signed.get(EXTRA).is_some())
        {
            let holder = match signed["call"].as_u64() {
                Some(position) => message.pointer_mut(&format!("/tool_calls/{position}")),
                None => Some(&mut *message),
            };
            if let Some(holder) = holder {
                holder[EXTRA] = signed[EXTRA].clone();
            }
        }

        let first_call = message
            .pointer_mut("/tool_calls/0")
            .filter(|_| self.is_googles);
        if let Some(call) = first_call.filter(|call| call[EXTRA].is_null()) {
            call[EXTRA] = json!({"google": {"thought_signature": UNSIGNED}});
        }
    }
}
