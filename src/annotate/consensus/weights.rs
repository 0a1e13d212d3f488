//! Dawid-Skene: estimates how each source errs, and says where that is certain enough to go against a count.
//!
//! It learns only from evidence: polls with a gold answer or a ruling, and polls with three votes. Two
//! sources that differ show that one of them is wrong, but not which.

use std::collections::{BTreeMap, BTreeSet};

use serde::{Deserialize, Serialize};

use super::{
    ballot::{Voter, VoterKind},
    poll::{Poll, Question},
};

const ROUNDS: usize = 100;
/// A source starts out as if it had given this many answers for each class, at `ASSUMED_ACCURACY`.
const PRIOR_ANSWERS: f64 = 1.0;
const ASSUMED_ACCURACY: f64 = 0.7;
/// With more classes than this, a confusion matrix has too few answers in each cell.
const MOST_CLASSES: usize = 12;
/// For open questions: among how many wrong answers a mistake is thought to fall.
const WRONG_ANSWERS: f64 = 8.0;

/// This many independent votes are evidence without a ruling.
const VOTES_FOR_EVIDENCE: usize = 3;
/// A source with fewer answers in the evidence is not compared with another.
const FEWEST_ANSWERS: f64 = 5.0;
/// By how many standard errors one source's accuracy must pass another's: the usual 95%.
const CLEAR_LEAD: f64 = 1.96;

#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct Weights(BTreeMap<String, FieldWeights>);

#[derive(Debug, Clone, Default, Serialize, Deserialize)]
struct FieldWeights {
    /// Empty for an open question, where a source has one accuracy instead of a matrix.
    classes: Vec<String>,
    prior: Vec<f64>,
    /// For each source, the chance of each answer given each true class.
    sources: BTreeMap<String, Vec<Vec<f64>>>,
    accuracies: BTreeMap<String, Accuracy>,
}

/// How a source did on the evidence. Without a ruling, an answer is right by the chance that it is.
#[derive(Debug, Clone, Copy, Default, Serialize, Deserialize)]
struct Accuracy {
    right: f64,
    answers: f64,
}

impl Accuracy {
    /// The mean and the variance of the true accuracy, from a uniform prior.
    fn estimate(self) -> (f64, f64) {
        let mean = (self.right + 1.0) / (self.answers + 2.0);
        (mean, mean * (1.0 - mean) / (self.answers + 3.0))
    }

    fn is_known(self) -> bool {
        self.answers >= FEWEST_ANSWERS
    }

    fn clearly_beats(self, other: Self) -> bool {
        let (mean, variance) = self.estimate();
        let (other_mean, other_variance) = other.estimate();
        let are_known = self.is_known() && other.is_known();

        are_known && mean - other_mean > CLEAR_LEAD * (variance + other_variance).sqrt()
    }
}

/// The evidence of a task, by what was asked.
#[derive(Default)]
pub struct Observations(BTreeMap<String, Vec<Poll>>);

fn topic(poll: &Poll) -> String {
    format!("{:?} {}", poll.question, poll.field)
}

fn source(voter: &Voter) -> String {
    format!("{:?} {}", voter.kind, voter.name)
}

fn is_evidence(poll: &Poll) -> bool {
    let needed = if poll.truth().is_some() {
        1
    } else {
        VOTES_FOR_EVIDENCE
    };
    poll.opinions().count() >= needed
}

impl Observations {
    /// The polls must be of independent votes, so without a guess that people saw.
    pub fn add(&mut self, polls: Vec<Poll>) {
        for poll in polls.into_iter().filter(is_evidence) {
            self.0.entry(topic(&poll)).or_default().push(poll);
        }
    }

    pub fn fit(self) -> Weights {
        Weights(
            self.0
                .into_iter()
                .map(|(topic, polls)| (topic, FieldWeights::fit(&polls)))
                .collect(),
        )
    }
}

