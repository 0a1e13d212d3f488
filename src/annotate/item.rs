//! An item with its record, and the queries that load them.

use anyhow::{Context, Result};
use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::{Act, Entry, Task, entry};
use crate::{
    store::{Db, Row, params},
    text::{invalid, json::plain},
};

const COLUMNS: &str = "id, name, input, status, result, confidence, wanted, asked_since, needs_model, gold, flagged, place";
const PAGE: usize = 500;

pub type ItemId = i64;

#[derive(Debug, Clone, Default)]
pub struct Item {
    pub id: ItemId,
    /// The id that users see.
    pub name: String,
    pub input: Value,
    pub state: State,
    pub entries: Vec<Entry>,
}

/// What is derived from an item's record and stored beside it.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct State {
    pub status: Status,
    pub result: Option<Value>,
    pub confidence: Option<f64>,
    /// How many more people to ask now.
    pub wanted: usize,
    /// An answer or a skip with a lower id than this came before a new field, and excuses nobody.
    pub asked_since: i64,
    pub needs_model: bool,
    pub gold: bool,
    pub flagged: bool,
    /// Items with a lower one are handed out first. It is 0 unless the model was unsure.
    pub place: i64,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Status {
    #[default]
    Pending,
    Agreed,
    Disputed,
    Corrected,
}

impl Status {
    pub fn word(self) -> &'static str {
        match self {
            Self::Pending => "pending",
            Self::Agreed => "agreed",
            Self::Disputed => "disputed",
            Self::Corrected => "corrected",
        }
    }

    pub(super) fn from_word(word: &str) -> Self {
        [Self::Agreed, Self::Disputed, Self::Corrected]
            .into_iter()
            .find(|status| status.word() == word)
            .unwrap_or_default()
    }
}

impl Item {
    fn from_row(row: &Row) -> Result<Self> {
        let state = State {
            status: Status::from_word(&row.text(3)),
            result: row.optional_text(4).map(|_| row.json(4)).transpose()?,
            confidence: row.real(5),
            wanted: row.count(6),
            asked_since: row.int(7),
            needs_model: row.int(8) == 1,
            gold: row.int(9) == 1,
            flagged: row.int(10) == 1,
            place: row.int(11),
        };
        Ok(Self {
            id: row.int(0),
            name: row.text(1),
            input: row.json(2)?,
            state,
            entries: Vec::new(),
        })
    }

    pub fn latest(&self, kind: &str) -> Option<&Entry> {
        self.entries
            .iter()
            .rev()
            .find(|entry| entry.act.kind() == kind)
    }

    pub fn latest_by(&self, source: &str, kind: &str) -> Option<&Entry> {
        self.entries
            .iter()
            .rev()
            .find(|entry| entry.act.kind() == kind && entry.source == source)
    }

    pub fn note_by(&self, person: &str) -> Option<&str> {
        if let Act::Note { text } = &self.latest_by(person, "note")?.act {
            Some(text)
        } else {
            None
        }
    }

    /// The answers that no later whole answer from the same person replaces.
    pub fn answers(&self) -> impl Iterator<Item = &Entry> {
        let replaces = |later: &Entry, entry: &Entry| {
            later.source == entry.source
                && matches!(&later.act, Act::Answer { only, .. } if only.is_empty())
        };
        let stands = move |(index, entry): &(usize, &Entry)| {
            matches!(entry.act, Act::Answer { .. })
                && !self.entries[index + 1..]
                    .iter()
                    .any(|later| replaces(later, entry))
        };
        self.entries
            .iter()
            .enumerate()
            .filter(stands)
            .map(|(_, entry)| entry)
    }

    /// The later of a reviewer's ruling and a gold answer.
    pub fn ruling(&self) -> Option<&Entry> {
        self.entries
            .iter()
            .rev()
            .find(|entry| matches!(entry.act, Act::Ruling { .. } | Act::Gold { .. }))
    }

    /// What people and the model are scored against: the gold answer, as a later ruling has mended it.
    pub fn gold(&self) -> Option<&Entry> {
        self.latest("gold").and(self.ruling())
    }

    /// Whether a person's flag, or the model's on an answer, waits for a reviewer.
    pub fn is_flagged(&self) -> bool {
        let reviewed = self.latest("ruling").map_or(0, |ruling| ruling.id);
        let is_unreviewed = |entry: &&Entry| entry.id > reviewed;

        let is_raised = |entry: &Entry| {
            entry.act == Act::Flag { raised: true }
                && self.latest_by(&entry.source, "flag") == Some(entry)
        };
        let is_doubted = |answer: &Entry| self.check_of(answer.id).flatten().is_some();

        self.entries.iter().filter(is_unreviewed).any(is_raised)
            || self.answers().filter(is_unreviewed).any(is_doubted)
    }

    /// The entries whose values still count.
    pub(super) fn standing_entries(&self) -> impl Iterator<Item = &Entry> {
        self.answers().chain(
            ["guess", "ruling", "gold"]
                .into_iter()
                .filter_map(|kind| self.latest(kind)),
        )
    }

    /// Everything that nothing later has replaced, in order, but for what is derived from the rest.
    pub(super) fn current_entries(&self) -> Vec<&Entry> {
        let answers: Vec<i64> = self.answers().map(|answer| answer.id).collect();
        let is_latest =
            |entry: &Entry, latest: Option<&Entry>| latest.is_some_and(|last| last.id == entry.id);

        let is_current = |entry: &&Entry| {
            let kind = entry.act.kind();
            match &entry.act {
                Act::Answer { .. } => answers.contains(&entry.id),
                Act::Check { answer, .. } | Act::Restore { answer, .. } => answers.contains(answer),
                Act::Guess { .. } | Act::Ruling { .. } | Act::Gold { .. } => {
                    is_latest(entry, self.latest(kind))
                }
                Act::Failure { .. } => {
                    self.state.needs_model && is_latest(entry, self.latest(kind))
                }
                Act::Note { .. } | Act::Flag { raised: true } | Act::Skip {} => {
                    is_latest(entry, self.latest_by(&entry.source, kind))
                }
                Act::Flag { raised: false } | Act::Verdict { .. } | Act::Revision { .. } => false,
            }
        };
        self.entries.iter().filter(is_current).collect()
    }

