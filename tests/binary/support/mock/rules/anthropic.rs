//! What Anthropic's Messages API refuses.

use std::hash::{DefaultHasher, Hash, Hasher};

use serde_json::{Value, json};

use super::{Request, Verdict, is_plain_name, keys, list, only_keys, require, text};

const MOST_CACHE_MARKS: usize = 4;
const LEAST_THINKING_BUDGET: u64 = 1024;
const BODY_KEYS: &[&str] = &[
    "model",
    "max_tokens",
    "stream",
    "messages",
    "system",
    "tools",
    "tool_choice",
    "output_config",
    "thinking",
    "temperature",
    "top_p",
    "top_k",
    "stop_sequences",
    "metadata",
];

pub fn check(request: &Request) -> Verdict {
    let body = &request.body;
    require(
        request.head.contains("anthropic-version: "),
        "the version is missing",
    )?;
    check_settings(body)?;

    for tool in list(&body["tools"]) {
        for name in keys(&tool["input_schema"]["properties"]) {
            require(is_plain_name(name, "_.-"), "a property's name is odd")?;
        }
    }

    for message in list(&body["messages"]) {
        let blocks = list(&message["content"]);
        require(!blocks.is_empty(), "a message is empty")?;
        check_blocks(blocks, body)?;
    }
    check_blocks(list(&body["system"]), body)?;
    check_thinking(body)
}

fn check_settings(body: &Value) -> Verdict {
    only_keys(body, BODY_KEYS)?;
    require(body["max_tokens"].is_u64(), "`max_tokens` is missing")?;
    if let Some(stops) = body.get("stop_sequences") {
        require(stops.is_array(), "`stop_sequences` is no list")?;
    }

    let marks = body.to_string().matches("\"cache_control\":").count();
    require(
        marks <= MOST_CACHE_MARKS,
        "too many blocks have `cache_control`",
    )?;

    if let Some(budget) = body["thinking"]["budget_tokens"].as_u64() {
        let allowed = LEAST_THINKING_BUDGET..body["max_tokens"].as_u64().unwrap();
        require(allowed.contains(&budget), "the budget is out of range")?;
    }
    Ok(())
}

fn check_blocks(blocks: &[Value], body: &Value) -> Verdict {
    for block in blocks {
        match text(&block["type"]) {
            "text" => require(
                !text(&block["text"]).trim().is_empty(),
                "a text block is blank",
            )?,
            "tool_use" => require(body.get("tools").is_some(), "there are calls, and no tools")?,
            "tool_result" if block["is_error"] == true => {
                let has_text = !text(&block["content"]).is_empty();
                require(has_text, "an error's content is empty, or not text")?;
            }
            _ => {}
        }
    }
    Ok(())
}

/// Binds a thinking block to its place in a conversation. It is sent as three words.
struct Signature<'a> {
    /// The hash of all that came before the block.
    prefix: &'a str,
    /// The number of the request that the block answered.
    number: &'a str,
    /// The number in the thinking block before it.
    previous: &'a str,
}

impl<'a> Signature<'a> {
    /// `None` for a block without a signature, or with one that a test made up.
    fn of(block: &'a Value) -> Option<Self> {
        let words: Vec<&str> = text(&block["signature"]).split(' ').collect();
        let [prefix, number, previous] = words[..] else {
            return None;
        };
        Some(Self {
            prefix,
            number,
            previous,
        })
    }
}

fn signatures(message: &Value) -> impl Iterator<Item = Signature<'_>> {
    list(&message["content"]).iter().filter_map(Signature::of)
}

/// The [`Signature`] of the reply to `request`.
pub fn signature(request: &Request) -> String {
    let messages = list(&request.body["messages"]);
    let latest = messages.iter().flat_map(signatures).last();

    let prefix = prefix_hash(&request.body, messages.len());
    let previous = latest.map_or("none", |latest| latest.number);
    format!("{prefix} {} {previous}", request.number)
}

fn check_thinking(body: &Value) -> Verdict {
    let mut previous = None;
    for (index, message) in list(&body["messages"]).iter().enumerate() {
        for signature in signatures(message) {
            let is_in_place = signature.prefix == prefix_hash(body, index);
            require(
                is_in_place,
                "The block is bound to a different conversation",
            )?;

            let is_next = previous.is_none_or(|number| number == signature.previous);
            require(is_next, "a thinking block was left out between two")?;
            previous = Some(signature.number);
        }
    }
    Ok(())
}

fn prefix_hash(body: &Value, message_count: usize) -> String {
    let messages = &list(&body["messages"])[..message_count];
    let prefix = json!([body["model"], body["system"], body["tools"], messages]);

    let mut hasher = DefaultHasher::new();
    signed_part(&prefix).to_string().hash(&mut hasher);
    hasher.finish().to_string()
}

/// Without thinking blocks and cache marks, which are no part of a prefix.
fn signed_part(value: &Value) -> Value {
    match value {
        Value::Array(items) => {
            let kept = items.iter().filter(|item| item["type"] != "thinking");
            kept.map(signed_part).collect()
        }
        Value::Object(fields) => {
            let kept = fields.iter().filter(|(key, _)| *key != "cache_control");
            kept.map(|(key, inner)| (key.clone(), signed_part(inner)))
                .collect()
        }
        other => other.clone(),
    }
}
