//! One turn as a state machine: inputs in, effects out, and no I/O.

use serde_json::Value;

use super::{
    RunError, RunResult,
    contract::{self, Verdict},
    spending::Spending,
};
use crate::{
    config::{BadCalls, Limits, Profile},
    message::{Approver, Body, ErrorKind, Event, Outcome, Reply, ToolCall, ToolResult, Usage},
    text::count,
};

const DEFAULT_ROUNDS: u32 = 50;
/// Each of these is as long, and as dear, as a reply can be.
const MOST_CUT_OFF: u32 = 3;
const HOW_TO_GO_ON: &str = "/continue or `tandem run --resume` goes on from there.";

pub enum Input {
    /// With the verdict on it, if it must be a value.
    Replied(Reply, Option<Verdict>),
    /// The model failed or the person cancelled, perhaps with part of a reply on the screen.
    Stopped(RunError, Reply),
    Started {
        id: String,
        arguments: Value,
        approved_by: Approver,
    },
    Finished(ToolResult),
}

#[derive(Debug, PartialEq)]
pub enum Effect {
    AskModel,
    Run(Vec<ToolCall>),
    Record(Body),
    Emit(Event),
    End(RunResult),
}

#[derive(Default)]
pub struct Turn {
    rounds: u32,
    pub misfits: u32,
    /// How many replies in a row the token limit has cut off.
    cut_off: u32,
    pub usage: Usage,
    /// The calls without a result, each with how it started, if it has.
    open: Vec<(ToolCall, Option<(Value, Approver)>)>,
}

impl Turn {
    pub fn handle(&mut self, input: Input, profile: &Profile) -> Vec<Effect> {
        match input {
            Input::Replied(reply, verdict) => self.replied(reply, verdict, profile),
            Input::Stopped(error, partial) => self.stopped(error, partial),
            Input::Started {
                id,
                arguments,
                approved_by,
            } => {
                if let Some((_, started)) = self.open.iter_mut().find(|(call, _)| call.id == id) {
                    *started = Some((arguments, approved_by));
                }
                Vec::new()
            }
            Input::Finished(result) => self.finished(result, profile),
        }
    }

    fn stopped(&mut self, mut error: RunError, partial: Reply) -> Vec<Effect> {
        if error.kind == ErrorKind::Provider && !partial.text.trim().is_empty() {
            error.message = format!(
                "{}. What came is kept, and {HOW_TO_GO_ON}",
                error.message.trim_end_matches('.')
            );
        }

        let mut effects = Vec::new();
        if !partial.is_empty() {
            effects.push(Effect::Record(Body::Assistant(partial)));
        }
        effects.extend(self.fail(error));
        effects
    }

    fn replied(
        &mut self,
        reply: Reply,
        verdict: Option<Verdict>,
        profile: &Profile,
    ) -> Vec<Effect> {
        self.rounds += 1;
        self.cut_off = if reply.cut_off { self.cut_off + 1 } else { 0 };
        self.usage += reply.usage.unwrap_or_default();
        let mut effects = vec![Effect::Record(Body::Assistant(reply.clone()))];
        let announce = |call: &ToolCall| {
            Effect::Emit(Event::ToolCall {
                id: call.id.clone(),
                name: call.name.clone(),
                arguments: call.shown_arguments(),
            })
        };
        effects.extend(reply.calls.iter().map(announce));
        self.open = reply
            .calls
            .iter()
            .map(|call| (call.clone(), None))
            .collect();
        let too_long = profile
            .limits
            .round_tokens
            .filter(|_| reply.cut_off)
            .map(|most| format!("the reply reached {most} tokens (limits.round_tokens)"));
        let goes_on = !reply.calls.is_empty() || matches!(verdict, Some(Verdict::InvalidOutput(_)));
        if let Some(reason) = too_long.or_else(|| self.exceeded(profile.limits).filter(|_| goes_on))
        {
            effects.extend(self.fail(RunError::new(ErrorKind::Limit, reason)));
        } else if reply.calls.is_empty() {
            effects.extend(self.conclude(reply, verdict));
        } else {
            if reply.cut_off {
                effects.extend(notice(
                    "The model's token limit cut this reply off.".to_owned(),
                ));
            }
            let mut calls = reply.calls;
            let cut = calls.pop_if(|last| {
                reply.cut_off && (last.arguments.is_empty() || last.parse_arguments().is_err())
            });
            effects.extend((!calls.is_empty()).then_some(Effect::Run(calls)));
            let refusal = cut.map(|call| {
                ToolResult::new(
                    &call,
                    Outcome::Invalid,
                    "The token limit cut the arguments off; make them shorter.",
                )
            });
            effects.extend(
                refusal
                    .into_iter()
                    .flat_map(|result| self.finished(result, profile)),
            );
        }
        effects
    }

