//! Decides what becomes of an item once its ballots are merged. [`Decider::decide`] has the order
//! in which the rules apply.

use std::collections::BTreeSet;

use serde_json::Value;

use super::{
    ballot::VoterKind, merged::Merged, merger::Merger, poll::Poll, reason::Reason,
    turnout::Turnout, weights::Weights,
};
use crate::annotate::{
    Definition, Entry, EntryBody, Item,
    entry::EntryKind,
    spec::{Method, Workflow},
};

/// The field name of an answer as a whole.
const WHOLE: &str = "";

/// What becomes of an item.
pub enum Outcome {
    /// It has this result.
    Settled(Value),
    /// It goes to more people, for these `fields` or, if there are none, for whole answers.
    AskPeople { count: usize, fields: Vec<String> },
    /// It waits for the model, or for the task's program.
    Wait,
    /// It goes to a reviewer.
    Disputed,
}

/// An item with its ballots merged, ready to be decided.
pub struct Decider<'a> {
    task: &'a Definition,
    item: &'a Item,
    turnout: Turnout<'a>,
    pub merged: Merged,
    /// Only under weights.
    pub confidence: Option<f64>,
}

impl<'a> Decider<'a> {
    pub fn new(task: &'a Definition, item: &'a Item, weights: Option<&Weights>) -> Self {
        let turnout = Turnout::new(task, item);

        // Under `prefill`, even a guess that nobody saw cannot leave an item disputed.
        let is_prefill = task.spec.workflow == Workflow::Prefill;
        let tie_would_be_dispute = |field: &str| is_prefill && turnout.room(field) == 0;
        let merged = Merger::new(&task.spec)
            .with_weights(weights)
            .recounting_without_model(&tie_would_be_dispute)
            .merge_ballots(&task.schema.shape, &turnout.counted);

        Self {
            task,
            item,
            turnout,
            confidence: weights.is_some().then(|| merged.confidence()),
            merged,
        }
    }

    pub fn decide(&self) -> (Outcome, Reason) {
        if let Some(decided) = self.ask_missing_people() {
            return decided;
        }
        if let Some(reason) = self.reason_to_wait_for_model() {
            return (Outcome::Wait, reason);
        }

        if self.task.spec.consensus == Method::Program && !self.turnout.is_ruled(WHOLE) {
            self.decide_by_program()
        } else {
            self.decide_by_vote()
        }
    }

    /// Whether `task guess` has work to do on the item.
    pub fn needs_model(&self) -> bool {
        let lacks_guess = self.task.spec.workflow.model_guesses()
            && self.item.last_entry(EntryKind::Guess).is_none();
        lacks_guess || self.has_unguessed_field() || self.has_unchecked_answer()
    }

    /// What to do while too few people have a vote, on the whole answer or on a new field.
    fn ask_missing_people(&self) -> Option<(Outcome, Reason)> {
        if self.is_under(Workflow::ModelOnly) {
            return None;
        }

        if self.turnout.shortfall(WHOLE) > 0 {
            let reason = if self.turnout.answered(WHOLE) < self.task.spec.humans {
                Reason::TooFewAnswers
            } else {
                Reason::TooFewUnflagged
            };
            return Some(self.ask_for_shortfall(Vec::new(), reason));
        }

        let mut fields = Vec::from_iter(self.merged.new_fields.iter().cloned());
        fields.retain(|field| self.turnout.shortfall(field) > 0);
        if fields.is_empty() {
            return None;
        }
        Some(self.ask_for_shortfall(fields.clone(), Reason::NewFields(fields)))
    }

    /// Asks for the people that `fields` lack, or that the whole answer does if there are none.
    fn ask_for_shortfall(&self, fields: Vec<String>, reason: Reason) -> (Outcome, Reason) {
        let wanted = |field: &str| self.turnout.shortfall(field).min(self.turnout.room(field));
        let most_wanted = fields.iter().map(|field| wanted(field)).max();
        let count = most_wanted.unwrap_or_else(|| wanted(WHOLE));

        if count > 0 {
            (Outcome::AskPeople { count, fields }, reason)
        } else if self.has_unchecked_answer() {
            (Outcome::Wait, Reason::AwaitsCheck)
        } else {
            (Outcome::Disputed, Reason::TooFewUnflagged)
        }
    }

    /// Rule 5: an item waits for a model that has a say.
    fn reason_to_wait_for_model(&self) -> Option<Reason> {
        if self.has_unguessed_field() {
            return Some(Reason::AwaitsGuess);
        }
        if self.turnout.is_ruled(WHOLE) {
            return None;
        }

        let has_voted_or_failed = self.item.last_entry(EntryKind::Guess).is_some()
            || self.item.last_entry(EntryKind::Failure).is_some();
        if self.is_under(Workflow::Peer) && !has_voted_or_failed {
            return Some(Reason::AwaitsGuess);
        }
        self.has_unchecked_answer().then_some(Reason::AwaitsCheck)
    }

    fn decide_by_program(&self) -> (Outcome, Reason) {
        let Some(verdict) = self.task.verdict(self.item) else {
            return (Outcome::Wait, Reason::AwaitsProgram);
        };

        match &verdict.body {
            EntryBody::Verdict {
                value: Some(result),
                ..
            } => (Outcome::Settled(result.clone()), Reason::Program),
            _ => (self.ask_another_person(&[]), Reason::ProgramUndecided),
        }
    }

