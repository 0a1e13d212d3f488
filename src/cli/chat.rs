//! `tandem` and `tandem chat`.

use anyhow::Result;
use clap::Args;

use super::{Context, Exit, trust};
use crate::{
    agent::{RunResult, Session, SessionKind, Workspace, archive},
    flow::trigger,
    message::Events,
    server::watcher::Watcher,
    tui::{self, Screen, Start},
};

#[derive(Args, Default)]
pub struct Arguments {
    /// An agent, a team or a flow
    agent: Option<String>,
    /// A mode to lay over the agent
    #[arg(long)]
    mode: Option<String>,
    /// Go on with a stored session; without ID, the latest
    #[arg(long, value_name = "ID")]
    resume: Option<Option<String>>,
}

pub async fn run(
    context: &mut Context,
    Arguments {
        agent,
        mode,
        resume,
    }: Arguments,
) -> Result<Exit> {
    let workspace = context.open(trust::ask(context.config()?)?).await?;
    match resume {
        Some(id) if agent.is_none() && mode.is_none() => {
            let stored =
                archive::find(&workspace.store, id.as_deref(), &[SessionKind::Chat]).await?;
            show(Start {
                resumed: Some(stored.id.to_string()),
                ..start(Session::new(&workspace, None)?)
            })
            .await
        }
        resume => show(start(session(&workspace, agent, mode, resume).await?)).await,
    }
}

pub async fn debug(context: &mut Context, id: Option<String>) -> Result<Exit> {
    let workspace = context.open(trust::ask(context.config()?)?).await?;
    let info = archive::find(
        &workspace.store,
        id.as_deref(),
        &[SessionKind::Chat, SessionKind::Call],
    )
    .await?;
    let session = if info.kind == SessionKind::Chat {
        Session::resume(&workspace, Some(info.id.as_str())).await?
    } else {
        Session::new(&workspace, None)?
    };
    show(Start {
        screen: Screen::Debug,
        debugged: Some(info.id),
        ..start(session)
    })
    .await
}

/// Opens the screen, with the triggers running behind it.
pub async fn show(mut start: Start) -> Result<Exit> {
    let (workspace, (tell, news)) = (
        &mut start.session.workspace,
        tokio::sync::mpsc::unbounded_channel(),
    );
    let report = std::sync::Arc::new(move |name: &str, ending: &RunResult| {
        drop(tell.send((ending.is_ok(), trigger::summary(name, ending))))
    });
    let watcher = Watcher::start(workspace, workspace.config.server.address, report).await;
    let watcher = watcher
        .map_err(|error| start.warning = Some(format!("No trigger is running: {error:#}")))
        .ok();
    let shown = tui::run(start, news).await;
    if let Some(watcher) = watcher {
        watcher
            .stop(tokio::time::sleep(std::time::Duration::from_secs(2)))
            .await;
    }
    shown.map(|()| Exit::Done)
}

/// The screen on `session`, with nothing else to it.
pub fn start(session: Session) -> Start {
    let warning = trust::hint(&session.workspace.config);
    Start {
        session,
        resumed: None,
        prompt: None,
        task: None,
        person: super::task::login_name(),
        screen: Screen::Chat,
        debugged: None,
        banner: None,
        warning,
    }
}

pub async fn session(
    workspace: &Workspace,
    agent: Option<String>,
    mode: Option<String>,
    resume: Option<Option<String>>,
) -> Result<Session> {
    let mut session = match resume {
        Some(id) => Session::resume(workspace, id.as_deref()).await?,
        None => Session::new(workspace, agent.as_deref())?,
    };
    if let Some(model) = &workspace.config.overrides.model {
        session.info.model = Some(model.clone());
    }

    let unheard = Events::unheard();
    if let Some(agent) = agent {
        session.set_agent(&agent, &unheard).await?;
    }
    if let Some(mode) = mode {
        session.set_mode(Some(&mode), &unheard).await?;
    }
    Ok(session)
}
