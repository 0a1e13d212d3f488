//! Weighted votes: rule 4 and the section "Weighted votes" of docs/consensus.md.
//!
//! [`Observations`] collects the polls that are *evidence*: those with a ruling, and those with
//! three votes. Two voters who differ show that one of them is wrong, but not which. `dawid_skene`
//! estimates from the evidence which mistakes each voter makes, and that gives each class in a poll
//! a probability.
//!
//! The most probable class does not simply win. The plain vote stands unless the voters' `accuracy`
//! proves it wrong, which [`Weights::proven_winner`] decides.

mod accuracy;
mod dawid_skene;

use std::collections::{BTreeMap, BTreeSet};

use serde::{Deserialize, Serialize};

use self::dawid_skene::ErrorModel;
use super::{
    ballot::{Voter, VoterKind},
    poll::Poll,
};

/// Without a ruling, a poll needs this many votes to be evidence.
const MIN_VOTES_FOR_EVIDENCE: usize = 3;
/// Probabilities that differ by less than this share are equal but for rounding.
const ROUNDING_ALLOWANCE: f64 = 1e-9;

/// The evidence of a task, by [`topic`].
#[derive(Default)]
pub struct Observations(BTreeMap<String, Vec<Poll>>);

/// What the evidence says about the voters, by [`topic`]. It is stored with the task, as JSON.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct Weights(BTreeMap<String, ErrorModel>);

/// Polls that ask the same question about the same field share a model. This text is stored.
fn topic(poll: &Poll) -> String {
    format!("{:?} {}", poll.question, poll.field)
}

impl Observations {
    /// Keeps those of `polls` that are evidence. Their votes must be independent, so none may come
    /// from a guess that people saw.
    pub fn add(&mut self, polls: Vec<Poll>) {
        for poll in polls.into_iter().filter(is_evidence) {
            self.0.entry(topic(&poll)).or_default().push(poll);
        }
    }

    pub fn fit(self) -> Weights {
        let models = self
            .0
            .into_iter()
            .map(|(topic, polls)| (topic, ErrorModel::fit(&polls)));
        Weights(models.collect())
    }
}

fn is_evidence(poll: &Poll) -> bool {
    let votes = poll.ordinary_votes().count();
    if poll.ruling().is_some() {
        votes > 0
    } else {
        votes >= MIN_VOTES_FOR_EVIDENCE
    }
}

impl Weights {
    /// The class that the evidence proves right against the `leaders` of the plain vote, or among
    /// them. `None` where the plain vote stands.
    pub(super) fn proven_winner<'a>(&self, poll: &'a Poll, leaders: &[&str]) -> Option<&'a str> {
        let model = self.0.get(&topic(poll))?;
        let favourite = self.most_probable(poll)?;
        if leaders == [favourite] {
            return None;
        }

        let winning_side: Vec<&Voter> = poll.voters_for(favourite).collect();
        for class in leaders.iter().filter(|class| **class != favourite) {
            let losing_side: Vec<&Voter> = poll.voters_for(class).collect();
            if !is_proven_better(model, &winning_side, &losing_side) {
                return None;
            }
        }
        Some(favourite)
    }

    /// Of the classes that got a vote, the one that is more probable than each of the others.
    fn most_probable<'a>(&self, poll: &'a Poll) -> Option<&'a str> {
        let classes: BTreeSet<&str> = poll
            .ordinary_votes()
            .map(|(_, class)| class.as_str())
            .collect();
        let mut ranked: Vec<(&str, f64)> = classes
            .into_iter()
            .map(|class| (class, self.probability(poll, class)))
            .collect();
        ranked.sort_by(|(_, a), (_, b)| b.total_cmp(a));

        let (class, best) = *ranked.first()?;
        let leads_alone = ranked
            .get(1)
            .is_none_or(|(_, second)| *second < best * (1.0 - ROUNDING_ALLOWANCE));
        leads_alone.then_some(class)
    }

    /// The probability that `class` is the true answer to `poll`.
    pub(super) fn probability(&self, poll: &Poll, class: &str) -> f64 {
        match self.0.get(&topic(poll)) {
            Some(model) if model.covers(poll) => model.probability(poll, class),
            _ => ErrorModel::default().probability(poll, class),
        }
    }
}

/// The conditions under "When weights overrule the vote" in docs/consensus.md.
fn is_proven_better(model: &ErrorModel, winning_side: &[&Voter], losing_side: &[&Voter]) -> bool {
    // Nothing speaks against a newcomer, so it takes more votes than theirs to outweigh them.
    let newcomers = losing_side
        .iter()
        .filter(|loser| !model.accuracy(loser).is_known())
        .count();
    if winning_side.len() <= newcomers {
        return false;
    }

    let is_beaten = |loser: &&Voter| {
        let loser = model.accuracy(loser);
        let beats_loser = |winner: &&Voter| model.accuracy(winner).clearly_beats(loser);
        winning_side.iter().any(beats_loser)
    };
    let is_model_alone = winning_side
        .iter()
        .all(|winner| winner.kind != VoterKind::Person);

    if is_model_alone {
        losing_side.iter().all(is_beaten)
    } else {
        losing_side.iter().any(is_beaten)
    }
}
