//! How often a voter is right, and whether one voter is clearly more accurate than another.

use serde::{Deserialize, Serialize};

/// A voter with fewer votes in the evidence is a newcomer, and is not compared with another.
const MIN_KNOWN_VOTES: f64 = 5.0;
/// By how many standard errors one accuracy must exceed another, for the usual 95% certainty.
const Z_SCORE: f64 = 1.96;

/// How a voter did on the evidence.
#[derive(Debug, Clone, Copy, Default, Serialize, Deserialize)]
pub struct Accuracy {
    /// Without a ruling, a vote counts as right by the probability that it is.
    right: f64,
    #[serde(rename = "answers")]
    votes: f64,
}

impl Accuracy {
    pub fn add_vote(&mut self, probability_right: f64) {
        self.right += probability_right;
        self.votes += 1.0;
    }

    pub fn is_known(self) -> bool {
        self.votes >= MIN_KNOWN_VOTES
    }

    /// A z-test on the difference between the two accuracies.
    pub fn clearly_beats(self, other: Self) -> bool {
        if !self.is_known() || !other.is_known() {
            return false;
        }

        let standard_error = (self.variance() + other.variance()).sqrt();
        self.mean() - other.mean() > Z_SCORE * standard_error
    }

    /// From a uniform prior, the true accuracy has the distribution Beta(right + 1, wrong + 1).
    /// This is its mean.
    fn mean(self) -> f64 {
        (self.right + 1.0) / (self.votes + 2.0)
    }

    /// The variance of that distribution.
    fn variance(self) -> f64 {
        let mean = self.mean();
        mean * (1.0 - mean) / (self.votes + 3.0)
    }
}
