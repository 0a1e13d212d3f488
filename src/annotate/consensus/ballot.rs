//! Turns an item's record into the ballots that count today.

use serde::Serialize;
use serde_json::Value;

use crate::{
    annotate::{Act, Entry, Item, Task},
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
    /// Fields that came after it, on which it has no say.
    pub(super) silent: Vec<String>,
    /// The fields that it was asked for, if not all.
    only: Vec<String>,
}

impl Ballot {
    pub fn new(kind: VoterKind, name: &str, value: Value) -> Self {
        Self { voter: Voter { kind, name: name.to_owned() }, value, silent: Vec::new(), only: Vec::new() }
    }

    pub(super) fn cast_as(mut self, kind: VoterKind) -> Self {
        self.voter.kind = kind;
        self
    }

    pub(super) fn is_silent_on(&self, name: &str) -> bool {
        self.silent.iter().any(|field| is_within(name, field))
    }

    pub fn speaks_for(&self, name: &str) -> bool {
        !self.is_silent_on(name)
            && (self.only.is_empty() || self.only.iter().any(|field| is_within(name, field)))
    }
}

impl Task {
    /// An entry's value in today's schema.
    pub fn ballot(&self, entry: &Entry) -> Option<Ballot> {
        let (kind, only) = match &entry.act {
            Act::Answer { only, .. } => (VoterKind::Person, &only[..]),
            Act::Guess { .. } => (VoterKind::Model, &[][..]),
            _ => (VoterKind::Ruling, &[][..]),
        };
        Some(Ballot {
            silent: self.added_since(entry.version).into_iter().map(|(name, _)| name).collect(),
            only: only.iter().map(|name| self.carry_name(name, entry.version)).collect(),
            ..Ballot::new(kind, &entry.source, self.carry(entry.act.value()?, entry.version))
        })
    }

    /// People's answers, flagged or not. Each person speaks once for each field.
    pub fn answer_ballots<'a>(&self, item: &'a Item) -> Vec<(&'a Entry, Ballot)> {
        let mut ballots: Vec<(&Entry, Ballot)> = Vec::new();
        for (entry, ballot) in item.answers().filter_map(|entry| Some((entry, self.ballot(entry)?))) {
            for (_, earlier) in ballots.iter_mut().filter(|(_, earlier)| earlier.voter == ballot.voter) {
                earlier.silent.extend(ballot.only.iter().cloned());
            }
            ballots.push((entry, ballot));
        }
        ballots
    }

    /// What each person answered before they could have read the item's audit.
    pub fn first_ballots<'a>(&self, item: &'a Item) -> Vec<(&'a Entry, Ballot)> {
        let mut heard = std::collections::HashSet::new();
        let first =
            item.entries.iter().filter(|entry| entry.act.kind() == "answer" && heard.insert(&entry.source));
        first.filter_map(|entry| Some((entry, self.ballot(entry)?))).collect()
    }

    /// Everything that has a vote on `item`.
    pub fn ballots(&self, item: &Item) -> Vec<Ballot> {
        let guess = item.latest("guess").filter(|_| self.spec.workflow.model_votes());
        let people_vote = self.spec.workflow != crate::annotate::spec::Workflow::ModelOnly;
        let answers = self
            .answer_ballots(item)
            .into_iter()
            .filter(|(entry, _)| people_vote && item.check_of(entry.id).flatten().is_none());
        let others = super::ruling(item).into_iter().chain(guess).filter_map(|entry| self.ballot(entry));
        answers.map(|(_, ballot)| ballot).chain(others).collect()
    }
}
