//! An agent as another's tool. It works in a session of its own, and its answer is the output.

use futures_util::future::BoxFuture;
use serde::Deserialize;
use serde_json::{Value, json};

use super::{Controls, RunResult, Session, SessionKind, Workspace, context};
use crate::{
    config::History,
    message::{Body, ToolSpec},
    text::json::plain,
    tools::{Caller, Output, Tool},
};

/// Ends a circle of agents that call each other.
const MAX_DEPTH: usize = 8;

/// The tool that asks `agent`.
pub struct Delegate {
    pub workspace: Workspace,
    pub agent: String,
    pub history: History,
}

#[derive(Deserialize)]
struct Arguments {
    message: String,
}

impl Tool for Delegate {
    fn spec(&self) -> ToolSpec {
        let profile = self.workspace.config.agents.get(&self.agent);
        let about = profile.map_or("", |profile| &profile.description);
        let description = format!("Asks the agent {}. {about}", self.agent);

        let parameters = json!({
            "type": "object",
            "properties": {"message": {"type": "string"}},
            "required": ["message"],
        });
        ToolSpec::new("", description.trim_end(), parameters)
    }

    fn run<'a>(&'a self, arguments: Value, caller: &'a Caller) -> BoxFuture<'a, Output> {
        Box::pin(async move {
            match serde_json::from_value::<Arguments>(arguments) {
                Ok(arguments) => self.ask(arguments.message, caller).await,
                Err(error) => Output::failure(format!("invalid arguments: {error}")),
            }
        })
    }
}

impl Delegate {
    async fn ask(&self, message: String, caller: &Caller) -> Output {
        if caller.depth >= MAX_DEPTH {
            return Output::failure(format!(
                "agents may call agents only {MAX_DEPTH} deep; answer without this tool"
            ));
        }

        let session = Session::blank(&self.workspace, &self.agent, SessionKind::Step);
        let mut session = session.working_for(caller);
        let mut output = match self.run_turn(&mut session, message, caller).await {
            Ok(answer) => Output::success(plain(&answer)),
            Err(error) => Output::failure(error.message),
        };

        output.usage = Some(session.usage_since(0));
        output.session = Some(session.info.id);
        output
    }

    async fn run_turn(&self, session: &mut Session, message: String, caller: &Caller) -> RunResult {
        let events = caller.events.within(&self.agent);

        if self.history == History::Shared {
            let history = context::spoken(caller.history.iter());
            session.record_all(history, &events).await?;
        }
        session.record(Body::user(message), &events).await?;

        // Cancelling the caller drops this future, so it needs no controls of its own.
        session.answer(None, &events, &Controls::default()).await
    }
}
