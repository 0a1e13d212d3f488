//! Jobs on what is in the store: earlier inputs, finding and exporting sessions, and sending a
//! message to a task.

use std::{
    fs::File,
    io::{BufWriter, Write},
    path::{Path, PathBuf},
};

use anyhow::{Context, Result};

use super::Report;
use crate::{
    agent::{SessionInfo, SessionKind, Workspace, archive, session_file, transcript::Transcript},
    annotate::{self, Task, add::Adder},
    message::SessionId,
    store::Store,
    text::{Invalid, time},
    tui::{
        command::SessionRef,
        menu::{Listing, MenuItem, NamePurpose, SessionPurpose},
    },
    work,
};

const MOST_SESSIONS_LISTED: usize = 200;
/// How much of an id the list shows.
const SHOWN_ID_LENGTH: usize = 6;
/// A shorter query would too often be the start of an id by chance.
const SHORTEST_SEARCHED_ID: usize = 4;

/// A stored message, or one of its calls.
pub struct MessageRef {
    pub session: SessionId,
    pub position: usize,
    /// The call's id.
    pub call: Option<String>,
}

pub async fn input_history(workspace: Workspace) -> Result<Report> {
    let inputs = archive::inputs(&workspace.store).await?;
    Ok(Report::InputHistory(inputs))
}

pub async fn remember_input(
    workspace: Workspace,
    session: SessionId,
    text: String,
) -> Result<Report> {
    archive::remember_input(&workspace.store, &session, &text).await?;
    Ok(Report::Done)
}

/// Lists the sessions that have the words of `query`, after the one whose id starts with it.
pub async fn search(
    workspace: Workspace,
    purpose: SessionPurpose,
    query: String,
) -> Result<Report> {
    let store = &workspace.store;
    let kinds: &[SessionKind] = match purpose {
        SessionPurpose::Chat => &[SessionKind::Chat],
        SessionPurpose::Debug => &[SessionKind::Chat, SessionKind::Call],
    };

    let mut sessions = archive::list(store, kinds, &query, MOST_SESSIONS_LISTED).await?;
    if let Some(named) = with_id_start(store, query.trim(), kinds).await? {
        sessions.retain(|info| info.id != named.id);
        sessions.insert(0, named);
    }

    let items = sessions.iter().map(|info| session_item(info, purpose));
    Ok(Report::Listed {
        items: items.collect(),
        listing: Listing::Sessions { purpose, query },
    })
}

async fn with_id_start(
    store: &Store,
    start: &str,
    kinds: &[SessionKind],
) -> Result<Option<SessionInfo>> {
    if start.len() < SHORTEST_SEARCHED_ID {
        return Ok(None);
    }

    match archive::find(store, Some(start), kinds).await {
        Ok(info) => Ok(kinds.contains(&info.kind).then_some(info)),
        // No id starts so, or several do. The picker says which, if the user insists.
        Err(error) if error.is::<Invalid>() => Ok(None),
        Err(error) => Err(error),
    }
}

fn session_item(info: &SessionInfo, purpose: SessionPurpose) -> MenuItem {
    let kind = if info.kind == SessionKind::Call {
        "  call"
    } else if info.parent.is_some() {
        "  branch"
    } else {
        ""
    };
    let id = info.id.as_str();
    let short_id = id.get(..SHOWN_ID_LENGTH).unwrap_or(id);
    let detail = format!("{}  {short_id}{kind}", time::local(info.updated_at));

    let command = purpose.command(SessionRef::Id(info.id.clone()));
    MenuItem::new(&info.title, &detail, command)
}

pub async fn export(workspace: Workspace, session: SessionId, path: PathBuf) -> Result<Report> {
    let done = format!("Wrote {}", path.display());

    // Reading, formatting and writing take turns, so all of it goes to a thread that may block.
    let runtime = tokio::runtime::Handle::current();
    work::blocking(move || runtime.block_on(write_export(&workspace.store, &session, &path)))
        .await??;

    Ok(Report::Said(done))
}

async fn write_export(store: &Store, session: &SessionId, path: &Path) -> Result<()> {
    let transcript = Transcript::load(store, Some(session.as_str())).await?;
    let file = File::create_new(path)
        .with_context(|| format!("cannot write {}; choose another name", path.display()))?;
    let mut file = BufWriter::new(file);

    if path
        .extension()
        .is_some_and(|extension| extension == "json")
    {
        session_file::export(store, &transcript, |text| file.write_all(text.as_bytes())).await?;
    } else {
        file.write_all(transcript.markdown().as_bytes())?;
    }
    Ok(file.flush()?)
}

pub async fn list_tasks(workspace: Workspace) -> Result<Report> {
    let names = Task::names(&workspace.store).await?;

    Ok(Report::Listed {
        listing: Listing::Names(NamePurpose::Label),
        items: NamePurpose::Label.items(names),
    })
}

pub async fn label(workspace: Workspace, task: String, message: MessageRef) -> Result<Report> {
    let task = annotate::open_task(&workspace, &task).await?;
    let call = message.call.as_deref();
    let is_new = Adder::new(&task)
        .add_message(&message.session, message.position, call)
        .await?;

    Ok(Report::Said(if is_new {
        format!("Sent to the task {}.", task.name)
    } else {
        format!("It is already in the task {}.", task.name)
    }))
}
