//! Calls hooks, tools and providers, which may be a library user's code and may panic.
//!
//! A panic becomes a [`RunError`] that says what panicked, so the turn ends like any failed one.

use serde_json::{Value, json};

use super::RunError;
use crate::{
    config::HookPoint,
    message::{ErrorKind, Events, Reply, Subject, ToolCall, ToolResult},
    model::{Failure, Model, Request},
    tools::{Caller, Toolbox, hooks::Hooks},
    work::{Panicked, catch_panic},
};

/// The points whose hooks run as a part of a tool call.
const CALL_POINTS: [HookPoint; 4] = [
    HookPoint::BeforeCall,
    HookPoint::AfterCall,
    HookPoint::Timeout,
    HookPoint::Error,
];

/// Why a model gave no reply.
pub enum ModelError {
    /// Another model, or a smaller request, may do better.
    Failed(Failure),
    /// This ends the turn.
    Panicked(RunError),
}

impl From<ModelError> for RunError {
    fn from(error: ModelError) -> Self {
        match error {
            ModelError::Failed(failure) => failure.into(),
            ModelError::Panicked(error) => error,
        }
    }
}

pub async fn complete(
    model: &Model,
    request: &Request,
    events: &Events,
) -> Result<Reply, ModelError> {
    match catch_panic(Box::pin(model.complete(request, events))).await {
        Ok(outcome) => outcome.map_err(ModelError::Failed),
        Err(panic) => {
            let culprit = format!("the provider of `{}`", model.name());
            let error = panic_error(ErrorKind::Provider, &culprit, &panic);
            Err(ModelError::Panicked(error))
        }
    }
}

/// [`Toolbox::dispatch`]. A call that merely fails is still `Ok`, since the model is told of it.
pub async fn dispatch(
    toolbox: &Toolbox,
    hooks: &Hooks,
    call: &ToolCall,
    caller: &Caller,
) -> Result<ToolResult, RunError> {
    let outcome = catch_panic(Box::pin(toolbox.dispatch(call, caller))).await;

    outcome.map_err(|panic| {
        let mut culprit = format!("the tool `{}`", call.name);
        if CALL_POINTS.into_iter().any(|point| hooks.any_at(point)) {
            culprit += ", or a hook on its call,";
        }
        panic_error(ErrorKind::Tool, &culprit, &panic)
    })
}

/// [`Hooks::run`]: the payload as the hooks leave it, if any of them matched.
pub async fn run_hooks(
    hooks: &Hooks,
    point: HookPoint,
    subject: &Subject<'_>,
    payload: impl FnOnce() -> Value,
) -> Result<Option<Value>, RunError> {
    match catch_panic(hooks.run(point, subject, payload)).await {
        Ok(outcome) => Ok(outcome?),
        Err(panic) => Err(hook_panic_error(point, &panic)),
    }
}

/// [`Hooks::tell`], which reports a hook that fails by itself. Only a panic is an error.
pub async fn tell_hooks(
    hooks: &Hooks,
    point: HookPoint,
    subject: &Subject<'_>,
    events: &Events,
    payload: impl FnOnce() -> Value,
) -> Result<(), RunError> {
    let outcome = catch_panic(hooks.tell(point, subject, events, payload)).await;
    outcome.map_err(|panic| hook_panic_error(point, &panic))
}

fn hook_panic_error(point: HookPoint, panic: &Panicked) -> RunError {
    let culprit = format!("the {} hook", json!(point));
    panic_error(ErrorKind::Tool, &culprit, panic)
}

fn panic_error(kind: ErrorKind, culprit: &str, panic: &Panicked) -> RunError {
    // The panic's message may quote a prompt, so it is not logged.
    tracing::warn!(culprit, "caught a panic");
    RunError::new(kind, format!("{culprit} failed: {panic}"))
}
