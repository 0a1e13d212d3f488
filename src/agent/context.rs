//! What a model sees: a projection of the record, which itself never changes.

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

pub fn project(messages: &[Message], window: Window) -> Vec<Body> {
    with_summary(messages, visible(messages, window))
}

/// What a summary of the messages before position `before` would stand for. Pinned ones stay beside it.
pub fn to_summarise(messages: &[Message], window: Window, before: usize) -> Vec<Body> {
    let mut units = visible(messages, window);
    units.retain(|unit| unit.position < before);
    with_summary(messages, units)
}

/// Its text, and the position before which it stands for the messages.
pub fn latest_summary(messages: &[Message]) -> Option<(&str, usize)> {
    messages
        .iter()
        .rev()
        .find_map(|message| match &message.body {
            Body::Summary { text, before, .. } => Some((text.as_str(), *before)),
            _ => None,
        })
}

/// The position of the user's latest message.
pub fn latest_prompt(messages: &[Message]) -> Option<usize> {
    messages.iter().rposition(is_prompt)
}

fn is_prompt(message: &Message) -> bool {
    matches!(message.body, Body::User(_))
}

/// The prompt of the turn that the latest summary ends within, if it does. It is kept word for word.
fn unfinished_prompt(messages: &[Message]) -> Option<usize> {
    let (_, before) = latest_summary(messages)?;

    let ends_between_turns = messages.get(before).is_none_or(is_prompt);
    if ends_between_turns {
        None
    } else {
        latest_prompt(&messages[..before])
    }
}

/// The units that are sent beside the latest summary.
fn visible(messages: &[Message], window: Window) -> Vec<Unit> {
    let summarised = latest_summary(messages).map_or(0, |(_, before)| before);
    let prompt = unfinished_prompt(messages);

    let mut units = units(messages);
    units.retain(|unit| unit.mark != Some(Mark::Excluded));
    let start = window_start(&units, window);
    units.retain(|unit| {
        let is_current = unit.position >= summarised || Some(unit.position) == prompt;
        (is_current && unit.position >= start) || unit.mark == Some(Mark::Pinned)
    });
    units
}

fn with_summary(messages: &[Message], mut units: Vec<Unit>) -> Vec<Body> {
    let mut bodies = Vec::new();
    match (latest_summary(messages), unfinished_prompt(messages)) {
        // Before its prompt, a summary of work on it would read as if that work were yet to be done.
        (Some((text, _)), Some(prompt)) => {
            let asked = units.partition_point(|unit| unit.position <= prompt);
            bodies.extend(units.drain(..asked).flat_map(|unit| unit.bodies));
            bodies.push(Body::user(format!(
                "A summary of our conversation, with what you have done on this:\n\n{text}"
            )));
        }
        (Some((text, _)), None) => bodies.push(Body::user(format!(
            "A summary of our conversation so far:\n\n{text}"
        ))),
        // Providers want a conversation to open with the user.
        (None, _) if units.first().is_some_and(|unit| !unit.starts_turn()) => {
            bodies.push(Body::user("(Earlier messages are left out.)"));
        }
        (None, _) => {}
    }

    bodies.extend(units.into_iter().flat_map(|unit| unit.bodies));
    bodies
}

