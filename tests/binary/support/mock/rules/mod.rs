//! What each provider refuses. Where the servers of one API differ, the strictest is followed.

mod anthropic;
mod gemini;
mod openai;

use std::collections::HashSet;

use serde_json::Value;

use super::{Api, Request, list, text};

/// Why a request is refused.
type Verdict = Result<(), String>;

pub fn check(request: &Request) -> Verdict {
    let Some(api) = request.api else {
        return Ok(());
    };
    check_turns(list(&request.chat["messages"]))?;
    check_tools(request)?;

    match api {
        Api::Chat => openai::check_chat(&request.body),
        Api::Responses => openai::check_responses(request),
        Api::Anthropic => anthropic::check(request),
        Api::Gemini => gemini::check(request),
    }
}

/// What the reply to `request` is signed with.
pub fn signature(request: &Request) -> String {
    match request.api {
        Some(Api::Anthropic) => anthropic::signature(request),
        _ => models_signature(request),
    }
}

fn models_signature(request: &Request) -> String {
    format!("{:?} {}", request.api, request.chat["model"])
}

fn need(holds: bool, otherwise: impl ToString) -> Verdict {
    if holds {
        Ok(())
    } else {
        Err(otherwise.to_string())
    }
}

fn only_keys(object: &Value, known: &[&str]) -> Verdict {
    let mut keys = object
        .as_object()
        .into_iter()
        .flat_map(|fields| fields.keys());
    keys.try_for_each(|key| {
        need(
            known.contains(&key.as_str()),
            format!("unknown key `{key}`"),
        )
    })
}

fn is_plain_name(name: &str, extra_letters: &str) -> bool {
    let has_plain_letters = name
        .chars()
        .all(|c| c.is_ascii_alphanumeric() || extra_letters.contains(c));
    has_plain_letters && (1..=64).contains(&name.len())
}

/// Roles alternate, from the user's to the user's or a tool's, and each call has its result straight after it.
fn check_turns(messages: &[Value]) -> Verdict {
    let mut previous = "start";
    let mut open: Vec<&str> = Vec::new();
    let mut ids = HashSet::new();

    for message in messages {
        let role = text(&message["role"]);
        let may_follow: &[&str] = match role {
            "system" => &["start"],
            "user" => &["start", "system", "assistant"],
            "assistant" => &["user", "tool"],
            _ => &["assistant", "tool"],
        };
        need(
            may_follow.contains(&previous),
            format!("`{role}` follows `{previous}`"),
        )?;
        previous = role;

        if role == "tool" {
            let call = open.iter().position(|id| message["tool_call_id"] == *id);
            open.remove(call.ok_or("a result answers no call")?);
            continue;
        }
        need(open.is_empty(), "a call has no result")?;

        for call in list(&message["tool_calls"]) {
            let id = text(&call["id"]);
            need(
                is_plain_name(id, "_-") && ids.insert(id),
                format!("the id `{id}` is odd, or repeats"),
            )?;
            need(
                is_plain_name(text(&call["function"]["name"]), "_-"),
                "a call's name is odd",
            )?;

            let arguments = serde_json::from_str::<Value>(text(&call["function"]["arguments"]));
            need(
                arguments.is_ok_and(|arguments| arguments.is_object()),
                "arguments are no object",
            )?;
            open.push(id);
        }
    }

    need(open.is_empty(), "a call has no result")?;
    need(
        matches!(previous, "user" | "tool"),
        format!("the last role is `{previous}`"),
    )
}

fn check_tools(request: &Request) -> Verdict {
    let mut names = HashSet::new();
    for tool in list(&request.chat["tools"]) {
        let name = text(&tool["function"]["name"]);
        need(
            is_plain_name(name, "_-") && names.insert(name),
            format!("the name `{name}` is odd, or repeats"),
        )?;

        let schema = &tool["function"]["parameters"];
        need(
            schema["type"] == "object" && schema["properties"].is_object(),
            "a schema is no object at the top",
        )?;
        for key in ["anyOf", "oneOf", "allOf", "enum", "const", "not"] {
            need(
                schema.get(key).is_none(),
                format!("a schema has `{key}` at the top"),
            )?;
        }
        check_schema(schema, schema)?;
    }
    Ok(())
}

fn check_schema(schema: &Value, root: &Value) -> Verdict {
    need(schema.is_object(), "a schema is not an object")?;
    need(
        schema["type"] != "array" || schema["items"].is_object(),
        "an array has no `items`",
    )?;
    need(
        !schema["exclusiveMinimum"].is_boolean(),
        "a schema is not of draft 2020-12",
    )?;
    need(
        !text(&schema["pattern"]).contains("(?="),
        "a pattern looks ahead",
    )?;
    if let Some(reference) = schema["$ref"].as_str() {
        need(
            root.pointer(reference.trim_start_matches('#')).is_some(),
            "a `$ref` leads nowhere",
        )?;
    }

    let named = ["properties", "$defs"]
        .iter()
        .filter_map(|key| schema[key].as_object())
        .flat_map(|all| all.values());
    let listed = ["anyOf", "oneOf", "allOf", "prefixItems"]
        .iter()
        .flat_map(|key| list(&schema[key]));
    named
        .chain(listed)
        .chain(schema.get("items"))
        .try_for_each(|inner| check_schema(inner, root))
}
