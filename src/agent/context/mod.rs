//! What a model sees: a projection of the record, which itself never changes.
//!
//! The record is cut into units: a user's message, or a reply with the results of its calls. A
//! unit is sent unless a summary stands for it, the sliding window has passed it, or a person has
//! excluded it. A pinned unit is always sent.

use std::collections::HashMap;

use crate::{
    config::Window,
    message::{Body, Mark, Message, Outcome, Reply, ToolCall, ToolResult},
    model::estimate_tokens,
};

/// A message that can be kept or left out. A reply's unit includes the results of its calls.
struct Unit {
    position: usize,
    bodies: Vec<Body>,
    mark: Option<Mark>,
}

impl Unit {
    fn starts_turn(&self) -> bool {
        matches!(self.bodies[..], [Body::User(_)])
    }
}

/// Tool results before the position `before` are cut to `bytes`.
struct Shortening {
    before: usize,
    bytes: usize,
}

/// The history that a model is sent.
pub fn project(messages: &[Message], window: Window) -> Vec<Body> {
    with_summary(messages, visible_units(messages, window))
}

/// What a summary of the messages before position `before` would stand for. Pinned messages are
/// in it, and also stay beside it.
pub fn to_summarise(messages: &[Message], window: Window, before: usize) -> Vec<Body> {
    let mut units = visible_units(messages, window);
    units.retain(|unit| unit.position < before);
    with_summary(messages, units)
}

/// Its text, and the position before which it stands for the messages.
pub fn latest_summary(messages: &[Message]) -> Option<(&str, usize)> {
    for message in messages.iter().rev() {
        if let Body::Summary { text, before, .. } = &message.body {
            return Some((text, *before));
        }
    }
    None
}

/// The position of the user's latest message.
pub fn latest_prompt(messages: &[Message]) -> Option<usize> {
    messages.iter().rposition(is_prompt)
}

fn is_prompt(message: &Message) -> bool {
    matches!(message.body, Body::User(_))
}

/// If the latest summary ends within a turn: that turn's prompt, which is kept word for word.
fn unfinished_prompt(messages: &[Message]) -> Option<usize> {
    let (_, before) = latest_summary(messages)?;

    let ends_between_turns = messages.get(before).is_none_or(is_prompt);
    if ends_between_turns {
        return None;
    }
    latest_prompt(&messages[..before])
}

/// The units that are sent beside the latest summary.
fn visible_units(messages: &[Message], window: Window) -> Vec<Unit> {
    let summary_end = latest_summary(messages).map_or(0, |(_, before)| before);
    let kept_prompt = unfinished_prompt(messages);

    let mut units = all_units(messages);
    units.retain(|unit| unit.mark != Some(Mark::Excluded));

    let window_start = window_start(&units, window);
    units.retain(|unit| {
        let is_summarised = unit.position < summary_end && Some(unit.position) != kept_prompt;
        let is_in_window = unit.position >= window_start;
        (is_in_window && !is_summarised) || unit.mark == Some(Mark::Pinned)
    });
    units
}

fn with_summary(messages: &[Message], mut units: Vec<Unit>) -> Vec<Body> {
    let mut bodies = Vec::new();

    match (latest_summary(messages), unfinished_prompt(messages)) {
        // Before its prompt, a summary of work on it would read as if that work were still to do.
        (Some((text, _)), Some(prompt)) => {
            let through_prompt = units.partition_point(|unit| unit.position <= prompt);
            bodies.extend(units.drain(..through_prompt).flat_map(|unit| unit.bodies));
            bodies.push(Body::user(format!(
                "A summary of our conversation, with what you have done on this:\n\n{text}"
            )));
        }
        (Some((text, _)), None) => {
            let summary = format!("A summary of our conversation so far:\n\n{text}");
            bodies.push(Body::user(summary));
        }

        // Providers want a conversation to open with the user.
        (None, _) if units.first().is_some_and(|unit| !unit.starts_turn()) => {
            bodies.push(Body::user("(Earlier messages are left out.)"));
        }
        (None, _) => {}
    }

    bodies.extend(units.into_iter().flat_map(|unit| unit.bodies));
    bodies
}

fn all_units(messages: &[Message]) -> Vec<Unit> {
    let marks = marks(messages);
    let shortenings = shortenings(messages);

    let mut units = Vec::new();
    for (position, message) in messages.iter().enumerate() {
        let mark = marks.get(&position).copied();
        let bodies = match &message.body {
            Body::User(_) => vec![message.body.clone()],
            Body::Assistant(reply) if !reply.text.trim().is_empty() || !reply.calls.is_empty() => {
                let shortened_to = match mark {
                    Some(Mark::Pinned) => None,
                    _ => shortest_at(position, &shortenings),
                };
                reply_with_results(reply.clone(), &messages[position + 1..], shortened_to)
            }
            _ => continue,
        };

        units.push(Unit {
            position,
            bodies,
            mark,
        });
    }
    units
}

