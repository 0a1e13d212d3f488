//! The routes that run an agent, a team, a flow or a function.
//!
//! A run has a task of its own. A client that leaves therefore cancels it, instead of dropping it
//! halfway, and the run stores how it ended.

use std::convert::Infallible;

use anyhow::anyhow;
use axum::{
    body::Body,
    extract::{Path, State},
    http::{HeaderMap, StatusCode, header},
    response::{IntoResponse, Response},
};
use futures_util::stream;
use serde::Deserialize;
use serde_json::{Value, json};
use tokio::sync::{OwnedSemaphorePermit, mpsc};

use super::{
    panics,
    reply::{self, HttpError},
    state::ServerState,
};
use crate::{
    agent::{self, Controls, RunResult, Session, TypedCall, Workspace, archive},
    config, flow,
    message::{Event, Events, Prompt, SessionId},
    text::invalid,
};

const EVENT_STREAM: &str = "text/event-stream";

/// The body of a request to either route.
#[derive(Deserialize)]
#[serde(deny_unknown_fields, expecting = "an object")]
struct RunRequest {
    input: Option<Value>,
    /// The stored session to go on with.
    session: Option<String>,
    mode: Option<String>,
    #[serde(default)]
    stream: bool,
}

/// `POST /v1/run/NAME`.
pub async fn turn(
    State(state): State<ServerState>,
    Path(name): Path<String>,
    headers: HeaderMap,
    body: Body,
) -> Result<Response, HttpError> {
    let workspace = &state.workspace;
    config::find(&workspace.config.runners(), "agent, team or flow", &name)
        .map_err(reply::not_found)?;
    let request = read_request(&state, &headers, body).await?;
    let permit = take_permit(&state)?;

    let mut session = match &request.session {
        Some(id) => resume(workspace, id, &name).await?,
        None if request.input.is_some() => Session::new(workspace, Some(&name))?,
        None => return Err(invalid!("give an `input`, or the `session` to go on with").into()),
    };
    if let Some(mode) = &request.mode {
        session.set_mode(Some(mode), &Events::unheard()).await?;
    }

    let prompt = request.input.as_ref().map(flow::as_prompt);
    respond(Run::Turn { session, prompt }, &request, permit).await
}

/// `POST /v1/functions/NAME`.
pub async fn function(
    State(state): State<ServerState>,
    Path(name): Path<String>,
    headers: HeaderMap,
    body: Body,
) -> Result<Response, HttpError> {
    let workspace = &state.workspace;
    config::find(&workspace.config.functions, "function", &name).map_err(reply::not_found)?;
    let mut request = read_request(&state, &headers, body).await?;
    let permit = take_permit(&state)?;

    let arguments = request.input.take().unwrap_or(json!({}));
    let call = workspace.function_call(&name, arguments, "").await?;
    respond(Run::Function(call), &request, permit).await
}

async fn read_request(
    state: &ServerState,
    headers: &HeaderMap,
    body: Body,
) -> Result<RunRequest, HttpError> {
    let value = reply::value(body, state.workspace.config.server.max_body).await?;
    let mut request: RunRequest = serde_json::from_value(value)
        .map_err(|error| invalid!("the body: {error}; send {{\"input\": …}}"))?;

    if headers
        .get(header::ACCEPT)
        .is_some_and(|accepted| accepted == EVENT_STREAM)
    {
        request.stream = true;
    }
    Ok(request)
}

fn take_permit(state: &ServerState) -> Result<OwnedSemaphorePermit, HttpError> {
    state.run_permits.clone().try_acquire_owned().map_err(|_| {
        HttpError::new(
            StatusCode::TOO_MANY_REQUESTS,
            "as many runs are open as server.max_runs allows; try again",
        )
    })
}

/// The stored session `id`, which must belong to the agent, team or flow `name`.
async fn resume(workspace: &Workspace, id: &str, name: &str) -> Result<Session, HttpError> {
    // Only a whole id, so that other sessions cannot be found by guessing a start.
    let stored = archive::get(&workspace.store, &SessionId::from_whole(id)).await?;
    if stored.is_none() {
        return Err(reply::not_found(format!("no session `{id}`")));
    }
    let session = Session::resume(workspace, Some(id)).await?;

    // After a handoff, both the first agent and the present one name the session.
    let present_agent = &session.info.agent;
    let began_elsewhere = session
        .messages
        .first()
        .is_some_and(|first| first.agent != name);
    if present_agent != name && began_elsewhere {
        return Err(invalid!("that session belongs to `{present_agent}`; post it there").into());
    }
    Ok(session)
}

