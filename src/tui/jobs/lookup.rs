//! The jobs that stand by themselves: each runs once, and gives one report.

use std::{io::Write, path::PathBuf};

use anyhow::{Context, Result};
use serde_json::Value;

use super::{
    Report, RequestTexts,
    models::{self, Choice},
    restart::restart,
};
use crate::{
    agent::{
        Controls, Session, SessionInfo, SessionKind, Workspace, archive,
        prompts::Listed,
        session_file::{self, SessionFile},
        timeline::Timeline,
        transcript::Transcript,
    },
    annotate::Task,
    config::DEFAULT_AGENT,
    flow::trigger,
    message::{Body, Events, SessionId},
    store::ExchangeId,
    text::time,
    tools::{Entry, Policy},
    tui::action::{Action, Offer},
};

pub enum Source {
    New { agent: String },
    Stored(String),
    File(PathBuf),
    Fork(Branch),
}

#[derive(Clone, Default)]
pub struct Branch {
    pub of: SessionId,
    pub length: usize,
    /// Recorded after the messages that are kept.
    pub then: Vec<Body>,
    pub model: Option<String>,
    pub policy: Policy,
}

impl Source {
    pub(super) async fn open(self, workspace: &Workspace) -> Result<Session> {
        match self {
            Self::New { agent } => Session::new(workspace, Some(&agent)),
            Self::Stored(id) => Session::resume(workspace, Some(&id)).await,
            Self::File(path) => {
                Session::resume(
                    workspace,
                    Some(
                        SessionFile::read(&path)
                            .await?
                            .import(&workspace.store)
                            .await?
                            .as_str(),
                    ),
                )
                .await
            }
            Self::Fork(Branch {
                of,
                length,
                then,
                model,
                policy,
            }) => {
                model
                    .as_ref()
                    .map(|name| workspace.model(name))
                    .transpose()?;
                let mut session = Session::resume(workspace, Some(of.as_str()))
                    .await?
                    .fork(length)
                    .await?;
                (session.policy, session.info.model) = (policy, model.or(session.info.model));
                session.record_all(then, &Events::unheard()).await?;
                Ok(session)
            }
        }
    }
}

pub enum Lookup {
    Inputs,
    /// Sessions with these words, each offered as the argument of the action.
    Sessions(Action, String),
    /// A provider's models, each offered as the argument of the action.
    Models(String, Action),
    SetUp(Choice),
    Prompts,
    Resources,
    /// Starts the MCP servers that this session's agent needs.
    Warm(SessionInfo),
    Tools {
        info: SessionInfo,
        policy: Policy,
        only_servers: bool,
    },
    Restart(String),
    Timeline(SessionId),
    RequestTexts {
        id: ExchangeId,
        previous: Option<ExchangeId>,
    },
    Rerun {
        session: SessionId,
        agent: String,
        call: String,
        tool: String,
        arguments: Value,
    },
    Export(SessionId, PathBuf),
    Tasks,
    Label {
        task: String,
        session: SessionId,
        position: usize,
        call: Option<String>,
    },
    Trigger(String, Value),
}

pub struct ToolRow {
    pub entry: Entry,
    pub is_on: bool,
}

pub struct ServerRow {
    pub name: String,
    pub status: String,
    pub log: Vec<String>,
}

