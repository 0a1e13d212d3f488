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
    reply::{self, Refusal, reply},
    shared::Shared,
};
use crate::{
    annotate::{Task, files::Record},
    text::invalid,
};

async fn task(shared: &Shared, name: &str) -> Result<Task, Refusal> {
    Task::named(&shared.workspace, name).await?.ok_or_else(|| {
        reply::not_found(format!(
            "the store has no task `{name}`; store it with `tandem task status FILE`"
        ))
    })
}

pub async fn add(
    State(shared): State<Shared>,
    Path(name): Path<String>,
    body: Body,
) -> Result<Response, Refusal> {
    let task = task(&shared, &name).await?;
    let Value::Array(items) = reply::value(body, shared.workspace.config.server.max_body).await?
    else {
        return Err(invalid!("the body must be a list of items").into());
    };
    let added = task
        .add(
            items
                .into_iter()
                .zip(1..)
                .map(|(item, number)| Ok(Record::given(item, &format!("item {number}")))),
            None,
        )
        .await?;
    Ok(reply(
        StatusCode::OK,
        &json!({"added": added.new, "known": added.known}),
    ))
}

pub async fn ask(
    State(shared): State<Shared>,
    Path(name): Path<String>,
    body: Body,
) -> Result<Response, Refusal> {
    let task = task(&shared, &name).await?;
    let asked = task
        .ask_one(Record::given(
            reply::value(body, shared.workspace.config.server.max_body).await?,
            "the body",
        ))
        .await?;
    Ok(reply(
        if asked.item.state.result.is_some() {
            StatusCode::OK
        } else {
            StatusCode::ACCEPTED
        },
        &task.asked_line(&asked),
    ))
}

pub async fn status(
    State(shared): State<Shared>,
    Path(name): Path<String>,
) -> Result<Response, Refusal> {
    Ok(reply(
        StatusCode::OK,
        &json!(task(&shared, &name).await?.figures().await?),
    ))
}

#[derive(Deserialize)]
pub struct Page {
    #[serde(default)]
    after: i64,
}

pub async fn results(
    State(shared): State<Shared>,
    Path(name): Path<String>,
    Query(page): Query<Page>,
) -> Result<Response, Refusal> {
    let task = task(&shared, &name).await?;
    let items = task.results_after(page.after).await?;
    let lines: Vec<Value> = items.iter().map(|item| task.result_line(item)).collect();
    Ok(reply(
        StatusCode::OK,
        &json!({"items": lines, "next": items.last().map(|item| item.id)}),
    ))
}
