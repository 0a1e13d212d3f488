//! `tandem session`.

use std::{fs::File, io::Write, num::NonZeroUsize, path::PathBuf};

use anyhow::{Context as _, Result};
use clap::{Subcommand, ValueEnum};
use serde_json::json;

use super::{
    Context, Exit, output,
    printer::{Printer, Style},
};
use crate::{
    agent::{
        self, RunError, Session, SessionKind, Workspace, archive,
        session_file::{self, SessionFile},
        timeline::Timeline,
        transcript::Transcript,
    },
    annotate::Task,
    message::{Body, Event, Pattern, SessionId},
    store::Store,
    text::{count, invalid, json::plain, time},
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
    /// Run a recording again with no model. Exits 1, with a diff, where a tool no longer does what it did
    Replay {
        /// A session's id, or an exported file
        source: Option<String>,
        /// Run the tools again, instead of taking their recorded results. This approves the calls in the recording
        #[arg(long)]
        live: bool,
    },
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
                | Self::Export { .. }
                | Self::Timeline { .. }
                | Self::Curl { .. }
        )
    }
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum Format {
    Json,
    Markdown,
}

pub async fn run(context: &mut Context, command: Command) -> Result<Exit> {
    let (workspace, json) = (context.workspace().await?, context.globals.json);
    let store = &workspace.store;
    let print_id = |id: &SessionId| {
        if json {
            output::line(json!({"session": id}))
        } else {
            output::line(id)
        }
    };
    match command {
        Command::List { search, limit } => {
            let sessions = archive::list(
                store,
                &SessionKind::LISTED,
                &search.join(" "),
                limit as usize,
            )
            .await?;
            if json {
                output::line(json!(sessions))?;
            } else if sessions.is_empty() {
                output::note("No session was found.");
            }
            let rows = sessions.into_iter().filter(|_| !json).map(|info| {
                vec![
                    info.id.to_string(),
                    time::local(info.updated_at),
                    info.agent,
                    info.title,
                ]
            });
            output::table(&rows.collect::<Vec<_>>())?;
        }
        Command::Show { id } => {
            let transcript = Transcript::load(store, id.as_deref()).await?;
            match json {
                true => output::line(
                    json!({"session": transcript.session, "messages": transcript.messages}),
                )?,
                false => output::print(&transcript.markdown())?,
            }
        }
        Command::Export {
            id,
            format,
            output: file,
        } => {
            let transcript = Transcript::load(store, id.as_deref()).await?;
            export(store, &transcript, format, file).await?;
        }
        Command::Import { file } => {
            print_id(&SessionFile::read(&file).await?.import(store).await?)?
        }
        Command::Fork { id, at } => {
            let session = Session::resume(&workspace, id.as_deref()).await?;
            let length = session.messages.len();
            if at.is_some_and(|at| at > length) {
                return Err(invalid!("--at: the session has only {length} messages"));
            }
            print_id(&session.fork(at.unwrap_or(length)).await?.info.id)?;
        }
        Command::Timeline { id, only } => timeline(store, id, only, json).await?,
        Command::Curl { id, request } => curl(store, id, request).await?,
        Command::Replay { source, live } => return replay(&workspace, source, live, json).await,
        Command::Compact { id } => {
            let summary = Session::resume(&workspace, id.as_deref())
                .await?
                .compact("", &workspace.unwatched(), &output::interruptible()?)
                .await;
            output::line(
                summary
                    .map(|text| {
                        if json {
                            json!({"summary": text}).to_string()
                        } else {
                            plain(&text)
                        }
                    })
                    .map_err(RunError::into_error)?,
            )?;
        }
        Command::Label { id, task, at } => {
            let session = Session::resume(&workspace, Some(&id)).await?;
            let last = session
                .messages
                .iter()
                .rposition(|message| matches!(message.body, Body::Assistant(_)));
            let is_new = Task::open(&workspace, &task)
                .await?
                .add_message(&session.info.id, at.or(last).unwrap_or(0), None)
                .await?;
            output::line(if json {
                json!({"added": u8::from(is_new)}).to_string()
            } else {
                format!("Added {}.", count(u8::from(is_new), "item"))
            })?;
        }
        Command::Rename { id, title } => {
            archive::rename(
                store,
                &archive::find(store, Some(&id), &[]).await?.id,
                &title,
            )
            .await?
        }

        Command::Delete { id } => {
            archive::delete(store, &archive::find(store, Some(&id), &[]).await?.id).await?
        }
    }
    Ok(Exit::Done)
}

