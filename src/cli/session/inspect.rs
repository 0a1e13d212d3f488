//! `tandem session list`, `show`, `timeline` and `curl`, which only read.

use std::num::NonZeroUsize;

use anyhow::Result;
use serde_json::{Value, json};

use crate::{
    agent::{
        SessionInfo, SessionKind, archive,
        timeline::{Node, Timeline},
        transcript::Transcript,
    },
    cli::output::{self, Format},
    message::Pattern,
    store::Store,
    text::{count, invalid, time},
};

pub async fn list(store: &Store, words: &[String], limit: u32, format: Format) -> Result<()> {
    let search = words.join(" ");
    let sessions = archive::list(store, &SessionKind::LISTED, &search, limit as usize).await?;

    match format {
        Format::Json => output::line(json!(sessions))?,
        Format::Text if sessions.is_empty() => output::note("No session was found."),
        Format::Text => output::table(&sessions.into_iter().map(as_row).collect::<Vec<_>>())?,
    }
    Ok(())
}

fn as_row(session: SessionInfo) -> Vec<String> {
    vec![
        session.id.to_string(),
        time::local(session.updated_at),
        session.agent,
        session.title,
    ]
}

pub async fn show(store: &Store, id: Option<&str>, format: Format) -> Result<()> {
    let transcript = Transcript::load(store, id).await?;

    match format {
        Format::Json => output::line(json!({
            "session": transcript.session,
            "messages": transcript.messages,
        }))?,
        Format::Text => output::print(&transcript.markdown())?,
    }
    Ok(())
}

pub async fn timeline(
    store: &Store,
    id: Option<&str>,
    only: Option<&str>,
    format: Format,
) -> Result<()> {
    let pattern = Pattern::parse(only.unwrap_or_default())
        .map_err(|problem| invalid!("--only: {problem}"))?;
    let session = archive::find(store, id, &SessionKind::LISTED).await?;
    let timeline = Timeline::load(store, &session.id).await?;

    for node in &timeline.nodes {
        if !pattern.matches(&node.subject()) {
            continue;
        }
        match format {
            Format::Json => output::line(node_as_json(node))?,
            Format::Text => output::line(node_as_text(node))?,
        }
    }
    Ok(())
}

fn node_as_json(node: &Node) -> Value {
    let (_sign, label) = node.label();

    json!({
        "depth": node.depth,
        "session": node.session,
        "position": node.position,
        "label": label,
        "error": node.subject().error,
        "duration_ms": duration_ms(node),
    })
}

fn node_as_text(node: &Node) -> String {
    let indent = "  ".repeat(node.depth);
    let (sign, label) = node.label();

    match duration_ms(node) {
        Some(duration) => format!(
            "{indent}{sign} {label} ({})",
            time::short_duration(duration)
        ),
        None => format!("{indent}{sign} {label}"),
    }
}

fn duration_ms(node: &Node) -> Option<u64> {
    node.span().map(|(_start, duration)| duration)
}

/// `number` counts the session's requests from 1.
pub async fn curl(store: &Store, id: Option<&str>, number: Option<NonZeroUsize>) -> Result<()> {
    let session = archive::find(store, id, &SessionKind::LISTED).await?;
    let mut db = store.read().await?;
    let requests = db.list_exchanges(&session.id).await?;

    let chosen = match number {
        Some(number) => requests.get(number.get() - 1),
        None => requests.last(),
    };
    let Some(chosen) = chosen else {
        return Err(invalid!(
            "the session has {}",
            count(requests.len(), "request")
        ));
    };

    output::line(db.exchange(chosen.id).await?.curl())?;
    Ok(())
}