impl Weights {
    /// The class that wins instead of the count's `leaders`, or among them, where the evidence proves it.
    pub(super) fn upset<'a>(&self, poll: &'a Poll, leaders: &[&str]) -> Option<&'a str> {
        let field = self.0.get(&topic(poll))?;
        let favourite = self.likeliest(poll)?;
        if leaders == [favourite] {
            return None;
        }

        let accuracy = |voter: &Voter| {
            field
                .accuracies
                .get(&source(voter))
                .copied()
                .unwrap_or_default()
        };
        let is_beaten = |rival: &Voter| {
            poll.backers(favourite)
                .any(|backer| accuracy(backer).clearly_beats(accuracy(rival)))
        };

        // The model alone must beat every person whom it overrules.
        let has_person = poll
            .backers(favourite)
            .any(|voter| voter.kind == VoterKind::Person);
        let gives_way = |class: &&str| {
            let mut rivals = poll.backers(class);
            let unknown = poll
                .backers(class)
                .filter(|rival| !accuracy(rival).is_known())
                .count();

            // Nothing speaks against a newcomer, so each one's vote takes more than a vote to outweigh.
            let outnumbers_newcomers = poll.backers(favourite).count() > unknown;
            outnumbers_newcomers
                && if has_person {
                    rivals.any(is_beaten)
                } else {
                    rivals.all(is_beaten)
                }
        };

        let mut losers = leaders.iter().copied().filter(|class| *class != favourite);
        losers.all(|class| gives_way(&class)).then_some(favourite)
    }

    /// Of the classes that got a vote, the one that is likelier than each of the others.
    fn likeliest<'a>(&self, poll: &'a Poll) -> Option<&'a str> {
        let classes: BTreeSet<&str> = poll.opinions().map(|(_, class)| class.as_str()).collect();
        let mut ranked: Vec<(f64, &str)> = classes
            .into_iter()
            .map(|class| (self.chance(poll, class), class))
            .collect();
        ranked.sort_by(|a, b| b.0.total_cmp(&a.0));

        let (best, class) = *ranked.first()?;
        let is_alone = ranked
            .get(1)
            .is_none_or(|(second, _)| *second < best * (1.0 - 1e-9));
        is_alone.then_some(class)
    }

    /// The chance that `class` is the true answer.
    pub(super) fn chance(&self, poll: &Poll, class: &str) -> f64 {
        let covers = |field: &&FieldWeights| {
            field.classes.is_empty() || poll.votes.iter().all(|(_, c)| field.classes.contains(c))
        };
        let unfitted = FieldWeights::default();
        let field = self.0.get(&topic(poll)).filter(covers).unwrap_or(&unfitted);
        let unit = Unit::of(poll, &field.classes, |voter| {
            field.sources.get(&source(voter))
        });
        let unknown = field.assumed();
        let posterior = field.posterior(&unit, |errors| errors.unwrap_or(&unknown));
        unit.classes
            .iter()
            .position(|known| *known == class)
            .map_or(0.0, |index| posterior[index])
    }
}

/// A poll in indexes. `S` stands for a source.
struct Unit<'a, S> {
    classes: Vec<&'a str>,
    votes: Vec<(S, usize)>,
    truth: Option<usize>,
}

impl<'a, S: Copy> Unit<'a, S> {
    fn of(poll: &'a Poll, fixed: &'a [String], source: impl Fn(&Voter) -> S) -> Self {
        let given: BTreeSet<&str> = poll.votes.iter().map(|(_, class)| class.as_str()).collect();
        let classes: Vec<&str> = if fixed.is_empty() {
            given.into_iter().collect()
        } else {
            fixed.iter().map(String::as_str).collect()
        };
        let index = |class: &str| {
            classes
                .iter()
                .position(|known| *known == class)
                .unwrap_or(0)
        };
        let votes = poll
            .opinions()
            .map(|(voter, class)| (source(voter), index(class)))
            .collect();
        Self {
            votes,
            truth: poll.truth().map(index),
            classes,
        }
    }
}

