//! All that consensus says about an item: the state to store, and what a reviewer needs to see.

use std::collections::BTreeSet;

use serde_json::Value;

use super::{
    decider::{Decider, Outcome},
    reason::Reason,
    weights::Weights,
};
use crate::{
    annotate::{
        Definition, Entry, EntryBody, Item, Status, entry::EntryKind, ids::EntryId, item::State,
        spec::Order,
    },
    schema::is_within,
    text::digest,
};

/// A place in the queue is a whole number, which keeps four decimal places of a probability.
const QUEUE_PLACES: f64 = 1e4;
/// How many digits of a hash make a random place.
const RANDOM_DIGITS: usize = 12;

/// What consensus makes of an item's record.
#[derive(Debug)]
pub struct Decision {
    pub state: State,
    pub reason: Reason,
    /// The fields to ask people for, where that is not all of them.
    pub asked_fields: Vec<String>,
    /// The merged answer, whether or not it is the result. Where there is a tie, it has the first
    /// of the tied values.
    pub proposal: Option<Value>,
    /// The fields that have a tie.
    pub tied: Vec<String>,
    /// The people whose answer the result goes against because of the weights.
    pub overruled: BTreeSet<String>,
}

impl Definition {
    /// Decides an item. `weights` are for a task with `consensus = "weighted"`.
    pub fn decide(&self, item: &Item, weights: Option<&Weights>) -> Decision {
        let decider = Decider::new(self, item, weights);
        let (outcome, reason) = decider.decide();

        let mut state = State {
            needs_model: decider.needs_model(),
            gold: item.last_entry(EntryKind::Gold).is_some(),
            flagged: item.is_flagged(),
            place: self.place_in_queue(item),
            removed: item.is_removed(),
            ..State::default()
        };
        let mut asked_fields = Vec::new();
        let mut overruled = BTreeSet::new();

        match outcome {
            Outcome::Settled(result) => {
                state.status = match reason {
                    Reason::Ruling => Status::Corrected,
                    _ => Status::Agreed,
                };
                state.self_ruled = item
                    .ruling()
                    .is_some_and(|entry| item.is_self_ruling(entry));
                state.result = Some(result);
                state.confidence = decider.confidence;
                overruled = decider.merged.overruled_people();
            }
            Outcome::AskPeople { count, fields } => {
                state.wanted = count.saturating_sub(item.assignees().len());
                state.asked_since = self.entry_after_last_without(item, &fields);
                asked_fields = fields;
            }
            Outcome::Wait => {}
            Outcome::Disputed => state.status = Status::Disputed,
        }

        if state.removed {
            // These are what the queue and the model go by.
            state.wanted = 0;
            state.needs_model = false;
            state.gold = false;
        }

        Decision {
            state,
            reason,
            asked_fields,
            tied: decider.merged.tied_fields(),
            proposal: decider.merged.value,
            overruled,
        }
    }

    /// Where an item without a guess stands in the queue. A random place comes from its id, so it
    /// is the same each time that it is derived.
    pub fn first_place(&self, name: &str) -> i64 {
        if self.spec.order != Order::Random {
            return 0;
        }

        // A digest is hexadecimal, so this always parses.
        i64::from_str_radix(&digest(name)[..RANDOM_DIGITS], 16).unwrap_or(0)
    }

    /// It is less the more the model doubts its guess, if the task hands such items out first.
    fn place_in_queue(&self, item: &Item) -> i64 {
        if self.spec.order != Order::LeastSure {
            return self.first_place(&item.name);
        }

        match item.last_entry(EntryKind::Guess).map(|entry| &entry.body) {
            Some(EntryBody::Guess {
                sureness: Some(sureness),
                ..
            }) => ((sureness - 1.0) * QUEUE_PLACES) as i64,
            _ => 0,
        }
    }

    /// The id that follows the last answer or ruling that lacks one of `fields`, or 0.
    fn entry_after_last_without(&self, item: &Item, fields: &[String]) -> EntryId {
        let is_asked = |lacked: &String| fields.iter().any(|field| is_within(field, lacked));
        let lacks_a_field = |entry: &&Entry| self.lacked_by(entry).iter().any(is_asked);

        let lacking = item.answers().chain(item.ruling()).filter(lacks_a_field);
        lacking
            .map(|entry| entry.id.next())
            .max()
            .unwrap_or_default()
    }
}
