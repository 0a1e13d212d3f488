//! A filter picks some of a task's items, as in `status:disputed by:ana -label=spam kettle`.
//!
//! `parse` reads it as terms, all of which must hold. The store passes over most of the items that
//! cannot match, by the filter's [`Condition`]s. Each that is left is then held against the terms.

mod parse;
mod values;

use std::sync::Arc;

use super::{
    consensus::{Ballot, VoterKind},
    definition::Definition,
    entry::{Entry, EntryBody, EntryKind},
    item::{Item, SetAside},
    status::Status,
    tables::pages::Condition,
};
use crate::text::fold;

/// Without terms, it matches every item that is not removed.
#[derive(Clone)]
pub struct Filter {
    /// As the user wrote it.
    pub text: String,
    definition: Arc<Definition>,
    terms: Vec<Term>,
    /// Whether it is for the removed items, instead of the others.
    is_for_removed: bool,
}

#[derive(Debug, Clone, PartialEq)]
struct Term {
    test: Test,
    is_negated: bool,
}

/// Values and words are folded.
#[derive(Debug, Clone, PartialEq)]
enum Test {
    Status(Status),
    Settled,
    By(String),
    For(String),
    HasNote,
    HasFlag,
    HasGuess,
    HasGold,
    Changed,
    Result { field: String, value: String },
    Input { column: String, value: String },
    Word(String),
}

impl Filter {
    pub fn everything(definition: &Arc<Definition>) -> Self {
        Self {
            text: String::new(),
            definition: definition.clone(),
            terms: Vec::new(),
            is_for_removed: false,
        }
    }

    pub fn is_empty(&self) -> bool {
        self.terms.is_empty() && !self.is_for_removed
    }

    /// The same terms, for the items that are removed.
    pub fn for_removed(&self) -> Self {
        Self {
            is_for_removed: true,
            ..self.clone()
        }
    }

    /// For each negated term with a person's or a column's name in it: that part of the term, and a
    /// filter for the items that have that person or column at all.
    pub(super) fn negated_names(&self) -> Vec<(String, Self)> {
        let probe = |term: &Term| match &term.test {
            _ if !term.is_negated || self.is_for_removed => None,
            Test::By(person) => Some((format!("by:{person}"), term.test.clone(), false)),
            Test::Input { column, value } if !value.is_empty() => {
                let is_empty = Test::Input {
                    column: column.clone(),
                    value: String::new(),
                };
                Some((format!("input.{column}"), is_empty, true))
            }
            _ => None,
        };

        let to_filter = |(word, test, is_negated)| {
            let mut filter = Self::everything(&self.definition);
            filter.terms.push(Term { test, is_negated });
            (word, filter)
        };
        self.terms.iter().filter_map(probe).map(to_filter).collect()
    }

    pub fn matches(&self, item: &Item) -> bool {
        let holds = |term: &Term| self.passes(&term.test, item) != term.is_negated;
        item.state.removed == self.is_for_removed && self.terms.iter().all(holds)
    }

    pub(super) fn needs_entries(&self) -> bool {
        use Test::{By, Changed, For, HasGold, HasGuess, HasNote};

        self.terms.iter().any(|term| {
            matches!(
                term.test,
                By(_) | For(_) | HasNote | HasGuess | HasGold | Changed
            )
        })
    }

    /// Every item that matches meets these, and so may some others.
    pub(super) fn conditions(&self) -> Vec<Condition> {
        let required = self.terms.iter().filter(|term| !term.is_negated);

        let mut conditions = vec![Condition::Removed(self.is_for_removed)];
        conditions.extend(required.filter_map(|term| self.condition(&term.test)));
        conditions
    }

    fn condition(&self, test: &Test) -> Option<Condition> {
        match test {
            Test::Status(status) => Some(Condition::Status(*status)),
            Test::Settled | Test::Changed => Some(Condition::HasResult),
            Test::By(person) => Some(Condition::HasEntryBy(person.clone())),
            Test::For(_) if self.is_for_removed => None,
            Test::For(person) => Some(Condition::WaitsFor(person.clone())),
            Test::HasNote => Some(Condition::HasEntry(EntryKind::Note)),
            Test::HasFlag => Some(Condition::Flagged),
            Test::HasGuess => Some(Condition::HasEntry(EntryKind::Guess)),
            Test::HasGold => Some(Condition::HasEntry(EntryKind::Gold)),
            Test::Result { value, .. } => {
                let mention = values::sure_letters(value).map(Condition::ResultMentions);
                mention.or(Some(Condition::HasResult))
            }
            Test::Input { value, .. } => values::sure_letters(value).map(Condition::Mentions),
            Test::Word(word) => values::longest_ascii_run(word).map(Condition::Mentions),
        }
    }

    fn passes(&self, test: &Test, item: &Item) -> bool {
        let result = item.state.result.as_ref();

        match test {
            Test::Status(status) => item.state.status == *status,
            Test::Settled => result.is_some(),
            Test::By(person) => is_by(item, person),
            Test::For(person) => item.assignees().contains(person.as_str()),
            Test::HasNote => item.notes().next().is_some(),
            Test::HasFlag => item.state.flagged,
            Test::HasGuess => item.has_entry(EntryKind::Guess),
            Test::HasGold => item.has_entry(EntryKind::Gold),
            Test::Changed => self.is_changed(item),
            Test::Result { field, value } => {
                result.is_some_and(|result| values::has_at(result, field, value))
            }
            Test::Input { column, value } => values::has_at(&item.input, column, value),
            Test::Word(word) => fold(&item.name) == *word || values::mentions(&item.input, word),
        }
    }

    /// Whether the result differs from the guess, by the task's rules for what is the same.
    fn is_changed(&self, item: &Item) -> bool {
        let guess = item.last_entry(EntryKind::Guess);
        let guess = guess.and_then(|entry| self.definition.ballot(entry));
        let (Some(guess), Some(result)) = (guess, &item.state.result) else {
            return false;
        };

        let result = Ballot::new(VoterKind::Person, "", result.clone());
        !self.definition.differences(&guess, &result).is_empty()
    }
}

/// An excluded person's items can still be found.
fn is_by(item: &Item, person: &str) -> bool {
    let is_theirs = |entry: &Entry| {
        entry.source == person
            && matches!(
                entry.body,
                EntryBody::Answer { .. } | EntryBody::Ruling { .. }
            )
    };

    let mut entries = item
        .entries
        .iter()
        .chain(item.set_aside_as(SetAside::Excluded));
    entries.any(is_theirs)
}
