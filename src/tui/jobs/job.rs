//! What a screen can ask for.

use std::path::PathBuf;

use serde_json::Value;

use super::{
    AfterSave, CompletionQuery, MessageRef, ModelSetup, OpenRequest, RerunRequest, SessionJob,
    TaskJob,
};
use crate::{
    agent::SessionInfo,
    message::SessionId,
    store::ExchangeId,
    tools::Policy,
    tui::{
        command::SessionRef,
        menu::{NamePurpose, SessionPurpose},
    },
};

/// Work that may be slow.
pub enum Job {
    Open(OpenRequest),
    /// For the worker of an open session.
    Session {
        id: SessionId,
        job: SessionJob,
    },
    CloseSession(SessionId),
    /// For the annotator's worker.
    Task(TaskJob),

    LoadInputHistory,
    RememberInput {
        session: SessionId,
        text: String,
    },
    SearchSessions {
        purpose: SessionPurpose,
        query: String,
    },
    Export {
        session: SessionId,
        path: PathBuf,
    },
    /// The tasks that a message can be sent to.
    ListTasks,
    Label {
        task: String,
        message: MessageRef,
    },
    Complete(CompletionQuery),

    ListModels {
        provider: String,
        purpose: NamePurpose,
    },
    TryModel(ModelSetup),
    ListThemes,
    LoadTheme(String),
    /// Writes settings into the user's configuration, and reads that again.
    SaveSettings {
        settings: Value,
        after: AfterSave,
    },

    /// Starts the MCP servers that this session's agent needs.
    StartServers(SessionInfo),
    ListTools {
        info: SessionInfo,
        policy: Policy,
    },
    ListServers(Policy),
    RestartServer(String),
    ListPrompts,
    ListResources,
    FireTrigger {
        name: String,
        event: Value,
    },

    /// Finds the session that the debugger should show.
    FindDebugged(SessionRef),
    LoadTimeline(SessionId),
    ReadRequest {
        id: ExchangeId,
        previous: Option<ExchangeId>,
    },
    Rerun(Box<RerunRequest>),
}
