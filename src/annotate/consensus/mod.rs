//! From an item's record to its status and result, by the rules in docs/annotation.md.
//!
//! `ballot` reads the record as ballots. `vote` merges them field by field, and leaves lists to `rows`,
//! which `align` matches and `order` arranges. Each value is a `poll`, which the `election` decides by its
//! count or by `weights`. `standing` takes the outcome and says what the item waits for, or why it is
//! settled. Nothing here does I/O.

mod align;
mod ballot;
mod election;
mod order;
mod poll;
mod reason;
mod rows;
mod standing;
mod vote;
mod weights;

pub use ballot::{Ballot, VoterKind};
pub use election::Tally;
pub use poll::Question;
pub use reason::Reason;
pub use standing::Standing;
pub use weights::{Observations, Weights};

use super::Definition;

impl Definition {
    /// A count in which all the ballots are equal.
    pub fn plain_tally(&self, ballots: &[Ballot]) -> Tally {
        election::Election::new(&self.spec).count(&self.schema.shape, ballots)
    }

    /// The fields in which two answers differ, by the task's own rules.
    pub fn differences(&self, a: &Ballot, b: &Ballot) -> Vec<String> {
        let as_equal = |ballot: &Ballot| ballot.clone().cast_as(VoterKind::Person);
        self.plain_tally(&[as_equal(a), as_equal(b)]).tied()
    }
}

#[cfg(test)]
mod tests;
