//! The cells of one row, taken by name. Case and spaces around a heading do not matter.

use std::fmt::Display;

use anyhow::Result;
use serde::de::DeserializeOwned;
use serde_json::{Map, Value};

use crate::{
    annotate::files::Record,
    text::{invalid, json},
};

/// One row of a file, which gives up its cells one by one.
pub struct Columns {
    /// What has not been taken yet.
    pub cells: Map<String, Value>,
    /// As in a [`Record`].
    numbers: Vec<(String, String)>,
    /// `file:line`, for errors.
    pub place: String,
    /// Whether every cell is text, as in a table.
    pub is_text: bool,
}

impl Columns {
    pub fn of(record: Record) -> Result<Self> {
        let is_text = record.is_text();
        let Value::Object(cells) = record.value else {
            let problem = "each answer must be an object with an `item`";
            return Err(refusal(&record.place, problem));
        };

        Ok(Self {
            cells,
            numbers: record.numbers,
            place: record.place,
            is_text,
        })
    }

    pub fn refusal(&self, problem: impl Display) -> anyhow::Error {
        refusal(&self.place, problem)
    }

    fn heading(&self, name: &str) -> Option<&String> {
        self.cells
            .keys()
            .find(|heading| heading.trim().eq_ignore_ascii_case(name))
    }

    pub fn get(&self, name: &str) -> Option<&Value> {
        self.cells.get(self.heading(name)?)
    }

    /// Whether the cell is there, and not empty.
    pub fn has(&self, name: &str) -> bool {
        self.get(name).is_some_and(is_filled)
    }

    pub fn filled_headings(&self) -> impl Iterator<Item = String> {
        self.cells
            .iter()
            .filter(|(_, cell)| is_filled(cell))
            .map(|(heading, _)| heading.clone())
    }

    /// Takes the cell only if its text can be `read`.
    pub fn take_if<T>(&mut self, name: &str, read: impl Fn(&str) -> Option<T>) -> Option<T> {
        let cell = self.get(name).filter(|cell| is_filled(cell))?;
        let value = read(&json::plain(cell))?;

        self.take_even_if_empty(name);
        Some(value)
    }

    pub fn take_even_if_empty(&mut self, name: &str) -> Option<Value> {
        let heading = self.heading(name)?.clone();
        self.cells.shift_remove(&heading)
    }

    pub fn take(&mut self, name: &str) -> Option<Value> {
        self.take_even_if_empty(name).filter(is_filled)
    }

    pub fn take_text(&mut self, name: &str) -> Option<String> {
        self.take(name).map(|value| json::plain(&value))
    }

    /// An item's id, or somebody's name.
    pub fn take_name(&mut self, name: &str) -> Option<String> {
        self.take_text(name).map(|text| text.trim().to_owned())
    }

    /// A cell that holds JSON, which a table has as text. `example` shows what belongs there.
    pub fn take_json<T: DeserializeOwned>(
        &mut self,
        name: &str,
        example: &str,
    ) -> Result<Option<T>> {
        let parsed = match self.take(name) {
            None => return Ok(None),
            // A spreadsheet writes TRUE and FALSE.
            Some(Value::String(text)) if self.is_text => {
                serde_json::from_str(&text).or_else(|_| serde_json::from_str(&text.to_lowercase()))
            }
            Some(value) => serde_json::from_value(value),
        };

        // The example says more to a user than serde's error would.
        parsed
            .map_err(|_| self.refusal(format!("write `{name}` like {example}, or leave it empty")))
    }

    /// The text of a cell that should be a number, without any format that a sheet shows it in.
    pub fn take_number(&mut self, name: &str) -> Option<String> {
        let number = self.number_in(self.heading(name)?).map(str::to_owned);
        let shown = self.take_text(name)?;
        Some(number.unwrap_or(shown))
    }

    /// The number that a sheet shows in some format under `heading`, if it does.
    pub fn number_in(&self, heading: &str) -> Option<&str> {
        let (_, number) = self.numbers.iter().find(|(column, _)| column == heading)?;
        Some(number)
    }

    /// Gives each of these columns its new name. A column that had that name makes way.
    pub fn rename(&mut self, renames: &[(String, String)]) {
        let renamed = self.split_off(renames);

        for (name, cell) in renamed.cells {
            if let Some(other) = self.heading(&name).cloned()
                && let Some(replaced) = self.cells.shift_remove(&other)
            {
                self.numbers.retain(|(column, _)| *column != other);
                self.cells.insert(format!("{other} (replaced)"), replaced);
            }
            self.cells.insert(name, cell);
        }
        self.numbers.extend(renamed.numbers);
    }

    /// Takes these columns into a row of their own, each under its new name.
    pub fn split_off(&mut self, renames: &[(String, String)]) -> Self {
        let mut part = Self {
            cells: Map::new(),
            numbers: Vec::new(),
            place: self.place.clone(),
            is_text: self.is_text,
        };

        for (from, to) in renames {
            let number = self
                .heading(from)
                .and_then(|heading| self.number_in(heading));
            part.numbers
                .extend(number.map(|number| (to.clone(), number.to_owned())));
            part.cells
                .extend(self.take_even_if_empty(from).map(|cell| (to.clone(), cell)));
        }
        part
    }
}

fn is_filled(cell: &Value) -> bool {
    !cell.is_null() && cell != ""
}

/// The error that refuses a whole file for one of its rows.
pub fn refusal(place: &str, problem: impl Display) -> anyhow::Error {
    invalid!("{place}: {problem}. Nothing was imported")
}
