//! The way of one call, from the model's request to its result.
//!
//! 1. The `before_call` hooks may rewrite its arguments, or veto it.
//! 2. The arguments are checked, and the tool says what it would do.
//! 3. The [`gate`] decides. A person is asked if it says so, or if a breakpoint matches.
//!    If they edit the arguments, the call goes back to step 1.
//! 4. The tool runs.
//! 5. The `after_call` hooks, and then a breakpoint, may replace its output.
//! 6. The `timeout` and `error` hooks are told, if they apply.

use std::time::Duration;

use anyhow::anyhow;
use serde_json::{Value, json};

use super::{
    Caller, Entry, Output, Plan, TimedOut, Toolbox,
    call_error::CallError,
    entry::CheckedCall,
    gate::{self, Author, Facts, Verdict},
    person::{Answer, Diversion, Person},
    policy::Moment,
};
use crate::{
    config::HookPoint,
    message::{Approver, Event, Outcome, Role, Subject, ToolCall, ToolResult},
    process::DEFAULT_TIMEOUT,
    text::{json, time},
};

/// How many bytes of an output a model is sent, unless the tool sets `max_output`.
const DEFAULT_MAX_OUTPUT: usize = 100_000;
/// A tool that keeps time itself gets this long past its timeout to say what it had so far.
const GRACE: Duration = Duration::from_millis(500);

impl Toolbox {
    /// Always gives a result. A failure is worded for the model.
    pub async fn dispatch(&self, call: &ToolCall, caller: &Caller) -> ToolResult {
        let mut dispatch = Dispatch::new(self, call, caller);

        if let Err(error) = dispatch.carry_out().await {
            dispatch.timed_out |= matches!(error, CallError::PlanTimedOut(_));
            dispatch.replace_output(error.outcome(), error.to_string());
        }
        dispatch.tell_failure_hooks().await;

        dispatch.into_result()
    }
}

/// One call on its way.
struct Dispatch<'a> {
    toolbox: &'a Toolbox,
    call: &'a ToolCall,
    caller: Caller,
    /// As hooks and the person have left them.
    arguments: Value,
    author: Author,
    /// Why the model's arguments are not JSON, until they have been checked once.
    syntax_error: Option<serde_json::Error>,
    result: ToolResult,
    timed_out: bool,
}

/// What follows once a call has been checked and decided on.
enum Next<'a> {
    Run(CheckedCall<'a>, Approver),
    Divert(Diversion),
}

impl<'a> Dispatch<'a> {
    fn new(toolbox: &'a Toolbox, call: &'a ToolCall, caller: &Caller) -> Self {
        let author = if caller.is_by_hand {
            Author::PersonCalling
        } else {
            Author::Model
        };

        Self {
            toolbox,
            call,
            caller: Caller {
                call_id: call.id.clone(),
                ..caller.clone()
            },
            arguments: call.shown_arguments(),
            author,
            syntax_error: call.parse_arguments().err(),
            result: ToolResult {
                started_at: time::now(),
                ..ToolResult::new(call, Outcome::Done, "")
            },
            timed_out: false,
        }
    }

    async fn carry_out(&mut self) -> Result<(), CallError> {
        let entry = self.toolbox.find(&self.call.name)?;
        self.result.parameters = Some(entry.spec.parameters.clone());

        let (call, approver) = loop {
            // Hooks come first, so that a person sees what will run.
            let name = entry.name_for_patterns(&self.arguments);
            self.run_hooks_before(name).await?;

            match self.check_and_approve(entry, name).await? {
                Next::Run(call, approver) => break (call, approver),
                Next::Divert(Diversion::Edit(arguments)) => self.take_edit(arguments),
                Next::Divert(Diversion::Supply(output)) => {
                    self.supply(output);
                    return Ok(());
                }
            }
        };
        self.run(call, approver).await;

        let name = entry.name_for_patterns(&self.arguments);
        self.run_hooks_after(name).await?;
        self.break_after(name).await;
        Ok(())
    }

    async fn run_hooks_before(&mut self, name: &str) -> Result<(), CallError> {
        let text = self.arguments.to_string();
        let subject = self.subject(name, &text);
        let hooks = &self.toolbox.hooks;
        let rewritten = hooks.run(HookPoint::BeforeCall, &subject, || self.payload());

        if let Some(mut payload) = rewritten.await.map_err(CallError::Vetoed)? {
            self.arguments = payload["arguments"].take();
        }
        Ok(())
    }

    async fn check_and_approve(
        &mut self,
        entry: &'a Entry,
        name: &str,
    ) -> Result<Next<'a>, CallError> {
        let (call, plan) = match self.check(entry).await {
            Ok(checked) => checked,
            Err(error) if self.stops_before(name) => {
                return Ok(Next::Divert(self.person().offer_to_mend(error).await?));
            }
            Err(error) => return Err(error),
        };

        let scope = plan.scope.as_deref().unwrap_or(&call.entry.name);
        let verdict = gate::decide(&Facts {
            approval: call.entry.approval,
            author: self.author,
            plan: &plan,
            scope,
            session_answer: self.caller.policy.session_answer(scope),
        });

        let person = self.person();
        let preview = || plan.preview_or(&call.arguments);
        let answer = match verdict {
            Verdict::Refuse(refusal) => return Err(refusal.into()),
            Verdict::Ask { reasons, scope } => person.ask(preview(), reasons, scope).await?,
            Verdict::Run(approver) if self.stops_before(name) => {
                person.break_before(preview(), approver, scope).await?
            }
            Verdict::Run(approver) => Answer::Run(approver),
        };

