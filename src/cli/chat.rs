//! `tandem` and `tandem chat`.

use anyhow::Result;
use clap::Args;

use super::{Context, Exit, trust};
use crate::{
    agent::{Session, Workspace},
    message::Events,
    tui::{self, Screen, Start},
};

#[derive(Args, Default)]
pub struct Arguments {
    /// An agent from the configuration
    agent: Option<String>,
    /// A mode to lay over the agent
    #[arg(long)]
    mode: Option<String>,
    /// Go on with a stored session; without ID, the latest
    #[arg(long, value_name = "ID")]
    resume: Option<Option<String>>,
}

pub async fn run(context: &mut Context, Arguments { agent, mode, resume }: Arguments) -> Result<Exit> {
    let workspace = context.open(trust::ask(context.config()?)?).await?;
    tui::run(start(session(&workspace, agent, mode, resume).await?)).await?;
    Ok(Exit::Done)
}

/// The screen on `session`, with nothing else to it.
pub fn start(session: Session) -> Start {
    let warning = trust::hint(&session.workspace.config);
    Start {
        session,
        prompt: None,
        task: None,
        person: super::task::login_name(),
        screen: Screen::Chat,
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
    let unheard = Events::new(drop);
    if let Some(agent) = agent {
        session.set_agent(&agent, &unheard).await?;
    }
    if let Some(mode) = mode {
        session.set_mode(Some(&mode), &unheard).await?;
    }
    Ok(session)
}
