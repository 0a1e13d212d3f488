//! One round: a request to the model, between its hooks, and the verdict on the reply.

use serde_json::{Value, json};

use super::{
    RunError,
    guard::{self, ModelError},
    output::{OutputChecker, Verdict, citations},
    setup::Setup,
};
use crate::{
    config::HookPoint,
    message::{Body, ErrorKind, Event, Events, Reply, Role, Subject},
    model::{Cause, Overflow, Request},
    text::json::plain,
    tools::{Caller, hooks::Hooks},
};

/// Why a round gave no reply.
pub enum RoundError {
    Failed(RunError),
    /// A smaller request may work. If there can be none, the turn ends with this error.
    Overflow(Overflow, RunError),
}

impl From<RunError> for RoundError {
    fn from(error: RunError) -> Self {
        Self::Failed(error)
    }
}

impl From<ModelError> for RoundError {
    fn from(error: ModelError) -> Self {
        if let ModelError::Failed(failure) = &error
            && let Cause::Overflow(overflow) = failure.cause
            && !failure.streamed
        {
            return Self::Overflow(overflow, error.into());
        }
        Self::Failed(error.into())
    }
}

/// There is a verdict where the reply must be a value, and calls no tool.
pub async fn ask(
    setup: &Setup,
    request: Request,
    hooks: &Hooks,
    caller: &Caller,
) -> Result<(Reply, Option<Verdict>), RoundError> {
    let request = before_request(request, hooks, caller).await?;

    // Text that may yet be rewritten is shown only once it is final.
    let cites = setup.checker.as_ref().is_some_and(OutputChecker::cites);
    let withholds_text = cites || hooks.any_at(HookPoint::AfterRequest);
    let events = if withholds_text {
        without_text(caller.events.clone())
    } else {
        caller.events.clone()
    };

    let reply = setup.complete(&request, &events).await?;
    let mut reply = after_request(reply, hooks, caller).await?;

    let verdict = match &setup.checker {
        Some(checker) if reply.calls.is_empty() => Some(checker.check(&reply).await),
        _ => None,
    };

    if cites && let Some(Verdict::Value(value)) = &verdict {
        reply.text = citations::markdown(value);
    }

    let has_bad_citations = cites && matches!(verdict, Some(Verdict::InvalidOutput(_)));
    if withholds_text && !has_bad_citations && !reply.text.is_empty() {
        let text = reply.text.clone();
        caller.events.emit(Event::Text { text });
    }
    Ok((reply, verdict))
}

/// A request as the `before_request` hooks leave it.
pub async fn before_request(
    request: Request,
    hooks: &Hooks,
    caller: &Caller,
) -> Result<Request, RunError> {
    let latest_text = request.messages.last().map_or("", Body::text);
    let subject = subject(Role::User, latest_text, caller);
    let payload = || {
        json!({
            "session": caller.session,
            "system": request.system,
            "messages": request.messages,
            "parameters": request.parameters,
        })
    };

    let rewritten = guard::run_hooks(hooks, HookPoint::BeforeRequest, &subject, payload).await?;
    let Some(rewritten) = rewritten else {
        return Ok(request);
    };

    rewrite_request(request, rewritten).map_err(|error| {
        let message = format!("a hook broke the request: {error}");
        RunError::new(ErrorKind::Veto, message)
    })
}

fn rewrite_request(request: Request, mut payload: Value) -> serde_json::Result<Request> {
    Ok(Request {
        system: serde_json::from_value(payload["system"].take())?,
        messages: serde_json::from_value(payload["messages"].take())?,
        parameters: serde_json::from_value(payload["parameters"].take())?,
        ..request
    })
}

/// A reply as the `after_request` hooks leave it.
async fn after_request(
    mut reply: Reply,
    hooks: &Hooks,
    caller: &Caller,
) -> Result<Reply, RunError> {
    let subject = subject(Role::Assistant, &reply.text, caller);
    let payload = || {
        json!({
            "session": caller.session,
            "text": reply.text,
            "calls": reply.calls,
            "usage": reply.usage,
        })
    };

    let rewritten = guard::run_hooks(hooks, HookPoint::AfterRequest, &subject, payload).await?;
    if let Some(rewritten) = rewritten {
        reply.text = plain(&rewritten["text"]);
    }
    Ok(reply)
}

fn subject<'a>(role: Role, text: &'a str, caller: &'a Caller) -> Subject<'a> {
    Subject::new(role, &caller.agent, caller.mode.as_deref(), text)
}

fn without_text(events: Events) -> Events {
    Events::new(move |event| {
        if !matches!(event, Event::Text { .. }) {
            events.emit(event);
        }
    })
}
