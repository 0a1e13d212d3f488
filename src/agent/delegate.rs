//! An agent as another's tool.

use futures_util::future::BoxFuture;
use serde_json::{Value, json};

use super::{Controls, Session, SessionKind, Workspace, context};
use crate::{
    config::History,
    message::{Body, ToolSpec},
    text::json::plain,
    tools::{Caller, Output, Tool},
};

const DEEPEST: usize = 8;

pub struct Delegate {
    pub workspace: Workspace,
    pub agent: String,
    pub history: History,
}

impl Tool for Delegate {
    fn spec(&self) -> ToolSpec {
        let about = self
            .workspace
            .config
            .agents
            .get(&self.agent)
            .map_or("", |agent| &agent.description);
        let parameters = json!({"type": "object", "properties": {"message": {"type": "string"}}, "required": ["message"]});
        ToolSpec::new(
            "",
            format!("Asks the agent {}. {about}", self.agent).trim_end(),
            parameters,
        )
    }

    fn run<'a>(&'a self, arguments: Value, caller: &'a Caller) -> BoxFuture<'a, Output> {
        Box::pin(async move {
            if caller.depth >= DEEPEST {
                return Err(format!(
                    "agents may call agents only {DEEPEST} deep; answer without this tool"
                ))
                .into();
            }
            let mut session =
                Session::blank(&self.workspace, &self.agent, SessionKind::Step).working_for(caller);
            let events = caller.events.within(&self.agent);
            let history = if self.history == History::Shared {
                context::spoken(caller.history.iter())
            } else {
                Vec::new()
            };
            let ending = match session
                .record_all(
                    history
                        .into_iter()
                        .chain([Body::user(plain(&arguments["message"]))]),
                    &events,
                )
                .await
            {
                Ok(()) => session.answer(None, &events, &Controls::default()).await,
                Err(error) => Err(error.into()),
            };
            let outcome = ending
                .map(|output| plain(&output))
                .map_err(|error| error.message);
            Output {
                usage: Some(session.usage_since(0)),
                session: Some(session.info.id),
                ..outcome.into()
            }
        })
    }
}
