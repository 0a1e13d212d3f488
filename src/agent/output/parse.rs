//! Finds the JSON in a reply that may also hold reasoning, prose or a code fence.

use serde_json::Value;

use crate::text::json;

/// Some templates open the `<think>` block themselves, so that only its end is in the reply.
pub fn after_thinking(text: &str) -> &str {
    match text.split_once("</think>") {
        // In JSON, the tag is part of a string.
        Some((_, answer)) if as_json(text).is_none() => answer,
        _ => text,
    }
}

/// The whole text, or its first fenced block, if that is JSON. Otherwise each outermost object or
/// list in it.
pub fn json_values(text: &str) -> Vec<Value> {
    if let Some(whole) = as_json(text).or_else(|| as_json(fenced_block(text)?)) {
        return vec![whole];
    }

    let spans = json::bracketed(text);
    spans.iter().filter_map(|span| as_json(span)).collect()
}

fn fenced_block(text: &str) -> Option<&str> {
    let block = text.split("```").nth(1)?;
    Some(block.strip_prefix("json").unwrap_or(block))
}

/// Text that is not JSON is no fault here: it is just not a candidate.
fn as_json(text: &str) -> Option<Value> {
    serde_json::from_str(text).ok()
}
