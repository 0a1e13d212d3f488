//! A connection's conditions: its `filter`, its `stop` and its `exit`.

use std::time::Duration;

use anyhow::Result;
use futures_util::future::BoxFuture;
use serde_json::{Value, json};

use crate::{
    agent::RunError,
    config::{Condition, Config, Connection},
    message::{Body, Message, Role, StepPath, StepState, Subject, Usage},
    process::FailureCause,
    text::{invalid, json::plain, template, time},
};

/// What a connection has forwarded in this session, as the record has it.
#[derive(Default)]
pub struct Traffic {
    pub messages: usize,
    pub is_stopped: bool,
    usage: Usage,
    first_at: Option<i64>,
}

impl Traffic {
    /// `path` is the connection's, without a number.
    pub fn on(path: &StepPath, messages: &[Message]) -> Self {
        let mut traffic = Self::default();

        for message in messages {
            let step = match &message.body {
                Body::Step(step) if step.path().repeats(path) => step,
                _ => continue,
            };

            if step.state == StepState::Stopped {
                traffic.is_stopped = true;
            } else {
                traffic.messages += 1;
            }
            traffic.usage += step.usage;
            traffic.first_at.get_or_insert(step.started_at);
        }
        traffic
    }

    fn elapsed(&self) -> Duration {
        Duration::from_millis(self.first_at.map_or(0, time::since))
    }

    fn cost(&self) -> f64 {
        self.usage.cost.unwrap_or(0.0)
    }

    /// Whether it has reached each amount that `condition` names.
    fn reaches(&self, condition: &Condition) -> bool {
        condition
            .messages
            .is_none_or(|least| self.messages >= least)
            && condition.time.is_none_or(|least| self.elapsed() >= least.0)
            && condition
                .tokens
                .is_none_or(|least| self.usage.tokens() >= least)
            && condition.cost.is_none_or(|least| self.cost() >= least)
    }
}

/// A message that a connection may forward.
pub struct Candidate<'a> {
    pub config: &'a Config,
    pub connection: &'a Connection,
    pub path: &'a StepPath,
    pub message: &'a Value,
    pub traffic: &'a Traffic,
}

impl Candidate<'_> {
    pub async fn meets(&self, condition: &Condition) -> Result<bool, RunError> {
        self.holds(condition).await.map_err(|problem| {
            RunError::input(format!("a condition of {} failed: {problem:#}", self.path))
        })
    }

    /// Stops at the first part that decides, so that no program runs needlessly.
    fn holds<'c>(&'c self, condition: &'c Condition) -> BoxFuture<'c, Result<bool>> {
        Box::pin(async move {
            if !self.own_parts_hold(condition).await? {
                return Ok(false);
            }

            for part in &condition.and {
                if !self.holds(part).await? {
                    return Ok(false);
                }
            }

            for part in &condition.or {
                if self.holds(part).await? {
                    return Ok(true);
                }
            }
            Ok(condition.or.is_empty())
        })
    }

    /// All but its `and` and its `or`.
    async fn own_parts_hold(&self, condition: &Condition) -> Result<bool> {
        let text = plain(self.message);
        let subject = Subject::new(Role::Assistant, &self.connection.from, None, &text);
        let pattern = condition.matches.as_ref();
        let matches = pattern.is_none_or(|pattern| pattern.matches(&subject));
        if !matches || !self.traffic.reaches(condition) {
            return Ok(false);
        }

        let values = self.values(&text);
        if let Some(source) = &condition.template
            && !template::holds(source, &values)?
        {
            return Ok(false);
        }

        if condition.program.is_empty() {
            return Ok(true);
        }

        let program = self.config.process(&["connections"], &condition.program);
        let finished = program.run(&format!("{values}\n")).await;

        match finished.failure {
            None => Ok(true),
            Some(FailureCause::ExitCode(_)) => Ok(false),
            Some(cause) => Err(invalid!("{cause}")),
        }
    }

    /// What a condition's template or program is given.
    fn values(&self, text: &str) -> Value {
        json!({
            "text": text,
            "output": self.message,
            "from": self.connection.from,
            "to": self.connection.to,
            "messages": self.traffic.messages,
            "seconds": self.traffic.elapsed().as_secs_f64(),
            "tokens": self.traffic.usage.tokens(),
            "cost": self.traffic.cost(),
        })
    }
}
