//! The routes that run an agent, a team, a flow or a function.

use std::convert::Infallible;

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
    reply::{self, Refusal},
    shared::Shared,
};
use crate::{
    agent::{self, Controls, Session, TypedCall},
    config, flow,
    message::{Event, Events},
    text::invalid,
};

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Asked {
    input: Option<Value>,
    session: Option<String>,
    mode: Option<String>,
    #[serde(default)]
    stream: bool,
}

enum Work {
    Turn(Session, Option<Value>),
    Call(TypedCall),
}

async fn admit(
    shared: &Shared,
    headers: &HeaderMap,
    body: Body,
) -> Result<(Asked, OwnedSemaphorePermit), Refusal> {
    let asked =
        serde_json::from_value(reply::value(body, shared.workspace.config.server.max_body).await?);
    let mut asked: Asked =
        asked.map_err(|error| invalid!("the body: {error}; send {{\"input\": …}}"))?;
    asked.stream |= headers
        .get(header::ACCEPT)
        .is_some_and(|accepted| accepted == "text/event-stream");
    let busy = |_| {
        Refusal(
            StatusCode::TOO_MANY_REQUESTS,
            "as many runs are open as server.max_runs allows; try again".into(),
        )
    };
    Ok((
        asked,
        shared.places.clone().try_acquire_owned().map_err(busy)?,
    ))
}

pub async fn run(
    State(shared): State<Shared>,
    Path(name): Path<String>,
    headers: HeaderMap,
    body: Body,
) -> Result<Response, Refusal> {
    let workspace = &shared.workspace;
    config::find(&workspace.config.runners(), "agent, team or flow", &name)
        .map_err(reply::not_found)?;
    let (asked, place) = admit(&shared, &headers, body).await?;
    let mut session = match &asked.session {
        // Only a whole id, so that other sessions cannot be found by guessing a start.
        Some(id)
            if agent::archive::get(
                &workspace.store,
                &crate::message::SessionId::from_whole(id),
            )
            .await?
            .is_none() =>
        {
            return Err(reply::not_found(format!("no session `{id}`")));
        }
        Some(id) => Session::resume(workspace, Some(id)).await?,
        None if asked.input.is_none() => {
            return Err(invalid!("give an `input`, or the `session` to go on with").into());
        }
        None => Session::new(workspace, Some(&name))?,
    };
    // After a handoff, both the first agent and the present one name the session.
    if session.info.agent != name
        && session
            .messages
            .first()
            .is_some_and(|first| first.agent != name)
    {
        return Err(invalid!(
            "that session belongs to `{}`; post it there",
            session.info.agent
        )
        .into());
    }
    if let Some(mode) = &asked.mode {
        session.set_mode(Some(mode), &Events::unheard()).await?;
    }
    Ok(respond(Work::Turn(session, asked.input), asked.stream, place).await)
}

pub async fn function(
    State(shared): State<Shared>,
    Path(name): Path<String>,
    headers: HeaderMap,
    body: Body,
) -> Result<Response, Refusal> {
    config::find(&shared.workspace.config.functions, "function", &name)
        .map_err(reply::not_found)?;
    let (asked, place) = admit(&shared, &headers, body).await?;
    let call = shared
        .workspace
        .function_call(&name, asked.input.unwrap_or(json!({})), "")
        .await?;
    Ok(respond(Work::Call(call), asked.stream, place).await)
}

/// The run has a task of its own, so that a client that leaves cancels it cleanly.
async fn respond(work: Work, streams: bool, place: OwnedSemaphorePermit) -> Response {
    let ((sender, mut lines), controls) = (mpsc::unbounded_channel(), Controls::default());
    let events = Events::new(move |event: Event| {
        event
            .line()
            .filter(|_| streams)
            .into_iter()
            .for_each(|line| drop(sender.send(line)))
    });
    let while_wanted = controls.cancel.clone().drop_guard();
    let running = tokio::spawn(async move {
        let _place = place;
        match work {
            Work::Turn(mut session, input) => (
                flow::turn(
                    &mut session,
                    input.as_ref().map(flow::as_prompt),
                    &events,
                    &controls,
                )
                .await,
                session.info.id,
            ),
            Work::Call(mut call) => {
                let ending = call.make(&events, &controls).await;
                (
                    agent::finish(Some(&call.session.info.id), ending, &events),
                    call.session.info.id,
                )
            }
        }
    });
    if streams {
        let frames = stream::poll_fn(move |context| {
            let _ = &while_wanted;
            lines
                .poll_recv(context)
                .map(|line| line.map(|line| Ok::<_, Infallible>(format!("data: {line}\n\n"))))
        });
        return (
            [
                (header::CONTENT_TYPE, "text/event-stream"),
                (header::CACHE_CONTROL, "no-cache"),
            ],
            Body::from_stream(frames),
        )
            .into_response();
    }
    match running.await {
        Ok((Ok(output), session)) => reply::reply(
            StatusCode::OK,
            &json!({"session": session, "output": output}),
        ),
        Ok((Err(error), session)) => reply::reply(
            reply::status_of(error.kind),
            &json!({"session": session, "error": {"kind": error.kind, "message": error.message}}),
        ),
        Err(error) => Refusal(StatusCode::INTERNAL_SERVER_ERROR, error.to_string()).into_response(),
    }
}
