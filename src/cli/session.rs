//! `tandem session`.

use std::path::PathBuf;

use anyhow::{Context as _, Result};
use clap::{Subcommand, ValueEnum};
use serde_json::json;

use super::{
    Context, Exit, output,
    printer::{Printer, Style},
};
use crate::{
    agent::{
        self, Halt, Session, SessionKind, Workspace, archive, timeline::Timeline,
        transcript::Transcript,
    },
    annotate::Task,
    message::{Body, Event, Pattern},
    store::Store,
    text::{count, invalid, json::plain, time},
};

const LISTED: [SessionKind; 2] = [SessionKind::Chat, SessionKind::Call];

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
        request: Option<std::num::NonZeroUsize>,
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
    let print_id = |id: &str| {
        if json {
            output::line(json!({"session": id}))
        } else {
            output::line(id)
        }
    };
    match command {
        Command::List { search, limit } => {
            let sessions = archive::list(store, &LISTED, &search.join(" "), limit as usize).await?;
            if json {
                output::line(json!(sessions))?;
            } else if sessions.is_empty() {
                output::note("No session was found.");
            }
            let rows = sessions.into_iter().filter(|_| !json).map(|info| {
                vec![
                    info.id,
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
            let by_name = file
                .as_ref()
                .and_then(|file| file.extension())
                .is_some_and(|extension| extension == "md");
            let text = if format.map_or(by_name, |format| format == Format::Markdown) {
                transcript.markdown()
            } else {
                transcript.json()?
            };
            match file {
                Some(file) => {
                    crate::text::file::check_export_target(&file)?;
                    std::fs::write(&file, text)
                        .with_context(|| format!("cannot write {}", file.display()))?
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
        Command::Timeline { id, only } => timeline(store, id, only, json).await?,
        Command::Curl { id, request } => {
            let exchanges = Transcript::load(store, id.as_deref()).await?.exchanges;
            let chosen = request.map_or(exchanges.last(), |number| exchanges.get(number.get() - 1));
            output::line(
                chosen
                    .ok_or_else(|| {
                        invalid!("the session has {}", count(exchanges.len(), "request"))
                    })?
                    .curl(),
            )?;
        }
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
                    .map_err(Halt::into_error)?,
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

async fn timeline(
    store: &Store,
    id: Option<String>,
    only: Option<String>,
    json: bool,
) -> Result<()> {
    let pattern = Pattern::typed(&only.unwrap_or_default())
        .map_err(|problem| invalid!("--only: {problem}"))?;
    let timeline = Timeline::load(
        store,
        &archive::find(store, id.as_deref(), &LISTED).await?.id,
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
            false => format!("{}{sign} {label}{}", "  ".repeat(node.depth), took.map_or(String::new(), |took| format!(" ({})", time::brief(took)))),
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
        Some(file) => Transcript::read(file.as_ref())?,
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
