//! One turn of a session: the hooks around it, and the record of how it ended.

use futures_util::future::BoxFuture;
use serde_json::{Value, json};

use super::{
    Controls, RunError, RunResult, Session, context,
    driver::{self, Driver},
};
use crate::{
    config::HookPoint,
    message::{Body, ErrorKind, Events, Prompt, Role, Subject},
    text::json::plain,
};

impl Session {
    /// Runs the agent for one turn, from `prompt` or else from the history as it stands.
    /// Boxed, since every future around it would otherwise grow by its size, and with that their stack frames.
    pub fn answer<'a>(
        &'a mut self,
        prompt: Option<Prompt>,
        events: &'a Events,
        controls: &'a Controls,
    ) -> BoxFuture<'a, RunResult> {
        Box::pin(async move {
            let before = self.messages.len();
            let ending = self.answer_between_hooks(prompt, events, controls).await;
            self.turn_tools = None;
            self.conclude(ending, self.messages.len() > before, events)
                .await
        })
    }

    /// Records why a turn that `has_begun` ended early.
    pub async fn conclude(
        &mut self,
        ending: RunResult,
        has_begun: bool,
        events: &Events,
    ) -> RunResult {
        let Err(RunError { kind, message }) = &ending else {
            return ending;
        };
        let body = match kind {
            ErrorKind::Cancelled => Body::Notice("Cancelled.".into()),
            ErrorKind::Waiting => Body::Notice(message.clone()),
            _ => {
                let subject = Subject {
                    error: true,
                    ..self.subject(Role::Notice, message)
                };
                let payload = || json!({"session": self.info.id, "kind": kind, "message": message});
                self.workspace
                    .tools
                    .hooks
                    .tell(HookPoint::Error, &subject, events, payload)
                    .await;
                Body::Error(message.clone())
            }
        };
        if has_begun && *kind != ErrorKind::Store {
            self.record(body, events).await?;
        }
        ending
    }

    fn subject<'a>(&'a self, role: Role, text: &'a str) -> Subject<'a> {
        Subject::new(role, &self.info.agent, self.info.mode.as_deref(), text)
    }

    /// `value` as the hooks at `point` leave it.
    async fn through_hooks(
        &self,
        point: HookPoint,
        role: Role,
        key: &str,
        value: Value,
    ) -> RunResult {
        let text = plain(&value);
        let payload = || json!({"session": self.info.id, key: value});
        let rewritten = self
            .workspace
            .tools
            .hooks
            .run(point, &self.subject(role, &text), payload)
            .await
            .map_err(RunError::veto)?;
        Ok(rewritten.map_or(value, |mut payload| payload[key].take()))
    }

    async fn answer_between_hooks(
        &mut self,
        prompt: Option<Prompt>,
        events: &Events,
        controls: &Controls,
    ) -> RunResult {
        // A turn that cannot start leaves the message unsent.
        self.workspace
            .model(&self.info.model_name(&self.workspace.config)?)?;
        self.record_all(
            context::missing_results(&self.messages)
                .into_iter()
                .map(Body::Tool),
            events,
        )
        .await?;
        if let Some(Prompt { text, attachments }) = prompt {
            let text = plain(
                &self
                    .through_hooks(HookPoint::BeforeTurn, Role::User, "text", text.into())
                    .await?,
            );
            self.record(Body::User(Prompt { text, attachments }), events)
                .await?;
        }

        let setup = driver::prepare(self, events, controls).await?;
        let answer = Driver::new(self, setup, events, controls).drive().await?;
        let output = self
            .through_hooks(
                HookPoint::AfterTurn,
                Role::Assistant,
                "output",
                answer.clone(),
            )
            .await?;
        if output != answer {
            self.notify(
                format!("A hook changed the answer to: {}", plain(&output)),
                events,
            )
            .await?;
        }
        Ok(output)
    }
}
