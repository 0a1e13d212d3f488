//! Dawid-Skene: estimates how each source errs, from the votes alone and from gold where there is any.

use std::collections::{BTreeMap, BTreeSet};

use serde::{Deserialize, Serialize};

use super::{Poll, Question, VoterKind, ballot::Voter};

const ROUNDS: usize = 100;
/// A source starts out as if it had given this many answers for each class, at `ASSUMED_ACCURACY`.
const PRIOR_ANSWERS: f64 = 1.0;
const ASSUMED_ACCURACY: f64 = 0.7;
/// With more classes than this, a confusion matrix has too few answers in each cell.
const MOST_CLASSES: usize = 12;
/// For open questions: among how many wrong answers a mistake is thought to fall.
const WRONG_ANSWERS: f64 = 8.0;

#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct Weights(BTreeMap<String, FieldWeights>);

#[derive(Debug, Clone, Default, Serialize, Deserialize)]
struct FieldWeights {
    /// Empty for an open question, where a source has one accuracy instead of a matrix.
    classes: Vec<String>,
    prior: Vec<f64>,
    /// For each source, the chance of each answer given each true class.
    sources: BTreeMap<String, Vec<Vec<f64>>>,
    anchored: bool,
}

/// Every poll of a task, by what was asked.
#[derive(Default)]
pub struct Observations(BTreeMap<String, Vec<Poll>>);

fn topic(poll: &Poll) -> String {
    format!("{:?} {}", poll.question, poll.field)
}

fn source(voter: &Voter) -> String {
    format!("{:?} {}", voter.kind, voter.name)
}

fn truth(poll: &Poll) -> Option<&String> {
    poll.votes.iter().find(|(voter, _)| voter.kind == VoterKind::Ruling).map(|(_, class)| class)
}

fn opinions(poll: &Poll) -> impl Iterator<Item = &(Voter, String)> {
    poll.votes.iter().filter(|(voter, _)| voter.kind != VoterKind::Ruling)
}

impl Observations {
    /// A lone vote, with nothing to hold it against, teaches nothing.
    pub fn add(&mut self, polls: Vec<Poll>) {
        polls
            .into_iter()
            .filter(|poll| poll.votes.len() > 1)
            .for_each(|poll| self.0.entry(topic(&poll)).or_default().push(poll));
    }

    pub fn fit(self) -> Weights {
        Weights(self.0.into_iter().map(|(topic, polls)| (topic, FieldWeights::fit(&polls))).collect())
    }
}

impl Weights {
    /// Two sources that differ cannot be told apart without gold.
    pub(super) fn can_weigh(&self, poll: &Poll) -> bool {
        let knows = |field: &FieldWeights| field.anchored || field.sources.len() > 2;
        poll.votes.len() > 2 || self.0.get(&topic(poll)).is_some_and(knows)
    }

    /// The chance that `class` is the true answer.
    pub(super) fn chance(&self, poll: &Poll, class: &str) -> f64 {
        let covers = |field: &&FieldWeights| {
            field.classes.is_empty() || poll.votes.iter().all(|(_, c)| field.classes.contains(c))
        };
        let unfitted = FieldWeights::default();
        let field = self.0.get(&topic(poll)).filter(covers).unwrap_or(&unfitted);
        let unit = Unit::of(poll, &field.classes, |voter| field.sources.get(&source(voter)));
        let unknown = field.assumed();
        let posterior = field.posterior(&unit, |errors| errors.unwrap_or(&unknown));
        unit.classes.iter().position(|known| *known == class).map_or(0.0, |index| posterior[index])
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
        let index = |class: &String| classes.iter().position(|known| known == class).unwrap_or(0);
        let votes = opinions(poll).map(|(voter, class)| (source(voter), index(class))).collect();
        Self { votes, truth: truth(poll).map(index), classes }
    }
}

impl FieldWeights {
    /// Expectation maximisation, starting from the shares of the plain vote.
    fn fit(polls: &[Poll]) -> Self {
        let classes: BTreeSet<&String> =
            polls.iter().flat_map(|poll| &poll.votes).map(|(_, class)| class).collect();
        let closed = polls.iter().all(|poll| poll.question != Question::Open)
            && (2..=MOST_CLASSES).contains(&classes.len());
        let classes: Vec<String> = classes.into_iter().filter(|_| closed).cloned().collect();
        let names: BTreeSet<String> =
            polls.iter().flat_map(opinions).map(|(voter, _)| source(voter)).collect();
        let names: Vec<String> = names.into_iter().collect();
        let units: Vec<Unit<usize>> = polls
            .iter()
            .map(|poll| Unit::of(poll, &classes, |v| names.binary_search(&source(v)).unwrap_or(0)))
            .collect();

        let mut fitted = Self {
            classes: classes.clone(),
            anchored: units.iter().any(|unit| unit.truth.is_some()),
            ..Self::default()
        };
        let shares = |unit: &Unit<usize>| {
            let votes = |class| unit.votes.iter().filter(|(_, given)| *given == class).count() as f64;
            normalised(
                (0..unit.classes.len())
                    .map(|class| unit.truth.map_or(votes(class), |truth| f64::from(truth == class)))
                    .collect(),
            )
        };
        let mut beliefs: Vec<Vec<f64>> = units.iter().map(shares).collect();
        let mut errors = Vec::new();
        for _ in 0..ROUNDS {
            errors = fitted.maximise(&units, &beliefs, names.len());
            let mut moved: f64 = 0.0;
            for (unit, belief) in units.iter().zip(&mut beliefs).filter(|(unit, _)| unit.truth.is_none()) {
                let next = fitted.posterior(unit, |source| &errors[source]);
                moved = belief.iter().zip(&next).map(|(a, b)| (a - b).abs()).fold(moved, f64::max);
                *belief = next;
            }
            if moved < 1e-5 {
                break;
            }
        }
        Self { sources: names.into_iter().zip(errors).collect(), ..fitted }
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
        (0..size.max(1)).map(|truth| (0..size.max(2)).map(|given| cell(truth, given)).collect()).collect()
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
            prior.iter_mut().zip(belief).for_each(|(sum, chance)| *sum += chance);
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
        counts.into_iter().map(|rows| rows.into_iter().map(normalised).collect()).collect()
    }

    fn posterior<'a, S: Copy>(&self, unit: &Unit<S>, errors: impl Fn(S) -> &'a Vec<Vec<f64>>) -> Vec<f64> {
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
            prior(truth).ln() + unit.votes.iter().map(|vote| likelihood(truth, vote).ln()).sum::<f64>()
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
