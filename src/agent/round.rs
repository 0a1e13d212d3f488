//! One request to the model, between its hooks, and the verdict on the reply.

use serde_json::json;

use super::{RunError, citations, contract::Verdict, setup::Setup};
use crate::{
    config::HookPoint,
    message::{Body, Event, Events, Reply, Role, Subject},
    model::{Cause, Failure, Overflow, Request},
    text::json::plain,
    tools::{Caller, hooks::Hooks},
};

/// Why there is no reply.
pub enum Stop {
    RunError(RunError),
    /// A smaller request may work. If there can be none, the turn ends with this error.
    Overflow(Overflow, RunError),
}

impl From<RunError> for Stop {
    fn from(error: RunError) -> Self {
        Self::RunError(error)
    }
}

impl From<Failure> for Stop {
    fn from(failure: Failure) -> Self {
        match failure.cause {
            Cause::Overflow(overflow) if !failure.streamed => {
                Self::Overflow(overflow, failure.into())
            }
            _ => Self::RunError(failure.into()),
        }
    }
}

/// A request as the `before_request` hooks leave it.
pub async fn through_hooks(
    mut request: Request,
    hooks: &Hooks,
    caller: &Caller,
) -> Result<Request, RunError> {
    let last = request.messages.last().map_or("", Body::text);
    let subject = Subject::new(Role::User, &caller.agent, caller.mode.as_deref(), last);
    let payload = || {
        json!({
            "session": caller.session,
            "system": request.system,
            "messages": request.messages,
            "parameters": request.parameters,
        })
    };

    if let Some(mut rewritten) = hooks
        .run(HookPoint::BeforeRequest, &subject, payload)
        .await
        .map_err(RunError::veto)?
    {
        let parts = json!([
            rewritten["system"].take(),
            rewritten["messages"].take(),
            rewritten["parameters"].take()
        ]);
        (request.system, request.messages, request.parameters) = serde_json::from_value(parts)
            .map_err(|error| {
                RunError::new(
                    crate::message::ErrorKind::Veto,
                    format!("a hook broke the request: {error}"),
                )
            })?;
    }
    Ok(request)
}

pub async fn ask(
    setup: &Setup,
    request: Request,
    hooks: &Hooks,
    caller: &Caller,
) -> Result<(Reply, Option<Verdict>), Stop> {
    let subject = |role, text| Subject::new(role, &caller.agent, caller.mode.as_deref(), text);
    let request = through_hooks(request, hooks, caller).await?;

    // Text that may yet be rewritten is shown only once it is final.
    let cites = setup
        .contract
        .as_ref()
        .is_some_and(|contract| !contract.sources.is_empty());
    let (withholds, outer) = (
        cites || hooks.any_at(HookPoint::AfterRequest),
        caller.events.clone(),
    );
    let events = Events::new(move |event| {
        if !(withholds && matches!(event, Event::Text { .. })) {
            outer.emit(event);
        }
    });
    let mut reply = setup.complete(&request, &events).await?;
    let (said, payload) = (
        reply.text.clone(),
        || json!({"session": caller.session, "text": reply.text, "calls": reply.calls, "usage": reply.usage}),
    );
    if let Some(rewritten) = hooks
        .run(
            HookPoint::AfterRequest,
            &subject(Role::Assistant, &said),
            payload,
        )
        .await
        .map_err(RunError::veto)?
    {
        reply.text = plain(&rewritten["text"]);
    }

    let verdict = match setup.contract.as_ref().filter(|_| reply.calls.is_empty()) {
        Some(contract) => Some(contract.judge(&reply).await),
        None => None,
    };
    if let (true, Some(Verdict::Value(value))) = (cites, &verdict) {
        reply.text = citations::markdown(value);
    }
    if withholds
        && !reply.text.is_empty()
        && !(cites && matches!(verdict, Some(Verdict::InvalidOutput(_))))
    {
        caller.events.emit(Event::Text {
            text: reply.text.clone(),
        });
    }
    Ok((reply, verdict))
}
