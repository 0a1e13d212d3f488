//! Pieces of a request's body that several APIs share.

use serde_json::{Value, json};

/// Stands for a blank message, which some APIs refuse.
pub const BLANK: &str = "(empty)";

/// What Google documents for a call that Gemini did not sign, such as another model's.
pub const UNSIGNED: &str = "skip_thought_signature_validator";

pub fn text_part(text: &str) -> Value {
    json!({"type": "text", "text": text})
}

/// The value of `cache_control` that asks to cache all that precedes it.
pub fn cache_mark() -> Value {
    json!({"type": "ephemeral"})
}

/// A system prompt as blocks, with a cache mark after the start that it has in common with
/// `shared`.
pub fn cached_system(system: &str, shared: &str) -> Value {
    let marked = |text: &str| json!({"type": "text", "text": text, "cache_control": cache_mark()});

    match system.strip_prefix(shared) {
        // A blank block would be refused.
        Some(rest) if !shared.trim().is_empty() && !rest.trim().is_empty() => {
            json!([marked(shared), text_part(rest)])
        }
        _ => json!([marked(system)]),
    }
}

/// Adds `parts` under `key` as a turn of `role`, or to the last turn if that has the same role.
pub fn push_turn(turns: &mut Vec<Value>, role: &str, key: &str, parts: Vec<Value>) {
    if let Some(last) = turns.last_mut()
        && last["role"] == role
        && let Some(earlier) = last[key].as_array_mut()
    {
        earlier.extend(parts);
    } else if !parts.is_empty() {
        turns.push(json!({"role": role, key: parts}));
    }
}

/// Adds `strict` only where it is true, since some servers reject the key.
pub fn with_strict(mut declaration: Value, strict: bool) -> Value {
    if strict {
        declaration["strict"] = true.into();
    }
    declaration
}
