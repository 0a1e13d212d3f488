//! Compares a file's lines with an item's record: which are new, and which it has or has outgrown.

use std::collections::HashSet;

use anyhow::Result;
use serde_json::Value;

use super::line::{About, Line};
use crate::{
    annotate::{
        definition::Definition,
        entry::{Entry, EntryBody, EntryKind},
        ids::EntryId,
        item::{Item, SetAside},
        partial,
    },
    text::json,
};

/// What the record says of a line.
#[derive(Clone, Copy, PartialEq)]
pub enum Comparison {
    New,
    /// It is there, and still counts.
    Current,
    /// It is there, and was replaced.
    Replaced,
    /// It is not there, but older than what it would replace.
    Older,
}

/// An item's record, as the store has it.
pub struct KnownRecord<'a> {
    definition: &'a Definition,
    item: Item,
    /// With the entries that are set aside, so that a file brings none of them back.
    record: Vec<Entry>,
    /// The entries that nothing later has replaced.
    current: HashSet<EntryId>,
}

impl<'a> KnownRecord<'a> {
    pub fn new(definition: &'a Definition, item: Item) -> Self {
        let excluded = item.set_aside_as(SetAside::Excluded);
        let current = item.current_entries().into_iter().chain(excluded);

        Self {
            definition,
            current: current.map(|entry| entry.id).collect(),
            record: item.record().into_iter().cloned().collect(),
            item,
        }
    }

    pub fn entry_count(&self) -> usize {
        self.record.len()
    }

    pub fn is_removed(&self) -> bool {
        self.item.state.removed
    }

    /// Says where `line` stands in the record. A new line is made ready to store, or refused.
    pub fn compare_and_complete(&self, line: &mut Line) -> Result<Comparison> {
        if let Some(about) = &line.about {
            let Some(answer) = self.answer_meant_by(about) else {
                let person = &about.person;
                let problem = format!("`{person}` has no answer that this could be about");
                return Err(line.refusal(problem));
            };
            if line.is_before(answer) {
                return Ok(Comparison::Older);
            }
            line.set_checked_answer(answer.id);
        }

        let comparison = self.compare(line);
        if comparison == Comparison::New {
            // Only now, since what is known already may be in the names of an earlier version.
            if let Some(problem) = &line.problem {
                return Err(line.refusal(problem));
            }
            self.fill_in_settled(line);
        }
        Ok(comparison)
    }

    fn answer_meant_by(&self, about: &About) -> Option<&Entry> {
        let is_meant = |answer: &&Entry| {
            let fields = self
                .definition
                .carry_names(answer.body.asked_fields(), answer.version);
            answer.source == about.person && fields == about.fields
        };
        self.item.answers().filter(is_meant).last()
    }

    fn compare(&self, line: &Line) -> Comparison {
        let entries = &self.record;
        let same: Vec<&Entry> = entries
            .iter()
            .filter(|entry| self.says_the_same(entry, line))
            .collect();

        let counts =
            |entry: &&Entry| self.current.contains(&entry.id) && !self.is_outgrown(entry, line);
        if same.iter().any(counts) {
            return Comparison::Current;
        }

        // A line with a later time gives a replaced answer once more.
        if same.iter().any(|entry| !line.is_after(entry)) {
            return Comparison::Replaced;
        }

        let is_newer = |entry: &Entry| would_replace(line, entry) && line.is_before(entry);
        if entries.iter().any(is_newer) {
            return Comparison::Older;
        }

        Comparison::New
    }

    /// Whether `line` has a field that was dropped after `entry` was given, and is asked for anew.
    fn is_outgrown(&self, entry: &Entry, line: &Line) -> bool {
        let Some(value) = line.body.value() else {
            return false;
        };

        let is_given =
            |name: &String| partial::has_field(value, name) && !line.origin.lacks.contains(name);
        self.definition
            .added_since(entry.version)
            .iter()
            .any(is_given)
    }