fn units(messages: &[Message]) -> Vec<Unit> {
    let marks = marks(messages);
    let shortenings = shortenings(messages);
    let unit = |(position, message): (usize, &Message)| {
        let mark = marks.get(&position).copied();
        let bodies = match &message.body {
            Body::User(_) => vec![message.body.clone()],
            Body::Assistant(reply) if !reply.text.trim().is_empty() || !reply.calls.is_empty() => {
                let result = |call| {
                    result_of(call, &messages[position + 1..])
                        .cloned()
                        .unwrap_or_else(|| interrupted(call))
                };
                let (mut reply, results): (_, Vec<ToolResult>) =
                    (reply.clone(), reply.calls.iter().map(result).collect());
                // The model is shown the arguments that ran, since those are what the result answers.
                for (call, edited) in reply
                    .calls
                    .iter_mut()
                    .zip(&results)
                    .filter_map(|(call, result)| Some((call, result.edited_arguments.as_ref()?)))
                {
                    call.arguments = edited.to_string();
                }

                let applying = shortenings.iter().filter(|(before, _)| position < *before);
                let shortened = applying
                    .map(|(_, bytes)| *bytes)
                    .min()
                    .filter(|_| mark != Some(Mark::Pinned));
                let results = results
                    .into_iter()
                    .map(|result| Body::Tool(capped(result, shortened)));
                [Body::Assistant(reply)]
                    .into_iter()
                    .chain(results)
                    .collect()
            }
            _ => return None,
        };
        Some(Unit {
            position,
            bodies,
            mark,
        })
    };
    messages.iter().enumerate().filter_map(unit).collect()
}

/// For each time that results were shortened: before which position, and to how many bytes.
fn shortenings(messages: &[Message]) -> Vec<(usize, usize)> {
    let shortening = |message: &Message| match message.body {
        Body::Shortened { before, bytes } => Some((before, bytes)),
        _ => None,
    };
    messages.iter().filter_map(shortening).collect()
}

/// A result as a model is sent it. One that was `shortened` to fit the context also loses its media.
pub fn capped(mut result: ToolResult, shortened: Option<usize>) -> ToolResult {
    let cap = result.cap.into_iter().chain(shortened).min();
    if let Some(cap) = cap.filter(|cap| *cap < result.output.len()) {
        let length = result.output.len();
        result
            .output
            .truncate(result.output.floor_char_boundary(cap));
        result.output += &format!("\n[cut: this is the first {cap} of {length} bytes]");
    }
    if shortened.is_some() && !result.media.is_empty() {
        result.media.clear();
        result.output += "\n[Its images and PDFs are no longer shown.]";
    }
    result
}

/// What was said, without the calls, for an agent that has other tools.
pub fn spoken<'a>(bodies: impl Iterator<Item = &'a Body>) -> Vec<Body> {
    let said = |body: &Body| match body {
        Body::User(_) => Some(body.clone()),
        Body::Assistant(reply) if !reply.text.trim().is_empty() => {
            Some(Body::assistant(&reply.text))
        }
        _ => None,
    };
    bodies.filter_map(said).collect()
}

/// The marks in force, by position.
pub fn marks(messages: &[Message]) -> HashMap<usize, Mark> {
    let mut marks = HashMap::new();
    for message in messages {
        match message.body {
            Body::Mark {
                position,
                mark: Some(mark),
            } => marks.insert(position, mark),
            Body::Mark {
                position,
                mark: None,
            } => marks.remove(&position),
            _ => None,
        };
    }
    marks
}

/// The position of the oldest whole turn that fits. The latest turn is kept whatever its size.
fn window_start(units: &[Unit], window: Window) -> usize {
    let (mut messages, mut tokens, mut start) = (0, 0, None);
    for unit in units.iter().rev() {
        messages += unit.bodies.len();
        tokens += unit.bodies.iter().map(estimate_tokens).sum::<usize>();
        let over = window.messages.is_some_and(|most| messages > most)
            || window.tokens.is_some_and(|most| tokens > most);
        if let Some(start) = start.filter(|_| over) {
            return start;
        }
        if unit.starts_turn() {
            start = Some(unit.position);
        }
    }
    0
}

/// Looks among the messages that follow a call's reply, up to the next reply.
pub fn result_of<'a>(call: &ToolCall, later: &'a [Message]) -> Option<&'a ToolResult> {
    let mut round = later
        .iter()
        .take_while(|message| !matches!(message.body, Body::Assistant(_)));
    round.find_map(|message| match &message.body {
        Body::Tool(result) if result.id == call.id => Some(result),
        _ => None,
    })
}

