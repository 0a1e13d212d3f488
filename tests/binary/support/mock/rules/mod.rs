//! What each provider refuses. Where the servers of one API differ, the strictest is followed.
//!
//! The rules on turns and on tools are here, since they hold on every API.

mod anthropic;
mod gemini;
mod openai;

use std::collections::HashSet;

use serde_json::Value;

use super::{Api, Request, list, text};

const LONGEST_NAME: usize = 64;

/// Why a request is refused.
pub struct Refusal(pub String);

type Verdict = Result<(), Refusal>;

pub fn check(request: &Request) -> Verdict {
    let Some(api) = request.api else {
        return Ok(());
    };

    let messages = list(&request.chat["messages"]);
    check_roles(&request.roles())?;
    check_calls(messages)?;
    check_tools(list(&request.chat["tools"]))?;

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
        _ => model_signature(request),
    }
}

/// A signature that holds for any request to the same model.
fn model_signature(request: &Request) -> String {
    format!("{:?} {}", request.api, request.chat["model"])
}

fn require(holds: bool, otherwise: impl ToString) -> Verdict {
    if holds {
        Ok(())
    } else {
        Err(Refusal(otherwise.to_string()))
    }
}

/// Empty if `object` is no object.
fn keys(object: &Value) -> Vec<&str> {
    match object.as_object() {
        Some(fields) => fields.keys().map(String::as_str).collect(),
        None => Vec::new(),
    }
}

fn only_keys(object: &Value, known: &[&str]) -> Verdict {
    for key in keys(object) {
        require(known.contains(&key), format!("unknown key `{key}`"))?;
    }
    Ok(())
}

fn is_plain_name(name: &str, punctuation: &str) -> bool {
    let is_plain = |letter: char| letter.is_ascii_alphanumeric() || punctuation.contains(letter);
    name.chars().all(is_plain) && (1..=LONGEST_NAME).contains(&name.len())
}

/// Roles alternate, from the user's to the user's or a tool's.
fn check_roles(roles: &[&str]) -> Verdict {
    let mut previous = "start";
    for &role in roles {
        let may_follow: &[&str] = match role {
            "system" => &["start"],
            "user" => &["start", "system", "assistant"],
            "assistant" => &["user", "tool"],
            _ => &["assistant", "tool"],
        };
        require(
            may_follow.contains(&previous),
            format!("`{role}` follows `{previous}`"),
        )?;
        previous = role;
    }

    require(
        matches!(previous, "user" | "tool"),
        format!("the last role is `{previous}`"),
    )
}

/// Each call is well formed, has an id of its own, and has its result straight after it.
fn check_calls(messages: &[Value]) -> Verdict {
    let mut unanswered = HashSet::new();
    let mut ids = HashSet::new();

    for message in messages {
        if message["role"] == "tool" {
            let answers_a_call = unanswered.remove(text(&message["tool_call_id"]));
            require(answers_a_call, "a result answers no call")?;
            continue;
        }

        require(unanswered.is_empty(), "a call has no result")?;
        for call in list(&message["tool_calls"]) {
            check_call(call)?;

            let id = text(&call["id"]);
            require(ids.insert(id), format!("the id `{id}` repeats"))?;
            unanswered.insert(id);
        }
    }

    require(unanswered.is_empty(), "a call has no result")
}

fn check_call(call: &Value) -> Verdict {
    let id = text(&call["id"]);
    require(is_plain_name(id, "_-"), format!("the id `{id}` is odd"))?;

    let function = &call["function"];
    require(
        is_plain_name(text(&function["name"]), "_-"),
        "a call's name is odd",
    )?;

    let arguments = serde_json::from_str(text(&function["arguments"]));
    require(
        matches!(arguments, Ok(Value::Object(_))),
        "arguments are no object",
    )
}

fn check_tools(tools: &[Value]) -> Verdict {
    let mut names = HashSet::new();
    for tool in tools {
        let name = text(&tool["function"]["name"]);
        require(
            is_plain_name(name, "_-"),
            format!("the name `{name}` is odd"),
        )?;
        require(names.insert(name), format!("the name `{name}` repeats"))?;

        let schema = &tool["function"]["parameters"];
        let is_object = schema["type"] == "object" && schema["properties"].is_object();
        require(is_object, "a schema is no object at the top")?;
        for key in ["anyOf", "oneOf", "allOf", "enum", "const", "not"] {
            require(
                schema.get(key).is_none(),
                format!("a schema has `{key}` at the top"),
            )?;
        }
        check_schema(schema, schema)?;
    }
    Ok(())
}

fn check_schema(schema: &Value, root: &Value) -> Verdict {
    require(schema.is_object(), "a schema is not an object")?;
    require(
        !schema["exclusiveMinimum"].is_boolean(),
        "a schema is not of draft 2020-12",
    )?;
    require(
        !text(&schema["pattern"]).contains("(?="),
        "a pattern looks ahead",
    )?;

    if schema["type"] == "array" {
        require(schema["items"].is_object(), "an array has no `items`")?;
    }
    if let Some(reference) = schema["$ref"].as_str() {
        let target = root.pointer(reference.trim_start_matches('#'));
        require(target.is_some(), "a `$ref` leads nowhere")?;
    }

    for inner in subschemas(schema) {
        check_schema(inner, root)?;
    }
    Ok(())
}

fn subschemas(schema: &Value) -> Vec<&Value> {
    let mut found = Vec::new();
    for key in ["properties", "$defs"] {
        if let Some(named) = schema[key].as_object() {
            found.extend(named.values());
        }
    }
    for key in ["anyOf", "oneOf", "allOf", "prefixItems"] {
        found.extend(list(&schema[key]));
    }

    found.extend(schema.get("items"));
    found
}
