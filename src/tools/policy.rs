//! What a person has decided for one session: approvals, switched tools and breakpoints.

use std::{
    collections::HashMap,
    sync::{Arc, Mutex, MutexGuard},
};

use crate::{
    message::{Pattern, Subject},
    text::lock,
};

/// Shared by the screen, the session, and the agents that work for it.
#[derive(Clone, Default)]
pub struct Policy(Arc<Mutex<Choices>>);

#[derive(Default)]
pub struct Choices {
    /// By scope: whether calls always run, or never.
    pub standing: HashMap<String, bool>,
    /// By tool: whether it is offered, whatever the agent lists.
    pub switched: HashMap<String, bool>,
    pub breakpoints: Vec<Breakpoint>,
    /// Stops before every call.
    pub paused: bool,
}

#[derive(Clone)]
pub struct Breakpoint {
    pub written: String,
    pattern: Pattern,
    after: bool,
}

impl Breakpoint {
    /// A pattern, which `after` may precede.
    pub fn parse(text: &str) -> Result<Self, crate::text::Invalid> {
        let (first, rest) = text.split_once(' ').unwrap_or((text, ""));
        let pattern = Pattern::parse(if matches!(first, "before" | "after") {
            rest
        } else {
            text
        })?;
        Ok(Self {
            written: text.to_owned(),
            pattern,
            after: first == "after",
        })
    }
}

impl Policy {
    pub fn choices(&self) -> MutexGuard<'_, Choices> {
        lock(&self.0)
    }

    /// Where calls will stop, if anywhere.
    pub fn summary(&self) -> Option<String> {
        let choices = self.choices();
        let points = choices
            .breakpoints
            .iter()
            .map(|point| format!("break {}", point.written));
        choices
            .paused
            .then(|| "paused".to_owned())
            .into_iter()
            .chain(points)
            .reduce(|all, next| format!("{all}, {next}"))
    }

    pub(super) fn stops(&self, subject: &Subject, after: bool) -> bool {
        let choices = self.choices();
        (choices.paused && !after)
            || choices
                .breakpoints
                .iter()
                .any(|point| point.after == after && point.pattern.matches(subject))
    }
}
