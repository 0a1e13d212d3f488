use std::hash::{DefaultHasher, Hash, Hasher};

use serde_json::{Value, json};

use super::{Request, Verdict, is_plain_name, list, need, only_keys, text};

const MOST_CACHE_MARKS: usize = 4;

pub fn check(request: &Request) -> Verdict {
    let body = &request.body;
    let basic = [
        "model",
        "max_tokens",
        "stream",
        "messages",
        "system",
        "tools",
        "tool_choice",
    ];
    let settings = [
        "output_config",
        "thinking",
        "temperature",
        "top_p",
        "top_k",
        "stop_sequences",
        "metadata",
    ];
    only_keys(body, &[basic, settings].concat())?;
    need(
        request.head.contains("anthropic-version: "),
        "the version is missing",
    )?;
    need(body["max_tokens"].is_u64(), "`max_tokens` is missing")?;
    need(
        body.get("stop_sequences").is_none_or(Value::is_array),
        "`stop_sequences` is no list",
    )?;

    let marks = body.to_string().matches("\"cache_control\":").count();
    need(
        marks <= MOST_CACHE_MARKS,
        "too many blocks have `cache_control`",
    )?;

    if let Some(budget) = body["thinking"]["budget_tokens"].as_u64() {
        need(
            budget >= 1024 && Some(budget) < body["max_tokens"].as_u64(),
            "the budget is out of range",
        )?;
    }
    for tool in list(&body["tools"]) {
        let mut names = tool["input_schema"]["properties"]
            .as_object()
            .into_iter()
            .flat_map(|all| all.keys());
        need(
            names.all(|name| is_plain_name(name, "_.-")),
            "a property's name is odd",
        )?;
    }

    for message in list(&body["messages"]) {
        need(!list(&message["content"]).is_empty(), "a message is empty")?;
        list(&message["content"])
            .iter()
            .try_for_each(|block| check_block(block, body))?;
    }
    list(&body["system"])
        .iter()
        .try_for_each(|block| check_block(block, body))?;
    check_thinking(body)
}

fn check_block(block: &Value, body: &Value) -> Verdict {
    match text(&block["type"]) {
        "text" => need(
            !text(&block["text"]).trim().is_empty(),
            "a text block is blank",
        ),
        "tool_use" => need(body.get("tools").is_some(), "there are calls, and no tools"),
        "tool_result" if block["is_error"] == true => need(
            !text(&block["content"]).is_empty(),
            "an error's content is empty, or not text",
        ),
        _ => Ok(()),
    }
}

/// A signature is `PREFIX OWN PREVIOUS`: what preceded the block, its number, and that of the block before it.
pub fn signature(request: &Request) -> String {
    let messages = list(&request.body["messages"]);
    let previous = messages
        .iter()
        .flat_map(signatures)
        .last()
        .map_or("none", |signature| signature[1]);
    format!(
        "{} {} {previous}",
        prefix(&request.body, messages.len()),
        request.number
    )
}

fn check_thinking(body: &Value) -> Verdict {
    let mut previous = None;
    for (index, message) in list(&body["messages"]).iter().enumerate() {
        for signature in signatures(message) {
            need(
                signature[0] == prefix(body, index),
                "The block is bound to a different conversation",
            )?;
            need(
                previous.is_none_or(|own| own == signature[2]),
                "a thinking block was left out between two",
            )?;
            previous = Some(signature[1]);
        }
    }
    Ok(())
}

/// Those that the mock made. A test's own are its own affair.
fn signatures(message: &Value) -> impl Iterator<Item = [&str; 3]> {
    let words = |block| text(block).split(' ').collect::<Vec<_>>().try_into().ok();
    list(&message["content"])
        .iter()
        .filter_map(move |block| words(&block["signature"]))
}

fn prefix(body: &Value, messages: usize) -> String {
    let before = json!([
        body["model"],
        body["system"],
        body["tools"],
        list(&body["messages"])[..messages]
    ]);
    let mut hasher = DefaultHasher::new();
    bare(&before).to_string().hash(&mut hasher);
    hasher.finish().to_string()
}

/// Without thinking blocks and cache marks, which are no part of a prefix.
fn bare(value: &Value) -> Value {
    match value {
        Value::Array(items) => items
            .iter()
            .filter(|item| item["type"] != "thinking")
            .map(bare)
            .collect(),
        Value::Object(fields) => {
            let kept = fields.iter().filter(|(key, _)| *key != "cache_control");
            kept.map(|(key, inner)| (key.clone(), bare(inner)))
                .collect()
        }
        other => other.clone(),
    }
}