        Ok(match answer {
            Answer::Run(approver) => Next::Run(call, approver),
            Answer::Divert(diversion) => Next::Divert(diversion),
        })
    }

    async fn check(&mut self, entry: &'a Entry) -> Result<(CheckedCall<'a>, Plan), CallError> {
        let checked = match self.syntax_error.take() {
            Some(error) => Err(anyhow!("not valid JSON: {}", json::reason(&error))),
            None => entry.check(&self.arguments),
        };
        let call = checked.map_err(CallError::InvalidArguments)?;

        let _turn = self.toolbox.planning.lock().await;
        let timeout = call.entry.timeout().unwrap_or(DEFAULT_TIMEOUT);
        let planned = within(timeout, call.tool.plan(&call.arguments)).await;
        let planned = planned.map_err(CallError::PlanTimedOut)?;

        Ok((call, planned.map_err(CallError::from_plan)?))
    }

    fn stops_before(&self, name: &str) -> bool {
        let text = self.arguments.to_string();
        let subject = self.subject(name, &text);

        self.author == Author::Model && self.caller.policy.stops(Moment::Before, &subject)
    }

    fn take_edit(&mut self, edited: Value) {
        self.arguments = edited;
        self.author = Author::PersonEditing;
    }

    async fn run(&mut self, call: CheckedCall<'_>, approver: Approver) {
        let _lock = match &call.entry.settings.lock {
            Some(name) => Some(self.toolbox.locks.hold(name).await),
            None => None,
        };

        self.caller.timeout = call.entry.timeout();
        self.caller.events.emit(Event::ToolStarted {
            id: self.call.id.clone(),
            arguments: self.arguments.clone(),
            approved_by: approver,
        });
        self.result.approved_by = Some(approver);
        self.result.cap = call.entry.settings.max_output;
        self.result.started_at = time::now();

        let running = call.tool.run(call.arguments, &self.caller);
        let output = match self.caller.timeout {
            Some(timeout) => within(timeout, running).await.unwrap_or_else(Output::from),
            None => running.await,
        };

        self.result.duration_ms = Some(time::since(self.result.started_at));
        self.timed_out = output.timed_out;
        output.write_into(&mut self.result);
    }

    async fn run_hooks_after(&mut self, name: &str) -> Result<(), CallError> {
        let subject = self.subject(name, &self.result.output);
        let hooks = &self.toolbox.hooks;
        let rewritten = hooks.run(HookPoint::AfterCall, &subject, || self.payload());

        if let Some(payload) = rewritten.await.map_err(CallError::OutputVetoed)? {
            let output = json::plain(&payload["output"]);
            if output != self.result.output {
                self.replace_output(self.result.outcome, output);
            }
        }
        Ok(())
    }

    async fn break_after(&mut self, name: &str) {
        let subject = self.subject(name, &self.result.output);
        if self.caller.is_by_hand || !self.caller.policy.stops(Moment::After, &subject) {
            return;
        }

        let supplied = self.person().break_after(&self.result.output).await;
        if let Some(output) = supplied {
            self.supply(output);
        }
    }

    async fn tell_failure_hooks(&self) {
        let subject = self.subject(&self.call.name, &self.result.output);
        let hooks = &self.toolbox.hooks;
        let tell = |point| hooks.tell(point, &subject, &self.caller.events, || self.payload());

        if self.timed_out {
            tell(HookPoint::Timeout).await;
        }
        if matches!(self.result.outcome, Outcome::Failed | Outcome::Invalid) {
            tell(HookPoint::Error).await;
        }
    }

    fn into_result(self) -> ToolResult {
        let mut result = self.result;
        let max_output = result.cap.unwrap_or(DEFAULT_MAX_OUTPUT);
        result.cap = (result.output.len() > max_output).then_some(max_output);
        if self.arguments != self.call.shown_arguments() {
            result.edited_arguments = Some(self.arguments);
        }

        // The name of a tool that does not exist is the model's own text.
        let is_known = result.parameters.is_some();
        tracing::info!(
            tool = is_known.then_some(&result.name),
            outcome = result.outcome.word(),
            exit_code = result.exit_code,
            approved_by = result.approved_by.map(tracing::field::debug),
            duration_ms = result.duration_ms,
            timed_out = self.timed_out,
            "a tool call ended"
        );
        result
    }

    fn person(&self) -> Person<'_> {
        Person {
            caller: &self.caller,
            call: self.call,
            arguments: &self.arguments,
            parameters: self.result.parameters.as_ref(),
        }
    }

    /// Takes what a person wrote as the call's output.
    fn supply(&mut self, output: String) {
        self.result.by_hand = true;
        self.replace_output(Outcome::Done, output);
    }

    fn replace_output(&mut self, outcome: Outcome, output: String) {
        self.result.outcome = outcome;
        self.result.output = output;
        // The images belong to the output that was replaced.
        self.result.media.clear();
    }

    /// What the patterns of hooks and breakpoints are matched against.
    fn subject<'s>(&'s self, name: &'s str, text: &'s str) -> Subject<'s> {
        let mode = self.caller.mode.as_deref();
        Subject {
            tool: Some(name),
            error: !self.result.is_ok(),
            ..Subject::new(Role::Tool, &self.caller.agent, mode, text)
        }
    }

    /// What a hook is given.
    fn payload(&self) -> Value {
        json!({
            "session": self.caller.session,
            "tool": self.call.name,
            "arguments": self.arguments,
            "ok": self.result.is_ok(),
            "output": self.result.output,
        })
    }
}

async fn within<T>(timeout: Duration, work: impl Future<Output = T>) -> Result<T, TimedOut> {
    let outcome = tokio::time::timeout(timeout.saturating_add(GRACE), work).await;
    outcome.map_err(|_| TimedOut(timeout))
}
