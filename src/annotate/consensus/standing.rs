//! Decides whether an item is settled, disputed or still waits, and for whom.

use std::collections::BTreeSet;

use serde_json::Value;

use super::{
    ballot::{Ballot, VoterKind},
    election::{Election, Tally},
    reason::Reason,
    weights::Weights,
};
use crate::{
    annotate::{
        Act, Definition, Entry, Item, Status,
        item::State,
        spec::{Method, Order, Workflow},
    },
    schema::is_within,
};

/// The field name of an answer as a whole.
const WHOLE: &str = "";

#[derive(Debug)]
pub struct Standing {
    pub state: State,
    pub reason: Reason,
    /// The fields to ask people for, where that is not all of them.
    pub only: Vec<String>,
    /// The merged answer, with the first choice wherever there is a tie.
    pub proposal: Option<Value>,
    pub tied: Vec<String>,
    /// The people whose answer the result goes against because of the weights.
    pub overruled: BTreeSet<String>,
}

enum Outcome {
    Settled(Value),
    /// `only` is empty where whole answers are wanted.
    Ask {
        people: usize,
        only: Vec<String>,
    },
    /// For the model, or for the task's program.
    Wait,
    Disputed,
}

type Decision = (Outcome, Reason);

impl Definition {
    pub fn standing(&self, item: &Item, weights: Option<&Weights>) -> Standing {
        let count = Count::new(self, item, weights);
        let (outcome, reason) = count.decide();

        let mut standing = Standing {
            state: State {
                needs_model: count.needs_model(),
                gold: item.latest("gold").is_some(),
                flagged: item.is_flagged(),
                place: self.place_in_queue(item),
                ..State::default()
            },
            reason,
            only: Vec::new(),
            proposal: count.tally.value.clone(),
            tied: count.tally.tied(),
            overruled: BTreeSet::new(),
        };

        let state = &mut standing.state;
        match outcome {
            Outcome::Settled(result) => {
                let is_corrected = standing.reason == Reason::Ruling;
                state.status = if is_corrected {
                    Status::Corrected
                } else {
                    Status::Agreed
                };
                state.result = Some(result);
                state.confidence = count.confidence;
                standing.overruled = count.tally.overruled();
            }
            Outcome::Ask { people, only } => {
                state.wanted = people;
                state.asked_since = self.first_entry_with(item, &only);
                standing.only = only;
            }
            Outcome::Wait => {}
            Outcome::Disputed => state.status = Status::Disputed,
        }
        standing
    }

    fn place_in_queue(&self, item: &Item) -> i64 {
        match item.latest("guess").map(|entry| &entry.act) {
            Some(Act::Guess {
                sureness: Some(sureness),
                ..
            }) if self.spec.order == Order::LeastSure => ((sureness - 1.0) * 1e4) as i64,
            _ => 0,
        }
    }

    /// The id that follows the last answer or ruling that lacks one of `fields`, or 0.
    fn first_entry_with(&self, item: &Item, fields: &[String]) -> i64 {
        let is_asked = |lacked: &String| fields.iter().any(|field| is_within(field, lacked));
        let lacks_one = |entry: &&Entry| self.lacked_by(entry).iter().any(is_asked);

        let lacking = item.answers().chain(item.ruling()).filter(lacks_one);
        lacking.map(|entry| entry.id + 1).max().unwrap_or(0)
    }

    /// The entry in which the task's program decided on the present answers, once it has.
    pub fn verdict<'a>(&self, item: &'a Item) -> Option<&'a Entry> {
        let latest = item
            .entries
            .iter()
            .rev()
            .find(|entry| entry.act.bears_on_result())?;
        let is_verdict = matches!(latest.act, Act::Verdict { .. });
        (is_verdict && latest.version == self.version).then_some(latest)
    }
}

/// An item's votes, counted.
struct Count<'a> {
    task: &'a Definition,
    item: &'a Item,
    /// Every person's answer, flagged or not.
    answers: Vec<Ballot>,
    votes: Vec<Ballot>,
    tally: Tally,
    /// Only under `weighted`.
    confidence: Option<f64>,
}