    fn decide_by_vote(&self) -> (Outcome, Reason) {
        if !self.merged.ties.is_empty() {
            let outcome = self.ask_another_person(&self.merged.tied_fields());
            return (outcome, Reason::Tied(self.merged.ties.clone()));
        }

        let result = match &self.merged.value {
            Some(value) if self.task.schema.fits(value) => value,
            _ => return (self.ask_another_person(&[]), Reason::BreaksSchema),
        };

        let contested = self.fields_contested_by_guess();
        if !contested.is_empty() {
            let outcome = self.ask_another_person(&contested);
            return (outcome, Reason::GuessDiffers(contested));
        }

        if let Some(outcome) = self.outcome_of_low_confidence() {
            return (outcome, Reason::LowConfidence);
        }
        (Outcome::Settled(result.clone()), self.reason_for_result())
    }

    /// One more person while there is room for one, and otherwise a reviewer.
    fn ask_another_person(&self, undecided_fields: &[String]) -> Outcome {
        if self.is_under(Workflow::ModelOnly) {
            return Outcome::Disputed;
        }
        if self.turnout.room(WHOLE) > 0 && !self.turnout.is_ruled(WHOLE) {
            return Outcome::AskPeople {
                count: 1,
                fields: Vec::new(),
            };
        }

        // A new field has fewer answers than the rest, and so may still have room.
        let mut fields = undecided_fields.to_vec();
        fields.retain(|field| self.turnout.room(field) > 0);
        if fields.is_empty() {
            return Outcome::Disputed;
        }
        Outcome::AskPeople { count: 1, fields }
    }

    /// Rule 2: the fields that a seen guess would tie if it had a vote, and that have room for
    /// another person.
    fn fields_contested_by_guess(&self) -> Vec<String> {
        let may_ask_more = self.task.spec.max_humans() > self.task.spec.humans;
        if !may_ask_more || !self.task.was_guess_seen(self.item) {
            return Vec::new();
        }

        let with_guess = self.task.ballots(self.item);
        let mut fields = self.task.merge_unweighted(&with_guess).tied_fields();
        fields.retain(|field| self.turnout.room(field) > 0);
        fields
    }

    /// What `min_confidence` makes of the item, or `None` if the result stands.
    fn outcome_of_low_confidence(&self) -> Option<Outcome> {
        let is_low = self.confidence? < self.task.spec.min_confidence;
        if !is_low {
            return None;
        }

        // Doubt calls for more people, but it is no dispute among voters who all agree.
        let outcome = self.ask_another_person(&[]);
        let is_needless_dispute = matches!(outcome, Outcome::Disputed)
            && !self.is_under(Workflow::ModelOnly)
            && self.all_agree(&[VoterKind::Person, VoterKind::Model]);
        if is_needless_dispute {
            return None;
        }
        Some(outcome)
    }

    fn reason_for_result(&self) -> Reason {
        if let Some(ruling) = self.item.ruling() {
            return match ruling.body {
                EntryBody::Gold { .. } => Reason::Gold,
                _ => Reason::Ruling,
            };
        }

        if self.is_under(Workflow::ModelOnly) {
            Reason::ModelAlone
        } else if !self.merged.overrulings.is_empty() {
            Reason::Weights(Vec::from_iter(self.merged.overruled_people()))
        } else if self.all_agree(&[VoterKind::Person]) {
            Reason::Unanimous(self.turnout.voters(VoterKind::Person, WHOLE))
        } else {
            Reason::Majority
        }
    }

    /// Whether the voters of these kinds agree in every poll.
    fn all_agree(&self, kinds: &[VoterKind]) -> bool {
        let is_unanimous = |poll: &Poll| {
            let classes: BTreeSet<&String> = poll
                .ordinary_votes()
                .filter(|(voter, _)| kinds.contains(&voter.kind))
                .map(|(_, class)| class)
                .collect();
            classes.len() <= 1
        };
        self.merged.polls.iter().all(is_unanimous)
    }

    /// Under `model-only`: whether there is no guess yet, or one that lacks a new field.
    fn has_unguessed_field(&self) -> bool {
        if !self.is_under(Workflow::ModelOnly) {
            return false;
        }

        let lacks_vote = |field: &str| !self.turnout.has_any_vote(field);
        lacks_vote(WHOLE) || self.merged.new_fields.iter().any(|field| lacks_vote(field))
    }

    /// Under `checker`: whether the model has yet to check an answer.
    fn has_unchecked_answer(&self) -> bool {
        let is_unchecked = |answer: &Entry| !self.item.is_checked(answer.id);
        self.is_under(Workflow::Checker) && self.item.answers().any(is_unchecked)
    }

    fn is_under(&self, workflow: Workflow) -> bool {
        self.task.spec.workflow == workflow
    }
}

impl Definition {
    /// The entry in which the task's program decided on the present answers, once it has.
    pub fn verdict<'a>(&self, item: &'a Item) -> Option<&'a Entry> {
        let latest = item
            .entries
            .iter()
            .rfind(|entry| entry.body.bears_on_result())?;

        let is_verdict = matches!(latest.body, EntryBody::Verdict { .. });
        (is_verdict && latest.version == self.version).then_some(latest)
    }
}
