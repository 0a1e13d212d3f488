//! One turn as a state machine: inputs in, effects out, and no I/O.
//!
//! A turn is a series of rounds. In each, the model replies, and the calls in its reply run. The
//! turn ends with a reply that calls nothing, at a limit, or with an error. However it ends, every
//! call has a result, since no provider takes a history in which one lacks it.

use serde_json::Value;

use super::{RunError, RunResult, output::Verdict, spending::Spending};
use crate::{
    config::{BadCalls, Limits, Profile},
    message::{Approver, Body, ErrorKind, Event, Outcome, Reply, ToolCall, ToolResult, Usage},
    text::{count, excerpt},
};

const DEFAULT_ROUNDS: u32 = 50;
/// How often a model is asked for a value that fits.
const MAX_OUTPUT_TRIES: u32 = 3;
/// Each reply that is cut off is as long, and as expensive, as a reply can be.
const MAX_CUT_OFF_REPLIES: u32 = 3;
/// How many characters of a failed call's output an error quotes.
const QUOTED_OUTPUT: usize = 500;
const HOW_TO_GO_ON: &str = "/continue or `tandem run --resume` goes on from there.";

/// Something that happened, which the turn must decide on.
pub enum Input {
    /// With the verdict on it, if it must be a value.
    Replied(Reply, Option<Verdict>),
    /// The model failed or the person cancelled, perhaps with part of a reply on the screen.
    Stopped(RunError, Reply),
    Finished(ToolResult),
    /// A tool, or a hook on its call, panicked.
    Panicked {
        call_id: String,
        error: RunError,
    },
}

/// Something for the driver to do.
#[derive(Debug, PartialEq)]
pub enum Effect {
    AskModel,
    Run(Vec<ToolCall>),
    Record(Body),
    Emit(Event),
    End(RunResult),
}

/// How a call began to run.
pub struct CallStart {
    /// As a hook or a person left them.
    pub arguments: Value,
    pub approved_by: Approver,
}

/// A call that has no result yet.
struct OpenCall {
    call: ToolCall,
    start: Option<CallStart>,
}

/// The state of a running turn.
#[derive(Default)]
pub struct Turn {
    rounds: u32,
    /// How many replies were not the value that was asked for.
    pub invalid_outputs: u32,
    /// How many replies in a row the token limit has cut off.
    cut_off_replies: u32,
    pub usage: Usage,
    open_calls: Vec<OpenCall>,
}

impl Turn {
    pub fn handle(&mut self, input: Input, profile: &Profile) -> Vec<Effect> {
        match input {
            Input::Replied(reply, verdict) => self.on_reply(reply, verdict, profile),
            Input::Stopped(error, partial) => self.on_stop(error, partial),
            Input::Finished(result) => self.on_result(result, profile),
            Input::Panicked { call_id, error } => self.on_panic(&call_id, error),
        }
    }

    /// Remembers that a call runs, in case the turn ends before the call does.
    pub fn note_start(&mut self, call_id: &str, start: CallStart) {
        if let Some(index) = self.open_index(call_id) {
            self.open_calls[index].start = Some(start);
        }
    }

    fn on_reply(
        &mut self,
        reply: Reply,
        verdict: Option<Verdict>,
        profile: &Profile,
    ) -> Vec<Effect> {
        self.rounds += 1;
        self.usage += reply.usage.unwrap_or_default();
        if reply.cut_off {
            self.cut_off_replies += 1;
        } else {
            self.cut_off_replies = 0;
        }

        let mut effects = vec![Effect::Record(Body::Assistant(reply.clone()))];
        effects.extend(reply.calls.iter().map(announce));
        self.open_calls = reply.calls.iter().map(OpenCall::new).collect();

        let next = match self.limit_reached(&reply, verdict.as_ref(), profile.limits) {
            Some(reason) => self.fail(RunError::new(ErrorKind::Limit, reason)),
            None if reply.calls.is_empty() => self.on_final_reply(reply, verdict),
            None => self.start_calls(reply, profile),
        };
        effects.extend(next);
        effects
    }

    fn start_calls(&mut self, reply: Reply, profile: &Profile) -> Vec<Effect> {
        let mut calls = reply.calls;
        if !reply.cut_off {
            return vec![Effect::Run(calls)];
        }

        let mut effects = notice("The model's token limit cut this reply off.".to_owned());
        let incomplete =
            calls.pop_if(|last| last.arguments.is_empty() || last.parse_arguments().is_err());
        if !calls.is_empty() {
            effects.push(Effect::Run(calls));
        }

        if let Some(call) = incomplete {
            let advice = "The token limit cut the arguments off; make them shorter.";
            let result = ToolResult::new(&call, Outcome::Invalid, advice);
            effects.extend(self.on_result(result, profile));
        }
        effects
    }

    fn on_final_reply(&mut self, reply: Reply, verdict: Option<Verdict>) -> Vec<Effect> {
        match verdict {
            None => end_with_text(reply),
            Some(Verdict::Value(value)) => vec![Effect::End(Ok(value))],
            Some(Verdict::Raised(error)) => self.fail(RunError::new(ErrorKind::Raised, error)),
            Some(Verdict::InvalidOutput(reason)) => self.on_invalid_output(&reply.model, &reason),
        }
    }

