//! One turn of a session: the hooks around it, and the record of how it ended.

use std::time::Instant;

use futures_util::future::BoxFuture;
use serde_json::{Value, json};

use super::{Controls, RunError, RunResult, Session, context, driver::Driver, guard, setup::Setup};
use crate::{
    config::HookPoint,
    message::{Body, ErrorKind, Events, Prompt, Role, Subject},
    text::json::plain,
};

/// Hooks that may rewrite one value of a turn.
struct TurnHook {
    point: HookPoint,
    /// Whose words the value is.
    role: Role,
    /// The value's key in the hook's payload.
    key: &'static str,
}

const BEFORE_TURN: TurnHook = TurnHook {
    point: HookPoint::BeforeTurn,
    role: Role::User,
    key: "text",
};

const AFTER_TURN: TurnHook = TurnHook {
    point: HookPoint::AfterTurn,
    role: Role::Assistant,
    key: "output",
};

impl Session {
    /// Runs the agent for one turn, from `prompt` or else from the history as it stands.
    ///
    /// The future is boxed. Otherwise every future around it would grow by its size, and so would
    /// their stack frames.
    pub fn answer<'a>(
        &'a mut self,
        prompt: Option<Prompt>,
        events: &'a Events,
        controls: &'a Controls,
    ) -> BoxFuture<'a, RunResult> {
        Box::pin(async move {
            let started = Instant::now();
            let length_before = self.messages.len();
            tracing::info!(session = %self.info.id, agent = self.info.agent, "turn started");

            let mut result = self.run_turn(prompt, events, controls).await;
            self.turn_tools = None;

            if let Err(error) = result {
                // A turn that recorded nothing leaves no error behind either.
                result = Err(if self.messages.len() > length_before {
                    self.record_failure(error, events).await
                } else {
                    self.report_failure(error, events).await
                });
            }

            tracing::info!(
                session = %self.info.id,
                agent = self.info.agent,
                error = result.as_ref().err().map(|error| debug(error.kind)),
                duration = ?started.elapsed(),
                "turn ended"
            );
            result
        })
    }

    async fn run_turn(
        &mut self,
        prompt: Option<Prompt>,
        events: &Events,
        controls: &Controls,
    ) -> RunResult {
        // Checked first, so that a turn with no model leaves the prompt unsent.
        self.model()?;

        for result in context::missing_results(&self.messages) {
            self.record(Body::Tool(result), events).await?;
        }
        if let Some(mut prompt) = prompt {
            let text = self.rewrite(BEFORE_TURN, prompt.text.into()).await?;
            prompt.text = plain(&text);
            self.record(Body::User(prompt), events).await?;
        }

        let setup = Setup::prepare(self, events, controls).await?;
        let answer = Driver::new(self, setup, events, controls).drive().await?;

        let output = self.rewrite(AFTER_TURN, answer.clone()).await?;
        if output != answer {
            let notice = format!("A hook changed the answer to: {}", plain(&output));
            self.notify(notice, events).await?;
        }
        Ok(output)
    }

    /// `value` as the hooks leave it.
    async fn rewrite(&self, hook: TurnHook, value: Value) -> RunResult {
        let TurnHook { point, role, key } = hook;
        let text = plain(&value);
        let subject = self.subject(role, &text);
        let payload = || json!({"session": self.info.id, key: value});

        match guard::run_hooks(self.hooks(), point, &subject, payload).await? {
            Some(mut rewritten) => Ok(rewritten[key].take()),
            None => Ok(value),
        }
    }

    /// Reports why a run ended early, and records it. Returns the error that the run ends with.
    pub async fn record_failure(&mut self, error: RunError, events: &Events) -> RunError {
        let error = self.report_failure(error, events).await;

        let body = match error.kind {
            ErrorKind::Store => return error,
            ErrorKind::Cancelled => Body::Notice("Cancelled.".into()),
            ErrorKind::Waiting => Body::Notice(error.message.clone()),
            _ => Body::Error(error.message.clone()),
        };

        match self.record(body, events).await {
            Ok(()) => error,
            Err(unrecorded) => unrecorded.into(),
        }
    }

    /// Tells the `error` hooks why a run ended early. Returns the error that the run ends with.
    pub async fn report_failure(&self, error: RunError, events: &Events) -> RunError {
        if matches!(error.kind, ErrorKind::Cancelled | ErrorKind::Waiting) {
            return error;
        }

        let subject = Subject {
            error: true,
            ..self.subject(Role::Notice, &error.message)
        };

        let payload =
            || json!({"session": self.info.id, "kind": error.kind, "message": error.message});

        let telling = guard::tell_hooks(self.hooks(), HookPoint::Error, &subject, events, payload);
        let Err(panic) = telling.await else {
            return error;
        };

        // Callers must still learn that nothing more can be recorded.
        let kind = match error.kind {
            ErrorKind::Store => ErrorKind::Store,
            _ => panic.kind,
        };

        let first = error.message.trim_end_matches('.');
        RunError::new(kind, format!("{first}; then {panic}"))
    }

    fn subject<'a>(&'a self, role: Role, text: &'a str) -> Subject<'a> {
        Subject::new(role, &self.info.agent, self.info.mode.as_deref(), text)
    }
}
