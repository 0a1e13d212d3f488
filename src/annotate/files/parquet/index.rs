//! The index of a table that pandas saved. It may be a column, or only a range in the metadata.

use parquet::file::metadata::FileMetaData;
use serde::Deserialize;
use serde_json::{Map, Value};

use crate::annotate::files::{Notes, Options};

/// The column in which pandas keeps an index that has no name.
const UNNAMED_COLUMN: &str = "__index_level_0__";

/// Gives each row the index that its file's user sees in pandas, if that has a name.
pub struct Index {
    range: Option<NamedRange>,
    /// Whether `--id` names the unnamed index.
    keeps_unnamed: bool,
    /// What to say when that is first left out.
    note: Option<String>,
    notes: Notes,
}

/// How pandas saves an index of evenly spaced numbers, such as the ids 101, 102 and 103.
#[derive(Deserialize)]
struct NamedRange {
    name: String,
    start: i64,
    stop: i64,
    step: i64,
}

impl Index {
    pub fn of(metadata: &FileMetaData, file_name: &str, options: &Options, notes: &Notes) -> Self {
        let note = format!(
            "{file_name}: left out an unnamed index; --id {UNNAMED_COLUMN} takes it for the ids."
        );

        Self {
            range: NamedRange::of(metadata),
            keeps_unnamed: options.id_column.as_deref() == Some(UNNAMED_COLUMN),
            note: Some(note),
            notes: notes.clone(),
        }
    }

    /// `position` counts the rows from 0.
    pub fn apply(&mut self, columns: &mut Map<String, Value>, position: u64) {
        if let Some(range) = &self.range
            && let Some(number) = range.at(position)
        {
            columns.entry(&range.name).or_insert(number.into());
        }

        if !self.keeps_unnamed && columns.get(UNNAMED_COLUMN).is_some_and(Value::is_number) {
            columns.shift_remove(UNNAMED_COLUMN);
            if let Some(note) = self.note.take() {
                self.notes.say(note);
            }
        }
    }
}

impl NamedRange {
    fn of(metadata: &FileMetaData) -> Option<Self> {
        let mut entries = metadata.key_value_metadata()?.iter();
        let text = entries
            .find(|entry| entry.key == "pandas")?
            .value
            .as_ref()?;
        let pandas: Value = serde_json::from_str(text).ok()?;
        let range = Self::deserialize(&pandas["index_columns"][0]).ok()?;

        // Another program may have taken rows out, and kept the metadata.
        let last = range.at(u64::try_from(metadata.num_rows()).ok()?.checked_sub(1)?)?;
        let ends_there = last.abs_diff(range.stop) <= range.step.unsigned_abs();
        let is_within = range.stop.cmp(&last) == range.step.cmp(&0);
        (ends_there && is_within).then_some(range)
    }

    fn at(&self, position: u64) -> Option<i64> {
        let distance = self.step.checked_mul(position.try_into().ok()?)?;
        self.start.checked_add(distance)
    }
}
