//! An audit as one of the item's annotators may see it.
//!
//! They can still change their answer, so an item that is open shows them nobody else's. A gold
//! item must not stand out, and so looks as it would if they alone had answered it.

use serde_json::Value;

use super::Audit;
use crate::annotate::{
    definition::Definition,
    entry::{Entry, EntryBody, EntryKind},
    item::{Item, State},
};

const WHY_HIDDEN: &str = "what others gave is not shown to you for now";

impl Audit {
    pub fn for_annotator(mut self, person: &str, definition: &Definition) -> Self {
        self.hide_columns(&definition.spec.show);
        self.entries
            .retain(|(entry, _)| entry.kind() != EntryKind::Gold);

        let is_gold = self.item.has_entry(EntryKind::Gold);
        if !is_gold && self.item.state.result.is_some() && !self.item.wants_people() {
            return self;
        }
        self.keep_own_entries(person);

        let counting = self
            .entries
            .iter()
            .filter(|(_, background)| background.set_aside.is_none());
        let alone = Item {
            entries: counting.map(|(entry, _)| entry.clone()).collect(),
            ..Item::default()
        };
        let decision = definition.decide(&alone, None);

        if is_gold && decision.state.result.is_some() {
            self.item.state = decision.state;
            self.why = decision.reason.to_string();
        } else {
            self.item.state = State {
                removed: self.item.state.removed,
                ..State::default()
            };
            self.why = WHY_HIDDEN.to_owned();
        }
        self
    }

    /// A column that the task does not `show` may have the answer.
    fn hide_columns(&mut self, show: &[String]) {
        let hide = |input: &mut Value| {
            if let Value::Object(columns) = input
                && !show.is_empty()
            {
                columns.retain(|name, _| show.contains(name));
            }
        };

        hide(&mut self.item.input);
        for (entry, _) in &mut self.entries {
            if let EntryBody::Update { old_input, .. } = &mut entry.body {
                hide(old_input);
            }
        }
    }

    fn keep_own_entries(&mut self, person: &str) {
        let own_answer = self.item.last_entry_by(person, EntryKind::Answer);
        self.entries.retain(|(entry, _)| match entry.kind() {
            EntryKind::Update | EntryKind::Remove => true,
            EntryKind::Guess => own_answer.is_some_and(|own| was_shown(entry, own)),
            _ => entry.source == person,
        });

        for (entry, _) in &mut self.entries {
            if let EntryBody::Answer { shown, .. } = &mut entry.body {
                shown.planted = None;
            }
        }
    }
}

/// Whether the form of `answer` had that `guess`.
fn was_shown(guess: &Entry, answer: &Entry) -> bool {
    match &answer.body {
        EntryBody::Answer { shown, .. } => shown.guess.as_ref() == guess.body.value(),
        _ => false,
    }
}
