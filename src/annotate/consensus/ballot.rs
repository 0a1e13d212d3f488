//! Turns an item's record into the ballots that count today.

use std::collections::HashSet;

use serde::Serialize;
use serde_json::Value;

use crate::{
    annotate::{Act, Definition, Entry, Item, spec::Workflow},
    schema::is_within,
};

#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Voter {
    pub kind: VoterKind,
    pub name: String,
}

/// In order of whose spelling is kept when answers differ only in that.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum VoterKind {
    /// A reviewer's ruling or a gold answer, which outranks every vote.
    Ruling,
    Person,
    Model,
}

#[derive(Debug, Clone)]
pub struct Ballot {
    pub voter: Voter,
    pub value: Value,
    /// Fields that came after it, or that its person has answered again. It has no say on them.
    pub silent: Vec<String>,
    /// The fields that it was asked for, if not all. The rest of `value` is what was settled before.
    pub only: Vec<String>,
}

impl Ballot {
    pub fn new(kind: VoterKind, name: &str, value: Value) -> Self {
        let voter = Voter {
            kind,
            name: name.to_owned(),
        };
        Self {
            voter,
            value,
            silent: Vec::new(),
            only: Vec::new(),
        }
    }

    pub(super) fn cast_as(mut self, kind: VoterKind) -> Self {
        self.voter.kind = kind;
        self
    }

    pub fn is(&self, kind: VoterKind) -> bool {
        self.voter.kind == kind
    }

    pub(super) fn is_silent_on(&self, name: &str) -> bool {
        self.silent.iter().any(|field| is_within(name, field))
    }

    pub fn speaks_for(&self, name: &str) -> bool {
        let was_asked =
            self.only.is_empty() || self.only.iter().any(|field| is_within(name, field));
        was_asked && !self.is_silent_on(name)
    }

    /// Whether it has a say on the field `name`, and on every field inside that.
    pub(super) fn speaks_for_all_of(&self, name: &str) -> bool {
        self.speaks_for(name) && !self.silent.iter().any(|field| is_within(field, name))
    }

    /// Whether it has a say on the field `name`, or on a field inside that.
    pub fn speaks_within(&self, name: &str) -> bool {
        self.speaks_for(name) || self.only.iter().any(|field| is_within(field, name))
    }
}

impl Definition {
    /// An entry's value in today's schema.
    pub fn ballot(&self, entry: &Entry) -> Option<Ballot> {
        let kind = match &entry.act {
            Act::Answer { .. } => VoterKind::Person,
            Act::Guess { .. } => VoterKind::Model,
            _ => VoterKind::Ruling,
        };
        let value = self.carry(entry.act.value()?, entry.version);

        Some(Ballot {
            silent: self.lacked_by(entry),
            only: self.carry_names(entry.act.only(), entry.version),
            ..Ballot::new(kind, &entry.source, value)
        })
    }

    /// People's answers, flagged or not. Each person speaks once for each field.
    pub fn answer_ballots<'a>(&self, item: &'a Item) -> Vec<(&'a Entry, Ballot)> {
        let mut ballots: Vec<(&Entry, Ballot)> = Vec::new();

        for entry in item.answers() {
            let Some(ballot) = self.ballot(entry) else {
                continue;
            };
            for (_, earlier) in &mut ballots {
                if earlier.voter == ballot.voter {
                    earlier.silent.extend(ballot.only.iter().cloned());
                }
            }
            ballots.push((entry, ballot));
        }
        ballots
    }

    /// What each person answered before they could have read the item's audit.
    pub fn first_ballots<'a>(&self, item: &'a Item) -> Vec<(&'a Entry, Ballot)> {
        let mut heard = HashSet::new();
        let answers = item
            .entries
            .iter()
            .filter(|entry| matches!(entry.act, Act::Answer { .. }));
        let first = answers.filter(|entry| heard.insert(&entry.source));
        first
            .filter_map(|entry| Some((entry, self.ballot(entry)?)))
            .collect()
    }

    /// The unflagged answers, the ruling, and the guess, whether or not people saw it.
    pub fn ballots(&self, item: &Item) -> Vec<Ballot> {
        let mut ballots = Vec::new();

        if self.spec.workflow != Workflow::ModelOnly {
            let answers = self.answer_ballots(item).into_iter();
            let unflagged =
                answers.filter(|(entry, _)| item.check_of(entry.id).flatten().is_none());
            ballots.extend(unflagged.map(|(_, ballot)| ballot));
        }
        ballots.extend(item.ruling().and_then(|entry| self.ballot(entry)));
        if self.spec.workflow.model_guesses() {
            ballots.extend(item.latest("guess").and_then(|entry| self.ballot(entry)));
        }
        ballots
    }

    /// The ballots that have a vote. A guess that somebody saw has none: whoever accepted it has voted
    /// for it already.
    pub fn votes(&self, item: &Item) -> Vec<Ballot> {
        let mut ballots = self.ballots(item);
        if self.was_guess_seen(item) {
            ballots.retain(|ballot| !ballot.is(VoterKind::Model));
        }
        ballots
    }

    pub fn was_guess_seen(&self, item: &Item) -> bool {
        let people_vote = self.spec.workflow != Workflow::ModelOnly;
        people_vote && item.entries.iter().any(|entry| self.saw_guess(entry))
    }

    /// Whether `entry` is an answer given in sight of the guess. For one given under `prefill` that is
    /// assumed, unless the record says that the guess was hidden.
    pub fn saw_guess(&self, entry: &Entry) -> bool {
        let Act::Answer { shown, .. } = &entry.act else {
            return false;
        };
        let is_assumed = self.workflow_in(entry.version) == Workflow::Prefill && !shown.blind;
        let stated = entry.origin.as_ref().and_then(|origin| origin.saw_guess);

        stated.unwrap_or(shown.guess.is_some() || is_assumed)
    }
}
