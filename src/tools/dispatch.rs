//! The way of one call: checks, hooks, approval, breakpoints, and the run itself.

use std::time::Duration;

use serde_json::{Value, json};

use super::{Caller, Entry, Output, Toolbox, toolbox::Vetted};
use crate::{
    config::{Approval, HookPoint},
    message::{
        Approver, Decision, Event, Hold, HoldReason, Outcome, Responder, Role, Subject, ToolCall,
        ToolResult,
    },
    text::{json, time},
};

const DEFAULT_CAP: usize = 100_000;
/// A tool that keeps time itself gets this long to say what it had so far.
const GRACE: Duration = Duration::from_millis(500);

/// How a call ends without running.
type Ended = (Outcome, String);

struct Dispatch<'a> {
    toolbox: &'a Toolbox,
    caller: Caller,
    result: ToolResult,
    arguments: Value,
    timed_out: bool,
}

impl Toolbox {
    /// Always gives a result. A failure is worded for the model.
    pub async fn dispatch(&self, call: &ToolCall, caller: &Caller) -> ToolResult {
        let result = ToolResult {
            started_at: time::now(),
            ..ToolResult::new(call, Outcome::Done, "")
        };
        let caller = Caller {
            call_id: call.id.clone(),
            ..caller.clone()
        };
        let mut dispatch = Dispatch {
            toolbox: self,
            caller,
            result,
            arguments: call.shown_arguments(),
            timed_out: false,
        };
        if let Err(ended) = dispatch.carry_out(call).await {
            (dispatch.result.outcome, dispatch.result.output) = ended;
            dispatch.result.media.clear();
        }
        dispatch.conclude(call).await
    }
}

