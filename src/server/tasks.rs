//! The routes for annotation tasks that are in the store.

use axum::{
    body::Body,
    extract::{Path, Query, State},
    http::StatusCode,
    response::Response,
};
use serde::Deserialize;
use serde_json::{Value, json};

use super::{
    reply::{self, HttpError, reply},
    state::ServerState,
};
use crate::{
    annotate::{ItemId, Task, add::Adder, ask::ask_one, export, files::Record, find_task, quality},
    text::invalid,
};

/// Adds a list of items.
pub async fn add(
    State(state): State<ServerState>,
    Path(name): Path<String>,
    body: Body,
) -> Result<Response, HttpError> {
    let task = stored_task(&state, &name).await?;
    let Value::Array(items) = read_body(&state, body).await? else {
        return Err(invalid!("the body must be a list of items").into());
    };

    let records = items
        .into_iter()
        .zip(1..)
        .map(|(item, number)| Ok(Record::given(item, &format!("item {number}"))));
    let added = Adder::new(&task).add(Box::new(records)).await?;

    let counts = json!({"added": added.new, "known": added.known});
    Ok(reply(StatusCode::OK, &counts))
}

/// Gives an input's result, or queues the input and says so with 202.
pub async fn ask(
    State(state): State<ServerState>,
    Path(name): Path<String>,
    body: Body,
) -> Result<Response, HttpError> {
    let task = stored_task(&state, &name).await?;
    let input = read_body(&state, body).await?;
    let queued = ask_one(&task, Record::given(input, "the body")).await?;

    let status = match queued.item.state.result {
        Some(_) => StatusCode::OK,
        None => StatusCode::ACCEPTED,
    };

    Ok(reply(status, &queued.line(&task)))
}

pub async fn status(
    State(state): State<ServerState>,
    Path(name): Path<String>,
) -> Result<Response, HttpError> {
    let task = stored_task(&state, &name).await?;
    let figures = quality::measure(&task).await?;
    Ok(reply(StatusCode::OK, &json!(figures)))
}

/// The query that picks a page of results.
#[derive(Deserialize)]
pub struct Page {
    /// The `next` of the page before.
    #[serde(default)]
    after: ItemId,
}

pub async fn results(
    State(state): State<ServerState>,
    Path(name): Path<String>,
    Query(page): Query<Page>,
) -> Result<Response, HttpError> {
    let task = stored_task(&state, &name).await?;
    let items = export::results_after(&task, page.after).await?;

    let lines: Vec<Value> = items
        .iter()
        .map(|item| export::result_line(task.spec(), item))
        .collect();
    let next = items.last().map(|item| item.id);
    Ok(reply(
        StatusCode::OK,
        &json!({"items": lines, "next": next}),
    ))
}

async fn stored_task(state: &ServerState, name: &str) -> Result<Task, HttpError> {
    match find_task(&state.workspace, name).await? {
        Some(task) => Ok(task),
        None => Err(reply::not_found(format!(
            "the store has no task `{name}`; store it with `tandem task status FILE`"
        ))),
    }
}

async fn read_body(state: &ServerState, body: Body) -> Result<Value, HttpError> {
    reply::value(body, state.workspace.config.server.max_body).await
}
