//! `tandem`, `tandem chat` and `tandem debug`, and what every command that opens the screen shares.

use std::{sync::Arc, time::Duration};

use anyhow::Result;
use clap::Args;
use tokio::sync::mpsc;

use super::{Context, Exit, context::trust_hint, task::login_name, trust};
use crate::{
    agent::{RunResult, Session, SessionKind, Workspace, archive},
    flow::trigger,
    message::Events,
    server::watcher::Watcher,
    tui::{self, News, Screen, Start},
};

/// How long the triggers' runs may go on after the screen has closed.
const TRIGGER_STOP_TIMEOUT: Duration = Duration::from_secs(2);

/// The arguments of `tandem chat`, which choose a session.
#[derive(Args, Default)]
pub struct Arguments {
    /// An agent, a team or a flow
    pub agent: Option<String>,
    /// A mode to lay over the agent
    #[arg(long)]
    pub mode: Option<String>,
    /// Go on with a stored session; without ID, the latest
    #[arg(long, value_name = "ID")]
    pub resume: Option<Option<String>>,
}

impl Arguments {
    /// A new or a stored session, set to the chosen model, agent and mode.
    pub async fn open_session(&self, workspace: &Workspace) -> Result<Session> {
        let mut session = match &self.resume {
            Some(id) => Session::resume(workspace, id.as_deref()).await?,
            None => Session::new(workspace, self.agent.as_deref())?,
        };
        if let Some(model) = &workspace.config.overrides.model {
            session.info.model = Some(model.clone());
        }

        let unheard = Events::unheard();
        if let Some(agent) = &self.agent {
            session.set_agent(agent, &unheard).await?;
        }
        if let Some(mode) = &self.mode {
            session.set_mode(Some(mode), &unheard).await?;
        }
        Ok(session)
    }
}

pub async fn run(context: &mut Context, arguments: Arguments) -> Result<Exit> {
    let workspace = context.open(trust::ask(context.config()?)?).await?;

    let changes_session = arguments.agent.is_some() || arguments.mode.is_some();
    match &arguments.resume {
        Some(id) if !changes_session => resume(&workspace, id.as_deref()).await,
        _ => show(start(arguments.open_session(&workspace).await?)).await,
    }
}

/// Leaves it to the screen to read the session, so that a long one opens at once.
async fn resume(workspace: &Workspace, id: Option<&str>) -> Result<Exit> {
    let stored = archive::find(&workspace.store, id, &[SessionKind::Chat]).await?;

    show(Start {
        resumed: Some(stored.id),
        ..start(Session::new(workspace, None)?)
    })
    .await
}

pub async fn debug(context: &mut Context, id: Option<&str>) -> Result<Exit> {
    let workspace = context.open(trust::ask(context.config()?)?).await?;

    let stored = archive::find(&workspace.store, id, &SessionKind::LISTED).await?;
    let chat = if stored.kind == SessionKind::Chat {
        Session::resume(&workspace, Some(stored.id.as_str())).await?
    } else {
        Session::new(&workspace, None)?
    };

    show(Start {
        screen: Screen::Debug,
        debugged: Some(stored.id),
        ..start(chat)
    })
    .await
}

/// The chat screen on `session`, with nothing else to it.
pub fn start(session: Session) -> Start {
    let warning = trust_hint(&session.workspace.config);

    Start {
        session,
        resumed: None,
        prompt: None,
        task: None,
        filter: String::new(),
        person: login_name(),
        screen: Screen::Chat,
        debugged: None,
        banner: None,
        warning,
    }
}

/// Opens the screen, with the triggers running behind it.
pub async fn show(mut start: Start) -> Result<Exit> {
    let (sender, trigger_reports) = mpsc::unbounded_channel();
    let report = move |name: &str, result: &RunResult| {
        let summary = trigger::summary(name, result);
        let news = match result {
            Ok(_) => News::Done(summary),
            Err(_) => News::Failed(summary),
        };

        // Once the screen has closed, there is nowhere to show it.
        let _ = sender.send(news);
    };

    let workspace = &mut start.session.workspace;
    let address = workspace.config.server.address;
    let watcher = Watcher::start(workspace, address, Arc::new(report)).await;
    if let Err(error) = &watcher {
        start.warning = Some(format!("No trigger is running: {error:#}"));
    }

    let shown = tui::run(start, trigger_reports).await;

    if let Ok(watcher) = watcher {
        watcher.stop(tokio::time::sleep(TRIGGER_STOP_TIMEOUT)).await;
    }
    shown?;
    Ok(Exit::Done)
}