    fn finished(&mut self, result: ToolResult, profile: &Profile) -> Vec<Effect> {
        let Some(index) = self.open.iter().position(|(call, _)| call.id == result.id) else {
            return Vec::new();
        };
        self.open.remove(index);
        self.usage += result.usage.unwrap_or_default();
        let next = match result.outcome {
            Outcome::Invalid | Outcome::Failed if profile.bad_calls == Some(BadCalls::End) => self
                .fail(RunError::new(
                    ErrorKind::Tool,
                    format!(
                        "a call of `{}` went wrong: {}",
                        result.name,
                        crate::text::excerpt(&result.output, 500)
                    ),
                )),
            _ => self
                .open
                .is_empty()
                .then_some(Effect::AskModel)
                .into_iter()
                .collect(),
        };
        [Effect::Record(Body::Tool(result))]
            .into_iter()
            .chain(next)
            .collect()
    }

    fn conclude(&mut self, reply: Reply, verdict: Option<Verdict>) -> Vec<Effect> {
        match verdict {
            None => {
                let mut effects = Vec::new();
                if reply.cut_off {
                    effects.extend(notice(format!(
                        "The model's token limit cut this reply off. {HOW_TO_GO_ON}"
                    )));
                } else if reply.text.trim().is_empty() {
                    let text = "The model had nothing to add.".to_owned();
                    effects.push(Effect::Emit(Event::Notice { text }));
                }
                effects.push(Effect::End(Ok(reply.text.into())));
                effects
            }
            Some(Verdict::Value(value)) => vec![Effect::End(Ok(value))],
            Some(Verdict::Raised(error)) => self.fail(RunError::new(ErrorKind::Raised, error)),
            Some(Verdict::InvalidOutput(reason)) if self.misfits + 1 < contract::TRIES => {
                self.misfits += 1;
                let retry = Event::Retry {
                    wait_ms: 0,
                    message: format!("the reply cannot be used: {reason}"),
                };
                vec![
                    Effect::Emit(retry),
                    Effect::Record(contract::correction(&reason)),
                    Effect::AskModel,
                ]
            }
            Some(Verdict::InvalidOutput(reason)) => self.fail(RunError::new(
                ErrorKind::InvalidOutput,
                format!(
                    "{} gave no answer that fits in {} tries: {reason}",
                    reply.model,
                    contract::TRIES
                ),
            )),
        }
    }

    /// Why the model may not be asked again.
    fn exceeded(&self, limits: Limits) -> Option<String> {
        let rounds = limits.rounds.unwrap_or(DEFAULT_ROUNDS);
        if self.cut_off >= MOST_CUT_OFF && !self.open.is_empty() {
            return Some(format!(
                "the token limit cut {MOST_CUT_OFF} replies off in a row; raise max_tokens"
            ));
        }
        if self.rounds >= rounds {
            return Some(format!(
                "stopped after {} (limits.rounds)",
                count(rounds, "round")
            ));
        }
        Spending {
            used: self.usage,
            limits,
        }
        .exceeded()
    }

    /// Ends the turn, giving every open call a result.
    fn fail(&mut self, error: RunError) -> Vec<Effect> {
        let close = |(call, started): (ToolCall, Option<(Value, Approver)>)| {
            let state = if started.is_some() {
                "Stopped while running"
            } else {
                "Not run"
            };
            let (arguments, approved_by) = started.unzip();
            let edited_arguments =
                arguments.filter(|arguments| *arguments != call.shown_arguments());
            let result = ToolResult::new(
                &call,
                Outcome::Cancelled,
                format!("{state}: {}", error.message),
            );
            Effect::Record(Body::Tool(ToolResult {
                approved_by,
                edited_arguments,
                ..result
            }))
        };
        let mut effects: Vec<Effect> = self.open.drain(..).map(close).collect();
        effects.push(Effect::End(Err(error)));
        effects
    }
}

