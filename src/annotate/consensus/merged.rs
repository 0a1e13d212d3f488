//! What merging an item's ballots comes to: one answer, and how it was reached.

use std::collections::BTreeSet;

use indexmap::IndexSet;
use serde_json::Value;

use super::poll::Poll;

/// A confidence is rounded to four decimal places.
const CONFIDENCE_SCALE: f64 = 1e4;

/// The ballots of an item, merged into one answer.
#[derive(Debug, Default)]
pub struct Merged {
    /// The answer. Where there is a tie, it has the first of the tied values.
    pub value: Option<Value>,
    pub polls: Vec<Poll>,
    pub(super) ties: Vec<Tie>,
    /// The required fields that were added to the schema after some of the ballots were given.
    pub(super) new_fields: IndexSet<String>,
    /// The polls in which weights went against the plain vote.
    pub(super) overrulings: Vec<Overruling>,
    /// Under weights, the probability that the winner is right, for each poll without a ruling.
    pub(super) winner_probabilities: Vec<f64>,
}

/// A part of the answer that the votes leave undecided.
#[derive(Debug, Clone, PartialEq)]
pub struct Tie {
    pub field: String,
    pub kind: TieKind,
}

/// Why there is a tie. All but the first come from rule 3.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum TieKind {
    /// No class has more votes than each of the others.
    EqualVotes,
    /// Rows were dropped because people put different things in their place.
    ReplacedRows,
    /// The merged list has a row, a repeat or an order that nobody gave.
    InventedList,
}

/// A poll that weights decided otherwise than the plain vote, or in which they broke a tie.
#[derive(Debug)]
pub struct Overruling {
    /// The people whose vote led, alone or in a tie, and lost. None if only the model's did.
    pub people: Vec<String>,
}

impl Merged {
    /// Each field that has a tie, once.
    pub(super) fn tied_fields(&self) -> Vec<String> {
        let fields: IndexSet<&String> = self.ties.iter().map(|tie| &tie.field).collect();
        fields.into_iter().cloned().collect()
    }

    pub(super) fn overruled_people(&self) -> BTreeSet<String> {
        self.overrulings
            .iter()
            .flat_map(|overruling| &overruling.people)
            .cloned()
            .collect()
    }

    /// The probability that every poll's winner is right, if the polls are independent.
    pub(super) fn confidence(&self) -> f64 {
        let probability: f64 = self.winner_probabilities.iter().product();
        (probability * CONFIDENCE_SCALE).round() / CONFIDENCE_SCALE
    }
}
