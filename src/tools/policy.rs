//! What a person has decided for one session: approvals, switched tools and breakpoints.

use std::{
    collections::HashMap,
    sync::{Arc, Mutex, MutexGuard},
};

use crate::{
    message::{Pattern, Subject},
    text::{Invalid, lock},
};

/// Shared by the screen, the session, and the agents that work for it.
#[derive(Clone, Default)]
pub struct Policy(Arc<Mutex<Choices>>);

/// What a [`Policy`] holds.
#[derive(Default)]
pub struct Choices {
    /// By scope.
    session_answers: HashMap<String, SessionAnswer>,
    /// By tool: whether it is offered, whatever the agent lists.
    pub switched: HashMap<String, bool>,
    pub breakpoints: Vec<Breakpoint>,
    /// Stops before every call.
    pub paused: bool,
}

/// An answer to a request for approval that holds for the rest of the session.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum SessionAnswer {
    Always,
    Never,
}

/// Stops the calls that match a pattern, for a person to look at.
#[derive(Clone)]
pub struct Breakpoint {
    /// As the person wrote it.
    pub written: String,
    pattern: Pattern,
    moment: Moment,
}

/// On which side of its run a call is stopped.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Moment {
    Before,
    After,
}

impl Breakpoint {
    /// A pattern, which `before` or `after` may precede.
    pub fn parse(text: &str) -> Result<Self, Invalid> {
        let (moment, pattern) = match text.split_once(' ').unwrap_or((text, "")) {
            ("before", rest) => (Moment::Before, rest),
            ("after", rest) => (Moment::After, rest),
            _ => (Moment::Before, text),
        };

        Ok(Self {
            written: text.to_owned(),
            pattern: Pattern::parse(pattern)?,
            moment,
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

        let mut stops = Vec::new();
        if choices.paused {
            stops.push("paused".to_owned());
        }
        for breakpoint in &choices.breakpoints {
            stops.push(format!("break {}", breakpoint.written));
        }

        (!stops.is_empty()).then(|| stops.join(", "))
    }

    pub(super) fn session_answer(&self, scope: &str) -> Option<SessionAnswer> {
        self.choices().session_answers.get(scope).copied()
    }

    pub(super) fn remember(&self, scope: &str, answer: SessionAnswer) {
        let mut choices = self.choices();
        choices.session_answers.insert(scope.to_owned(), answer);
    }

    pub(super) fn stops(&self, moment: Moment, subject: &Subject) -> bool {
        let choices = self.choices();
        if choices.paused && moment == Moment::Before {
            return true;
        }

        let applies = |point: &Breakpoint| point.moment == moment && point.pattern.matches(subject);
        choices.breakpoints.iter().any(applies)
    }
}
