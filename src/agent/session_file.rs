//! A session as a JSON file, with its requests, which can be imported and replayed.

use std::{io, path::Path};

use anyhow::Result;
use serde::{Deserialize, Serialize};

use super::{SessionInfo, SessionKind, archive, transcript::Transcript};
use crate::{
    message::{Exchange, Message, SessionId},
    store::Store,
    text::{decode, invalid, json},
    work,
};

const FORMAT: u32 = 1;

/// An exported session that has been read. [`export`] writes these same fields.
#[derive(Deserialize)]
pub struct SessionFile {
    format: u32,
    session: SessionInfo,
    messages: Vec<Message>,
    #[serde(default)]
    exchanges: Vec<Exchange>,
    /// For each exchange, how many messages came before it.
    #[serde(default)]
    positions: Vec<usize>,
}

impl SessionFile {
    pub async fn read(path: &Path) -> Result<Self> {
        let path = path.to_owned();
        work::blocking(move || Self::read_blocking(&path)).await?
    }

    fn read_blocking(path: &Path) -> Result<Self> {
        let name = path.display();
        let file: Self = serde_json::from_str(&decode::read(path)?).map_err(|error| {
            invalid!(
                "{name}:{}: {}; give a file from `tandem session export ID --format json`",
                error.line(),
                json::reason(&error)
            )
        })?;

        if file.format > FORMAT {
            return Err(invalid!(
                "{name}: a newer Tandem wrote this; upgrade Tandem"
            ));
        }
        Ok(file)
    }

    pub fn into_transcript(self) -> Transcript {
        Transcript {
            session: self.session,
            messages: self.messages,
        }
    }

    /// Stores it as a new session, and returns that one's id.
    pub async fn import(self, store: &Store) -> Result<SessionId> {
        let info = SessionInfo {
            id: SessionId::random(),
            parent: None,
            kind: SessionKind::Chat,
            ..self.session
        };
        let positions = self.positions.into_iter().chain(std::iter::repeat(0));
        let exchanges: Vec<_> = positions.zip(self.exchanges).collect();

        let mut db = store.write().await?;
        archive::insert(&mut db, &info, &self.messages, &exchanges).await?;
        db.commit().await?;
        Ok(info.id)
    }
}

/// Gives `write` a session's file in parts, so that only one request is in memory at a time.
pub async fn export(
    store: &Store,
    transcript: &Transcript,
    mut write: impl FnMut(&str) -> io::Result<()>,
) -> Result<()> {
    let mut db = store.read().await?;
    let log = db.list_exchanges(&transcript.session.id).await?;

    write(&format!("{{\n  \"format\": {FORMAT},\n"))?;
    write(&format!(
        "  \"session\": {},\n",
        nested(&transcript.session, 1)?
    ))?;
    write(&format!(
        "  \"messages\": {},\n",
        nested(&transcript.messages, 1)?
    ))?;

    write("  \"exchanges\": [")?;
    for (index, logged) in log.iter().enumerate() {
        let exchange = db.exchange(logged.id).await?;
        let comma = if index == 0 { "" } else { "," };
        write(&format!("{comma}\n    {}", nested(&exchange, 2)?))?;
    }
    write(if log.is_empty() { "],\n" } else { "\n  ],\n" })?;

    let positions: Vec<usize> = log.iter().map(|logged| logged.position).collect();
    write(&format!(
        "  \"positions\": {}\n}}\n",
        nested(&positions, 1)?
    ))?;
    Ok(())
}

/// Pretty JSON for a value that stands `depth` levels deep.
fn nested(value: &impl Serialize, depth: usize) -> Result<String> {
    let line_start = format!("\n{}", "  ".repeat(depth));
    Ok(serde_json::to_string_pretty(value)?.replace('\n', &line_start))
}
