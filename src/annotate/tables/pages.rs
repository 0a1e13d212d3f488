//! The query that reads a task's items a page at a time, in the order added or against it.

use anyhow::Result;

use super::items::{self, COLUMNS, Load};
use crate::{
    annotate::{
        entry::EntryKind,
        ids::{ItemId, TaskId},
        item::Item,
        status::Status,
    },
    store::{Cell, Db},
};

const PAGE_SIZE: usize = 500;

/// Something that the store can check of an item, far sooner than the item could be read.
#[derive(Debug, Clone, PartialEq)]
pub enum Condition {
    Removed(bool),
    Status(Status),
    Flagged,
    HasResult,
    HasEntry(EntryKind),
    HasEntryBy(String),
    WaitsFor(String),
    /// Its id or its input has these ASCII letters and digits, which are in lower case.
    Mentions(String),
    /// The same for its result.
    ResultMentions(String),
}

/// Which way a page goes from its start.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Direction {
    Forward,
    Backward,
}

/// Which items to read next.
#[derive(Clone)]
pub struct PageQuery {
    pub task: TaskId,
    /// The page begins just beyond this item.
    pub from: ItemId,
    pub direction: Direction,
    pub load: Load,
    pub conditions: Vec<Condition>,
}

impl Condition {
    /// Adds any parameter that it needs to `values`.
    fn sql(&self, values: &mut Vec<Cell>) -> String {
        let mut parameter = |value: &str| {
            values.push(value.into());
            format!("${}", values.len())
        };
        let entry = "EXISTS (SELECT 1 FROM entries e WHERE e.item = items.id";

        match self {
            Self::Removed(removed) => format!("removed = {}", u8::from(*removed)),
            Self::Status(status) => format!("status = '{}'", status.word()),
            Self::Flagged => "flagged = 1".to_owned(),
            Self::HasResult => "result IS NOT NULL".to_owned(),
            Self::HasEntry(kind) => format!("{entry} AND e.kind = '{}')", kind.word()),
            Self::HasEntryBy(source) => format!("{entry} AND e.source = {})", parameter(source)),
            Self::WaitsFor(person) => format!(
                "EXISTS (SELECT 1 FROM assignments a WHERE a.item = items.id AND a.person = {})",
                parameter(person)
            ),
            Self::Mentions(word) => {
                let pattern = parameter(&format!("%{word}%"));
                format!("(LOWER(input) LIKE {pattern} OR LOWER(name) LIKE {pattern})")
            }
            Self::ResultMentions(word) => {
                format!("LOWER(result) LIKE {}", parameter(&format!("%{word}%")))
            }
        }
    }
}

/// The next items, and none at the end. In a transaction, they are locked.
pub async fn read(db: &mut Db, query: &PageQuery) -> Result<Vec<Item>> {
    let (beyond, order) = match query.direction {
        Direction::Forward => (">", "ASC"),
        Direction::Backward => ("<", "DESC"),
    };

    let mut values = vec![query.task.into(), query.from.into()];
    let mut sql = format!("SELECT {COLUMNS} FROM items WHERE task = $1 AND id {beyond} $2");
    for condition in &query.conditions {
        sql += &format!(" AND {}", condition.sql(&mut values));
    }
    let lock = db.locking("FOR UPDATE");
    sql += &format!(" ORDER BY id {order} LIMIT {PAGE_SIZE} {lock}");

    let rows = db.rows(&sql, &values).await?;
    let mut page = items::read_all(db, rows, query.load).await?;
    if query.direction == Direction::Backward {
        page.reverse();
    }
    Ok(page)
}
