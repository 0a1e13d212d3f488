//! How many people have answered an item, beside the task's `humans` and `max_humans`.
//!
//! Each figure is for one field, because a field that was added later has fewer answers.

use super::ballot::{Ballot, VoterKind};
use crate::annotate::{Definition, Item, spec::Spec};

/// Who has answered an item, and whose ballots count.
pub struct Turnout<'a> {
    spec: &'a Spec,
    /// Every person's answer, flagged or not.
    answers: Vec<Ballot>,
    /// The ballots that are merged, with the ruling's and the model's.
    pub counted: Vec<Ballot>,
}

impl<'a> Turnout<'a> {
    pub fn new(task: &'a Definition, item: &Item) -> Self {
        let answers = task.answer_ballots(item);
        Self {
            spec: &task.spec,
            answers: answers.into_iter().map(|(_, ballot)| ballot).collect(),
            counted: task.counted_ballots(item),
        }
    }

    /// How many people have answered `field`, flagged or not.
    pub fn answered(&self, field: &str) -> usize {
        self.answers
            .iter()
            .filter(|ballot| ballot.speaks_for(field))
            .count()
    }

    /// How many voters of one kind have a vote on `field`.
    pub fn voters(&self, kind: VoterKind, field: &str) -> usize {
        self.counted
            .iter()
            .filter(|ballot| ballot.is(kind) && ballot.speaks_for(field))
            .count()
    }

    pub fn has_any_vote(&self, field: &str) -> bool {
        self.counted.iter().any(|ballot| ballot.speaks_for(field))
    }

    pub fn is_ruled(&self, field: &str) -> bool {
        self.voters(VoterKind::Ruling, field) > 0
    }

    /// How many more people `field` needs. `humans` must answer, and more than half of that number
    /// must be unflagged.
    pub fn shortfall(&self, field: &str) -> usize {
        if self.is_ruled(field) {
            return 0;
        }

        let quorum = self.spec.humans / 2 + 1;
        let missing_answers = self.spec.humans.saturating_sub(self.answered(field));
        let missing_votes = quorum.saturating_sub(self.voters(VoterKind::Person, field));
        missing_answers.max(missing_votes)
    }

    /// How many more people may be asked for `field`.
    pub fn room(&self, field: &str) -> usize {
        self.spec.max_humans().saturating_sub(self.answered(field))
    }
}