fn notice(text: String) -> [Effect; 2] {
    [
        Effect::Emit(Event::Notice { text: text.clone() }),
        Effect::Record(Body::Notice(text)),
    ]
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Feeds the inputs to a new turn, and words the effects of each.
    fn play(profile: &str, inputs: Vec<Input>) -> Vec<String> {
        let (profile, mut turn): (Profile, _) = (toml::from_str(profile).unwrap(), Turn::default());
        let word = |effect| match effect {
            Effect::AskModel => Some("model".to_owned()),
            Effect::Run(calls) => Some(format!("run {}", calls.len())),
            Effect::Record(Body::Tool(result)) => {
                Some(format!("{} {}", result.outcome.word(), result.id))
            }
            Effect::End(ending) => Some(ending.map_or_else(
                |error| format!("{:?}: {}", error.kind, error.message),
                |value| value.to_string(),
            )),
            _ => None,
        };
        inputs
            .into_iter()
            .map(|input| {
                turn.handle(input, &profile)
                    .into_iter()
                    .filter_map(word)
                    .collect::<Vec<_>>()
                    .join(", ")
            })
            .collect()
    }

    fn calling(arguments: &[&str], cut_off: bool) -> Input {
        let call = |(n, arguments): (usize, &&str)| ToolCall {
            id: n.to_string(),
            name: "t".into(),
            arguments: (*arguments).into(),
        };
        let usage = Usage {
            input_tokens: 90,
            output_tokens: 10,
            cost: Some(0.5),
            ..Usage::default()
        };
        Input::Replied(
            Reply {
                calls: arguments.iter().enumerate().map(call).collect(),
                usage: Some(usage),
                cut_off,
                ..Reply::default()
            },
            None,
        )
    }

    fn finished(id: &str, outcome: Outcome) -> Input {
        Input::Finished(ToolResult {
            id: id.into(),
            name: "t".into(),
            output: "oops".into(),
            outcome,
            ..ToolResult::default()
        })
    }

    #[test]
    fn the_model_is_asked_again_once_every_call_has_a_result() {
        let inputs = || {
            vec![
                calling(&["", "{"], false),
                finished("1", Outcome::Invalid),
                finished("0", Outcome::Done),
            ]
        };
        assert_eq!(play("", inputs()), ["run 2", "invalid 1", "done 0, model"]);
        assert_eq!(
            play("bad_calls = 'end'", inputs())[1..],
            [
                "invalid 1, cancelled 0, Tool: a call of `t` went wrong: oops",
                ""
            ]
        );
    }

    #[test]
    fn cancelling_gives_every_open_call_a_result() {
        let effects = play(
            "",
            vec![
                calling(&["", ""], false),
                Input::Stopped(RunError::cancelled(), Reply::default()),
            ],
        );
        assert_eq!(
            effects[1],
            "cancelled 0, cancelled 1, Cancelled: cancelled by the user"
        );
    }

    #[test]
    fn a_call_cut_off_by_the_token_limit_does_not_run() {
        assert_eq!(
            play("", vec![calling(&["{}", ""], true)]),
            ["run 1, invalid 1"]
        );
    }

    #[test]
    fn calls_that_are_cut_off_again_and_again_end_the_turn() {
        let effects = play("", (0..3).map(|_| calling(&["{"], true)).collect());
        assert_eq!(effects[1], "invalid 0, model");
        assert!(
            effects[2].ends_with("in a row; raise max_tokens"),
            "{effects:?}"
        );
    }

    #[test]
    fn each_limit_stops_the_turn_by_name() {
        for (name, most) in [
            ("rounds", 1.0),
            ("turn_tokens", 100.0),
            ("round_tokens", 10.0),
            ("cost", 0.4),
        ] {
            let effects = play(
                &format!("limits.{name} = {most}"),
                vec![calling(&["{}"], true)],
            );
            assert!(
                effects[0].starts_with("cancelled 0, Limit")
                    && effects[0].contains(&format!("limits.{name}")),
                "{effects:?}"
            );
        }
    }
}
