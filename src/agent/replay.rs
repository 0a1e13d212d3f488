//! Runs a recording again with no model, and finds where the tools no longer do what they did.

use anyhow::Result;
use serde::Serialize;

use super::{Controls, Session, SessionKind, Workspace, context, switch, transcript::Transcript};
use crate::{
    message::{Body, Event, Events, Message, Outcome, ToolCall, ToolResult},
    schema::Schema,
    text::{self, json},
};

#[derive(Debug, Serialize)]
pub struct Difference {
    pub tool: String,
    pub arguments: serde_json::Value,
    pub diff: String,
}

/// With `live`, each call that ran is made again. Without, it is only held to the tool's present schema.
pub async fn replay(
    workspace: &Workspace,
    recording: &Transcript,
    live: bool,
    events: &Events,
    controls: &Controls,
) -> Result<Vec<Difference>> {
    let (mut session, mut differences) = (
        Session::blank(workspace, crate::config::DEFAULT_AGENT, SessionKind::Call).deferred(),
        Vec::new(),
    );
    for (position, Message { agent, body, .. }) in recording.messages.iter().enumerate() {
        let Body::Assistant(reply) = body else {
            continue;
        };
        if workspace.config.agents.contains_key(agent) {
            session.info.agent.clone_from(agent);
        }
        if !reply.text.is_empty() {
            events.emit(Event::Text {
                text: format!("{}\n", reply.text.trim_end()),
            });
        }
        for (call, recorded) in reply.calls.iter().filter_map(|call| {
            Some((
                call,
                context::result_of(call, &recording.messages[position + 1..])?,
            ))
        }) {
            anyhow::ensure!(!controls.cancel.is_cancelled(), "cancelled by the user");
            let arguments = recorded
                .edited_arguments
                .clone()
                .unwrap_or_else(|| call.shown_arguments());
            // An agent's answer would need a model.
            let ran = matches!(recorded.outcome, Outcome::Done | Outcome::Failed)
                && !recorded.by_hand
                && recorded.session.is_none()
                && !switch::is_switch(&call.name);
            let now = if ran && live {
                Some(
                    session
                        .call_tool(&call.name, &arguments, true, events, controls)
                        .await
                        .unwrap_or_else(|error| invalid(call, format!("{error:#}"))),
                )
            } else {
                events.emit(Event::ToolCall {
                    id: call.id.clone(),
                    name: call.name.clone(),
                    arguments: arguments.clone(),
                });
                events.emit(Event::ToolResult {
                    id: call.id.clone(),
                    name: call.name.clone(),
                    ok: recorded.is_ok(),
                    output: recorded.output.clone(),
                });
                let declared = workspace
                    .config
                    .tools
                    .get(&call.name)
                    .filter(|tool| ran && tool.fixed.is_empty() && !tool.strict);
                let schema = declared.and_then(|tool| Schema::new(tool.parameters.clone()?).ok());
                schema
                    .and_then(|schema| schema.check(&arguments).err())
                    .map(|problem| invalid(call, format!("invalid arguments: {problem}")))
            };
            let diff = now
                .map(|now| compare(recorded, &now))
                .filter(|diff| !diff.is_empty());
            differences.extend(diff.map(|diff| Difference {
                tool: call.name.clone(),
                arguments,
                diff,
            }));
        }
    }
    Ok(differences)
}

fn invalid(call: &ToolCall, why: String) -> ToolResult {
    ToolResult::new(call, Outcome::Invalid, why)
}

/// Empty if they are the same. JSON is compared by meaning, and shown a field to a line.
pub fn compare(recorded: &ToolResult, now: &ToolResult) -> String {
    let [old, new] = [recorded, now]
        .map(|result| serde_json::from_str::<serde_json::Value>(&result.output).ok());
    let is_same = recorded.outcome == now.outcome
        && old
            .as_ref()
            .zip(new.as_ref())
            .is_some_and(|(old, new)| json::same(old, new));
    let shown = |result: &ToolResult, value: Option<serde_json::Value>| {
        format!(
            "({})\n{}\n",
            result.outcome.word(),
            value.as_ref().map_or(result.output.clone(), json::pretty)
        )
    };
    if is_same {
        String::new()
    } else {
        text::diff(&shown(recorded, old), &shown(now, new), ["recorded", "now"])
    }
}
