//! The table of a task's items, for the screen and the command line alike.

use anyhow::Result;
use indexmap::IndexSet;
use serde_json::Value;

pub use super::tables::pages::Direction;
use super::{
    entry::{Entry, EntryKind},
    filter::Filter,
    ids::ItemId,
    item::{Item, SetAside},
    scan::Scan,
    settle::Settler,
    status::Status,
    task::Task,
};
use crate::text::{excerpt, json::plain};

pub const HEADINGS: [&str; 6] = ["Id", "Text", "Status", "Result", "People", "Notes"];
/// How the columns share a width that is too small for all of them.
const SHARES: [usize; 6] = [8, 24, 10, 12, 10, 10];
/// The most characters that a row keeps of each cell.
const LONGEST_CELL: usize = 300;

/// One item in the table.
#[derive(Debug, Clone)]
pub struct Row {
    pub item: ItemId,
    /// One for each of the [`HEADINGS`], each on one line.
    pub cells: [String; 6],
    pub is_removed: bool,
    pub status: Status,
    /// Whether somebody may still be asked for an answer to it.
    pub is_open: bool,
    /// The people whose answers count.
    pub annotators: Vec<String>,
}

/// Some items with their records, in the order in which they were found.
pub struct Page {
    pub items: Vec<Item>,
    /// The item beyond which to go on. `None` at the end.
    pub next: Option<ItemId>,
}

/// The rows of the items that match a filter.
pub struct Listing<'a> {
    task: &'a Task,
    filter: &'a Filter,
}

impl<'a> Listing<'a> {
    pub fn new(task: &'a Task, filter: &'a Filter) -> Self {
        Self { task, filter }
    }

    /// To be called before the first page, since that may take long.
    pub async fn bring_up_to_date(&self) -> Result<()> {
        self.task.current(&mut self.task.read().await?).await?;
        Settler::new(self.task).refit_if_stale().await
    }

    /// Tests at most one page of candidates, so a page before the last may have no items.
    pub async fn page(&self, from: ItemId, direction: Direction) -> Result<Page> {
        let scan = Scan::with_entries(self.task.id).matching(self.filter);
        let mut scan = scan.beyond(from, direction);
        let items = scan.next_page(&mut self.task.read().await?).await?;

        Ok(Page {
            next: items.is_some().then(|| scan.position()),
            items: items.unwrap_or_default(),
        })
    }
}

impl Page {
    pub fn rows(&self, task: &Task) -> Vec<Row> {
        self.items.iter().map(|item| Row::of(task, item)).collect()
    }
}

impl Row {
    pub fn of(task: &Task, item: &Item) -> Self {
        let state = &item.state;
        let texts = item.shown_columns(&task.spec().show).into_iter();
        let texts: Vec<String> = texts
            .map(|(_, text)| excerpt(&text, LONGEST_CELL))
            .collect();
        let annotators: IndexSet<&String> = item.answers().map(|answer| &answer.source).collect();

        let cells = [
            item.name.clone(),
            texts.join(" · "),
            status(item),
            state.result.as_ref().map(compact).unwrap_or_default(),
            people(item, &annotators),
            notes(item),
        ];
        Self {
            item: item.id,
            cells: cells.map(|cell| excerpt(&cell, LONGEST_CELL)),
            is_removed: state.removed,
            status: state.status,
            is_open: state.status == Status::Pending || state.gold || item.wants_people(),
            annotators: annotators.into_iter().cloned().collect(),
        }
    }
}

/// Narrows the widest of the columns until all fit into `room`. The text is the last to give way.
pub fn fit_widths(mut widths: [usize; 6], room: usize) -> [usize; 6] {
    while widths.iter().sum::<usize>() > room {
        let excess = |column: &usize| widths[*column] * 100 / SHARES[*column];
        let widest = (0..widths.len()).max_by_key(excess).unwrap_or(0);
        widths[widest] -= 1;
    }
    widths
}

fn status(item: &Item) -> String {
    let word = if item.state.removed {
        "removed"
    } else if item.state.self_ruled {
        "self-ruled"
    } else {
        item.state.status.word()
    };
    word.to_owned()
}

/// A value without JSON's punctuation. The only field of an answer needs no name.
fn compact(value: &Value) -> String {
    let parts: Vec<String> = match value {
        Value::Object(fields) if fields.len() == 1 => fields.values().map(compact).collect(),
        Value::Object(fields) => fields
            .iter()
            .map(|(name, value)| format!("{name}: {}", compact(value)))
            .collect(),
        Value::Array(rows) => {
            let rows: Vec<String> = rows.iter().map(compact).collect();
            return format!("[{}]", rows.join("; "));
        }
        other => return plain(other),
    };
    parts.join(", ")
}

fn people(item: &Item, annotators: &IndexSet<&String>) -> String {
    let mut people: IndexSet<String> = annotators.iter().copied().cloned().collect();

    let excluded = item.set_aside_as(SetAside::Excluded);
    people.extend(excluded.map(|entry| format!("{} (excluded)", entry.source)));

    let is_ruling = |entry: &&Entry| entry.kind() == EntryKind::Ruling;
    let ruling = item.ruling().filter(is_ruling);
    people.extend(ruling.map(|entry| format!("ruled by {}", entry.source)));

    let assignees = item.assignees().into_iter();
    people.extend(assignees.map(|person| format!("for {person}")));

    Vec::from_iter(people).join(", ")
}

fn notes(item: &Item) -> String {
    let flag = item.state.flagged.then(|| "flagged".to_owned());
    let notes = item
        .notes()
        .map(|(person, text)| format!("{person}: {text}"));

    Vec::from_iter(flag.into_iter().chain(notes)).join("; ")
}