    /// The model's review of an answer: `None` until there is one, then the reason if it still stands flagged.
    pub fn check_of(&self, id: i64) -> Option<Option<&str>> {
        self.entries
            .iter()
            .rev()
            .find_map(|entry| match &entry.act {
                Act::Check {
                    answer,
                    flagged,
                    reason,
                    ..
                } if *answer == id => Some(flagged.then_some(reason.as_str())),
                Act::Restore { answer, .. } if *answer == id => Some(None),
                _ => None,
            })
    }
}

impl Task {
    /// The columns of an item that people and the model see, as text.
    pub fn columns(&self, item: &Item) -> Vec<(String, String)> {
        let text = |value: &Value| {
            if value.is_object() || value.is_array() {
                format!("{value:#}")
            } else {
                plain(value)
            }
        };
        let Value::Object(columns) = &item.input else {
            return vec![(String::new(), text(&item.input))];
        };
        let mut shown: Vec<_> = self
            .spec
            .show
            .iter()
            .filter_map(|name| columns.get_key_value(name))
            .collect();
        if shown.is_empty() {
            let is_id =
                |name: &str, value| name.eq_ignore_ascii_case("id") && plain(value) == item.name;
            shown = columns
                .iter()
                .filter(|(name, value)| columns.len() == 1 || !is_id(name, value))
                .collect();
        }
        shown
            .into_iter()
            .map(|(name, value)| (name.clone(), text(value)))
            .collect()
    }

    /// An item as one text.
    pub fn text_of(&self, item: &Item) -> String {
        match &self.columns(item)[..] {
            [(_, only)] => only.clone(),
            columns => columns
                .iter()
                .map(|(name, text)| format!("{name}: {text}"))
                .collect::<Vec<_>>()
                .join("\n"),
        }
    }

    pub async fn item(&self, id: ItemId) -> Result<Item> {
        self.item_in(&mut self.store().read().await?, id).await
    }

    /// Finds an item by the id that users see.
    pub async fn item_named(&self, name: &str) -> Result<Item> {
        let mut db = self.store().read().await?;
        match db
            .row(
                "SELECT id FROM items WHERE task = $1 AND name = $2",
                params![self.id, name.trim()],
            )
            .await?
        {
            Some(row) => self.item_in(&mut db, row.int(0)).await,
            None => Err(invalid!(
                "the task `{}` has no item `{name}`; `tandem task export` lists the ids",
                self.name
            )),
        }
    }

    pub(super) async fn item_in(&self, db: &mut Db, id: ItemId) -> Result<Item> {
        let row = db
            .row(
                &format!("SELECT {COLUMNS} FROM items WHERE id = $1"),
                params![id],
            )
            .await?;
        let entries = db
            .rows(
                &format!(
                    "SELECT {} FROM entries WHERE item = $1 ORDER BY id",
                    entry::COLUMNS
                ),
                params![id],
            )
            .await?;
        let entries = entries.iter().map(Entry::from_row).collect::<Result<_>>()?;
        Ok(Item {
            entries,
            ..Item::from_row(&row.context("the item is gone from the store")?)?
        })
    }

    /// Keeps other transactions from changing an item until this one ends.
    pub(super) async fn lock(&self, db: &mut Db, id: ItemId) -> Result<()> {
        if db.is_postgres() {
            db.rows("SELECT id FROM items WHERE id = $1 FOR UPDATE", params![id])
                .await?;
        }
        Ok(())
    }

    /// The next items after `cursor`, which moves on, in the order added. `None` at the end.
    pub(super) async fn page(
        &self,
        db: &mut Db,
        cursor: &mut ItemId,
        with_entries: bool,
    ) -> Result<Option<Vec<Item>>> {
        let lock = db.locking("FOR UPDATE");
        let sql = format!(
            "SELECT {COLUMNS} FROM items WHERE task = $1 AND id > $2 ORDER BY id LIMIT {PAGE} {lock}"
        );
        let mut items: Vec<Item> = db
            .rows(&sql, params![self.id, *cursor])
            .await?
            .iter()
            .map(Item::from_row)
            .collect::<Result<_>>()?;
        let Some(last) = items.last().map(|item| item.id) else {
            return Ok(None);
        };
        if with_entries {
            let sql = format!(
                "SELECT {} FROM entries WHERE item > $1 AND item <= $2 ORDER BY id",
                entry::COLUMNS
            );
            for row in db.rows(&sql, params![*cursor, last]).await? {
                if let Ok(index) = items.binary_search_by_key(&row.int(0), |item| item.id) {
                    items[index].entries.push(Entry::from_row(&row)?);
                }
            }
        }
        *cursor = last;
        Ok(Some(items))
    }

    /// Visits every item, in the order added, in bounded memory.
    pub(super) async fn each_item(
        &self,
        with_entries: bool,
        mut visit: impl FnMut(Item) -> Result<()>,
    ) -> Result<()> {
        let (mut db, mut cursor) = (self.store().read().await?, 0);
        while let Some(page) = self.page(&mut db, &mut cursor, with_entries).await? {
            page.into_iter().try_for_each(&mut visit)?;
        }
        Ok(())
    }
}
