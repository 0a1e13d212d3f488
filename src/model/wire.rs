//! What each wire API must supply, and the helpers they share.

use reqwest::Url;
use serde_json::{Map, Value, json};

use super::{
    Request,
    draft::Draft,
    known,
    quirks::{Quirk, Quirks},
};
use crate::{
    config::Provider,
    message::{ToolCall, ToolResult},
};

/// Stands for a blank message, which some APIs refuse.
pub const BLANK: &str = "(empty)";

/// What Google documents for a call that Gemini did not sign, such as another model's.
pub const UNSIGNED: &str = "skip_thought_signature_validator";

/// Who a request is for.
pub struct Target<'a> {
    pub model: &'a str,
    pub provider: &'a Provider,
    pub quirks: &'a Quirks,
    /// For an API that insists on a limit.
    pub reply_limit: u64,
}

impl Target<'_> {
    pub fn thinks_by_budget(&self) -> bool {
        known::thinks_by_budget(self.model) || self.quirks.has(Quirk::EffortAsBudget)
    }
}

pub trait Wire: Sync {
    fn name(&self) -> &'static str;

    /// Turns the provider's base URL into the request's.
    fn locate(&self, url: &mut Url, model: &str);

    /// Turns the base URL into the one that the API's other routes are under.
    fn locate_root(&self, _: &mut Url) {}

    /// The header that carries the key, and what precedes the key in it.
    fn key_header(&self) -> (&'static str, &'static str) {
        ("authorization", "Bearer ")
    }

    fn headers(&self) -> &'static [(&'static str, &'static str)] {
        &[]
    }

    /// Whether a reply's parts go back in the order in which they came.
    fn keeps_order(&self) -> bool {
        false
    }

    /// Whether this result can hold its own images and PDFs.
    fn takes_media_in(&self, _: &ToolResult) -> bool {
        false
    }

    fn body(&self, request: &Request, target: &Target) -> Value;

    /// The last step, after the provider's `extra` has been laid over the body.
    fn finish(&self, _body: &mut Value, _: &Target) {}

    /// Undoes what [`Self::body`] did to the names of `tools`.
    fn restore_names(&self, _: &mut [ToolCall], _tools: &[String]) {}

    /// Takes in one event of the stream, or a whole reply from a server that does not stream.
    fn read(&self, event: &Value, draft: &mut Draft);
}

/// Adds to the path and keeps the query, where Azure has its version.
pub fn extend_path(url: &mut Url, path: &str) {
    url.set_path(&format!("{}/{path}", url.path().trim_end_matches('/')));
}

/// Lays `extra` over a body, table by table.
pub fn merge(body: &mut Value, extra: &Map<String, Value>) {
    let Some(fields) = body.as_object_mut() else {
        return;
    };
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
    if let Some(value) = take(body, from) {
        body[to] = value;
    }
}

/// Takes a key out of a body.
pub fn take(body: &mut Value, key: &str) -> Option<Value> {
    body.as_object_mut()?.shift_remove(key)
}

/// Sets `key` in the table `name`, beside whatever the parameters have put there.
pub fn set_within(body: &mut Value, name: &str, key: &str, value: Value) {
    if !body[name].is_object() {
        body[name] = json!({});
    }
    body[name][key] = value;
}

/// Chat Completions takes one `stop` without a list around it.
pub fn as_list(value: Value) -> Value {
    if value.is_array() {
        value
    } else {
        json!([value])
    }
}

/// A system prompt as blocks, with a cache mark after the part that it has in common with `shared`.
pub fn cached_system(system: &str, shared: &str) -> Value {
    let rest = system
        .strip_prefix(shared)
        .filter(|rest| !shared.trim().is_empty() && !rest.trim().is_empty());
    let marked = if rest.is_some() { shared } else { system };

    let first = json!({"type": "text", "text": marked, "cache_control": {"type": "ephemeral"}});
    let second = rest.map(|rest| json!({"type": "text", "text": rest}));
    [first].into_iter().chain(second).collect()
}

/// Adds `parts` as a turn of `role`, or to the last turn if that has the same role.
pub fn push_turn(turns: &mut Vec<Value>, role: &str, key: &str, parts: Vec<Value>) {
    match turns
        .last_mut()
        .filter(|last| last["role"] == role)
        .and_then(|last| last[key].as_array_mut())
    {
        Some(earlier) => earlier.extend(parts),
        None if parts.is_empty() => {}
        None => turns.push(json!({"role": role, key: parts})),
    }
}

/// Providers reject a history with broken arguments; the call's result already says what was wrong.
pub fn sendable_arguments(call: &ToolCall) -> Value {
    call.parse_arguments()
        .ok()
        .filter(Value::is_object)
        .unwrap_or_else(|| json!({}))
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
    request
        .tools
        .first()
        .filter(|_| request.forced)
        .map(|tool| &*tool.name)
}

/// Adds `strict` only where it is wanted, since some servers reject the key.
pub fn strictly(mut declaration: Value, strict: bool) -> Value {
    if strict {
        declaration["strict"] = true.into();
    }
    declaration
}
