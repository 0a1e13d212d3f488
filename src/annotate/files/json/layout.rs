//! Tells how a JSON object holds its records, or whether it is one itself.

use anyhow::Result;

use super::outline::{Members, Outline};
use crate::{
    annotate::files::Notes,
    text::{fold, invalid, listed},
};

/// The keys under which programs put their list of records.
const WRAPPERS: [&str; 14] = [
    "data",
    "items",
    "records",
    "rows",
    "results",
    "examples",
    "tasks",
    "entries",
    "documents",
    "docs",
    "instances",
    "samples",
    "hits",
    "value",
];
/// An object with one of these keys is an item, whatever lists it has.
const CONTENT_KEYS: [&str; 10] = [
    "text",
    "question",
    "prompt",
    "input",
    "content",
    "body",
    "sentence",
    "messages",
    "conversations",
    "tokens",
];
/// The keys that tell a record from a column.
const RECORD_KEYS: [&str; 3] = ["id", "item", "text"];

/// How a document holds its records.
#[derive(Debug, Clone, PartialEq)]
pub enum Layout {
    /// Each value is a record. There may be several, one after another.
    Values,
    /// These keys lead to a list of records.
    List(Vec<String>),
    /// Each record stands under its id, as in pandas' `index`.
    Index,
    /// Each column stands under its name, as in pandas' `columns`.
    Columns,
    /// There are `columns`, and rows of cells in `data`, as in pandas' `split`.
    Split,
}

/// The one object that a document is.
pub struct Document<'a> {
    pub name: &'a str,
    pub members: &'a Members,
    /// Whether it may be a file of JSON lines that has only one, and so is likelier to be an item.
    pub may_be_line: bool,
}

/// A list of objects somewhere in a document.
struct Found {
    keys: Vec<String>,
}

impl Found {
    fn path(&self) -> String {
        self.keys.join(".")
    }

    fn is_in_wrapper(&self) -> bool {
        let last = self.keys.last().map(|key| fold(key));
        last.is_some_and(|key| WRAPPERS.contains(&key.as_str()))
    }
}

