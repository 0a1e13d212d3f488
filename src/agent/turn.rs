//! One turn as a state machine: inputs in, effects out, and no I/O.

use serde_json::Value;

use super::typed;
use crate::{
    config::Limits,
    message::{Approver, Body, ErrorKind, Event, Outcome, Reply, ToolCall, ToolResult, Usage},
    schema::Schema,
    text::count,
    tools::{Toolbox, Verdict},
};

const DEFAULT_ROUNDS: u32 = 50;

pub enum Input {
    Replied(Reply),
    /// The model failed or the person cancelled, perhaps with part of a reply on the screen.
    Stopped {
        kind: ErrorKind,
        message: String,
        partial: Reply,
    },
    Decided {
        id: String,
        decision: Decision,
    },
    Finished(ToolResult),
}

#[derive(Debug, Clone, PartialEq)]
pub enum Decision {
    Run,
    RunWith(Value),
    Refuse,
}

#[derive(Debug, PartialEq)]
pub enum Effect {
    AskModel,
    Run { call: ToolCall, arguments: Value },
    Record(Body),
    Emit(Event),
    End(Ending),
}

#[derive(Debug, Clone, PartialEq)]
pub enum Ending {
    /// The final text, or its value where the agent has an output schema.
    Answered(Value),
    Failed(ErrorKind, String),
}

/// What the agent and its mode allow, which can change between rounds.
pub struct Rules<'a> {
    pub toolbox: &'a Toolbox,
    pub limits: Limits,
    pub output: Option<&'a Schema>,
    /// Whether a person is there to approve calls.
    pub attended: bool,
}

struct Open {
    call: ToolCall,
    arguments: Value,
    /// `None` while the call waits for approval.
    approved_by: Option<Approver>,
    edited: bool,
}

#[derive(Default)]
pub struct Turn {
    rounds: u32,
    misfits: u32,
    usage: Usage,
    open: Vec<Open>,
}

impl Turn {
    pub fn handle(&mut self, input: Input, rules: &Rules) -> Vec<Effect> {
        let mut effects = Vec::new();
        match input {
            Input::Replied(reply) => return self.replied(reply, rules),
            Input::Stopped { kind, message, partial } => {
                effects.extend((!partial.is_empty()).then_some(Effect::Record(Body::Assistant(partial))));
                effects.extend(self.fail(kind, message));
                return effects;
            }
            Input::Decided { id, decision } => {
                let waiting = |open: &Open| open.call.id == id && open.approved_by.is_none();
                let Some(index) = self.open.iter().position(waiting) else { return effects };
                effects.push(self.decided(index, decision, rules));
            }
            Input::Finished(result) => {
                let Some(index) = self.open.iter().position(|open| open.call.id == result.id) else {
                    return effects;
                };
                effects.push(self.close(index, result));
            }
        }
        effects.extend(self.open.is_empty().then_some(Effect::AskModel));
        effects
    }

    fn replied(&mut self, reply: Reply, rules: &Rules) -> Vec<Effect> {
        self.rounds += 1;
        self.usage += reply.usage.unwrap_or_default();
        let mut effects = vec![Effect::Record(Body::Assistant(reply.clone()))];
        if reply.calls.is_empty() {
            effects.extend(self.conclude(&reply, rules));
            return effects;
        }
        for call in &reply.calls {
            let (id, name) = (call.id.clone(), call.name.clone());
            effects.push(Effect::Emit(Event::ToolCall { id, name, arguments: call.shown_arguments() }));
            self.open.push(Open {
                call: call.clone(),
                arguments: Value::Null,
                approved_by: None,
                edited: false,
            });
        }
        if let Some(reason) = self.exceeded(&reply, rules.limits) {
            effects.extend(self.fail(ErrorKind::Limit, reason));
            return effects;
        }
        let mut index = 0;
        for (number, call) in reply.calls.iter().enumerate() {
            let unfinished = call.arguments.is_empty() || call.parse_arguments().is_err();
            let verdict = if reply.cut_off && number + 1 == reply.calls.len() && unfinished {
                Verdict::Reject(ToolResult::new(
                    call,
                    Outcome::Failed,
                    "The token limit cut the arguments off; make them shorter.",
                ))
            } else {
                rules.toolbox.vet(call)
            };
            let effect = self.follow(index, verdict, rules);
            index += usize::from(!matches!(effect, Effect::Record(_)));
            effects.push(effect);
        }
        effects.extend(self.open.is_empty().then_some(Effect::AskModel));
        effects
    }

