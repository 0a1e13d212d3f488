//! From an item's record to its status and result. Nothing here does I/O.

mod align;
mod ballot;
mod vote;
mod weights;

pub use ballot::{Ballot, VoterKind};
use serde_json::Value;
pub use vote::{Poll, Question, Tally};
pub use weights::{Observations, Weights};

use super::{
    Act, Item, Status, Task,
    item::State,
    spec::{Method, Order, Workflow},
};
use crate::schema::is_within;

#[derive(Debug, Default)]
pub struct Standing {
    pub state: State,
    /// The fields to ask people for, where that is not all of them.
    pub only: Vec<String>,
    /// The merged answer, with the first choice wherever there is a tie.
    pub proposal: Option<Value>,
    pub tied: Vec<String>,
    /// Whether the task's program has yet to decide on the present answers.
    pub needs_verdict: bool,
}

impl Task {
    pub fn standing(&self, item: &Item, weights: Option<&Weights>) -> Standing {
        let (spec, ballots) = (&self.spec, self.ballots(item));
        let at_limit = |name: &str| self.people_heard(item, name) >= spec.max_humans();
        let drops_model = |name: &str| spec.workflow == Workflow::Prefill && at_limit(name);
        let tally = vote::tally(&self.schema.shape, spec, &ballots, weights, &drops_model);

        let unchecked = spec.workflow == Workflow::Checker
            && item.answers().any(|answer| item.check_of(answer.id).is_none());
        let state = State {
            needs_model: unchecked || (spec.workflow.model_votes() && item.latest("guess").is_none()),
            gold: item.latest("gold").is_some(),
            flagged: is_flagged(item),
            place: match item.latest("guess").map(|entry| &entry.act) {
                Some(Act::Guess { sureness: Some(sureness), .. }) if spec.order == Order::LeastSure => {
                    ((sureness - 1.0) * 1e4) as i64
                }
                _ => 0,
            },
            ..State::default()
        };
        let mut standing =
            Standing { state, proposal: tally.value.clone(), tied: tally.tied(), ..Standing::default() };

        let ruled = ballots.iter().any(|ballot| ballot.voter.kind == VoterKind::Ruling);
        let voting = |name: &str| {
            ballots.iter().filter(|b| b.voter.kind == VoterKind::Person && b.speaks_for(name)).count()
        };
        if spec.workflow == Workflow::ModelOnly {
            if ballots.is_empty() || !tally.missing.is_empty() {
                standing.state.needs_model = true;
                return standing;
            }
        } else if !ruled && voting("") < spec.humans {
            // A flagged answer has no vote, but its person was asked all the same.
            standing.state.wanted =
                (spec.humans - voting("")).min(spec.max_humans().saturating_sub(self.people_heard(item, "")));
            if standing.state.wanted == 0 && !unchecked {
                standing.state.status = Status::Disputed;
            }
            return standing;
        } else if let Some(fewest) = tally.missing.iter().map(|name| voting(name)).min() {
            self.ask_for(&mut standing, tally.missing, spec.humans.saturating_sub(fewest).max(1));
            return standing;
        } else if unchecked && !ruled {
            return standing;
        }

        let decided = match (spec.consensus, self.verdict(item)) {
            (Method::Program, Some(verdict)) if !ruled => verdict.cloned(),
            (Method::Program, None) if !ruled => return Standing { needs_verdict: true, ..standing },
            _ => tally.value.clone().filter(|value| standing.tied.is_empty() && self.schema.fits(value)),
        };
        let confidence = weights.map(|_| tally.confidence());
        let sure = confidence.is_none_or(|confidence| confidence >= spec.min_confidence);
        match decided.filter(|_| sure) {
            Some(result) => {
                let corrected = ruling(item).is_some_and(|entry| matches!(entry.act, Act::Ruling { .. }));
                let status = if corrected { Status::Corrected } else { Status::Agreed };
                standing.state = State { status, result: Some(result), confidence, ..standing.state };
            }
            None => {
                let open: Vec<String> =
                    standing.tied.iter().filter(|name| !at_limit(name)).cloned().collect();
                match spec.workflow {
                    Workflow::ModelOnly => standing.state.status = Status::Disputed,
                    _ if !at_limit("") && !ruled => standing.state.wanted = 1,
                    // Only a field that came later can have heard fewer people than the rest.
                    _ if !open.is_empty() => self.ask_for(&mut standing, open, 1),
                    _ => standing.state.status = Status::Disputed,
                }
            }
        }
        standing
    }

    fn ask_for(&self, standing: &mut Standing, fields: Vec<String>, people: usize) {
        let brought = self
            .added_since(0)
            .into_iter()
            .filter(|(added, _)| fields.iter().any(|name| is_within(name, added)));
        standing.state.asked_since = brought.map(|(_, version)| version).max().unwrap_or(0);
        standing.state.wanted = people;
        standing.only = fields;
    }

    fn people_heard(&self, item: &Item, name: &str) -> usize {
        self.answer_ballots(item).iter().filter(|(_, ballot)| ballot.speaks_for(name)).count()
    }

    /// The program's decision on the present answers, once it has made one.
    fn verdict<'a>(&self, item: &'a Item) -> Option<Option<&'a Value>> {
        let counts = |act: &Act| {
            !matches!(act, Act::Note { .. } | Act::Flag { .. } | Act::Skip {} | Act::Failure { .. })
        };
        let latest = item.entries.iter().rev().find(|entry| counts(&entry.act))?;
        match &latest.act {
            Act::Verdict { value, .. } if latest.version == self.version => Some(value.as_ref()),
            _ => None,
        }
    }

    /// A count of equal votes, for its polls.
    pub fn plain_tally(&self, ballots: &[Ballot]) -> Tally {
        vote::tally(&self.schema.shape, &self.spec, ballots, None, &|_| false)
    }

    /// The fields in which two answers differ, by the task's own rules.
    pub fn differences(&self, a: &Ballot, b: &Ballot) -> Vec<String> {
        let as_equal = |ballot: &Ballot| ballot.clone().cast_as(VoterKind::Person);
        self.plain_tally(&[as_equal(a), as_equal(b)]).tied()
    }
}

/// The latest of a reviewer's ruling and a gold answer.
fn ruling(item: &Item) -> Option<&super::Entry> {
    item.entries.iter().rev().find(|entry| matches!(entry.act, Act::Ruling { .. } | Act::Gold { .. }))
}

/// Whether a person's flag, or the model's on an answer, waits for a reviewer.
fn is_flagged(item: &Item) -> bool {
    let reviewed = item.latest("ruling").map_or(0, |ruling| ruling.id);
    let raised = item.entries.iter().any(|entry| {
        entry.id > reviewed
            && entry.act == Act::Flag { raised: true }
            && item.latest_by(&entry.source, "flag") == Some(entry)
    });
    raised
        || item.answers().any(|answer| answer.id > reviewed && item.check_of(answer.id).flatten().is_some())
}

#[cfg(test)]
mod tests;
