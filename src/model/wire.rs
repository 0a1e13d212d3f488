//! What each wire API must supply, and the helpers they share.

use reqwest::Url;
use serde_json::{Map, Value, json};

use super::{Request, draft::Draft};
use crate::{config::Provider, message::ToolCall};

pub trait Wire: Sync {
    fn name(&self) -> &'static str;

    /// Turns the provider's base URL into the request's.
    fn locate(&self, url: &mut Url, model: &str);

    /// The header that carries the key, and what precedes the key in it.
    fn key_header(&self) -> (&'static str, &'static str) {
        ("authorization", "Bearer ")
    }

    fn headers(&self) -> &'static [(&'static str, &'static str)] {
        &[]
    }

    fn body(&self, request: &Request, model: &str, provider: &Provider) -> Value;

    /// Takes in one event of the stream, or a whole reply from a server that does not stream.
    fn read(&self, event: &Value, draft: &mut Draft);
}

/// Adds to the path and keeps the query, where Azure has its version.
pub fn extend_path(url: &mut Url, path: &str) {
    url.set_path(&format!("{}/{path}", url.path().trim_end_matches('/')));
}

/// Lays `extra` over a body, table by table.
pub fn merge(body: &mut Value, extra: &Map<String, Value>) {
    let Some(fields) = body.as_object_mut() else { return };
    for (key, value) in extra {
        match (fields.get_mut(key), value) {
            (Some(below @ Value::Object(_)), Value::Object(above)) => merge(below, above),
            // TOML has no null, so `false` is how a table that a server rejects is taken out.
            (Some(Value::Object(_)), Value::Bool(false)) => drop(fields.shift_remove(key)),
            _ => drop(fields.insert(key.clone(), value.clone())),
        }
    }
}

pub fn rename(body: &mut Value, from: &str, to: &str) {
    if let Some(value) = body.as_object_mut().and_then(|fields| fields.shift_remove(from)) {
        body[to] = value;
    }
}

/// Adds `parts` as a turn of `role`, or to the last turn if that has the same role.
pub fn push_turn(turns: &mut Vec<Value>, role: &str, key: &str, parts: Vec<Value>) {
    match turns.last_mut().filter(|last| last["role"] == role).and_then(|last| last[key].as_array_mut()) {
        Some(earlier) => earlier.extend(parts),
        None if parts.is_empty() => {}
        None => turns.push(json!({"role": role, key: parts})),
    }
}

/// Providers reject a history with broken arguments; the call's result already says what was wrong.
pub fn sendable_arguments(call: &ToolCall) -> Value {
    call.parse_arguments().ok().filter(Value::is_object).unwrap_or_else(|| json!({}))
}

pub fn text(value: &Value) -> &str {
    value.as_str().unwrap_or_default()
}

pub fn number(value: &Value) -> u64 {
    value.as_u64().unwrap_or(0)
}

pub fn list(value: &Value) -> &[Value] {
    value.as_array().map_or(&[], Vec::as_slice)
}

/// The tool that must be called.
pub fn forced(request: &Request) -> Option<&str> {
    request.tools.first().filter(|_| request.forced).map(|tool| &*tool.name)
}

/// Adds `strict` only where it is wanted, since some servers reject the key.
pub fn strictly(mut declaration: Value, strict: bool) -> Value {
    if strict {
        declaration["strict"] = true.into();
    }
    declaration
}
