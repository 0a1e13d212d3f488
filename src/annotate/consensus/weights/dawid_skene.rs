//! The Dawid-Skene model of how voters err, fitted by expectation maximisation.
//!
//! Each poll has a true class, which is hidden unless there is a ruling. Each voter has a confusion
//! matrix: the probability of each vote, given each true class. A *belief* is the probability of
//! each class being the true one in one poll. Fitting starts with the shares of the plain vote as
//! its beliefs, and repeats two steps until they stop changing:
//!
//! - Maximisation estimates the matrices, and how common each class is, from the beliefs.
//! - Expectation computes the beliefs from those, by Bayes' rule.
//!
//! That needs a few classes which all the polls share. For texts, numbers or many options the model
//! is *open* instead. A voter then has a single probability of being right, and their mistakes are
//! spread evenly over a few wrong answers.

use std::collections::{BTreeMap, BTreeSet};

use serde::{Deserialize, Serialize};

use super::accuracy::Accuracy;
use crate::annotate::consensus::{
    ballot::Voter,
    poll::{Poll, Question},
};

const MAX_ROUNDS: usize = 100;
/// Fitting has converged once no belief changes by this much in a round.
const CONVERGED_CHANGE: f64 = 1e-5;

/// How often a voter is taken to be right before there is evidence.
const ASSUMED_ACCURACY: f64 = 0.7;
/// That assumption weighs as much as this many votes for each true class.
const ASSUMED_VOTES: f64 = 1.0;
/// With more classes than this, a confusion matrix has too few votes in each cell.
const MAX_CLASSES: usize = 12;
/// In an open model, the number of wrong answers that a mistake is spread over.
const WRONG_ANSWERS: f64 = 8.0;

/// `matrix[truth][vote]` is the probability of that vote when that class is true. In an open model
/// there is one row, with the columns [`RIGHT`] and [`WRONG`].
type ConfusionMatrix = Vec<Vec<f64>>;

const RIGHT: usize = 0;
const WRONG: usize = 1;

/// For each class of one poll, the probability that it is the true one.
type Belief = Vec<f64>;

/// How the voters err in the polls of one topic. The default is an open model without evidence.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct ErrorModel {
    /// The classes that all the polls share. An open model has none.
    classes: Vec<String>,
    /// How often each of `classes` is the true one.
    prior: Vec<f64>,
    /// By [`voter_key`].
    #[serde(rename = "sources")]
    matrices: BTreeMap<String, ConfusionMatrix>,
    /// By [`voter_key`].
    accuracies: BTreeMap<String, Accuracy>,
}

/// Keeps a person apart from a model of the same name. This text is stored.
fn voter_key(voter: &Voter) -> String {
    format!("{:?} {}", voter.kind, voter.name)
}

impl ErrorModel {
    pub fn fit(evidence: &[Poll]) -> Self {
        let classes = shared_classes(evidence);
        let voters = sorted_voter_keys(evidence);
        let polls: Vec<IndexedPoll> = evidence
            .iter()
            .map(|poll| IndexedPoll::new(poll, &classes, &voters))
            .collect();

        let mut model = Self {
            classes: classes.clone(),
            ..Self::default()
        };
        let mut beliefs: Vec<Belief> = polls.iter().map(IndexedPoll::first_belief).collect();
        let mut matrices = Vec::new();

        for _ in 0..MAX_ROUNDS {
            model.prior = model.estimate_prior(&beliefs);
            matrices = model.estimate_matrices(&polls, &beliefs, voters.len());

            let largest_change = model.update_beliefs(&polls, &matrices, &mut beliefs);
            if largest_change < CONVERGED_CHANGE {
                break;
            }
        }

        let accuracies = measure_accuracies(&polls, &beliefs, voters.len());
        model.accuracies = voters.iter().cloned().zip(accuracies).collect();
        model.matrices = voters.into_iter().zip(matrices).collect();
        model
    }

    pub fn accuracy(&self, voter: &Voter) -> Accuracy {
        let known = self.accuracies.get(&voter_key(voter));
        known.copied().unwrap_or_default()
    }

    /// Whether the model knows every class in `poll`.
    pub fn covers(&self, poll: &Poll) -> bool {
        let is_known = |(_, class): &(Voter, String)| self.classes.contains(class);
        self.is_open() || poll.votes.iter().all(is_known)
    }