impl<'a> Dispatch<'a> {
    fn subject<'s>(&'s self, name: &'s str, text: &'s str) -> Subject<'s> {
        Subject {
            tool: Some(name),
            error: !self.result.is_ok(),
            ..Subject::new(
                Role::Tool,
                &self.caller.agent,
                self.caller.mode.as_deref(),
                text,
            )
        }
    }

    fn payload(&self) -> Value {
        json!({"session": self.caller.session, "tool": self.result.name, "arguments": self.arguments, "ok": self.result.is_ok(), "output": self.result.output})
    }

    async fn carry_out(&mut self, call: &ToolCall) -> Result<(), Ended> {
        let entry = self
            .toolbox
            .find(&call.name)
            .map_err(|problem| (Outcome::Invalid, problem.to_string()))?;
        self.result.parameters = Some(entry.spec.parameters.clone());
        let mut broken = call
            .parse_arguments()
            .err()
            .map(|error| format!("not valid JSON: {}", json::reason(&error)));
        let mut is_edited = false;
        let (vetted, approver) = loop {
            // Hooks come before approval, so that a person sees what will run, and after an edit, so that they guard that too.
            let name = self.run_hooks_before(entry).await?;
            let vetted = broken
                .take()
                .map_or_else(|| entry.vet(&self.arguments), Err)
                .map_err(|problem| format!("invalid arguments: {problem}"));
            let stops = !is_edited
                && !self.caller.is_by_hand
                && self
                    .caller
                    .policy
                    .stops(&self.subject(name, &self.arguments.to_string()), false);
            let (reasons, scope) = match &vetted {
                Ok(vetted) => self.weigh(vetted, is_edited)?,
                Err(_) => (Vec::new(), None),
            };
            let decision = match &vetted {
                Ok(vetted) if !reasons.is_empty() => {
                    let lines = [&vetted.plan.preview]
                        .into_iter()
                        .chain(reasons.iter().filter(|reason| !reason.is_empty()))
                        .cloned();
                    let decision = self
                        .hold(
                            HoldReason::Approval {
                                scope: scope.clone(),
                            },
                            lines.collect::<Vec<_>>().join("\n"),
                        )
                        .await;
                    // The preview may hold fixed arguments, so the model is told only the reasons.
                    let unattended = || {
                        format!(
                            "Refused: this call needs approval, and nobody is present to give it.\n{}",
                            reasons.join("\n")
                        )
                    };
                    Some(
                        decision.ok_or_else(|| {
                            (Outcome::Refused, unattended().trim_end().to_owned())
                        })?,
                    )
                }
                _ if stops => {
                    self.hold(
                        HoldReason::BreakBefore,
                        vetted
                            .as_ref()
                            .map_or_else(String::clone, |vetted| vetted.plan.preview.clone()),
                    )
                    .await
                }
                _ => None,
            };
            if let (Some(Decision::Always | Decision::Never), Some(scope)) = (&decision, &scope) {
                self.caller
                    .policy
                    .choices()
                    .standing
                    .insert(scope.clone(), decision == Some(Decision::Always));
            }
            let approver = match decision {
                Some(Decision::RunWith(edited)) => {
                    (self.arguments, is_edited) = (edited, true);
                    continue;
                }
                Some(Decision::Refuse | Decision::Never) => {
                    return Err((Outcome::Refused, "The user refused this call.".into()));
                }
                Some(Decision::Supply(output)) => {
                    self.result.by_hand = true;
                    return Err((Outcome::Done, output));
                }
                Some(Decision::Run | Decision::Always) => Approver::Person,
                None if is_edited || self.caller.is_by_hand => Approver::Person,
                None if scope.is_some() => Approver::Session,
                None => Approver::Configuration,
            };
            break (
                vetted.map_err(|problem| (Outcome::Invalid, problem))?,
                approver,
            );
        };
        self.run(vetted, approver).await;
        self.review(&entry.worker(&self.arguments).name).await
    }

    /// Returns the name that patterns know the call by.
    async fn run_hooks_before(&mut self, entry: &'a Entry) -> Result<&'a str, Ended> {
        let (name, text) = (
            &entry.worker(&self.arguments).name,
            self.arguments.to_string(),
        );
        let rewritten = self
            .toolbox
            .registry
            .hooks
            .run(HookPoint::BeforeCall, &self.subject(name, &text), || {
                self.payload()
            })
            .await;
        if let Some(mut payload) = rewritten.map_err(|why| (Outcome::Refused, why.to_string()))? {
            self.arguments = payload["arguments"].take();
        }
        Ok(name)
    }

    /// Why the call needs approval now, and the scope of a standing answer, if one applies.
    fn weigh(
        &self,
        Vetted { entry, plan, .. }: &Vetted,
        is_edited: bool,
    ) -> Result<(Vec<String>, Option<String>), Ended> {
        let scope = plan.scope.clone().unwrap_or_else(|| entry.name.clone());
        let standing = self.caller.policy.choices().standing.get(&scope).copied();
        let refusal = match () {
            _ if entry.approval == Approval::Deny => {
                "The configuration denies this tool.".to_owned()
            }
            _ if self.caller.is_by_hand && plan.leaves_roots => {
                format!("Refused: {}", plan.doubts.join("; "))
            }
            _ if self.caller.is_by_hand || is_edited => return Ok((Vec::new(), None)),
            _ if standing == Some(false) => {
                "The user has refused this for the whole session.".to_owned()
            }
            _ => {
                let asks = plan
                    .unlisted
                    .clone()
                    .or((entry.approval == Approval::Ask).then(String::new));
                let scope = (asks.is_some() && plan.doubts.is_empty()).then_some(scope);
                return Ok((
                    asks.filter(|_| standing.is_none())
                        .into_iter()
                        .chain(plan.doubts.clone())
                        .collect(),
                    scope,
                ));
            }
        };
        Err((Outcome::Refused, refusal))
    }

    /// `None` if nobody is there.
    async fn hold(&self, reason: HoldReason, preview: String) -> Option<Decision> {
        let (
            (responder, decision),
            ToolResult {
                id,
                name,
                parameters,
                ..
            },
        ) = (Responder::new(), self.result.clone());
        let hold = Hold {
            id,
            name,
            arguments: self.arguments.clone(),
            parameters: parameters.unwrap_or_default(),
            preview,
            reason,
            responder,
        };
        self.caller.events.emit(Event::Held(Box::new(hold)));
        decision.await.ok()
    }

    async fn run(
        &mut self,
        Vetted {
            entry,
            tool,
            arguments,
            ..
        }: Vetted<'_>,
        approver: Approver,
    ) {
        let _turn = match &entry.settings.lock {
            Some(name) => Some(self.toolbox.registry.hold(name).await),
            None => None,
        };
        self.caller.events.emit(Event::ToolStarted {
            id: self.result.id.clone(),
            arguments: self.arguments.clone(),
            approved_by: approver,
        });
        self.caller.timeout = entry.settings.timeout.map(|span| span.0);
        let (started_at, running) = (time::now(), tool.run(arguments, &self.caller));
        let output = match self.caller.timeout {
            Some(limit) => tokio::time::timeout(limit + GRACE, running)
                .await
                .unwrap_or_else(|_| Output {
                    timed_out: true,
                    ..Err(time::timed_out(limit)).into()
                }),
            None => running.await,
        };
        let Output {
            text,
            media,
            failed,
            timed_out,
            stderr,
            exit_code,
            traffic,
            session,
            usage,
        } = output;
        self.timed_out = timed_out;
        self.result = ToolResult {
            outcome: if failed {
                Outcome::Failed
            } else {
                Outcome::Done
            },
            output: text,
            media,
            duration_ms: Some(time::since(started_at)),
            approved_by: Some(approver),
            cap: entry.settings.max_output,
            started_at,
            stderr,
            exit_code,
            traffic,
            session,
            usage,
            ..std::mem::take(&mut self.result)
        };
    }

    async fn review(&mut self, name: &str) -> Result<(), Ended> {
        let rewritten = self
            .toolbox
            .registry
            .hooks
            .run(
                HookPoint::AfterCall,
                &self.subject(name, &self.result.output),
                || self.payload(),
            )
            .await;
        if let Some(payload) =
            rewritten.map_err(|why| (Outcome::Failed, format!("The output was {why}")))?
        {
            let output = json::plain(&payload["output"]);
            if output != self.result.output {
                // The images belong to the output that was replaced.
                self.result.media.clear();
            }
            self.result.output = output;
        }
        if self.caller.is_by_hand
            || !self
                .caller
                .policy
                .stops(&self.subject(name, &self.result.output), true)
        {
            return Ok(());
        }
        match self
            .hold(HoldReason::BreakAfter, self.result.output.clone())
            .await
        {
            Some(Decision::Supply(output)) => {
                self.result.by_hand = true;
                Err((Outcome::Done, output))
            }
            _ => Ok(()),
        }
    }

    async fn conclude(mut self, call: &ToolCall) -> ToolResult {
        let failed = matches!(self.result.outcome, Outcome::Failed | Outcome::Invalid);
        for (point, applies) in [
            (HookPoint::Timeout, self.timed_out),
            (HookPoint::Error, failed),
        ] {
            if applies {
                self.toolbox
                    .registry
                    .hooks
                    .tell(
                        point,
                        &self.subject(&call.name, &self.result.output),
                        &self.caller.events,
                        || self.payload(),
                    )
                    .await;
            }
        }
        self.result.cap = Some(self.result.cap.unwrap_or(DEFAULT_CAP))
            .filter(|cap| self.result.output.len() > *cap);
        self.result.edited_arguments =
            Some(self.arguments).filter(|arguments| *arguments != call.shown_arguments());
        self.result
    }
}