impl Lookup {
    /// `say` is for a word before the report.
    pub(super) async fn perform(
        self,
        workspace: &Workspace,
        say: impl FnOnce(String),
    ) -> Result<Report> {
        let store = &workspace.store;
        let choices = |title, action: Action, (listed, problems): (Vec<Listed>, Vec<String>)| match (
            listed.is_empty(),
            problems.into_iter().next(),
        ) {
            (true, problem) => Report::Failed(problem.unwrap_or_else(|| {
                format!(
                    "There are none yet; add some under [{}] in the configuration.",
                    action.row().name
                )
            })),
            _ => Report::Choices(
                title,
                listed
                    .iter()
                    .map(|entry| Offer::named(action, &entry.name, &entry.description))
                    .collect(),
            ),
        };
        Ok(match self {
            Self::Inputs => Report::Inputs(archive::inputs(store).await?),
            Self::Sessions(action, query) => {
                let kinds: &[_] = if action == Action::Open {
                    &[SessionKind::Chat, SessionKind::Call]
                } else {
                    &[SessionKind::Chat]
                };
                let offers = archive::list(store, kinds, &query, 200)
                    .await?
                    .into_iter()
                    .map(|info| offer(action, info))
                    .collect();
                Report::Found(query, offers)
            }
            Self::Models(provider, action) => Report::Found(
                String::new(),
                models::offers(&workspace.config, &provider, action).await?,
            ),
            Self::SetUp(choice) => models::try_choice(&workspace.config, choice).await,
            Self::Prompts => choices("Prompts", Action::Prompts, workspace.prompts(None).await),
            Self::Resources => choices(
                "Resources",
                Action::Resources,
                workspace.resource_names().await,
            ),
            Self::Warm(info) => workspace
                .toolbox(&info.profile(&workspace.config)?, &Policy::default())
                .await
                .problems
                .pop()
                .map_or(Report::Nothing, Report::Failed),
            Self::Tools {
                info,
                policy,
                only_servers,
            } => {
                let profile = info.profile(&workspace.config)?;
                let mut tools = Vec::new();
                if !only_servers {
                    let (all, on) = (
                        workspace
                            .tools_named(&workspace.tools.all_names(), &profile.values)
                            .await,
                        workspace.toolbox(&profile, &policy).await,
                    );
                    tools.extend(all.entries().map(|entry| ToolRow {
                        is_on: on.find(&entry.name).is_ok(),
                        entry: on.find(&entry.name).unwrap_or(entry).clone(),
                    }));
                    tools.sort_by_key(|row| !row.is_on);
                }
                let servers = workspace.tools.servers.0.values().map(|server| ServerRow {
                    name: server.name.clone(),
                    status: server.status(),
                    log: server.log(),
                });
                Report::Tools(tools, servers.collect(), policy)
            }
            Self::Restart(name) => Report::Said(restart(workspace, &name, say).await?),
            Self::Timeline(id) => Report::Timeline(Box::new(Timeline::load(store, &id).await?)),
            Self::RequestTexts { id, previous } => {
                let texts = RequestTexts::load(store, id, previous).await;
                let texts = texts.unwrap_or_else(|error| RequestTexts::unreadable(&error));
                Report::RequestTexts(id, Box::new(texts))
            }
            Self::Rerun {
                session,
                agent,
                call,
                tool,
                arguments,
            } => {
                let mut own = Session::blank(
                    workspace,
                    if workspace.config.agents.contains_key(&agent) {
                        &agent
                    } else {
                        DEFAULT_AGENT
                    },
                    SessionKind::Step,
                );
                own.info.parent = Some(session);
                let mut result = own
                    .call_tool(
                        &tool,
                        &arguments,
                        true,
                        &Events::unheard(),
                        &Controls::default(),
                    )
                    .await?;
                result.edited_arguments.get_or_insert(arguments);
                Report::Rerun(call, Box::new(result))
            }
            Self::Export(id, path) => {
                let transcript = Transcript::load(store, Some(id.as_str())).await?;
                let mut file = std::fs::File::create_new(&path).with_context(|| {
                    format!("cannot write {}; choose another name", path.display())
                })?;
                let mut write = |text: &str| file.write_all(text.as_bytes());
                if path
                    .extension()
                    .is_some_and(|extension| extension == "json")
                {
                    session_file::export(store, &transcript, write).await?;
                } else {
                    write(&transcript.markdown())?;
                }
                Report::Said(format!("Wrote {}", path.display()))
            }
            Self::Tasks => Report::Found(
                String::new(),
                Task::names(store)
                    .await?
                    .iter()
                    .map(|name| Offer::named(Action::Label, name, ""))
                    .collect(),
            ),
            Self::Label {
                task,
                session,
                position,
                call,
            } => {
                let task = Task::open(workspace, &task).await?;
                let is_new = task
                    .add_message(&session, position, call.as_deref())
                    .await?;
                Report::Said(format!(
                    "{} the task {}.",
                    if is_new {
                        "Sent to"
                    } else {
                        "It is already in"
                    },
                    task.name
                ))
            }
            Self::Trigger(name, event) => {
                let ending = trigger::fire(workspace, &name, event, &Controls::default()).await;
                (if ending.is_ok() {
                    Report::Said
                } else {
                    Report::Failed
                })(trigger::summary(&name, &ending))
            }
        })
    }
}

fn offer(action: Action, info: SessionInfo) -> Offer {
    let kind = if info.kind == SessionKind::Call {
        "  call"
    } else if info.parent.is_some() {
        "  branch"
    } else {
        ""
    };
    let detail = format!(
        "{}  {}{kind}",
        time::local(info.updated_at),
        info.id.as_str().get(..6).unwrap_or(info.id.as_str())
    );
    Offer {
        label: info.title,
        detail,
        action,
        argument: Some(info.id.to_string()),
    }
}