    fn follow(&mut self, index: usize, verdict: Verdict, rules: &Rules) -> Effect {
        let call = self.open[index].call.clone();
        match verdict {
            Verdict::Reject(result) => self.close(index, result),
            Verdict::Run(arguments) => self.run(index, arguments, Approver::Configuration),
            Verdict::Ask { preview, .. } if !rules.attended => {
                let why = format!(
                    "Refused: this call needs approval, and nobody is present to give it.\n{preview}"
                );
                self.close(index, ToolResult::new(&call, Outcome::Refused, why))
            }
            Verdict::Ask { arguments, parameters, preview } => {
                self.open[index].arguments = arguments.clone();
                Effect::Emit(Event::ApprovalNeeded {
                    id: call.id,
                    name: call.name,
                    arguments,
                    parameters,
                    preview,
                })
            }
        }
    }

    fn decided(&mut self, index: usize, decision: Decision, rules: &Rules) -> Effect {
        let Open { call, arguments, .. } = &self.open[index];
        match decision {
            Decision::Run => self.run(index, arguments.clone(), Approver::Person),
            Decision::Refuse => {
                self.close(index, ToolResult::new(call, Outcome::Refused, "The user refused this call."))
            }
            Decision::RunWith(edited) => {
                let verdict = rules.toolbox.vet(&ToolCall { arguments: edited.to_string(), ..call.clone() });
                self.open[index].edited = edited != *arguments;
                self.open[index].arguments = edited.clone();
                match verdict {
                    Verdict::Reject(result) => self.close(index, result),
                    _ => self.run(index, edited, Approver::Person),
                }
            }
        }
    }

    fn run(&mut self, index: usize, arguments: Value, approver: Approver) -> Effect {
        let open = &mut self.open[index];
        (open.arguments, open.approved_by) = (arguments.clone(), Some(approver));
        Effect::Run { call: open.call.clone(), arguments }
    }

    fn close(&mut self, index: usize, result: ToolResult) -> Effect {
        let Open { arguments, approved_by, edited, .. } = self.open.remove(index);
        Effect::Record(Body::Tool(ToolResult {
            approved_by,
            edited_arguments: edited.then_some(arguments),
            ..result
        }))
    }

    fn conclude(&mut self, reply: &Reply, rules: &Rules) -> Vec<Effect> {
        if reply.cut_off {
            if let Some(reason) = rules.limits.round_tokens.map(round_limit) {
                return self.fail(ErrorKind::Limit, reason);
            }
            if rules.output.is_none() {
                let notice = Body::Notice("The model's token limit cut this reply off.".into());
                return vec![
                    Effect::Record(notice),
                    Effect::End(Ending::Answered(reply.text.as_str().into())),
                ];
            }
        }
        match rules.output.map_or(Ok(reply.text.as_str().into()), |schema| typed::read(reply, schema)) {
            Ok(value) => vec![Effect::End(Ending::Answered(value))],
            Err(reason) => {
                self.misfits += 1;
                match self.exceeded(reply, rules.limits) {
                    Some(limit) => self.fail(ErrorKind::Limit, limit),
                    None if self.misfits < typed::TRIES => {
                        vec![Effect::Record(typed::correction(&reason)), Effect::AskModel]
                    }
                    None => self.fail(
                        ErrorKind::Provider,
                        format!("the reply does not fit the output schema: {reason}"),
                    ),
                }
            }
        }
    }

    /// Why the model may not be asked again.
    fn exceeded(&self, reply: &Reply, limits: Limits) -> Option<String> {
        let rounds = limits.rounds.unwrap_or(DEFAULT_ROUNDS);
        let (tokens, cost) = (self.usage.tokens(), self.usage.cost.unwrap_or(0.0));
        let reasons = [
            limits.round_tokens.filter(|_| reply.cut_off).map(round_limit),
            (self.rounds >= rounds)
                .then(|| format!("stopped after {} (limits.rounds)", count(rounds, "round"))),
            limits
                .turn_tokens
                .filter(|most| tokens >= *most)
                .map(|most| format!("stopped at {tokens} tokens (limits.turn_tokens is {most})")),
            limits
                .cost
                .filter(|most| cost >= *most)
                .map(|most| format!("stopped at ${cost:.4} (limits.cost is ${most})")),
        ];
        reasons.into_iter().flatten().next()
    }

    /// Ends the turn, giving every open call a result.
    fn fail(&mut self, kind: ErrorKind, message: String) -> Vec<Effect> {
        let mut effects = Vec::new();
        while let Some(open) = self.open.first() {
            let state = if open.approved_by.is_some() { "Stopped while running" } else { "Not run" };
            effects.push(
                self.close(0, ToolResult::new(&open.call, Outcome::Cancelled, format!("{state}: {message}"))),
            );
        }
        let body = if kind == ErrorKind::Cancelled {
            Body::Notice("Cancelled.".into())
        } else {
            Body::Error(message.clone())
        };
        effects.extend([Effect::Record(body), Effect::End(Ending::Failed(kind, message))]);
        effects
    }
}

