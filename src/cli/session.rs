//! `tandem session`.

use std::path::PathBuf;

use anyhow::{Context as _, Result};
use clap::{Subcommand, ValueEnum};
use serde_json::json;

use super::{Context, Exit, output};
use crate::{
    agent::{Session, archive, transcript::Transcript},
    text::{invalid, time},
};

/// An ID may be cut short. Where it is optional, the default is the latest session.
#[derive(Subcommand)]
pub enum Command {
    /// List sessions, the latest first
    List {
        /// Only those with all of these words
        search: Vec<String>,
        #[arg(long, default_value_t = 50)]
        limit: u32,
    },
    /// Print a session's messages
    Show { id: Option<String> },
    /// Write a session out; as JSON it can be imported and replayed
    Export {
        id: Option<String>,
        /// By default JSON, unless the file's name ends in .md
        #[arg(long)]
        format: Option<Format>,
        #[arg(short, long, value_name = "FILE")]
        output: Option<PathBuf>,
    },
    /// Store an exported session as a new one, and print its id
    Import { file: PathBuf },
    /// Copy a session onto a new branch, and print its id
    Fork {
        id: Option<String>,
        /// Keep only the first N messages
        #[arg(long, value_name = "N")]
        at: Option<usize>,
    },
    /// Give a session another title
    Rename { id: String, title: String },
    /// Delete a session with its requests
    Delete { id: String },
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum Format {
    Json,
    Markdown,
}

pub async fn run(context: &mut Context, command: Command) -> Result<Exit> {
    let (workspace, json) = (context.workspace().await?, context.globals.json);
    let store = &workspace.store;
    let print_id = |id: &str| if json { output::line(json!({"session": id})) } else { output::line(id) };
    match command {
        Command::List { search, limit } => {
            let sessions = archive::list(store, &search.join(" "), limit as usize).await?;
            if json {
                output::line(json!(sessions))?;
            } else if sessions.is_empty() {
                output::note("No session was found.");
            }
            let rows = sessions
                .into_iter()
                .filter(|_| !json)
                .map(|info| vec![info.id, time::local(info.updated_at), info.agent, info.title]);
            output::table(&rows.collect::<Vec<_>>())?;
        }
        Command::Show { id } => {
            let transcript = Transcript::load(store, id.as_deref()).await?;
            match json {
                true => {
                    output::line(json!({"session": transcript.session, "messages": transcript.messages}))?
                }
                false => output::print(&transcript.markdown())?,
            }
        }
        Command::Export { id, format, output: file } => {
            let transcript = Transcript::load(store, id.as_deref()).await?;
            let by_name =
                file.as_ref().and_then(|file| file.extension()).is_some_and(|extension| extension == "md");
            let text = if format.map_or(by_name, |format| format == Format::Markdown) {
                transcript.markdown()
            } else {
                transcript.json()?
            };
            match file {
                Some(file) => {
                    std::fs::write(&file, text).with_context(|| format!("cannot write {}", file.display()))?
                }
                None => output::print(&text)?,
            }
        }
        Command::Import { file } => print_id(&Transcript::read(&file)?.import(store).await?)?,
        Command::Fork { id, at } => {
            let session = Session::resume(&workspace, id.as_deref()).await?;
            let length = session.messages.len();
            if at.is_some_and(|at| at > length) {
                return Err(invalid!("--at: the session has only {length} messages"));
            }
            print_id(&session.fork(at.unwrap_or(length)).await?.info.id)?;
        }
        Command::Rename { id, title } => {
            archive::rename(store, &archive::find(store, Some(&id)).await?.id, &title).await?
        }
        Command::Delete { id } if id.is_empty() => {
            return Err(invalid!("give the id of the session to delete"));
        }
        Command::Delete { id } => archive::delete(store, &archive::find(store, Some(&id)).await?.id).await?,
    }
    Ok(Exit::Done)
}
