//! Holds a call for a person, for approval or at a breakpoint, and reads their decision.

use serde_json::Value;

use super::{Caller, call_error::CallError, policy::SessionAnswer};
use crate::message::{Approver, Decision, Event, Hold, HoldReason, Responder, ToolCall};

/// Whoever watches the session, with the call that they are shown. There may be nobody.
pub struct Person<'a> {
    pub caller: &'a Caller,
    pub call: &'a ToolCall,
    pub arguments: &'a Value,
    pub parameters: Option<&'a Value>,
}

/// What becomes of a held call that is not refused.
pub enum Answer {
    Run(Approver),
    Divert(Diversion),
}

/// What a person can do instead of letting a call run as it is.
pub enum Diversion {
    /// Give it other arguments.
    Edit(Value),
    /// Write its output themselves.
    Supply(String),
}

impl Person<'_> {
    /// Asks for approval. The call is refused if nobody is there.
    pub async fn ask(
        &self,
        mut preview: String,
        reasons: Vec<String>,
        scope: Option<String>,
    ) -> Result<Answer, CallError> {
        for reason in &reasons {
            preview.push('\n');
            preview.push_str(reason);
        }

        let reason = HoldReason::Approval {
            scope: scope.clone(),
        };
        match self.hold(reason, preview).await {
            Some(decision) => self.follow(decision, scope.as_deref()),
            None => Err(CallError::NobodyToAsk { reasons }),
        }
    }

    /// Stops at a call that `approver` has approved. It runs if nobody is there.
    pub async fn break_before(
        &self,
        preview: String,
        approver: Approver,
        scope: &str,
    ) -> Result<Answer, CallError> {
        // Here a person can change their answer for the session, but not give a first one.
        let scope = (approver == Approver::Session).then_some(scope);

        match self.hold(HoldReason::BreakBefore, preview).await {
            Some(decision) => self.follow(decision, scope),
            None => Ok(Answer::Run(approver)),
        }
    }

    /// Stops at a call that cannot run. Unless it is mended or refused, it ends with `error`.
    pub async fn offer_to_mend(&self, error: CallError) -> Result<Diversion, CallError> {
        match self.hold(HoldReason::BreakBefore, error.to_string()).await {
            Some(Decision::RunWith(arguments)) => Ok(Diversion::Edit(arguments)),
            Some(Decision::Supply(output)) => Ok(Diversion::Supply(output)),
            Some(Decision::Refuse | Decision::Never) => Err(CallError::RefusedByUser),
            Some(Decision::Run | Decision::Always) | None => Err(error),
        }
    }

    /// Stops at a call that has run. Returns what the person writes in place of `output`.
    pub async fn break_after(&self, output: &str) -> Option<String> {
        match self.hold(HoldReason::BreakAfter, output.to_owned()).await {
            Some(Decision::Supply(output)) => Some(output),
            _ => None,
        }
    }

    /// `Always` and `Never` are remembered for `scope`, if there is one.
    fn follow(&self, decision: Decision, scope: Option<&str>) -> Result<Answer, CallError> {
        let policy = &self.caller.policy;
        match (&decision, scope) {
            (Decision::Always, Some(scope)) => policy.remember(scope, SessionAnswer::Always),
            (Decision::Never, Some(scope)) => policy.remember(scope, SessionAnswer::Never),
            _ => {}
        }

        match decision {
            Decision::Run | Decision::Always => Ok(Answer::Run(Approver::Person)),
            Decision::Refuse | Decision::Never => Err(CallError::RefusedByUser),
            Decision::RunWith(arguments) => Ok(Answer::Divert(Diversion::Edit(arguments))),
            Decision::Supply(output) => Ok(Answer::Divert(Diversion::Supply(output))),
        }
    }

    /// Waits for the decision. `None` if nobody is there.
    async fn hold(&self, reason: HoldReason, preview: String) -> Option<Decision> {
        let (responder, decision) = Responder::new();
        self.caller.events.emit(Event::Held(Box::new(Hold {
            id: self.call.id.clone(),
            name: self.call.name.clone(),
            arguments: self.arguments.clone(),
            parameters: self.parameters.cloned().unwrap_or_default(),
            preview,
            reason,
            responder,
        })));

        decision.await.ok()
    }
}
