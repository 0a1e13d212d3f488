//! Runs a recording again with no model, and finds where the tools no longer do what they did.

use anyhow::Result;
use serde::Serialize;
use serde_json::Value;

use super::{
    Controls, RunError, Session, SessionKind, Workspace, context, switch, transcript::Transcript,
};
use crate::{
    config::DEFAULT_AGENT,
    message::{Body, Event, Events, Outcome, ToolCall, ToolResult},
    schema::Schema,
    text::{self, json},
};

/// A call whose result is not the recorded one.
#[derive(Debug, Serialize)]
pub struct Difference {
    pub tool: String,
    pub arguments: Value,
    pub diff: String,
}

/// With `live`, each call that ran is made again. Without, it is only held to the tool's present
/// schema.
pub async fn replay(
    workspace: &Workspace,
    recording: &Transcript,
    live: bool,
    events: &Events,
    controls: &Controls,
) -> Result<Vec<Difference>> {
    let mut replayer = Replayer {
        session: Session::blank(workspace, DEFAULT_AGENT, SessionKind::Call).deferred(),
        live,
        events,
        controls,
    };

    let mut differences = Vec::new();

    for (position, message) in recording.messages.iter().enumerate() {
        let Body::Assistant(reply) = &message.body else {
            continue;
        };

        if workspace.config.agents.contains_key(&message.agent) {
            replayer.session.info.agent.clone_from(&message.agent);
        }
        if !reply.text.is_empty() {
            let text = format!("{}\n", reply.text.trim_end());
            events.emit(Event::Text { text });
        }

        let later = &recording.messages[position + 1..];
        for call in &reply.calls {
            if let Some(recorded) = context::result_of(call, later) {
                differences.extend(replayer.replay_call(call, recorded).await?);
            }
        }
    }
    Ok(differences)
}

struct Replayer<'a> {
    /// Makes the live calls, and is never stored.
    session: Session,
    live: bool,
    events: &'a Events,
    controls: &'a Controls,
}

impl Replayer<'_> {
    async fn replay_call(
        &mut self,
        call: &ToolCall,
        recorded: &ToolResult,
    ) -> Result<Option<Difference>> {
        if self.controls.cancel.is_cancelled() {
            return Err(RunError::cancelled().into_error());
        }

        let edited = recorded.edited_arguments.clone();
        let arguments = edited.unwrap_or_else(|| call.shown_arguments());
        let Some(current) = self.current_result(call, &arguments, recorded).await else {
            return Ok(None);
        };

        let diff = compare(recorded, &current);
        if diff.is_empty() {
            return Ok(None);
        }
        Ok(Some(Difference {
            tool: call.name.clone(),
            arguments,
            diff,
        }))
    }

    /// What the call gives today, where that can be known.
    async fn current_result(
        &mut self,
        call: &ToolCall,
        arguments: &Value,
        recorded: &ToolResult,
    ) -> Option<ToolResult> {
        let can_repeat = can_repeat(call, recorded);
        if can_repeat && self.live {
            return Some(self.call_again(call, arguments).await);
        }

        self.show_recorded(call, arguments, recorded);
        if !can_repeat {
            return None;
        }

        let problem = self.declared_schema(&call.name)?.check(arguments).err()?;
        let reason = format!("invalid arguments: {problem}");
        Some(ToolResult::new(call, Outcome::Invalid, reason))
    }

    async fn call_again(&mut self, call: &ToolCall, arguments: &Value) -> ToolResult {
        // Asking for a live replay approves its calls.
        let is_by_hand = true;
        let running = self.session.call_tool(
            &call.name,
            arguments,
            is_by_hand,
            self.events,
            self.controls,
        );

        match running.await {
            Ok(result) => result,
            Err(error) => ToolResult::new(call, Outcome::Invalid, format!("{error:#}")),
        }
    }

    fn show_recorded(&self, call: &ToolCall, arguments: &Value, recorded: &ToolResult) {
        self.events.emit(Event::ToolCall {
            id: call.id.clone(),
            name: call.name.clone(),
            arguments: arguments.clone(),
        });
        self.events.emit(Event::ToolResult {
            id: call.id.clone(),
            name: call.name.clone(),
            ok: recorded.is_ok(),
            output: recorded.output.clone(),
        });
    }

    /// The schema in the configuration, where that is just what the model was given.
    fn declared_schema(&self, name: &str) -> Option<Schema> {
        let tool = self.session.workspace.config.tools.get(name)?;
        if tool.strict || !tool.fixed.is_empty() {
            return None;
        }

        // A schema that is not valid was reported when the configuration was read.
        Schema::new(tool.parameters.clone()?).ok()
    }
}

fn can_repeat(call: &ToolCall, recorded: &ToolResult) -> bool {
    let has_run = matches!(recorded.outcome, Outcome::Done | Outcome::Failed) && !recorded.by_hand;
    let needs_model = recorded.session.is_some() || switch::is_switch(&call.name);
    has_run && !needs_model
}

/// Empty if they are the same. JSON is compared by meaning, and shown a field to a line.
pub fn compare(recorded: &ToolResult, current: &ToolResult) -> String {
    if recorded.outcome == current.outcome
        && let Some(old) = json_output(recorded)
        && let Some(new) = json_output(current)
        && json::same(&old, &new)
    {
        return String::new();
    }

    text::diff(&for_diff(recorded), &for_diff(current), ["recorded", "now"])
}

/// `None` for an output that is plain text.
fn json_output(result: &ToolResult) -> Option<Value> {
    serde_json::from_str(&result.output).ok()
}

fn for_diff(result: &ToolResult) -> String {
    let output = match json_output(result) {
        Some(value) => json::pretty(&value),
        None => result.output.clone(),
    };
    format!("({})\n{output}\n", result.outcome.word())
}