async fn export(
    store: &Store,
    transcript: &Transcript,
    format: Option<Format>,
    path: Option<PathBuf>,
) -> Result<()> {
    let Some(path) = path else {
        let format = format.unwrap_or(Format::Json);
        return write_as(format, store, transcript, output::print).await;
    };

    let is_named_markdown = path.extension().is_some_and(|extension| extension == "md");
    let format_by_name = if is_named_markdown {
        Format::Markdown
    } else {
        Format::Json
    };
    let format = format.unwrap_or(format_by_name);

    crate::text::file::check_export_target(&path)?;
    let cannot_write = || format!("cannot write {}", path.display());
    let mut file = File::create(&path).with_context(cannot_write)?;

    let write = |text: &str| file.write_all(text.as_bytes());
    write_as(format, store, transcript, write)
        .await
        .with_context(cannot_write)
}

async fn write_as(
    format: Format,
    store: &Store,
    transcript: &Transcript,
    mut write: impl FnMut(&str) -> std::io::Result<()>,
) -> Result<()> {
    match format {
        Format::Json => session_file::export(store, transcript, write).await,
        Format::Markdown => Ok(write(&transcript.markdown())?),
    }
}

async fn curl(store: &Store, id: Option<String>, number: Option<NonZeroUsize>) -> Result<()> {
    let session = archive::find(store, id.as_deref(), &SessionKind::LISTED).await?;
    let mut db = store.read().await?;
    let log = db.list_exchanges(&session.id).await?;

    let chosen = match number {
        Some(number) => log.get(number.get() - 1),
        None => log.last(),
    };
    let Some(chosen) = chosen else {
        return Err(invalid!("the session has {}", count(log.len(), "request")));
    };

    Ok(output::line(db.exchange(chosen.id).await?.curl())?)
}

async fn timeline(
    store: &Store,
    id: Option<String>,
    only: Option<String>,
    json: bool,
) -> Result<()> {
    let pattern = Pattern::parse(&only.unwrap_or_default())
        .map_err(|problem| invalid!("--only: {problem}"))?;
    let timeline = Timeline::load(
        store,
        &archive::find(store, id.as_deref(), &SessionKind::LISTED)
            .await?
            .id,
    )
    .await?;
    for node in timeline
        .nodes
        .iter()
        .filter(|node| pattern.matches(&node.subject()))
    {
        let ((sign, label), took) = (node.label(), node.span().map(|(_, took)| took));
        output::line(match json {
            true => json!({"depth": node.depth, "session": node.session, "position": node.position, "label": label, "error": node.subject().error, "duration_ms": took}).to_string(),
            false => format!("{}{sign} {label}{}", "  ".repeat(node.depth), took.map_or(String::new(), |took| format!(" ({})", time::short_duration(took)))),
        })?;
    }
    Ok(())
}

async fn replay(
    workspace: &Workspace,
    source: Option<String>,
    live: bool,
    json: bool,
) -> Result<Exit> {
    let recording = match source
        .as_deref()
        .filter(|source| source.contains(['.', '/']) || std::path::Path::new(source).is_file())
    {
        Some(file) => SessionFile::read(file.as_ref()).await?.into_transcript(),
        None => Transcript::load(&workspace.store, source.as_deref()).await?,
    };
    let controls = output::interruptible()?;
    let (_, events) = Printer::new(if json { Style::Json } else { Style::Streaming }, &controls);
    let differences =
        agent::replay::replay(workspace, &recording, live, &events, &controls).await?;
    events.emit(Event::Done {
        session: Some(recording.session.id),
        output: json!({"differences": differences}),
    });
    if !json {
        differences.iter().try_for_each(|difference| {
            output::print(&format!(
                "\n{} {}\n{}",
                difference.tool, difference.arguments, difference.diff
            ))
        })?;
        output::note(format!(
            "Replayed, with {}.",
            count(differences.len(), "difference")
        ));
    }
    Ok(if differences.is_empty() {
        Exit::Done
    } else {
        Exit::Failed
    })
}