/// `later` is the messages after the reply.
fn reply_with_results(
    mut reply: Reply,
    later: &[Message],
    shortened_to: Option<usize>,
) -> Vec<Body> {
    let mut results = Vec::new();
    for call in &mut reply.calls {
        let result = match result_of(call, later) {
            Some(result) => result.clone(),
            None => interrupted(call),
        };

        // The model is shown the arguments that ran, since those are what the result answers.
        if let Some(edited) = &result.edited_arguments {
            call.arguments = edited.to_string();
        }
        results.push(Body::Tool(capped(result, shortened_to)));
    }

    let mut bodies = vec![Body::Assistant(reply)];
    bodies.extend(results);
    bodies
}

fn shortenings(messages: &[Message]) -> Vec<Shortening> {
    let shortening = |message: &Message| match message.body {
        Body::Shortened { before, bytes } => Some(Shortening { before, bytes }),
        _ => None,
    };
    messages.iter().filter_map(shortening).collect()
}

/// How many bytes are left of each result of the reply at `position`, if they were shortened.
fn shortest_at(position: usize, shortenings: &[Shortening]) -> Option<usize> {
    let applying = shortenings.iter().filter(|cut| position < cut.before);
    applying.map(|cut| cut.bytes).min()
}

/// A result as a model is sent it. One that was shortened to fit the context also loses its media.
pub fn capped(mut result: ToolResult, shortened_to: Option<usize>) -> ToolResult {
    let length = result.output.len();
    let cap = result.cap.into_iter().chain(shortened_to).min();

    if let Some(cap) = cap
        && cap < length
    {
        let end = result.output.floor_char_boundary(cap);
        result.output.truncate(end);
        result.output += &format!("\n[cut: this is the first {cap} of {length} bytes]");
    }

    if shortened_to.is_some() && !result.media.is_empty() {
        result.media.clear();
        result.output += "\n[Its images and PDFs are no longer shown.]";
    }
    result
}

/// What was said, without the calls, for an agent that has other tools.
pub fn spoken<'a>(bodies: impl Iterator<Item = &'a Body>) -> Vec<Body> {
    let without_calls = |body: &Body| match body {
        Body::User(_) => Some(body.clone()),
        Body::Assistant(reply) if !reply.text.trim().is_empty() => {
            Some(Body::assistant(&reply.text))
        }
        _ => None,
    };
    bodies.filter_map(without_calls).collect()
}

/// The marks in force, by position.
pub fn marks(messages: &[Message]) -> HashMap<usize, Mark> {
    let mut marks = HashMap::new();

    for message in messages {
        if let Body::Mark { position, mark } = message.body {
            match mark {
                Some(mark) => marks.insert(position, mark),
                None => marks.remove(&position),
            };
        }
    }
    marks
}

/// The position of the oldest whole turn that fits. The latest turn is kept whatever its size.
fn window_start(units: &[Unit], window: Window) -> usize {
    let mut messages = 0;
    let mut tokens = 0;
    let mut oldest_fitting = None;

    for unit in units.iter().rev() {
        messages += unit.bodies.len();
        tokens += unit.bodies.iter().map(estimate_tokens).sum::<usize>();

        let is_over = window.messages.is_some_and(|max| messages > max)
            || window.tokens.is_some_and(|max| tokens > max);
        if is_over && let Some(start) = oldest_fitting {
            return start;
        }
        if unit.starts_turn() {
            oldest_fitting = Some(unit.position);
        }
    }
    0
}

/// Looks among the messages that follow a call's reply, up to the next reply.
pub fn result_of<'a>(call: &ToolCall, later: &'a [Message]) -> Option<&'a ToolResult> {
    for message in later {
        match &message.body {
            Body::Tool(result) if result.id == call.id => return Some(result),
            Body::Assistant(_) => return None,
            _ => {}
        }
    }
    None
}

/// Results for the latest reply's calls that a crash left open.
pub fn missing_results(messages: &[Message]) -> Vec<ToolResult> {
    for (position, message) in messages.iter().enumerate().rev() {
        if let Body::Assistant(reply) = &message.body {
            let later = &messages[position + 1..];
            let is_open = |call: &&ToolCall| result_of(call, later).is_none();
            let open = reply.calls.iter().filter(is_open);
            return open.map(interrupted).collect();
        }
    }
    Vec::new()
}

fn interrupted(call: &ToolCall) -> ToolResult {
    let output = "The call was interrupted; it may or may not have taken effect.";
    ToolResult::new(call, Outcome::Cancelled, output)
}

#[cfg(test)]
mod tests;