    /// The probability that `class` is the true one in a poll that the model covers.
    pub fn probability(&self, poll: &Poll, class: &str) -> f64 {
        let voters = sorted_voter_keys(std::slice::from_ref(poll));
        let poll = IndexedPoll::new(poll, &self.classes, &voters);
        let Some(index) = poll.classes.iter().position(|known| *known == class) else {
            return 0.0;
        };

        let assumed = self.assumed_matrix();
        let matrix_of = |voter: usize| self.matrices.get(&voters[voter]).unwrap_or(&assumed);
        self.posterior(&poll, matrix_of)[index]
    }

    fn is_open(&self) -> bool {
        self.classes.is_empty()
    }

    /// The matrix of a voter who is not in the evidence.
    fn assumed_matrix(&self) -> ConfusionMatrix {
        if self.is_open() {
            return vec![vec![ASSUMED_ACCURACY, 1.0 - ASSUMED_ACCURACY]];
        }

        let size = self.classes.len();
        let each_mistake = (1.0 - ASSUMED_ACCURACY) / (size - 1) as f64;
        let mut matrix = vec![vec![each_mistake; size]; size];
        for (truth, row) in matrix.iter_mut().enumerate() {
            row[truth] = ASSUMED_ACCURACY;
        }
        matrix
    }

    /// Maximisation, of how common each class is. Each starts with a count of one.
    fn estimate_prior(&self, beliefs: &[Belief]) -> Vec<f64> {
        let mut counts = vec![1.0; self.classes.len()];
        for belief in beliefs {
            for (count, probability) in counts.iter_mut().zip(belief) {
                *count += probability;
            }
        }
        normalised(counts)
    }

    /// Maximisation, of each voter's matrix. A vote counts towards each true class by the belief in
    /// that class.
    fn estimate_matrices(
        &self,
        polls: &[IndexedPoll],
        beliefs: &[Belief],
        voter_count: usize,
    ) -> Vec<ConfusionMatrix> {
        let mut assumed_counts = self.assumed_matrix();
        for count in assumed_counts.iter_mut().flatten() {
            *count *= ASSUMED_VOTES;
        }

        let mut counts_by_voter = vec![assumed_counts; voter_count];
        for (poll, belief) in polls.iter().zip(beliefs) {
            for vote in &poll.votes {
                let counts = &mut counts_by_voter[vote.voter];
                if self.is_open() {
                    counts[0][RIGHT] += belief[vote.class];
                    counts[0][WRONG] += 1.0 - belief[vote.class];
                } else {
                    for (truth, probability) in belief.iter().enumerate() {
                        counts[truth][vote.class] += probability;
                    }
                }
            }
        }

        counts_by_voter
            .into_iter()
            .map(|counts| counts.into_iter().map(normalised).collect())
            .collect()
    }

    /// Expectation, for the polls without a ruling. Returns the largest change in any belief.
    fn update_beliefs(
        &self,
        polls: &[IndexedPoll],
        matrices: &[ConfusionMatrix],
        beliefs: &mut [Belief],
    ) -> f64 {
        let mut largest_change: f64 = 0.0;

        for (poll, belief) in polls.iter().zip(beliefs) {
            if poll.ruling.is_some() {
                continue;
            }
            let updated = self.posterior(poll, |voter| &matrices[voter]);
            for (old, new) in belief.iter().zip(&updated) {
                largest_change = largest_change.max((old - new).abs());
            }
            *belief = updated;
        }
        largest_change
    }

