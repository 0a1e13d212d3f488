//! Programs, or a library user's functions, that observe, rewrite or veto.

use std::sync::Arc;

use futures_util::future::BoxFuture;
use serde_json::{Value, json};

use crate::{
    config::{Config, HookPoint},
    message::{Event, Events, Pattern, Subject},
    text::{excerpt, json},
};

/// Gives the keys to rewrite, or the reason for a veto.
pub type Action = Arc<dyn Fn(Value) -> BoxFuture<'static, anyhow::Result<Value>> + Send + Sync>;

/// A hook failed, which stops what it guards.
#[derive(Debug, thiserror::Error)]
#[error("vetoed by a hook: {}", excerpt(&format!("{:#}", .0), 1000))]
pub struct Veto(anyhow::Error);

// BRIDGE
impl From<Veto> for String {
    fn from(error: Veto) -> Self {
        error.to_string()
    }
}

#[derive(Clone, Default)]
pub struct Hooks(Vec<(HookPoint, Pattern, Action)>);

impl Hooks {
    pub fn of(config: &Config) -> Self {
        let folders = config.origins("hooks").map(|(file, _)| file.folder());
        let mut hooks = Self::default();
        for (hook, folder) in config.hooks.iter().zip(folders) {
            let process = crate::process::Process::beside(
                &folder,
                hook.command.clone(),
                config.secret_variables(),
            )
            .within(hook.timeout.map(|span| span.0));
            let action = move |payload: Value| -> BoxFuture<'static, _> {
                let process = process.clone();
                Box::pin(async move {
                    match process.run(&format!("{payload}\n")).await.text()? {
                        said if said.trim_start().starts_with('{') => {
                            json::parse(&said, process.program())
                        }
                        _ => Ok(Value::Null),
                    }
                })
            };
            hooks.add(hook.on, hook.when.clone(), Arc::new(action));
        }
        hooks
    }

    pub fn add(&mut self, point: HookPoint, when: Pattern, action: Action) {
        self.0.push((point, when, action));
    }

    pub fn any_at(&self, point: HookPoint) -> bool {
        self.0.iter().any(|(own, ..)| *own == point)
    }

    /// `payload` after each hook's rewriting, if any hook matched. A hook that fails vetoes.
    pub async fn run(
        &self,
        point: HookPoint,
        subject: &Subject<'_>,
        payload: impl FnOnce() -> Value,
    ) -> Result<Option<Value>, Veto> {
        let actions: Vec<&Action> = self
            .0
            .iter()
            .filter(|(own, when, _)| *own == point && when.matches(subject))
            .map(|(.., action)| action)
            .collect();
        if actions.is_empty() {
            return Ok(None);
        }
        let mut payload = payload();
        (payload["hook"], payload["agent"], payload["mode"]) =
            (json!(point), json!(subject.agent), json!(subject.mode));
        for action in actions {
            let rewritten = action(payload.clone()).await.map_err(Veto)?;
            for (key, value) in rewritten.as_object().into_iter().flatten() {
                payload[key] = value.clone();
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
        if let Err(Veto(cause)) = self.run(point, subject, payload).await {
            let text = format!(
                "The {} hook failed: {}",
                json!(point),
                excerpt(&format!("{cause:#}"), 1000)
            );
            events.emit(Event::Notice { text });
        }
    }
}