    fn on_invalid_output(&mut self, model: &str, reason: &str) -> Vec<Effect> {
        self.invalid_outputs += 1;
        if self.invalid_outputs >= MAX_OUTPUT_TRIES {
            let message =
                format!("{model} gave no answer that fits in {MAX_OUTPUT_TRIES} tries: {reason}");
            return self.fail(RunError::new(ErrorKind::InvalidOutput, message));
        }

        let retry = Event::Retry {
            wait_ms: 0,
            message: format!("the reply cannot be used: {reason}"),
        };

        let correction = Body::user(format!(
            "That reply cannot be used: {reason}. Reply again with only the corrected JSON."
        ));
        vec![
            Effect::Emit(retry),
            Effect::Record(correction),
            Effect::AskModel,
        ]
    }

    fn on_result(&mut self, result: ToolResult, profile: &Profile) -> Vec<Effect> {
        let Some(index) = self.open_index(&result.id) else {
            return Vec::new();
        };

        self.open_calls.remove(index);
        self.usage += result.usage.unwrap_or_default();

        let went_wrong = matches!(result.outcome, Outcome::Invalid | Outcome::Failed);
        let next = if went_wrong && profile.bad_calls == Some(BadCalls::End) {
            let output = excerpt(&result.output, QUOTED_OUTPUT);
            let message = format!("a call of `{}` went wrong: {output}", result.name);
            self.fail(RunError::new(ErrorKind::Tool, message))
        } else if self.open_calls.is_empty() {
            vec![Effect::AskModel]
        } else {
            Vec::new()
        };

        let mut effects = vec![Effect::Record(Body::Tool(result))];
        effects.extend(next);
        effects
    }

    fn on_panic(&mut self, call_id: &str, error: RunError) -> Vec<Effect> {
        let mut effects = Vec::new();
        if let Some(index) = self.open_index(call_id) {
            let open = self.open_calls.remove(index);
            effects.push(open.close(Outcome::Failed, error.message.clone()));
        }

        effects.extend(self.fail(error));
        effects
    }

    fn on_stop(&mut self, mut error: RunError, partial: Reply) -> Vec<Effect> {
        if error.kind == ErrorKind::Provider && !partial.text.trim().is_empty() {
            let reason = error.message.trim_end_matches('.');
            error.message = format!("{reason}. What came is kept, and {HOW_TO_GO_ON}");
        }

        let mut effects = Vec::new();
        if !partial.is_empty() {
            effects.push(Effect::Record(Body::Assistant(partial)));
        }
        effects.extend(self.fail(error));
        effects
    }

    /// Why the turn must end after `reply`, if a limit says so.
    fn limit_reached(
        &self,
        reply: &Reply,
        verdict: Option<&Verdict>,
        limits: Limits,
    ) -> Option<String> {
        if reply.cut_off
            && let Some(max) = limits.round_tokens
        {
            return Some(format!(
                "the reply reached {max} tokens (limits.round_tokens)"
            ));
        }

        // The other limits only keep the model from being asked again.
        let has_calls = !reply.calls.is_empty();
        let needs_another_round = has_calls || matches!(verdict, Some(Verdict::InvalidOutput(_)));
        if !needs_another_round {
            return None;
        }

        if has_calls && self.cut_off_replies >= MAX_CUT_OFF_REPLIES {
            return Some(format!(
                "the token limit cut {MAX_CUT_OFF_REPLIES} replies off in a row; raise max_tokens"
            ));
        }

        let max_rounds = limits.rounds.unwrap_or(DEFAULT_ROUNDS);
        if self.rounds >= max_rounds {
            let rounds = count(max_rounds, "round");
            return Some(format!("stopped after {rounds} (limits.rounds)"));
        }

        let spending = Spending {
            used: self.usage,
            limits,
        };
        spending.exceeded()
    }

    /// Ends the turn, giving every open call a result.
    fn fail(&mut self, error: RunError) -> Vec<Effect> {
        let mut effects = Vec::new();
        for open in self.open_calls.drain(..) {
            let output = match open.start {
                Some(_) => format!("Stopped while running: {error}"),
                None => format!("Not run: {error}"),
            };
            effects.push(open.close(Outcome::Cancelled, output));
        }

        effects.push(Effect::End(Err(error)));
        effects
    }

    fn open_index(&self, call_id: &str) -> Option<usize> {
        self.open_calls
            .iter()
            .position(|open| open.call.id == call_id)
    }
}

impl OpenCall {
    fn new(call: &ToolCall) -> Self {
        Self {
            call: call.clone(),
            start: None,
        }
    }

    /// Records a result for a call that gave none itself.
    fn close(self, outcome: Outcome, output: String) -> Effect {
        let mut result = ToolResult::new(&self.call, outcome, output);

        if let Some(start) = self.start {
            result.approved_by = Some(start.approved_by);
            if start.arguments != self.call.shown_arguments() {
                result.edited_arguments = Some(start.arguments);
            }
        }
        Effect::Record(Body::Tool(result))
    }
}

fn announce(call: &ToolCall) -> Effect {
    Effect::Emit(Event::ToolCall {
        id: call.id.clone(),
        name: call.name.clone(),
        arguments: call.shown_arguments(),
    })
}

fn end_with_text(reply: Reply) -> Vec<Effect> {
    let mut effects = Vec::new();
    if reply.cut_off {
        let text = format!("The model's token limit cut this reply off. {HOW_TO_GO_ON}");
        effects.extend(notice(text));
    } else if reply.text.trim().is_empty() {
        let text = "The model had nothing to add.".to_owned();
        effects.push(Effect::Emit(Event::Notice { text }));
    }

    effects.push(Effect::End(Ok(reply.text.into())));
    effects
}

fn notice(text: String) -> Vec<Effect> {
    vec![
        Effect::Emit(Event::Notice { text: text.clone() }),
        Effect::Record(Body::Notice(text)),
    ]
}

#[cfg(test)]
mod tests;
