//! Reads an item's record as ballots, and says which of them count.

use std::collections::HashSet;

use serde::Serialize;
use serde_json::Value;

use crate::{
    annotate::{Definition, Entry, EntryBody, Item, entry::EntryKind, spec::Workflow},
    schema::is_within,
};

/// Who gave a ballot.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Voter {
    pub kind: VoterKind,
    pub name: String,
}

/// The kinds of voter. Where votes differ only in their spelling, the earlier kind's is kept.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum VoterKind {
    /// A reviewer's ruling or a gold answer, which outranks every other vote.
    Ruling,
    Person,
    Model,
}

/// One voter's whole answer, in the names of the current schema.
#[derive(Debug, Clone)]
pub struct Ballot {
    pub voter: Voter,
    pub value: Value,
    /// The fields that it does not speak for: those added to the schema after it, and those that
    /// its voter has answered again.
    pub silent: Vec<String>,
    /// The fields that it was asked for, or none if it was asked for all. The rest of `value` is
    /// what had been settled before.
    pub asked_fields: Vec<String>,
}

impl Ballot {
    /// A ballot that speaks for every field.
    pub fn new(kind: VoterKind, name: &str, value: Value) -> Self {
        let voter = Voter {
            kind,
            name: name.to_owned(),
        };
        Self {
            voter,
            value,
            silent: Vec::new(),
            asked_fields: Vec::new(),
        }
    }

    pub fn is(&self, kind: VoterKind) -> bool {
        self.voter.kind == kind
    }

    pub(super) fn is_silent_on(&self, field: &str) -> bool {
        self.silent.iter().any(|silent| is_within(field, silent))
    }

    /// Whether it has a vote on `field`.
    pub fn speaks_for(&self, field: &str) -> bool {
        let was_asked = self.asked_fields.is_empty()
            || self
                .asked_fields
                .iter()
                .any(|asked| is_within(field, asked));
        was_asked && !self.is_silent_on(field)
    }

    /// Whether it speaks for `field`, and for every field inside that.
    pub(super) fn speaks_for_all_of(&self, field: &str) -> bool {
        self.speaks_for(field) && !self.silent.iter().any(|silent| is_within(silent, field))
    }

    /// Whether it speaks for `field`, or for some field inside that.
    pub fn speaks_within(&self, field: &str) -> bool {
        self.speaks_for(field)
            || self
                .asked_fields
                .iter()
                .any(|asked| is_within(asked, field))
    }
}

impl Definition {
    /// The ballot in an entry, if the entry has a value.
    pub fn ballot(&self, entry: &Entry) -> Option<Ballot> {
        let kind = match &entry.body {
            EntryBody::Answer { .. } => VoterKind::Person,
            EntryBody::Guess { .. } => VoterKind::Model,
            _ => VoterKind::Ruling,
        };
        let value = self.carry(entry.body.value()?, entry.version);

        Some(Ballot {
            silent: self.lacked_by(entry),
            asked_fields: self.carry_names(entry.body.asked_fields(), entry.version),
            ..Ballot::new(kind, &entry.source, value)
        })
    }

    /// People's current answers, flagged or not. Each person speaks once for each field.
    pub fn answer_ballots<'a>(&self, item: &'a Item) -> Vec<(&'a Entry, Ballot)> {
        let mut ballots: Vec<(&Entry, Ballot)> = Vec::new();

        for entry in item.answers() {
            let Some(ballot) = self.ballot(entry) else {
                continue;
            };
            for (_, earlier) in &mut ballots {
                if earlier.voter == ballot.voter {
                    earlier.silent.extend(ballot.asked_fields.iter().cloned());
                }
            }
            ballots.push((entry, ballot));
        }
        ballots
    }

    /// Each person's first answer, which they gave before they could have read the item's audit.
    pub fn first_ballots<'a>(&self, item: &'a Item) -> Vec<(&'a Entry, Ballot)> {
        let mut people = HashSet::new();
        let mut ballots = Vec::new();

        for entry in &item.entries {
            if !matches!(entry.body, EntryBody::Answer { .. }) {
                continue;
            }
            let is_first = people.insert(&entry.source);
            if is_first && let Some(ballot) = self.ballot(entry) {
                ballots.push((entry, ballot));
            }
        }
        ballots
    }

    /// The unflagged answers, the ruling, and the guess, whether or not people saw it.
    pub fn ballots(&self, item: &Item) -> Vec<Ballot> {
        let mut ballots = Vec::new();

        if self.spec.workflow != Workflow::ModelOnly {
            for (entry, ballot) in self.answer_ballots(item) {
                let is_flagged = item.objection_to(entry.id).is_some();
                if !is_flagged {
                    ballots.push(ballot);
                }
            }
        }

        ballots.extend(item.ruling().and_then(|entry| self.ballot(entry)));
        if self.spec.workflow.model_guesses() {
            ballots.extend(
                item.last_entry(EntryKind::Guess)
                    .and_then(|entry| self.ballot(entry)),
            );
        }
        ballots
    }

    /// The ballots that are counted. A guess that somebody saw is not (rule 2), because whoever
    /// accepted it has voted for it already.
    pub fn counted_ballots(&self, item: &Item) -> Vec<Ballot> {
        let mut ballots = self.ballots(item);
        if self.was_guess_seen(item) {
            ballots.retain(|ballot| !ballot.is(VoterKind::Model));
        }
        ballots
    }

    /// Whether anyone answered the item with the guess in sight.
    pub fn was_guess_seen(&self, item: &Item) -> bool {
        let people_vote = self.spec.workflow != Workflow::ModelOnly;
        people_vote && item.entries.iter().any(|entry| self.saw_guess(entry))
    }

    /// Whether `entry` is an answer that was given with the guess in sight. Under `prefill` that is
    /// assumed, unless the record says that the guess was hidden.
    pub fn saw_guess(&self, entry: &Entry) -> bool {
        let EntryBody::Answer { shown, .. } = &entry.body else {
            return false;
        };
        if let Some(stated) = entry.origin.as_ref().and_then(|origin| origin.saw_guess) {
            return stated;
        }

        let is_assumed = self.workflow_in(entry.version) == Workflow::Prefill && !shown.blind;
        shown.guess.is_some() || is_assumed
    }
}
