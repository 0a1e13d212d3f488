//! Makes an item from a session's message or tool call, with what led up to it.

use anyhow::Result;
use serde_json::{Value, json};

use crate::{
    agent::{context, transcript},
    message::{Body, Message, SessionId, ToolCall},
    text::invalid,
};

/// How many of the messages before it go into the item.
const CONTEXT_MESSAGES: usize = 8;

/// The item for the message at `position`, or for the one of its calls that has the id `call`.
pub fn as_item(
    session: &SessionId,
    messages: &[Message],
    position: usize,
    call: Option<&str>,
) -> Result<Value> {
    let Some((earlier, [message, later @ ..])) = messages.split_at_checked(position) else {
        return Err(invalid!("the session has only {} messages", messages.len()));
    };

    let id = match call {
        Some(call) => format!("{session}:{position}:{call}"),
        None => format!("{session}:{position}"),
    };
    let lead_up: Vec<String> = earlier
        .iter()
        .skip(position.saturating_sub(CONTEXT_MESSAGES))
        .filter_map(transcript::markdown)
        .collect();
    let mut item = json!({"id": id, "context": lead_up.join("\n\n")});

    let Some(call) = chosen_call(message, call) else {
        item["message"] = message.body.text().into();
        return Ok(item);
    };
    let result =
        context::result_of(call, later).ok_or_else(|| invalid!("that call has not ended yet"))?;

    item["tool"] = json!(call.name);
    item["arguments"] = call.shown_arguments();
    item["output"] = json!(result.output);
    Ok(item)
}

/// The call with the given id. Without an id, a message that has no text stands for its first call.
fn chosen_call<'a>(message: &'a Message, id: Option<&str>) -> Option<&'a ToolCall> {
    let Body::Assistant(reply) = &message.body else {
        return None;
    };

    match id {
        Some(id) => reply.calls.iter().find(|call| call.id == id),
        None if message.body.text().is_empty() => reply.calls.first(),
        None => None,
    }
}