impl<'a> Count<'a> {
    fn new(task: &'a Definition, item: &'a Item, weights: Option<&Weights>) -> Self {
        let answers = task
            .answer_ballots(item)
            .into_iter()
            .map(|(_, ballot)| ballot)
            .collect();
        let votes = task.votes(item);
        let mut count = Self {
            task,
            item,
            answers,
            votes,
            tally: Tally::default(),
            confidence: None,
        };

        // Under `prefill`, even a guess that nobody saw cannot leave an item disputed.
        let drops_model = |name: &str| count.is(Workflow::Prefill) && count.room(name) == 0;
        let election = Election {
            weights,
            drops_model: &drops_model,
            ..Election::new(&task.spec)
        };
        count.tally = election.count(&task.schema.shape, &count.votes);

        count.confidence = weights.map(|_| count.tally.confidence());
        count
    }

    fn decide(&self) -> Decision {
        if let Some(waiting) = self.lacking_people().or_else(|| self.lacking_model()) {
            return waiting;
        }
        if self.task.spec.consensus == Method::Program && !self.is_ruled(WHOLE) {
            return self.by_program();
        }
        self.by_vote()
    }

    /// What to do while too few people have a vote, on the whole answer or on a field that came later.
    fn lacking_people(&self) -> Option<Decision> {
        if self.is(Workflow::ModelOnly) {
            return None;
        }

        if self.shortfall(WHOLE) > 0 {
            let has_enough = self.heard(WHOLE) >= self.task.spec.humans;
            let reason = if has_enough {
                Reason::TooFewUnflagged
            } else {
                Reason::TooFewAnswers
            };
            return Some(self.ask_for_shortfall(Vec::new(), reason));
        }

        let late = self
            .tally
            .late
            .iter()
            .filter(|name| self.shortfall(name) > 0);
        let late: Vec<String> = late.cloned().collect();
        if late.is_empty() {
            return None;
        }
        Some(self.ask_for_shortfall(late.clone(), Reason::NewFields(late)))
    }

    fn ask_for_shortfall(&self, only: Vec<String>, reason: Reason) -> Decision {
        let wanted = |name: &str| self.shortfall(name).min(self.room(name));
        let people = only
            .iter()
            .map(|name| wanted(name))
            .max()
            .unwrap_or_else(|| wanted(WHOLE));

        if people > 0 {
            (Outcome::Ask { people, only }, reason)
        } else if self.has_unchecked_answer() {
            (Outcome::Wait, Reason::AwaitsCheck)
        } else {
            (Outcome::Disputed, Reason::TooFewUnflagged)
        }
    }

    fn lacking_model(&self) -> Option<Decision> {
        let has_tried = ["guess", "failure"]
            .iter()
            .any(|kind| self.item.latest(kind).is_some());

        let reason = if self.is(Workflow::ModelOnly) && self.has_unguessed_field() {
            Reason::AwaitsGuess
        } else if self.is_ruled(WHOLE) {
            return None;
        } else if self.is(Workflow::Peer) && !has_tried {
            Reason::AwaitsGuess
        } else if self.has_unchecked_answer() {
            Reason::AwaitsCheck
        } else {
            return None;
        };
        Some((Outcome::Wait, reason))
    }

    fn by_program(&self) -> Decision {
        match self.task.verdict(self.item).map(|entry| &entry.act) {
            None => (Outcome::Wait, Reason::AwaitsProgram),
            Some(Act::Verdict {
                value: Some(value), ..
            }) => (Outcome::Settled(value.clone()), Reason::Program),
            Some(_) => (self.ask_again(Vec::new()), Reason::ProgramUndecided),
        }
    }

    fn by_vote(&self) -> Decision {
        if !self.tally.ties.is_empty() {
            return (
                self.ask_again(self.tally.tied()),
                Reason::Tied(self.tally.ties.clone()),
            );
        }
        let Some(result) = self
            .tally
            .value
            .as_ref()
            .filter(|value| self.task.schema.fits(value))
        else {
            return (self.ask_again(Vec::new()), Reason::BreaksSchema);
        };

        let contested = self.contested_by_guess();
        if !contested.is_empty() {
            return (
                self.ask_again(contested.clone()),
                Reason::GuessDiffers(contested),
            );
        }

        if self
            .confidence
            .is_some_and(|confidence| confidence < self.task.spec.min_confidence)
        {
            let outcome = self.ask_again(Vec::new());
            // Doubt calls for more people, but it is no dispute among voters who all agree.
            let all_agree = self.agree(&[VoterKind::Person, VoterKind::Model]);
            let stands =
                all_agree && matches!(outcome, Outcome::Disputed) && !self.is(Workflow::ModelOnly);
            if !stands {
                return (outcome, Reason::Unsure);
            }
        }
        (Outcome::Settled(result.clone()), self.why_settled())
    }