/// What a request asks for, ready to start.
enum Run {
    Turn {
        session: Session,
        prompt: Option<Prompt>,
    },
    Function(TypedCall),
}

impl Run {
    fn session_id(&self) -> SessionId {
        match self {
            Self::Turn { session, .. } => session.info.id.clone(),
            Self::Function(call) => call.session.info.id.clone(),
        }
    }

    /// The last event is always `done`, even after a panic.
    async fn execute(self, events: &Events, controls: &Controls) -> RunResult {
        let id = self.session_id();
        let running = async {
            Ok(match self {
                Self::Turn {
                    mut session,
                    prompt,
                } => flow::turn(&mut session, prompt, events, controls).await,
                Self::Function(mut call) => {
                    let result = call.make(events, controls).await;
                    agent::emit_end(Some(&id), result, events)
                }
            })
        };

        match panics::as_error(running).await {
            Ok(result) => result,
            Err(panic) => agent::emit_end(Some(&id), Err(panic), events),
        }
    }
}

async fn respond(
    run: Run,
    request: &RunRequest,
    permit: OwnedSemaphorePermit,
) -> Result<Response, HttpError> {
    if request.stream {
        Ok(stream_events(run, permit))
    } else {
        wait_for_result(run, permit).await
    }
}

async fn wait_for_result(run: Run, permit: OwnedSemaphorePermit) -> Result<Response, HttpError> {
    let session = run.session_id();
    let controls = Controls::default();
    let _cancel_if_client_leaves = controls.cancel.clone().drop_guard();

    let task = tokio::spawn(async move {
        let _permit = permit;
        run.execute(&Events::unheard(), &controls).await
    });
    let result = task.await.map_err(|error| anyhow!(error))?;

    Ok(match result {
        Ok(output) => reply::reply(
            StatusCode::OK,
            &json!({"session": session, "output": output}),
        ),
        Err(error) => {
            let body = json!({
                "session": session,
                "error": {"kind": error.kind, "message": error.message},
            });
            reply::reply(reply::status_of(error.kind), &body)
        }
    })
}

/// Answers at once, with the run's events as server-sent events.
fn stream_events(run: Run, permit: OwnedSemaphorePermit) -> Response {
    let (sender, mut frames) = mpsc::unbounded_channel();
    let events = Events::new(move |event: Event| {
        if let Some(line) = event.line() {
            // If the client has left, the run is being cancelled.
            let _ = sender.send(Ok::<_, Infallible>(format!("data: {line}\n\n")));
        }
    });
    let controls = Controls::default();
    let cancel_if_client_leaves = controls.cancel.clone().drop_guard();

    // The result is not awaited, because the last events carry it.
    tokio::spawn(async move {
        let _permit = permit;
        run.execute(&events, &controls).await
    });

    let body = Body::from_stream(stream::poll_fn(move |context| {
        let _lives_as_long_as_the_body = &cancel_if_client_leaves;
        frames.poll_recv(context)
    }));
    let headers = [
        (header::CONTENT_TYPE, EVENT_STREAM),
        (header::CACHE_CONTROL, "no-cache"),
    ];
    (headers, body).into_response()
}

#[cfg(test)]
mod tests {
    use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

    use super::*;
    use crate::config::Config;

    #[tokio::test]
    async fn a_run_that_panics_still_ends_its_events() {
        let folder = tempfile::tempdir().unwrap();
        let overrides = config::Overrides {
            db: Some(folder.path().join("t.db").display().to_string()),
            ..Default::default()
        };
        let config = Config::from_files(Vec::new(), overrides).unwrap();
        let workspace = Workspace::open(config).await.unwrap();
        let session = Session::new(&workspace, None).unwrap();

        // The run panics where it emits its first event.
        let (sender, types) = std::sync::mpsc::channel();
        let has_panicked = AtomicBool::new(false);
        let events = Events::new(move |event: Event| {
            assert!(has_panicked.swap(true, Relaxed), "lost");
            sender.send(event.line().unwrap()["type"].clone()).unwrap();
        });

        let run = Run::Turn {
            session,
            prompt: None,
        };
        let error = run
            .execute(&events, &Controls::default())
            .await
            .unwrap_err();

        assert_eq!(error.message, "the run failed: it panicked: lost");
        assert_eq!(Vec::from_iter(types.try_iter()), ["error", "done"]);
    }
}
