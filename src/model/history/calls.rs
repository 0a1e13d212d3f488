//! Gives tool calls ids, names and arguments that every provider accepts.

use std::collections::{HashMap, HashSet};

use serde_json::{Value, json};

use crate::{
    message::{Body, ToolCall},
    text::digest,
};

/// Nine letters and digits suit the strictest provider, Mistral.
const ID_LENGTH: usize = 9;
const LONGEST_NAME: usize = 64;

/// Replaces ids that a reply left empty or gave twice.
pub fn fill_ids(calls: &mut [ToolCall]) {
    let mut seen = HashSet::new();

    for call in calls {
        let is_usable = !call.id.is_empty() && seen.insert(call.id.clone());
        if !is_usable {
            call.id = (0..ID_LENGTH).map(|_| fastrand::alphanumeric()).collect();
        }
    }
}

/// Makes a history fit for `model`: ids that others gave, or that repeat, are replaced, and
/// reasoning that others signed is left out.
pub fn adapt(messages: &mut [Body], model: &str) {
    let mut seen = HashSet::new();
    // The ids that were replaced in the latest reply, for its results to follow.
    let mut new_ids = HashMap::new();

    for (position, body) in messages.iter_mut().enumerate() {
        match body {
            Body::Assistant(reply) => {
                let is_foreign = reply.model != model;
                if is_foreign {
                    reply.signed.clear();
                    reply.order.clear();
                }

                new_ids.clear();
                for call in &mut reply.calls {
                    let keeps_id = !is_foreign && seen.insert(call.id.clone());
                    if !keeps_id {
                        let new_id = stable_id(position, &call.id);
                        new_ids.insert(call.id.clone(), new_id.clone());
                        call.id = new_id;
                    }
                    call.name = acceptable_name(&call.name);
                }
            }
            Body::Tool(result) => {
                result.name = acceptable_name(&result.name);
                if let Some(new_id) = new_ids.get(&result.id) {
                    result.id.clone_from(new_id);
                }
            }
            _ => {}
        }
    }
}

/// An id that is the same in every request, so that a provider's cache holds.
fn stable_id(position: usize, old_id: &str) -> String {
    let mut id = digest(&format!("{position} {old_id}"));
    id.truncate(ID_LENGTH);
    id
}

/// A name that the model made up may be one that no provider takes back.
fn acceptable_name(name: &str) -> String {
    if name.is_empty() {
        return "unnamed".to_owned();
    }

    let is_allowed = |c: char| c.is_ascii_alphanumeric() || c == '-';
    name.chars()
        .map(|c| if is_allowed(c) { c } else { '_' })
        .take(LONGEST_NAME)
        .collect()
}

/// Providers reject a history with broken arguments, so those go back as none. The call's result
/// already says what was wrong.
pub fn sendable_arguments(call: &ToolCall) -> Value {
    match call.parse_arguments() {
        Ok(arguments @ Value::Object(_)) => arguments,
        _ => json!({}),
    }
}
