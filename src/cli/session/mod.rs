//! `tandem session`: the commands on stored sessions.
//!
//! Those in `inspect.rs` only print, and those in `change.rs` write to the store. `export.rs` and
//! `replay.rs` have one command each.

mod change;
mod export;
mod inspect;
mod replay;

use std::{num::NonZeroUsize, path::PathBuf};

use anyhow::Result;
use clap::Subcommand;

use super::{Context, Exit};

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
    Export(export::Arguments),
    /// Store an exported session as a new one, and print its id
    Import { file: PathBuf },
    /// Copy a session onto a new branch, and print its id
    Fork {
        id: Option<String>,
        /// Keep only the first N messages
        #[arg(long, value_name = "N")]
        at: Option<usize>,
    },
    /// Print the requests, calls and steps as a tree
    Timeline {
        id: Option<String>,
        /// A pattern, like errors or tool:NAME
        #[arg(long, value_name = "PATTERN")]
        only: Option<String>,
    },
    /// Print a request as a curl command, with the key left as its variable
    Curl {
        id: Option<String>,
        /// Which request, from 1; by default the last
        #[arg(long, value_name = "N")]
        request: Option<NonZeroUsize>,
    },
    /// Run a recording again with no model. Exits 1, with a diff, where a tool no longer does what
    /// it did
    Replay(replay::Arguments),
    /// Have the model summarise all but the latest turn
    Compact { id: Option<String> },
    /// Send a message, with its context, to an annotation task
    Label {
        id: String,
        task: String,
        /// The message's position, from 0; by default the last reply
        #[arg(long, value_name = "N")]
        at: Option<usize>,
    },
    /// Give a session another title
    Rename { id: String, title: String },
    /// Delete a session with its requests, and erase its text
    Delete { id: String },
}

impl Command {
    /// Whether it changes nothing, and so works on a read-only store.
    pub fn only_reads(&self) -> bool {
        matches!(
            self,
            Self::List { .. }
                | Self::Show { .. }
                | Self::Export(_)
                | Self::Timeline { .. }
                | Self::Curl { .. }
        )
    }
}

pub async fn run(context: &mut Context, command: Command) -> Result<Exit> {
    let workspace = &context.workspace().await?;
    let store = &workspace.store;
    let format = context.format();

    match command {
        Command::List { search, limit } => inspect::list(store, &search, limit, format).await?,
        Command::Show { id } => inspect::show(store, id.as_deref(), format).await?,
        Command::Export(arguments) => export::run(store, arguments).await?,
        Command::Import { file } => change::import(store, &file, format).await?,
        Command::Fork { id, at } => change::fork(workspace, id.as_deref(), at, format).await?,
        Command::Timeline { id, only } => {
            inspect::timeline(store, id.as_deref(), only.as_deref(), format).await?
        }
        Command::Curl { id, request } => inspect::curl(store, id.as_deref(), request).await?,
        Command::Replay(arguments) => return replay::run(workspace, arguments, format).await,
        Command::Compact { id } => change::compact(workspace, id.as_deref(), format).await?,
        Command::Label { id, task, at } => change::label(workspace, &id, &task, at, format).await?,
        Command::Rename { id, title } => change::rename(store, &id, &title).await?,
        Command::Delete { id } => change::delete(store, &id).await?,
    }
    Ok(Exit::Done)
}