    /// Bayes' rule: the belief in each of a poll's classes, given its votes. An open model adds one
    /// more at the end, which stands for all the answers that nobody gave.
    fn posterior<'m>(
        &self,
        poll: &IndexedPoll,
        matrix_of: impl Fn(usize) -> &'m ConfusionMatrix,
    ) -> Belief {
        // In logarithms, because the product of many small probabilities would round to zero.
        let log_posterior = |truth: usize| {
            let log_likelihood: f64 = poll
                .votes
                .iter()
                .map(|vote| {
                    self.likelihood(matrix_of(vote.voter), truth, vote.class)
                        .ln()
                })
                .sum();
            self.prior_weight(poll, truth).ln() + log_likelihood
        };

        let candidates = poll.classes.len() + usize::from(self.is_open());
        let logs: Vec<f64> = (0..candidates).map(log_posterior).collect();

        let largest = logs.iter().copied().fold(f64::MIN, f64::max);
        normalised(logs.iter().map(|log| (log - largest).exp()).collect())
    }

    /// The probability that a voter with `matrix` votes for `class`, if `truth` is the true class.
    fn likelihood(&self, matrix: &ConfusionMatrix, truth: usize, class: usize) -> f64 {
        if !self.is_open() {
            matrix[truth][class]
        } else if class == truth {
            matrix[0][RIGHT]
        } else {
            matrix[0][WRONG] / WRONG_ANSWERS
        }
    }

    /// How probable `truth` is before the votes are known, relative to the other classes.
    fn prior_weight(&self, poll: &IndexedPoll, truth: usize) -> f64 {
        if let Some(share) = self.prior.get(truth) {
            return *share;
        }

        // In an open model the right answer and each wrong one weigh the same.
        let given_answers = poll.classes.len();
        if truth < given_answers {
            return 1.0;
        }
        let other_answers = WRONG_ANSWERS + 1.0 - given_answers as f64;
        other_answers.max(1.0)
    }
}

/// A poll with its voters and classes as indexes.
struct IndexedPoll<'a> {
    classes: Vec<&'a str>,
    votes: Vec<IndexedVote>,
    /// The class that is known to be true.
    ruling: Option<usize>,
}

struct IndexedVote {
    voter: usize,
    class: usize,
}

impl<'a> IndexedPoll<'a> {
    /// Without `shared_classes`, the poll has only those that were voted for. `voters` are sorted
    /// keys, and must include the poll's.
    fn new(poll: &'a Poll, shared_classes: &'a [String], voters: &[String]) -> Self {
        let classes: Vec<&str> = if shared_classes.is_empty() {
            sorted_classes(std::slice::from_ref(poll))
        } else {
            shared_classes.iter().map(String::as_str).collect()
        };

        // Neither search can fail, since both lists were made to include the poll's.
        let class_index = |class: &str| classes.iter().position(|known| *known == class);
        let index_vote = |(voter, class): &(Voter, String)| IndexedVote {
            voter: voters.binary_search(&voter_key(voter)).unwrap_or(0),
            class: class_index(class).unwrap_or(0),
        };

        Self {
            votes: poll.ordinary_votes().map(index_vote).collect(),
            ruling: poll.ruling().and_then(class_index),
            classes,
        }
    }

    /// Certainty where there is a ruling, and otherwise each class's share of the votes.
    fn first_belief(&self) -> Belief {
        let mut counts = vec![0.0; self.classes.len()];

        if let Some(truth) = self.ruling {
            counts[truth] = 1.0;
        } else {
            for vote in &self.votes {
                counts[vote.class] += 1.0;
            }
        }
        normalised(counts)
    }
}

/// The classes for a model of `polls`, or none if it must be open.
fn shared_classes(polls: &[Poll]) -> Vec<String> {
    let classes = sorted_classes(polls);
    let has_open_question = polls.iter().any(|poll| poll.question == Question::Open);

    if has_open_question || !(2..=MAX_CLASSES).contains(&classes.len()) {
        return Vec::new();
    }
    classes.into_iter().map(str::to_owned).collect()
}

fn sorted_classes(polls: &[Poll]) -> Vec<&str> {
    let classes: BTreeSet<&str> = polls
        .iter()
        .flat_map(|poll| &poll.votes)
        .map(|(_, class)| class.as_str())
        .collect();
    classes.into_iter().collect()
}

fn sorted_voter_keys(polls: &[Poll]) -> Vec<String> {
    let keys: BTreeSet<String> = polls
        .iter()
        .flat_map(Poll::ordinary_votes)
        .map(|(voter, _)| voter_key(voter))
        .collect();
    keys.into_iter().collect()
}

fn measure_accuracies(
    polls: &[IndexedPoll],
    beliefs: &[Belief],
    voter_count: usize,
) -> Vec<Accuracy> {
    let mut accuracies = vec![Accuracy::default(); voter_count];

    for (poll, belief) in polls.iter().zip(beliefs) {
        for vote in &poll.votes {
            accuracies[vote.voter].add_vote(belief[vote.class]);
        }
    }
    accuracies
}

/// Scales `numbers` so that they add up to 1.
fn normalised(mut numbers: Vec<f64>) -> Vec<f64> {
    let total: f64 = numbers.iter().sum();
    for number in &mut numbers {
        *number /= total;
    }
    numbers
}
