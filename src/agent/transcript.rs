//! A session as a file: JSON that can be imported and replayed, or Markdown to read.

use std::path::Path;

use anyhow::Result;
use serde::{Deserialize, Serialize};

use super::{SessionInfo, SessionKind, archive};
use crate::{
    message::{Body, Exchange, Message},
    store::Store,
    text::{decode, invalid, json},
};

const FORMAT: u32 = 1;

#[derive(Serialize, Deserialize)]
pub struct Transcript {
    format: u32,
    pub session: SessionInfo,
    pub messages: Vec<Message>,
    #[serde(default)]
    pub exchanges: Vec<Exchange>,
    /// For each exchange, how many messages came before it.
    #[serde(default)]
    pub positions: Vec<usize>,
}

impl Transcript {
    pub async fn load(store: &Store, id: Option<&str>) -> Result<Self> {
        let session = archive::find(store, id, &[SessionKind::Chat, SessionKind::Call]).await?;
        let (positions, exchanges) = store
            .read()
            .await?
            .exchanges(&session.id)
            .await?
            .into_iter()
            .unzip();
        Ok(Self {
            format: FORMAT,
            messages: archive::messages(store, &session.id).await?,
            session,
            exchanges,
            positions,
        })
    }

    pub fn read(path: &Path) -> Result<Self> {
        let name = path.display();
        match serde_json::from_str::<Self>(&decode::read(path)?) {
            Ok(transcript) if transcript.format <= FORMAT => Ok(transcript),
            Ok(_) => Err(invalid!(
                "{name}: a newer Tandem wrote this; upgrade Tandem"
            )),
            Err(error) => Err(invalid!(
                "{name}:{}: {}; give a file from `tandem session export ID --format json`",
                error.line(),
                json::reason(&error)
            )),
        }
    }

    /// Stores it as a new session, and returns that one's id.
    pub async fn import(self, store: &Store) -> Result<String> {
        let info = SessionInfo {
            id: archive::new_id(),
            parent: None,
            kind: SessionKind::Chat,
            ..self.session
        };
        let mut db = store.write().await?;
        let positions = self.positions.into_iter().chain(std::iter::repeat(0));
        archive::insert(
            &mut db,
            &info,
            &self.messages,
            &positions.zip(self.exchanges).collect::<Vec<_>>(),
        )
        .await?;
        db.commit().await?;
        Ok(info.id)
    }

    pub fn json(&self) -> Result<String> {
        Ok(serde_json::to_string_pretty(self)? + "\n")
    }

    pub fn markdown(&self) -> String {
        let parts = self.messages.iter().filter_map(markdown);
        [format!("# {}", self.session.title)]
            .into_iter()
            .chain(parts)
            .collect::<Vec<_>>()
            .join("\n\n")
            + "\n"
    }
}

pub fn markdown(message: &Message) -> Option<String> {
    Some(match &message.body {
        Body::User(prompt) => {
            let files: String = prompt
                .attachments
                .iter()
                .map(|file| format!("\n\nAttached: {}", file.name))
                .collect();
            format!("## You\n\n{}{files}", prompt.text)
        }
        Body::Assistant(reply) => {
            let calls = reply
                .calls
                .iter()
                .map(|call| format!("Calls `{}`:\n\n{}", call.name, fenced(&call.arguments)));
            let speaker = [&*message.agent, &reply.model]
                .into_iter()
                .filter(|name| !name.is_empty())
                .collect::<Vec<_>>()
                .join(", ");
            let parts = [
                format!(
                    "## {}",
                    if speaker.is_empty() {
                        "Assistant"
                    } else {
                        &speaker
                    }
                ),
                reply.text.clone(),
            ]
            .into_iter()
            .chain(calls);
            parts
                .filter(|part| !part.is_empty())
                .collect::<Vec<_>>()
                .join("\n\n")
        }
        Body::Tool(result) => {
            format!(
                "`{}` {}:\n\n{}",
                result.name,
                result.outcome.word(),
                fenced(&result.output)
            )
        }
        Body::Step(step) => {
            let said = step
                .error
                .clone()
                .unwrap_or_else(|| json::plain(&step.output));
            format!(
                "### {} ({}, {})\n\n{said}",
                step.step,
                step.state.word(),
                crate::text::time::brief(step.duration_ms)
            )
        }
        Body::Notice(text) => format!("> {text}"),
        Body::Error(text) => format!("> Error: {text}"),
        Body::Summary { text, .. } => format!("## Summary of the earlier messages\n\n{text}"),
        Body::Shortened { .. } | Body::Mark { .. } => return None,
    })
}

/// The fence is longer than any run of backticks inside.
fn fenced(text: &str) -> String {
    let fence = "`".repeat(
        text.split(|c| c != '`')
            .map(str::len)
            .max()
            .unwrap_or(0)
            .max(2)
            + 1,
    );
    format!("{fence}\n{text}\n{fence}")
}
