//! Opens a session for the chat: a new one, a stored one, one from a file, or a branch.
//!
//! The chat holds keys back while it shows a preview. So each opening has a number, which its
//! preview and its end both carry, and [`report_end`] sends that end whatever happens.

use std::path::{Path, PathBuf};

use anyhow::Result;

use super::{Report, Reporter, Update, guarded};
use crate::{
    agent::{Session, SessionInfo, SessionKind, Workspace, archive, session_file::SessionFile},
    message::{Body, Events, Message, SessionId},
    tools::Policy,
    tui::command::SessionRef,
};

/// Enough messages to fill a tall window.
const PREVIEW_MESSAGES: usize = 60;

/// Tells one opening from another. The default is that of the session that the screen starts with.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct OpeningId(u64);

impl OpeningId {
    pub fn next(self) -> Self {
        Self(self.0 + 1)
    }
}

/// Which session to open, and what then.
pub struct OpenRequest {
    pub source: SessionSource,
    /// An open session that is closed in its favour.
    pub replaces: Option<SessionId>,
    pub on_open: OnOpen,
}

impl OpenRequest {
    /// Opens it beside the others, and sends nothing.
    pub fn new(source: SessionSource) -> Self {
        Self {
            source,
            replaces: None,
            on_open: OnOpen::Wait,
        }
    }
}

/// Where a session comes from.
pub enum SessionSource {
    New { agent: String },
    Stored(SessionRef),
    File(PathBuf),
    Fork(Branch),
}

/// A new session that starts as a copy of another.
#[derive(Clone)]
pub struct Branch {
    pub parent: SessionId,
    /// How many of the parent's messages are kept.
    pub length: usize,
    /// Recorded after the messages that are kept.
    pub appended: Vec<Body>,
    /// `None` keeps the parent's.
    pub model: Option<String>,
    pub policy: Policy,
}

impl Branch {
    pub fn new(parent: &SessionId, length: usize, policy: &Policy) -> Self {
        Self {
            parent: parent.clone(),
            length,
            appended: Vec::new(),
            model: None,
            policy: policy.clone(),
        }
    }
}

/// What a session does once it is open.
#[derive(Debug, Clone, PartialEq)]
pub enum OnOpen {
    Wait,
    Send(String),
    /// Asks the model to go on from the history as it stands.
    Continue,
}

/// What the chat needs of a session that has been opened.
pub struct Opened {
    pub opening: OpeningId,
    pub info: SessionInfo,
    pub messages: Vec<Message>,
    pub policy: Policy,
    pub replaces: Option<SessionId>,
    pub on_open: OnOpen,
}

impl Opened {
    /// For the session that the screen starts with. The chat has its messages already.
    pub fn first(session: &Session, on_open: OnOpen) -> Self {
        Self {
            opening: OpeningId::default(),
            info: session.info.clone(),
            messages: Vec::new(),
            policy: session.policy.clone(),
            replaces: None,
            on_open,
        }
    }
}

pub(super) async fn open(
    workspace: Workspace,
    request: OpenRequest,
    opening: OpeningId,
    reporter: Reporter,
) {
    let loading = async {
        let session = match request.source {
            SessionSource::New { agent } => Session::new(&workspace, Some(&agent))?,
            SessionSource::Stored(named) => resume(&workspace, &named, opening, &reporter).await?,
            SessionSource::File(path) => import(&workspace, &path).await?,
            SessionSource::Fork(branch) => fork(&workspace, branch).await?,
        };

        let opened = Opened {
            opening,
            info: session.info.clone(),
            messages: session.messages.clone(),
            policy: session.policy.clone(),
            replaces: request.replaces,
            on_open: request.on_open,
        };
        Ok(Update::Loaded {
            session: Box::new(session),
            opened: Box::new(opened),
        })
    };

    report_end(loading, opening, &reporter).await;
}

/// Sends what `loading` gives, or else that it failed or panicked.
async fn report_end(
    loading: impl Future<Output = Result<Update>>,
    opening: OpeningId,
    reporter: &Reporter,
) {
    match guarded(loading).await {
        Ok(loaded) => reporter.send_update(loaded),
        Err(error) => reporter.send(Report::OpenFailed { opening, error }),
    }
}

async fn resume(
    workspace: &Workspace,
    named: &SessionRef,
    opening: OpeningId,
    reporter: &Reporter,
) -> Result<Session> {
    let store = &workspace.store;
    let info = archive::find(store, Some(named.as_str()), &[SessionKind::Chat]).await?;

    let messages = archive::latest_messages(store, &info.id, PREVIEW_MESSAGES).await?;
    reporter.send(Report::Preview { opening, messages });

    Session::resume(workspace, Some(info.id.as_str())).await
}

async fn import(workspace: &Workspace, path: &Path) -> Result<Session> {
    let file = SessionFile::read(path).await?;
    let id = file.import(&workspace.store).await?;

    Session::resume(workspace, Some(id.as_str())).await
}

async fn fork(workspace: &Workspace, branch: Branch) -> Result<Session> {
    // An unknown model must be refused before the branch is stored.
    if let Some(name) = &branch.model {
        workspace.model(name)?;
    }

    let parent = Session::resume(workspace, Some(branch.parent.as_str())).await?;
    let mut session = parent.fork(branch.length).await?;
    session.policy = branch.policy;
    if branch.model.is_some() {
        session.info.model = branch.model;
    }

    session
        .record_all(branch.appended, &Events::unheard())
        .await?;
    Ok(session)
}

#[cfg(test)]
impl super::Jobs {
    /// Runs an opening that sends its preview and then panics.
    pub async fn open_and_panic(&mut self) {
        self.latest_opening = self.latest_opening.next();
        let opening = self.latest_opening;

        let loading = async {
            let messages = Vec::new();
            self.reporter.send(Report::Preview { opening, messages });
            panic!("lost");
        };
        report_end(loading, opening, &self.reporter).await;
    }
}