    fn says_the_same(&self, entry: &Entry, line: &Line) -> bool {
        if entry.source != line.source || entry.kind() != line.body.kind() {
            return false;
        }
        if let Some(stored) = entry.body.value()
            && let Some(new) = line.body.value()
        {
            return self.has_same_value(entry, stored, line, new);
        }

        match (&entry.body, &line.body) {
            (EntryBody::Failure { reason, .. }, EntryBody::Failure { reason: new, .. }) => {
                reason == new
            }
            (EntryBody::Check { flagged, .. }, EntryBody::Check { flagged: new, .. }) => {
                flagged == new && entry.body.about() == line.body.about()
            }
            (stored, new) => stored == new,
        }
    }

    /// `stored` is the value of `entry`, and `new` that of `line`.
    fn has_same_value(&self, entry: &Entry, stored: &Value, line: &Line, new: &Value) -> bool {
        let mut spellings = self.definition.in_each_version(stored, entry.version);
        let asked = line.body.asked_fields();

        let are_both_whole_or_both_partial =
            entry.body.asked_fields().is_empty() == asked.is_empty();
        if are_both_whole_or_both_partial {
            let new = partial::asked_part(new, asked);
            return spellings.any(|stored| json::same(&partial::asked_part(&stored, asked), &new));
        }

        // The first release exported an answer to new fields with the settled ones around it.
        let has_same_time = line.origin.at == Some(entry.given_at());
        has_same_time && spellings.any(|stored| json::same(&stored, new))
    }

    /// An answer to new fields alone is stored with the settled fields around it, as in its form.
    fn fill_in_settled(&self, line: &mut Line) {
        let EntryBody::Answer {
            value: Value::Object(given),
            asked_fields,
            ..
        } = &mut line.body
        else {
            return;
        };
        if asked_fields.is_empty() {
            return;
        }

        if let Some(Value::Object(settled)) = self.definition.decide(&self.item, None).proposal {
            for (name, value) in settled {
                if !asked_fields.contains(&name) {
                    given.entry(name).or_insert(value);
                }
            }
        }
    }
}

/// Lines that share this say the same kind of thing, so a later one replaces an earlier.
#[derive(PartialEq, Eq, Hash)]
struct Subject {
    kind: EntryKind,
    source: String,
    asked_fields: Vec<String>,
    about: Option<About>,
}

/// Of an item's lines, the last on each subject. Where all have their time, that is their order.
/// `on_replaced` is told of the others.
pub fn without_replaced(mut lines: Vec<Line>, on_replaced: impl Fn(&Line)) -> Vec<Line> {
    if lines.iter().all(|line| line.origin.at.is_some()) {
        lines.sort_by_key(|line| line.origin.at);
    }

    let mut seen = HashSet::new();
    let mut kept = Vec::new();
    for line in lines.into_iter().rev() {
        let is_last = seen.insert(Subject {
            kind: line.body.kind(),
            source: line.source.clone(),
            asked_fields: line.body.asked_fields().to_vec(),
            about: line.about.clone(),
        });
        if is_last {
            kept.push(line);
        } else {
            on_replaced(&line);
        }
    }

    kept.reverse();
    kept
}

/// Whether `entry` would stop counting if `line` came after it.
fn would_replace(line: &Line, entry: &Entry) -> bool {
    use EntryKind::{Answer, Check, Gold, Guess, Restore, Ruling, Update};
    let has_same_source = entry.source == line.source;

    match (line.body.kind(), entry.kind()) {
        // What was given before an update was given for other content.
        (_, Update) | (Guess, Guess) | (Ruling | Gold, Ruling | Gold) => true,
        (Answer, Answer) => {
            has_same_source && share_a_field(line.body.asked_fields(), entry.body.asked_fields())
        }
        (Check | Restore, Check | Restore) => line.body.about() == entry.body.about(),
        (new, stored) => has_same_source && new == stored,
    }
}

/// An empty list stands for all fields.
fn share_a_field(a: &[String], b: &[String]) -> bool {
    a.is_empty() || b.is_empty() || a.iter().any(|name| b.contains(name))
}