impl Document<'_> {
    pub fn layout(&self, notes: &Notes) -> Result<Layout> {
        if self.is_label_studio_task() {
            return Ok(Layout::Values);
        }
        if self.is_split() {
            return Ok(Layout::Split);
        }

        let Some(layout) = self.table_layout()? else {
            return self.list_layout(notes);
        };
        let what = match layout {
            Layout::Index => "an item's id",
            _ => "a column",
        };
        notes.say(format!(
            "{}: took each of its keys as {what}; --format json-item takes it as one item.",
            self.name
        ));
        Ok(layout)
    }

    fn is_label_studio_task(&self) -> bool {
        let has_data = matches!(self.members.get("data"), Some(Outline::Object(_)));
        has_data && has_any(self.members, &["annotations", "predictions", "completions"])
    }

    fn is_split(&self) -> bool {
        let first_of = |key| self.members.get(key).and_then(Outline::first);

        matches!(first_of("columns"), Some(Outline::Scalar))
            && matches!(first_of("data"), Some(Outline::List { .. }))
    }

    /// For an object whose members are all alike, as the rows or the columns of a table are.
    fn table_layout(&self) -> Result<Option<Layout>> {
        if self.are_equal_lists() {
            let is_item = self.may_be_line || has_any(self.members, &["tokens"]);
            return Ok((!is_item).then_some(Layout::Columns));
        }

        if are_numbers(self.members) && self.members.len() > 1 && !self.may_be_line {
            return Ok(Some(Layout::Index));
        }

        let objects: Option<Vec<&Members>> = self.members.values().map(Outline::members).collect();
        let Some([first, others @ ..]) = objects.as_deref() else {
            return Ok(None);
        };
        let are_alike = others.iter().all(|other| other.keys().eq(first.keys()));
        let shares_a_key = |other: &&Members| other.keys().any(|key| first.contains_key(key));
        let are_related = are_alike || others.iter().all(shares_a_key);
        let have_numbers = are_numbers(first) && others.iter().all(|other| are_numbers(other));

        if are_related && have_numbers && !are_numbers(self.members) {
            return Ok(Some(Layout::Columns));
        }
        if are_numbers(self.members) {
            return Ok(Some(Layout::Index));
        }
        if self.may_be_line {
            return Ok(None);
        }

        let holds_records = has_any(first, &RECORD_KEYS) && !has_any(self.members, &WRAPPERS);
        if are_alike && has_any(self.members, &RECORD_KEYS) {
            Ok(Some(Layout::Columns))
        } else if holds_records && (are_alike || others.len() > 1) {
            Ok(Some(Layout::Index))
        } else if are_related && !others.is_empty() && self.lists().is_empty() {
            Err(invalid!(
                "{}: its keys ({}) could be ids or columns, or it could be one item; say which \
                 with --format json-index, json-columns or json-item",
                self.name,
                listed(self.members.keys().cloned())
            ))
        } else {
            Ok(None)
        }
    }

    /// Whether each member is a list of plain values, and all are equally long.
    fn are_equal_lists(&self) -> bool {
        let length = self.members.values().next().and_then(Outline::length);
        let is_column = |member: &Outline| {
            member.length() == length && matches!(member.first(), Some(Outline::Scalar))
        };

        length.is_some() && self.members.values().all(is_column)
    }

    fn list_layout(&self, notes: &Notes) -> Result<Layout> {
        let name = self.name;
        let mut lists = self.lists();
        let is_wrapped = lists.iter().any(Found::is_in_wrapper);
        if is_wrapped {
            lists.retain(Found::is_in_wrapper);
        }
        let Some(first) = lists.first() else {
            self.mention_list_of_values(notes);
            return Ok(Layout::Values);
        };

        let has_id = has_any(self.members, &["id"]);
        let is_item = has_any(self.members, &CONTENT_KEYS)
            || (self.may_be_line && has_id)
            || (!is_wrapped && (has_id || self.may_be_line));
        if is_item {
            self.say_it_is_one_item(&first.path(), notes);
            return Ok(Layout::Values);
        }

        if lists.len() > 1 {
            return Err(invalid!(
                "{name}: has several lists ({}); choose one with --list, \
                 or take it all as one item with --format json-item",
                listed(lists.iter().map(Found::path))
            ));
        }

        notes.say(format!(
            "{name}: took the list under `{}`; --format json-item takes it all as one item.",
            first.path()
        ));
        Ok(Layout::List(first.keys.clone()))
    }

    fn mention_list_of_values(&self, notes: &Notes) {
        let list = self
            .members
            .iter()
            .find(|(_, member)| member.first().is_some());

        if let Some((key, _)) = list.filter(|_| !self.may_be_line) {
            self.say_it_is_one_item(key, notes);
        }
    }

    fn say_it_is_one_item(&self, list: &str, notes: &Notes) {
        let name = self.name;
        notes.say(format!(
            "{name} is one item; --list {list} takes the entries of that list instead."
        ));
    }

    /// The lists that could hold the records.
    fn lists(&self) -> Vec<Found> {
        let mut found = Vec::new();
        collect_lists(self.members, &[], &mut found);
        found
    }
}

fn collect_lists(members: &Members, parents: &[String], found: &mut Vec<Found>) {
    for (key, member) in members {
        let mut keys = parents.to_vec();
        keys.push(key.clone());

        match member {
            Outline::Object(inner) => collect_lists(inner, &keys, found),
            Outline::List { first, .. } => {
                let list = Found { keys };
                let has_objects = matches!(first.as_deref(), Some(Outline::Object(_)));
                if has_objects || list.is_in_wrapper() {
                    found.push(list);
                }
            }
            Outline::Scalar => {}
        }
    }
}

fn has_any(members: &Members, keys: &[&str]) -> bool {
    members.keys().any(|key| keys.contains(&fold(key).as_str()))
}

/// Whether the keys are the numbers of rows.
fn are_numbers(members: &Members) -> bool {
    !members.is_empty() && members.keys().all(|key| key.parse::<i64>().is_ok())
}
