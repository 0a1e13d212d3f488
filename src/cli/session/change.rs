//! `tandem session import`, `fork`, `compact`, `label`, `rename` and `delete`, which write.

use std::path::Path;

use anyhow::Result;
use serde_json::json;

use crate::{
    agent::{RunError, Session, Workspace, archive, session_file::SessionFile},
    annotate::{self, add::Adder},
    cli::{
        output::{self, Format},
        signals,
    },
    message::{Body, SessionId},
    store::Store,
    text::{count, invalid, json::plain},
};

pub async fn import(store: &Store, file: &Path, format: Format) -> Result<()> {
    let id = SessionFile::read(file).await?.import(store).await?;
    print_id(&id, format)
}

/// The fork keeps the first `length` messages, or else all.
pub async fn fork(
    workspace: &Workspace,
    id: Option<&str>,
    length: Option<usize>,
    format: Format,
) -> Result<()> {
    let session = Session::resume(workspace, id).await?;

    let full_length = session.messages.len();
    let length = length.unwrap_or(full_length);
    if length > full_length {
        return Err(invalid!(
            "--at: the session has only {full_length} messages"
        ));
    }

    let fork = session.fork(length).await?;
    print_id(&fork.info.id, format)
}

fn print_id(id: &SessionId, format: Format) -> Result<()> {
    match format {
        Format::Json => output::line(json!({"session": id}))?,
        Format::Text => output::line(id)?,
    }
    Ok(())
}

pub async fn compact(workspace: &Workspace, id: Option<&str>, format: Format) -> Result<()> {
    let mut session = Session::resume(workspace, id).await?;
    let controls = signals::interruptible()?;

    let summary = session
        .compact("", &workspace.unwatched(), &controls)
        .await
        .map_err(RunError::into_error)?;

    match format {
        Format::Json => output::line(json!({"summary": summary}))?,
        Format::Text => output::line(plain(&summary))?,
    }
    Ok(())
}

/// Adds the message at `position`, or else the last reply, to a task.
pub async fn label(
    workspace: &Workspace,
    id: &str,
    task: &str,
    position: Option<usize>,
    format: Format,
) -> Result<()> {
    let session = Session::resume(workspace, Some(id)).await?;
    let last_reply = session
        .messages
        .iter()
        .rposition(|message| matches!(message.body, Body::Assistant(_)));
    let position = position.or(last_reply).unwrap_or(0);

    let task = annotate::open_task(workspace, task).await?;
    let is_new = Adder::new(&task)
        .add_message(&session.info.id, position, None)
        .await?;

    let added = u8::from(is_new);
    match format {
        Format::Json => output::line(json!({"added": added}))?,
        Format::Text => output::line(format!("Added {}.", count(added, "item")))?,
    }
    Ok(())
}

pub async fn rename(store: &Store, id: &str, title: &str) -> Result<()> {
    let session = archive::find(store, Some(id), &[]).await?;
    archive::rename(store, &session.id, title).await
}

pub async fn delete(store: &Store, id: &str) -> Result<()> {
    let session = archive::find(store, Some(id), &[]).await?;
    archive::delete(store, &session.id).await
}