fn round_limit(most: u64) -> String {
    format!("the reply reached {most} tokens (limits.round_tokens)")
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;
    use crate::config::Config;

    const TOOLS: &str = "
        agents.default.tools = ['*']
        tools.free = { command = ['true'], approval = 'allow' }
        tools.never = { command = ['true'], approval = 'deny' }
        tools.asks = { command = ['true'], parameters.properties.n.type = 'integer' }";

    /// Feeds the inputs to a new turn, and words the effects of each.
    fn play(limits: Limits, attended: bool, inputs: Vec<Input>) -> Vec<String> {
        let config = Config::from_text(TOOLS).unwrap();
        let toolbox = Toolbox::for_profile(&config, &config.agents["default"]).unwrap();
        let (rules, mut turn) =
            (Rules { toolbox: &toolbox, limits, output: None, attended }, Turn::default());
        let word = |effect| match effect {
            Effect::AskModel => Some("model".to_owned()),
            Effect::Run { call, arguments } => Some(format!("run {} {arguments}", call.id)),
            Effect::Record(Body::Tool(result)) => Some(format!("{} {}", result.outcome.word(), result.id)),
            Effect::Emit(Event::ApprovalNeeded { id, .. }) => Some(format!("ask {id}")),
            Effect::End(ending) => Some(format!("{ending:?}")),
            _ => None,
        };
        inputs
            .into_iter()
            .map(|input| {
                turn.handle(input, &rules).into_iter().filter_map(word).collect::<Vec<_>>().join(", ")
            })
            .collect()
    }

    fn calling(calls: &[(&str, &str)]) -> Reply {
        let call = |(n, (name, arguments)): (usize, &(&str, &str))| ToolCall {
            id: n.to_string(),
            name: (*name).into(),
            arguments: (*arguments).into(),
        };
        let usage = Usage { input_tokens: 90, output_tokens: 10, cost: Some(0.5), ..Usage::default() };
        Reply { calls: calls.iter().enumerate().map(call).collect(), usage: Some(usage), ..Reply::default() }
    }

    fn finished(id: &str) -> Input {
        Input::Finished(ToolResult { id: id.into(), ..ToolResult::default() })
    }

    #[test]
    fn the_model_is_asked_again_once_every_call_has_a_result() {
        let reply = calling(&[
            ("nothing", ""),
            ("free", ""),
            ("asks", "{"),
            ("asks", "{}"),
            ("never", ""),
            ("asks", r#"{"n":"x"}"#),
        ]);
        let edit = Input::Decided { id: "3".into(), decision: Decision::RunWith(json!({"n": 2})) };
        assert_eq!(
            play(Limits::default(), true, vec![Input::Replied(reply), finished("1"), edit, finished("3")]),
            [
                "failed 0, run 1 {}, failed 2, ask 3, refused 4, failed 5",
                "done 1",
                r#"run 3 {"n":2}"#,
                "done 3, model"
            ]
        );
    }

    #[test]
    fn with_nobody_present_a_call_that_needs_approval_is_refused() {
        assert_eq!(
            play(Limits::default(), false, vec![Input::Replied(calling(&[("asks", "")]))]),
            ["refused 0, model"]
        );
    }

    #[test]
    fn cancelling_gives_every_open_call_a_result() {
        let cancel = Input::Stopped {
            kind: ErrorKind::Cancelled,
            message: "cancelled".into(),
            partial: Reply::default(),
        };
        let effects = play(
            Limits::default(),
            true,
            vec![Input::Replied(calling(&[("free", ""), ("asks", "")])), cancel],
        );
        assert_eq!(effects[1], r#"cancelled 0, cancelled 1, Failed(Cancelled, "cancelled")"#);
    }

    #[test]
    fn a_call_cut_off_by_the_token_limit_does_not_run() {
        let reply = Reply { cut_off: true, ..calling(&[("free", "{}"), ("free", "")]) };
        assert_eq!(play(Limits::default(), true, vec![Input::Replied(reply)]), ["run 0 {}, failed 1"]);
    }

    #[test]
    fn each_limit_stops_the_turn_by_name() {
        let none = Limits::default();
        for (limits, name) in [
            (Limits { rounds: Some(1), ..none }, "limits.rounds"),
            (Limits { turn_tokens: Some(100), ..none }, "limits.turn_tokens"),
            (Limits { round_tokens: Some(10), ..none }, "limits.round_tokens"),
            (Limits { cost: Some(0.4), ..none }, "limits.cost"),
        ] {
            let effects = play(
                limits,
                true,
                vec![Input::Replied(Reply { cut_off: true, ..calling(&[("free", "{}")]) })],
            );
            assert!(
                effects[0].starts_with("cancelled 0, Failed(Limit") && effects[0].contains(name),
                "{effects:?}"
            );
        }
    }
}