/// Results for the calls that a crash left open.
pub fn missing_results(messages: &[Message]) -> Vec<ToolResult> {
    let last = messages
        .iter()
        .enumerate()
        .rev()
        .find_map(|(position, message)| match &message.body {
            Body::Assistant(Reply { calls, .. }) => Some((calls, &messages[position + 1..])),
            _ => None,
        });
    let open = last
        .into_iter()
        .flat_map(|(calls, later)| calls.iter().filter(|call| result_of(call, later).is_none()));
    open.map(interrupted).collect()
}

fn interrupted(call: &ToolCall) -> ToolResult {
    ToolResult::new(
        call,
        Outcome::Cancelled,
        "The call was interrupted; it may or may not have taken effect.",
    )
}

#[cfg(test)]
mod tests {
    use super::*;

    /// `u`, `a`, a reply `c` that calls, and its result `r`.
    fn history(script: &str, more: &[Body]) -> Vec<Message> {
        let call = ToolCall {
            id: "1".into(),
            ..ToolCall::default()
        };
        let body = |word: &str| match &word[..1] {
            "u" => Body::user(word),
            "a" => Body::assistant(word),
            "c" => Body::Assistant(Reply {
                text: word.into(),
                calls: vec![call.clone()],
                ..Reply::default()
            }),
            _ => Body::Tool(ToolResult::new(&call, Outcome::Done, word)),
        };
        let bodies = script.split(' ').map(body).chain(more.iter().cloned());
        bodies
            .map(|body| Message {
                agent: String::new(),
                mode: None,
                body,
            })
            .collect()
    }

    fn seen(messages: &[Message], window: Window) -> String {
        project(messages, window)
            .iter()
            .filter_map(|body| body.text().split_whitespace().last())
            .collect::<Vec<_>>()
            .join(" ")
    }

    const CHAT: &str = "u1 a1 u2 c2 r2 a2 u3";

    #[test]
    fn the_window_keeps_whole_turns() {
        for (messages, expected) in [(0, "u3"), (4, "u3"), (5, "u2 c2 r2 a2 u3"), (7, CHAT)] {
            assert_eq!(
                seen(
                    &history(CHAT, &[]),
                    Window {
                        messages: Some(messages),
                        tokens: None
                    }
                ),
                expected
            );
        }
        assert_eq!(
            seen(
                &history(CHAT, &[]),
                Window {
                    messages: None,
                    tokens: Some(6)
                }
            ),
            "u2 c2 r2 a2 u3"
        );
    }

    #[test]
    fn marks_move_a_call_with_its_result() {
        let mark = |mark| Body::Mark { position: 3, mark };
        let last = Window {
            messages: Some(1),
            tokens: None,
        };
        assert_eq!(
            seen(
                &history(CHAT, &[mark(Some(Mark::Excluded))]),
                Window::default()
            ),
            "u1 a1 u2 a2 u3"
        );
        assert_eq!(
            seen(&history(CHAT, &[mark(Some(Mark::Pinned))]), last),
            "out.) c2 r2 u3"
        );
        assert_eq!(
            seen(
                &history(CHAT, &[mark(Some(Mark::Pinned)), mark(None)]),
                last
            ),
            "u3"
        );
    }

    #[test]
    fn a_summary_stands_for_all_but_the_pinned() {
        let more = [
            Body::Mark {
                position: 0,
                mark: Some(Mark::Pinned),
            },
            Body::Summary {
                text: "gist".into(),
                before: 6,
                usage: None,
            },
        ];
        assert_eq!(seen(&history(CHAT, &more), Window::default()), "gist u1 u3");
    }

    #[test]
    fn a_call_left_open_by_a_crash_gets_a_result() {
        assert_eq!(
            seen(&history("u1 c1 u2 c2 r2", &[]), Window::default()),
            "u1 c1 effect. u2 c2 r2"
        );
        assert_eq!(missing_results(&history("u1 c1 r1 c2", &[])).len(), 1);
    }
}
