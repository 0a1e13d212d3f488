//! Hooks: programs, or a library user's functions, that observe, rewrite or veto.
//!
//! A hook is given a JSON object, the payload, and answers with the keys that it wants to replace.
//! Hooks at one point run in order, and each sees what those before it rewrote.

use std::sync::Arc;

use futures_util::future::BoxFuture;
use serde_json::{Value, json};

use crate::{
    config::{Config, HookPoint},
    message::{Event, Events, Pattern, Subject},
    process::{Process, ProgramFailed},
    text::{excerpt, json},
};

/// How many characters of a failed hook's error are shown.
const MAX_REASON: usize = 1000;

/// Gives the keys to rewrite, or the reason for a veto.
pub type Action = Arc<dyn Fn(Value) -> BoxFuture<'static, anyhow::Result<Value>> + Send + Sync>;

/// A hook failed, which stops what it guards.
#[derive(Debug, thiserror::Error)]
#[error("vetoed by a hook: {}", self.reason())]
pub struct Veto(anyhow::Error);

impl Veto {
    fn reason(&self) -> String {
        excerpt(&format!("{:#}", self.0), MAX_REASON)
    }
}

/// Every hook, in the order in which they run.
#[derive(Clone, Default)]
pub struct Hooks(Vec<Hook>);

#[derive(Clone)]
struct Hook {
    /// Its place among all hooks, from 1. The log names it by that.
    number: usize,
    point: HookPoint,
    when: Pattern,
    action: Action,
}

impl Hooks {
    /// The programs that `[[hooks]]` declares.
    pub fn of(config: &Config) -> Self {
        let folders = config.origins("hooks").map(|(file, _)| file.folder());

        let mut hooks = Self::default();
        for (hook, folder) in config.hooks.iter().zip(folders) {
            let process = Process::beside(&folder, hook.command.clone(), config.secret_variables())
                .with_timeout(hook.timeout.map(|span| span.0));
            let action: Action =
                Arc::new(move |payload| Box::pin(run_program(process.clone(), payload)));
            hooks.add(hook.on, hook.when.clone(), action);
        }
        hooks
    }

    pub fn add(&mut self, point: HookPoint, when: Pattern, action: Action) {
        self.0.push(Hook {
            number: self.0.len() + 1,
            point,
            when,
            action,
        });
    }

    pub fn any_at(&self, point: HookPoint) -> bool {
        self.0.iter().any(|hook| hook.point == point)
    }

    /// `payload` after each hook's rewriting, if any hook matched. A hook that fails vetoes.
    pub async fn run(
        &self,
        point: HookPoint,
        subject: &Subject<'_>,
        payload: impl FnOnce() -> Value,
    ) -> Result<Option<Value>, Veto> {
        let applies = |hook: &&Hook| hook.point == point && hook.when.matches(subject);
        let hooks: Vec<&Hook> = self.0.iter().filter(applies).collect();
        if hooks.is_empty() {
            return Ok(None);
        }

        let mut payload = payload();
        payload["hook"] = json!(point);
        payload["agent"] = json!(subject.agent);
        payload["mode"] = json!(subject.mode);

        for hook in hooks {
            match (hook.action)(payload.clone()).await {
                Ok(Value::Object(rewritten)) => {
                    for (key, value) in rewritten {
                        payload[key] = value;
                    }
                }
                Ok(_) => {}
                Err(error) => {
                    // The whole error holds the hook's output, which must stay out of the log.
                    let failed = error.downcast_ref::<ProgramFailed>();
                    let cause = failed.map(|failed| failed.cause.to_string());
                    tracing::warn!(
                        hook = hook.number,
                        ?point,
                        tool = subject.tool,
                        cause,
                        "a hook failed"
                    );
                    return Err(Veto(error));
                }
            }
        }
        Ok(Some(payload))
    }

    /// For a point where nothing is left to change. A hook that fails is reported to `events`.
    pub async fn tell(
        &self,
        point: HookPoint,
        subject: &Subject<'_>,
        events: &Events,
        payload: impl FnOnce() -> Value,
    ) {
        if let Err(veto) = self.run(point, subject, payload).await {
            let text = format!("The {} hook failed: {}", json!(point), veto.reason());
            events.emit(Event::Notice { text });
        }
    }
}

/// A program that prints anything but a JSON object rewrites nothing.
async fn run_program(process: Process, payload: Value) -> anyhow::Result<Value> {
    let output = process.run(&format!("{payload}\n")).await.text()?;

    if output.trim_start().starts_with('{') {
        json::parse(&output, process.program())
    } else {
        Ok(Value::Null)
    }
}
