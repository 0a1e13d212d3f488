//! Consensus: from an item's record to its status and its result.
//!
//! The rules are in docs/consensus.md, and `tests/rules.rs` has property tests for each of them.
//! Nothing here does I/O.
//!
//! # Words
//!
//! - A **voter** is a person, the model, or a ruling. A gold answer counts as a ruling.
//! - A **ballot** is one voter's whole answer. It **speaks for** the fields that the voter was
//!   asked, which is all of them unless the task's schema has changed.
//! - A **vote** is what one ballot says about one part of the answer.
//! - A **poll** decides one part from its votes: a label, say, or whether a row is in a list.
//! - A **class** is the text that votes share when they count as the same value. A poll counts
//!   classes.
//! - A **tie** is a part that the votes leave undecided. An item with a tie has no result.
//!
//! # From the record to the result
//!
//! [`Definition::decide`] takes these steps.
//!
//! 1. `ballot` reads the record as ballots. It leaves out those that do not count: an answer that
//!    was replaced or flagged, and a guess that people saw (rule 2).
//! 2. `fields` merges the ballots into one answer. It walks the schema, and holds a poll for each
//!    part. `vote` sorts the votes into classes, and `merger` picks the winner: the ruling if there
//!    is one, else the class that proven `weights` favour (rule 4), else the most votes.
//! 3. A list needs more than that, and goes to `lists`. `align` finds the rows that belong together
//!    by their `similarity`, a poll keeps or drops each row, and `order` arranges those that stay.
//!    If the outcome is a list that the people did not give, it is a tie (rule 3).
//! 4. `decider` looks at the `merged` answer and the `turnout`. The item waits for people, waits
//!    for the model (rule 5), goes to a reviewer, or is settled with the merged answer as its
//!    result.
//! 5. `decision` turns that into the state that is stored, and `reason` puts it into words.

mod align;
mod ballot;
mod decider;
mod decision;
mod fields;
mod lists;
mod merged;
mod merger;
mod order;
mod poll;
mod reason;
mod similarity;
mod turnout;
mod vote;
mod weights;

pub use ballot::{Ballot, VoterKind};
pub use decision::Decision;
pub use merged::Merged;
pub use poll::Question;
pub use reason::Reason;
pub use weights::{Observations, Weights};

use serde_json::Value;

use super::Definition;
use merger::Merger;

impl Definition {
    /// Merges `ballots` by the plain vote, without weights.
    pub fn merge_unweighted(&self, ballots: &[Ballot]) -> Merged {
        Merger::new(&self.spec).merge_ballots(&self.schema.shape, ballots)
    }

    /// The fields in which two answers differ, by the task's rules for what counts as the same.
    pub fn differences(&self, first: &Ballot, second: &Ballot) -> Vec<String> {
        // Two people tie wherever they differ. A ruling would win instead.
        let people = [first, second].map(|ballot| {
            let mut ballot = ballot.clone();
            ballot.voter.kind = VoterKind::Person;
            ballot
        });

        self.merge_unweighted(&people).tied_fields()
    }

    /// Matches up the rows of several `lists` for `field`. For each row that any of them has, this
    /// gives its index in each.
    pub fn aligned_rows(&self, field: &str, lists: &[&[Value]]) -> Vec<Vec<Option<usize>>> {
        let groups = if self.spec.is_ordered(field) {
            align::by_position(lists)
        } else {
            align::by_similarity(&self.spec, field, lists)
        };

        let indexes =
            |group: &align::RowGroup| (0..lists.len()).map(|list| group.index_in(list)).collect();
        groups.iter().map(indexes).collect()
    }
}

#[cfg(test)]
mod tests;
