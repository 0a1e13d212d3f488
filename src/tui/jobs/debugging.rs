//! The debugger's jobs: finding a session, loading its timeline, and running a call again.

use std::collections::HashMap;

use anyhow::Result;
use serde_json::Value;

use super::{Report, guarded};
use crate::{
    agent::{
        Controls, Session, SessionKind, Workspace, archive, replay,
        timeline::{Node, Timeline},
    },
    config::DEFAULT_AGENT,
    message::{Events, SessionId, ToolResult},
    schema::Schema,
    tui::command::SessionRef,
    work,
};

/// Tells a call from every other in the store.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub struct CallKey {
    session: SessionId,
    position: usize,
    id: String,
}

impl CallKey {
    pub fn of(node: &Node) -> Option<Self> {
        let (call, _) = node.call()?;
        Some(Self {
            session: node.session.clone(),
            position: node.position,
            id: call.id.clone(),
        })
    }
}

/// A timeline whose calls have been checked against their tools' schemas.
pub struct CheckedTimeline {
    pub timeline: Timeline,
    /// By the index of a node: what is wrong with its call's arguments.
    pub faults: HashMap<usize, Vec<String>>,
}

/// A recorded call that is to run again.
#[derive(Clone)]
pub struct RerunRequest {
    pub call: CallKey,
    pub agent: String,
    pub tool: String,
    pub arguments: Value,
    /// What the new result is compared with.
    pub recorded: ToolResult,
}

/// What came of running a call again.
pub struct Rerun {
    pub result: ToolResult,
    /// From the recorded result. It is empty if they are the same.
    pub diff: String,
}

pub async fn find(workspace: Workspace, session: SessionRef) -> Result<Report> {
    let info = archive::find(&workspace.store, Some(session.as_str()), &SessionKind::ALL).await?;
    Ok(Report::Debug(info.id))
}

pub async fn timeline(workspace: Workspace, session: SessionId) -> Result<Report> {
    let loading = async {
        let timeline = Timeline::load(&workspace.store, &session).await?;
        Ok(work::blocking(|| Box::new(check_calls(timeline))).await?)
    };
    let loaded = guarded(loading).await;

    Ok(Report::Timeline { session, loaded })
}

fn check_calls(timeline: Timeline) -> CheckedTimeline {
    let mut schemas = HashMap::new();
    let mut faults = HashMap::new();

    for (index, node) in timeline.nodes.iter().enumerate() {
        let Some((call, Some(result))) = node.call() else {
            continue;
        };
        let Some(parameters) = &result.parameters else {
            continue;
        };

        // Most calls share a few schemas, and compiling one is slow.
        let schema = schemas
            .entry(parameters.to_string())
            .or_insert_with(|| Schema::new(parameters.clone()));

        // The details show arguments that are not JSON, and the schema itself, as they are.
        if let Ok(schema) = schema
            && let Ok(arguments) = call.parse_arguments()
        {
            let found = schema.faults(&arguments).into_iter();
            faults.insert(index, found.map(|fault| fault.to_string()).collect());
        }
    }
    CheckedTimeline { timeline, faults }
}

/// Runs the call in a session of its own, under the one that made it.
pub async fn rerun(workspace: Workspace, request: Box<RerunRequest>) -> Result<Report> {
    let RerunRequest {
        call,
        agent,
        tool,
        arguments,
        recorded,
    } = *request;

    let is_configured = workspace.config.agents.contains_key(&agent);
    let agent = if is_configured { &agent } else { DEFAULT_AGENT };
    let mut session = Session::blank(&workspace, agent, SessionKind::Step);
    session.info.parent = Some(call.session.clone());

    let mut result = session
        .call_tool(
            &tool,
            &arguments,
            true,
            &Events::unheard(),
            &Controls::default(),
        )
        .await?;
    result.edited_arguments.get_or_insert(arguments);

    let compare = move || {
        let diff = replay::compare(&recorded, &result);
        Box::new(Rerun { result, diff })
    };
    let rerun = work::blocking(compare).await?;
    Ok(Report::Rerun { call, rerun })
}
