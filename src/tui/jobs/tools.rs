//! Jobs on tools, MCP servers, prompts, resources and triggers.

use anyhow::Result;
use serde_json::Value;

use super::Report;
use crate::{
    agent::{Controls, SessionInfo, Workspace, prompts::CatalogEntry},
    flow::trigger,
    tools::{Entry, Policy},
    tui::{
        command::{Arguments, Command, Invocation},
        menu::MenuItem,
    },
};

/// What the tool browser shows.
pub struct ToolListing {
    pub tools: Vec<ToolStatus>,
    pub servers: Vec<ServerStatus>,
    /// The session's, in which tools are switched on and off.
    pub policy: Policy,
}

/// A tool, and whether the session offers it.
pub struct ToolStatus {
    pub entry: Entry,
    pub is_on: bool,
}

/// How an MCP server is doing.
pub struct ServerStatus {
    pub name: String,
    pub status: String,
    pub log: Vec<String>,
}

pub async fn start_servers(workspace: Workspace, info: SessionInfo) -> Result<Report> {
    let profile = info.profile(&workspace.config)?;
    let mut toolbox = workspace.toolbox(&profile, &Policy::default()).await;

    Ok(match toolbox.problems.pop() {
        Some(problem) => Report::Failed(problem),
        None => Report::Done,
    })
}

/// Lists every tool, those that the session offers first, and then the servers.
pub async fn list(workspace: Workspace, info: SessionInfo, policy: Policy) -> Result<Report> {
    let profile = info.profile(&workspace.config)?;
    let names = workspace.tools.all_names();
    let all = workspace.tools_named(&names, &profile.values).await;
    let offered = workspace.toolbox(&profile, &policy).await;

    let mut tools = Vec::new();
    for entry in all.entries() {
        let as_offered = offered.find(&entry.name);
        tools.push(ToolStatus {
            is_on: as_offered.is_ok(),
            entry: as_offered.unwrap_or(entry).clone(),
        });
    }
    tools.sort_by_key(|tool| !tool.is_on);

    Ok(Report::Tools(ToolListing {
        tools,
        servers: server_statuses(&workspace),
        policy,
    }))
}

pub async fn list_servers(workspace: Workspace, policy: Policy) -> Result<Report> {
    Ok(Report::Tools(ToolListing {
        tools: Vec::new(),
        servers: server_statuses(&workspace),
        policy,
    }))
}

fn server_statuses(workspace: &Workspace) -> Vec<ServerStatus> {
    let servers = workspace.tools.servers.0.values();
    servers
        .map(|server| ServerStatus {
            name: server.name.clone(),
            status: server.status(),
            log: server.log(),
        })
        .collect()
}

pub async fn list_prompts(workspace: Workspace) -> Result<Report> {
    let (prompts, problems) = workspace.prompts(None).await;
    let command = |name| {
        let arguments = Arguments::Missing;
        Command::SendPrompt(Invocation { name, arguments })
    };

    Ok(menu("Prompts", &prompts, &problems, command))
}

pub async fn list_resources(workspace: Workspace) -> Result<Report> {
    let (resources, problems) = workspace.resource_names().await;
    Ok(menu(
        "Resources",
        &resources,
        &problems,
        Command::AttachResource,
    ))
}

/// A picker of `listed`, or why there is nothing to pick.
fn menu(
    title: &'static str,
    listed: &[CatalogEntry],
    problems: &[String],
    command: impl Fn(String) -> Command,
) -> Report {
    if listed.is_empty() {
        let section = title.to_lowercase();
        return Report::Failed(match problems.first() {
            Some(problem) => problem.clone(),
            None => format!("There are none yet; add some under [{section}] in the configuration."),
        });
    }

    let items = listed
        .iter()
        .map(|entry| MenuItem::new(&entry.name, &entry.description, command(entry.name.clone())))
        .collect();
    Report::Menu { title, items }
}

pub async fn fire(workspace: Workspace, name: String, event: Value) -> Result<Report> {
    let outcome = trigger::fire(&workspace, &name, event, &Controls::default()).await;
    let summary = trigger::summary(&name, &outcome);

    Ok(match outcome {
        Ok(_) => Report::Said(summary),
        Err(_) => Report::Failed(summary),
    })
}
