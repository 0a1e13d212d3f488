//! Tool calls in plain text, for a model that has no native ones.

use serde_json::{Value, json};

use super::{Request, wire};
use crate::{
    message::{Body, Prompt, Reply, ToolCall},
    text::json::plain,
};

const OPEN: &str = "<tool_call>";
const CLOSE: &str = "</tool_call>";
const FENCE: &str = "```";

/// Moves the tools into the system prompt, and earlier calls and results into the text.
pub fn rewrite(request: &mut Request) {
    let tools = std::mem::take(&mut request.tools);
    if !tools.is_empty() {
        let listed = tools.iter().map(|t| {
            json!({"name": t.name, "description": t.description, "parameters": t.parameters})
                .to_string()
        });
        let system = format!(
            "{}\n\nYou can call these tools:\n{}\n\nTo call one, write this and then stop:\n\
             {OPEN}{{\"name\": \"TOOL\", \"arguments\": {{…}}}}{CLOSE}\n\
             Its result comes back in <tool_result>. When you need no tool, just answer.",
            request.system,
            listed.collect::<Vec<_>>().join("\n")
        );
        request.system = system.trim_start().to_owned();
    }
    let mut messages: Vec<Body> = Vec::new();
    for body in std::mem::take(&mut request.messages) {
        match body {
            Body::Assistant(reply) if !reply.calls.is_empty() => {
                let call = |call: &ToolCall| {
                    format!(
                        "\n{OPEN}{}{CLOSE}",
                        json!({"name": call.name, "arguments": wire::sendable_arguments(call)})
                    )
                };
                messages.push(Body::assistant(
                    format!(
                        "{}{}",
                        reply.text,
                        reply.calls.iter().map(call).collect::<String>()
                    )
                    .trim(),
                ));
            }
            Body::Tool(result) => {
                let text = format!(
                    "<tool_result name={:?}>\n{}\n</tool_result>",
                    result.name, result.output
                );
                messages.push(Body::User(Prompt {
                    text,
                    attachments: result.media,
                }));
            }
            other => messages.push(other),
        }
    }
    request.messages = messages;
}

/// How much of a streaming text is surely not part of a call.
pub fn showable(text: &str) -> usize {
    let starts_like =
        |rest: &str, marker: &str| rest.starts_with(marker) || marker.starts_with(rest);
    let may_be_call = |(at, _): &(usize, &str)| {
        let rest = &text[*at..];
        let line_start = text[..*at]
            .trim_end_matches(' ')
            .chars()
            .next_back()
            .is_none_or(|c| c == '\n');
        let after_fence = rest
            .strip_prefix(FENCE)
            .map(|rest| rest.trim_start_matches(char::is_alphabetic).trim_start());
        let object: String = after_fence
            .unwrap_or(rest)
            .chars()
            .filter(|c| !c.is_whitespace())
            .take(8)
            .collect();
        starts_like(rest, OPEN)
            || (line_start && (FENCE.starts_with(rest) || starts_like(&object, "{\"name\":")))
    };
    let held = text
        .match_indices(['<', '{', '`'])
        .find(may_be_call)
        .map_or(text.len(), |(at, _)| at);
    text[..held].trim_end().len()
}

/// Moves the calls out of a reply's text. Small models drop the tags, so a bare object that names a tool counts.
pub fn take_calls(reply: &mut Reply, tools: &[String]) {
    let held = showable(&reply.text);
    let (mut at, mut first) = (held, None);
    while let Some(start) = reply.text[at..].find('{').map(|offset| at + offset) {
        let before = reply.text[..start].trim_end();
        let tagged = before.strip_suffix(OPEN);
        let mut values =
            serde_json::Deserializer::from_str(&reply.text[start..]).into_iter::<Value>();
        let (call, length) = match values.next() {
            Some(Ok(value)) => {
                let arguments = value
                    .get("arguments")
                    .or(value.get("parameters"))
                    .map(plain)
                    .unwrap_or_default();
                (
                    ToolCall {
                        id: String::new(),
                        name: wire::text(&value["name"]).to_owned(),
                        arguments,
                    },
                    values.byte_offset(),
                )
            }
            // A broken call goes to the agent, which tells the model what is wrong with it.
            _ if tagged.is_some() => {
                let broken = reply.text[start..].split(CLOSE).next().unwrap_or_default();
                let name = tools
                    .iter()
                    .find(|name| broken.contains(&format!("\"{name}\"")))
                    .cloned()
                    .unwrap_or_default();
                (
                    ToolCall {
                        id: String::new(),
                        name,
                        arguments: broken.to_owned(),
                    },
                    broken.len(),
                )
            }
            _ => (ToolCall::default(), 1),
        };
        if tagged.is_some() || tools.contains(&call.name) {
            let fenced = before
                .trim_end_matches(char::is_alphabetic)
                .strip_suffix(FENCE);
            first.get_or_insert(
                tagged
                    .or(fenced)
                    .unwrap_or(before)
                    .trim_end()
                    .len()
                    .max(held),
            );
            reply.calls.push(call);
        }
        at = start + length;
    }
    // What follows a call is the model imagining its result.
    reply.text.truncate(first.unwrap_or(reply.text.len()));
}