impl FieldWeights {
    /// Expectation maximisation, starting from the shares of the plain vote.
    fn fit(polls: &[Poll]) -> Self {
        let classes: BTreeSet<&String> = polls
            .iter()
            .flat_map(|poll| &poll.votes)
            .map(|(_, class)| class)
            .collect();
        let closed = polls.iter().all(|poll| poll.question != Question::Open)
            && (2..=MOST_CLASSES).contains(&classes.len());
        let classes: Vec<String> = classes.into_iter().filter(|_| closed).cloned().collect();
        let names: BTreeSet<String> = polls
            .iter()
            .flat_map(Poll::opinions)
            .map(|(voter, _)| source(voter))
            .collect();
        let names: Vec<String> = names.into_iter().collect();
        let units: Vec<Unit<usize>> = polls
            .iter()
            .map(|poll| {
                Unit::of(poll, &classes, |v| {
                    names.binary_search(&source(v)).unwrap_or(0)
                })
            })
            .collect();

        let mut fitted = Self {
            classes: classes.clone(),
            ..Self::default()
        };
        let shares = |unit: &Unit<usize>| {
            let votes = |class| {
                unit.votes
                    .iter()
                    .filter(|(_, given)| *given == class)
                    .count() as f64
            };
            normalised(
                (0..unit.classes.len())
                    .map(|class| {
                        unit.truth
                            .map_or(votes(class), |truth| f64::from(truth == class))
                    })
                    .collect(),
            )
        };
        let mut beliefs: Vec<Vec<f64>> = units.iter().map(shares).collect();
        let mut errors = Vec::new();
        for _ in 0..ROUNDS {
            errors = fitted.maximise(&units, &beliefs, names.len());
            let mut moved: f64 = 0.0;
            for (unit, belief) in units
                .iter()
                .zip(&mut beliefs)
                .filter(|(unit, _)| unit.truth.is_none())
            {
                let next = fitted.posterior(unit, |source| &errors[source]);
                moved = belief
                    .iter()
                    .zip(&next)
                    .map(|(a, b)| (a - b).abs())
                    .fold(moved, f64::max);
                *belief = next;
            }
            if moved < 1e-5 {
                break;
            }
        }

        let mut accuracies = vec![Accuracy::default(); names.len()];
        for (unit, belief) in units.iter().zip(&beliefs) {
            for &(source, given) in &unit.votes {
                accuracies[source].right += belief[given];
                accuracies[source].answers += 1.0;
            }
        }

        fitted.accuracies = names.iter().cloned().zip(accuracies).collect();
        fitted.sources = names.into_iter().zip(errors).collect();
        fitted
    }

    /// The errors of a source that nothing is known about. An open question has one row: right, wrong.
    fn assumed(&self) -> Vec<Vec<f64>> {
        let size = self.classes.len();
        let cell = |truth, given| {
            if truth == given {
                ASSUMED_ACCURACY
            } else {
                (1.0 - ASSUMED_ACCURACY) / (size.max(2) - 1) as f64
            }
        };
        (0..size.max(1))
            .map(|truth| (0..size.max(2)).map(|given| cell(truth, given)).collect())
            .collect()
    }

    fn maximise(
        &mut self,
        units: &[Unit<usize>],
        beliefs: &[Vec<f64>],
        sources: usize,
    ) -> Vec<Vec<Vec<f64>>> {
        let start: Vec<Vec<f64>> = self
            .assumed()
            .iter()
            .map(|row| row.iter().map(|chance| chance * PRIOR_ANSWERS).collect())
            .collect();
        let (mut counts, mut prior) = (vec![start; sources], vec![1.0; self.classes.len()]);
        for (unit, belief) in units.iter().zip(beliefs) {
            prior
                .iter_mut()
                .zip(belief)
                .for_each(|(sum, chance)| *sum += chance);
            for &(source, given) in &unit.votes {
                if self.classes.is_empty() {
                    counts[source][0][0] += belief[given];
                    counts[source][0][1] += 1.0 - belief[given];
                } else {
                    belief
                        .iter()
                        .enumerate()
                        .for_each(|(truth, chance)| counts[source][truth][given] += chance);
                }
            }
        }
        self.prior = normalised(prior);
        counts
            .into_iter()
            .map(|rows| rows.into_iter().map(normalised).collect())
            .collect()
    }

    fn posterior<'a, S: Copy>(
        &self,
        unit: &Unit<S>,
        errors: impl Fn(S) -> &'a Vec<Vec<f64>>,
    ) -> Vec<f64> {
        let open = self.classes.is_empty();
        let likelihood = |truth: usize, (source, given): &(S, usize)| match errors(*source) {
            rows if !open => rows[truth][*given],
            rows if truth == *given => rows[0][0],
            rows => rows[0][1] / WRONG_ANSWERS,
        };
        // An open question has one more possibility: the answers that nobody gave.
        let candidates = unit.classes.len() + usize::from(open);
        let prior = |truth: usize| match self.prior.get(truth) {
            Some(share) => *share,
            None if truth == unit.classes.len() => (WRONG_ANSWERS + 1.0 - truth as f64).max(1.0),
            None => 1.0,
        };
        let log = |truth| {
            prior(truth).ln()
                + unit
                    .votes
                    .iter()
                    .map(|vote| likelihood(truth, vote).ln())
                    .sum::<f64>()
        };
        let logs: Vec<f64> = (0..candidates).map(log).collect();
        let top = logs.iter().copied().fold(f64::MIN, f64::max);
        normalised(logs.iter().map(|log| (log - top).exp()).collect())
    }
}

fn normalised(mut weights: Vec<f64>) -> Vec<f64> {
    let total: f64 = weights.iter().sum();
    weights.iter_mut().for_each(|weight| *weight /= total);
    weights
}
