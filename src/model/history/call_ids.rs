//! Gives tool calls ids that every provider accepts.

use std::collections::{HashMap, HashSet};

use crate::{
    message::{Body, ToolCall},
    text::digest,
};

/// Replaces ids that a reply left empty or gave twice.
pub fn fill(calls: &mut [ToolCall]) {
    let mut seen = HashSet::new();
    for call in calls {
        if call.id.is_empty() || !seen.insert(call.id.clone()) {
            call.id = std::iter::repeat_with(fastrand::alphanumeric)
                .take(9)
                .collect();
        }
    }
}

/// Makes a history fit for `model`: ids that others gave, or that repeat, are replaced, and
/// reasoning that others signed is left out.
pub fn adapt(messages: &mut [Body], model: &str) {
    let (mut seen, mut renamed) = (HashSet::new(), HashMap::new());
    for (position, body) in messages.iter_mut().enumerate() {
        match body {
            Body::Assistant(reply) => {
                let foreign = reply.model != model;
                if foreign {
                    reply.signed.clear();
                    reply.order.clear();
                }
                renamed.clear();
                for call in &mut reply.calls {
                    if foreign || !seen.insert(call.id.clone()) {
                        // Nine letters and digits suit the strictest provider, Mistral.
                        let id = digest(&format!("{position} {}", call.id))[..9].to_owned();
                        renamed.insert(std::mem::replace(&mut call.id, id.clone()), id);
                    }
                    // A name that the model made up may be one that no provider takes back.
                    call.name = acceptable_name(&call.name);
                }
            }
            Body::Tool(result) => {
                result.name = acceptable_name(&result.name);
                if let Some(id) = renamed.get(&result.id) {
                    result.id.clone_from(id);
                }
            }
            _ => {}
        }
    }
}

fn acceptable_name(name: &str) -> String {
    let name = if name.is_empty() { "unnamed" } else { name };
    name.chars()
        .map(|c| {
            if c.is_ascii_alphanumeric() || c == '-' {
                c
            } else {
                '_'
            }
        })
        .take(64)
        .collect()
}