    /// Another person while there is room for one, and otherwise a reviewer.
    fn ask_again(&self, mut fields: Vec<String>) -> Outcome {
        if self.is(Workflow::ModelOnly) {
            return Outcome::Disputed;
        }
        if self.room(WHOLE) > 0 && !self.is_ruled(WHOLE) {
            return Outcome::Ask {
                people: 1,
                only: Vec::new(),
            };
        }

        // Only a field that came later can have heard fewer people than the rest.
        fields.retain(|name| self.room(name) > 0);
        if fields.is_empty() {
            Outcome::Disputed
        } else {
            Outcome::Ask {
                people: 1,
                only: fields,
            }
        }
    }

    /// The fields that a guess without a vote would tie if it had one, and that another person can be asked.
    fn contested_by_guess(&self) -> Vec<String> {
        let spec = &self.task.spec;
        let could_ask_more = spec.max_humans() > spec.humans;
        if !could_ask_more || !self.task.was_guess_seen(self.item) {
            return Vec::new();
        }

        let mut fields = self.task.plain_tally(&self.task.ballots(self.item)).tied();
        fields.retain(|name| self.room(name) > 0);
        fields
    }

    fn why_settled(&self) -> Reason {
        match self.item.ruling().map(|entry| &entry.act) {
            Some(Act::Gold { .. }) => Reason::Gold,
            Some(_) => Reason::Ruling,
            None if self.is(Workflow::ModelOnly) => Reason::ModelAlone,
            None if !self.tally.weighed.is_empty() => {
                Reason::Weights(Vec::from_iter(self.tally.overruled()))
            }
            None if self.agree(&[VoterKind::Person]) => {
                Reason::Unanimous(self.voters(VoterKind::Person, WHOLE))
            }
            None => Reason::Majority,
        }
    }

    /// Whether the voters of the `kinds` agree in every poll.
    fn agree(&self, kinds: &[VoterKind]) -> bool {
        self.tally.polls.iter().all(|poll| {
            let votes = poll
                .opinions()
                .filter(|(voter, _)| kinds.contains(&voter.kind));
            let classes: BTreeSet<&String> = votes.map(|(_, class)| class).collect();
            classes.len() <= 1
        })
    }

    fn needs_model(&self) -> bool {
        let lacks_guess =
            self.task.spec.workflow.model_guesses() && self.item.latest("guess").is_none();
        let is_incomplete = self.is(Workflow::ModelOnly) && self.has_unguessed_field();

        lacks_guess || is_incomplete || self.has_unchecked_answer()
    }

    fn has_unguessed_field(&self) -> bool {
        let is_unheard = |name: &str| !self.votes.iter().any(|ballot| ballot.speaks_for(name));
        is_unheard(WHOLE) || self.tally.late.iter().any(|name| is_unheard(name))
    }

    fn has_unchecked_answer(&self) -> bool {
        let is_unchecked = |answer: &Entry| self.item.check_of(answer.id).is_none();
        self.is(Workflow::Checker) && self.item.answers().any(is_unchecked)
    }

    /// How many more people the field `name` needs: `humans` must answer, and more than half of that
    /// number must keep their vote.
    fn shortfall(&self, name: &str) -> usize {
        if self.is_ruled(name) {
            return 0;
        }

        let humans = self.task.spec.humans;
        let unheard = humans.saturating_sub(self.heard(name));
        let below_quorum = (humans / 2 + 1).saturating_sub(self.voters(VoterKind::Person, name));
        unheard.max(below_quorum)
    }

    /// How many more people may be asked for the field `name`.
    fn room(&self, name: &str) -> usize {
        self.task.spec.max_humans().saturating_sub(self.heard(name))
    }

    fn heard(&self, name: &str) -> usize {
        self.answers
            .iter()
            .filter(|ballot| ballot.speaks_for(name))
            .count()
    }

    fn voters(&self, kind: VoterKind, name: &str) -> usize {
        self.votes
            .iter()
            .filter(|ballot| ballot.is(kind) && ballot.speaks_for(name))
            .count()
    }

    fn is_ruled(&self, name: &str) -> bool {
        self.voters(VoterKind::Ruling, name) > 0
    }

    fn is(&self, workflow: Workflow) -> bool {
        self.task.spec.workflow == workflow
    }
}
