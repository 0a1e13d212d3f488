//! What a lead's entries do to an item: which of the others still count, and whom it waits for.
//!
//! An entry counts only for the content that it was given for. So an update sets the earlier ones
//! aside, and they count again if that content comes back.

use indexmap::IndexSet;
use serde_json::Value;

use super::{
    entry::{Entry, EntryBody, EntryKind},
    ids::EntryId,
    item::{Item, SetAside},
};
use crate::text::json::same;

impl Item {
    /// Takes the item's whole `record`, oldest first, and sets aside what does not count.
    pub fn set_record(&mut self, record: Vec<Entry>) {
        let may_set_aside =
            |entry: &Entry| matches!(entry.kind(), EntryKind::Update | EntryKind::Exclude);
        let leads: Vec<Entry> = record
            .iter()
            .filter(|entry| may_set_aside(entry))
            .cloned()
            .collect();

        self.set_aside.clear();
        if leads.is_empty() {
            self.entries = record;
            return;
        }

        self.entries.clear();
        for entry in record {
            if is_outdated(&entry, &leads, &self.input) {
                self.set_aside.push((entry, SetAside::Outdated));
            } else if is_excluded(&entry, &leads) {
                self.set_aside.push((entry, SetAside::Excluded));
            } else {
                self.entries.push(entry);
            }
        }
    }

    /// Every entry, whether or not it counts, oldest first.
    pub fn record(&self) -> Vec<&Entry> {
        let set_aside = self.set_aside.iter().map(|(entry, _)| entry);
        let mut record: Vec<&Entry> = self.entries.iter().chain(set_aside).collect();

        record.sort_by_key(|entry| entry.id);
        record
    }

    pub fn why_set_aside(&self, id: EntryId) -> Option<SetAside> {
        let (_, why) = self.set_aside.iter().find(|(entry, _)| entry.id == id)?;
        Some(*why)
    }

    /// The entries that are set aside for that reason.
    pub fn set_aside_as(&self, reason: SetAside) -> impl Iterator<Item = &Entry> {
        let set_aside = self.set_aside.iter();
        set_aside.filter_map(move |(entry, why)| (*why == reason).then_some(entry))
    }

    /// The id of the entry that gave the item its content. It is 0 for the first content.
    pub fn last_update(&self) -> EntryId {
        let update = self.last_entry(EntryKind::Update);
        update.map(|entry| entry.id).unwrap_or_default()
    }

    pub fn is_removed(&self) -> bool {
        let last = self.last_entry(EntryKind::Remove);
        last.is_some_and(|entry| entry.body == EntryBody::Remove { undone: false })
    }

    /// Whether the item's record says that the person is excluded.
    pub fn excludes(&self, person: &str) -> bool {
        excludes(&self.entries, person)
    }

    /// The people to whom it is assigned, and who have yet to answer or skip it, unless they are
    /// excluded. Oldest first.
    pub fn assignees(&self) -> IndexSet<&str> {
        let mut waited_for = IndexSet::new();

        for entry in &self.entries {
            match &entry.body {
                EntryBody::Assign {
                    person,
                    undone: false,
                } => waited_for.insert(person.as_str()),
                EntryBody::Assign { person, .. } => waited_for.shift_remove(person.as_str()),
                EntryBody::Answer { .. } | EntryBody::Skip {} => {
                    waited_for.shift_remove(entry.source.as_str())
                }
                _ => false,
            };
        }

        waited_for.retain(|person| !self.excludes(person));
        waited_for
    }

    /// The content from before the last update that has not been reverted.
    pub fn earlier_input(&self) -> Option<&Value> {
        let mut earlier = Vec::new();

        for entry in &self.entries {
            if let EntryBody::Update {
                old_input,
                addition,
            } = &entry.body
            {
                match addition {
                    Some(_) => earlier.push(old_input),
                    None => earlier.truncate(earlier.len().saturating_sub(1)),
                }
            }
        }
        earlier.pop()
    }

    /// Whether `entry` is a ruling by somebody who had answered the item.
    pub fn is_self_ruling(&self, entry: &Entry) -> bool {
        let is_own_answer = |other: &&Entry| {
            other.kind() == EntryKind::Answer && other.source == entry.source && other.id < entry.id
        };

        entry.kind() == EntryKind::Ruling && self.record().iter().any(is_own_answer)
    }
}

fn is_outdated(entry: &Entry, leads: &[Entry], input: &Value) -> bool {
    use EntryKind::{Assign, Exclude, Note, Remove, Update};
    if matches!(entry.kind(), Note | Update | Remove | Exclude | Assign) {
        return false;
    }

    // The item may have been updated while its form was open.
    let seen_at = match &entry.body {
        EntryBody::Answer { shown, .. } => shown.last_update.unwrap_or(entry.id),
        _ => entry.id,
    };
    let content_then = leads.iter().find_map(|lead| match &lead.body {
        EntryBody::Update { old_input, .. } if lead.id > seen_at => Some(old_input),
        _ => None,
    });

    content_then.is_some_and(|content| !same(content, input))
}

fn is_excluded(entry: &Entry, leads: &[Entry]) -> bool {
    matches!(entry.kind(), EntryKind::Answer | EntryKind::Flag) && excludes(leads, &entry.source)
}

fn excludes(entries: &[Entry], name: &str) -> bool {
    let last = entries.iter().rev().find_map(|entry| match &entry.body {
        EntryBody::Exclude { person, undone } if person == name => Some(*undone),
        _ => None,
    });
    last == Some(false)
}
