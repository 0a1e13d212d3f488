//! The cells of one row, taken by name.

use anyhow::Result;
use serde::de::DeserializeOwned;
use serde_json::{Map, Value};

use crate::{
    annotate::{export::is_formula, files::Record},
    text::{fold, invalid, json},
};

pub struct Columns {
    /// What has not been taken yet.
    pub cells: Map<String, Value>,
    pub place: String,
    /// Whether every cell is text, as in a table.
    pub is_text: bool,
}

impl Columns {
    pub fn of(Record { value, place, is_text }: Record) -> Result<Self> {
        match value {
            Value::Object(cells) => Ok(Self { cells, place, is_text }),
            _ => Err(refusal(&place, "each answer must be an object with an `item`")),
        }
    }

    pub fn refusal(&self, problem: impl std::fmt::Display) -> anyhow::Error {
        refusal(&self.place, problem)
    }

    fn heading(&self, name: &str) -> Option<&String> {
        self.cells.keys().find(|heading| fold(heading) == name)
    }

    pub fn get(&self, name: &str) -> Option<&Value> {
        self.cells.get(self.heading(name)?)
    }

    /// The cell, even if it is empty.
    pub fn take_any(&mut self, name: &str) -> Option<Value> {
        let heading = self.heading(name)?.clone();
        self.cells.shift_remove(&heading)
    }

    pub fn take(&mut self, name: &str) -> Option<Value> {
        self.take_any(name).filter(|value| !value.is_null() && value != "")
    }

    pub fn take_text(&mut self, name: &str) -> Option<String> {
        self.take(name).map(|value| json::plain(&value))
    }

    /// An item's id, or somebody's name.
    pub fn take_name(&mut self, name: &str) -> Option<String> {
        self.take_text(name).map(|text| text.trim().to_owned())
    }

    /// A cell that holds JSON, which a table has as text. `example` shows what belongs there.
    pub fn take_json<T: DeserializeOwned>(&mut self, name: &str, example: &str) -> Result<Option<T>> {
        let parsed = match self.take(name) {
            None => return Ok(None),
            // A spreadsheet writes TRUE and FALSE.
            Some(Value::String(text)) if self.is_text => {
                serde_json::from_str(&text).or_else(|_| serde_json::from_str(&text.to_lowercase()))
            }
            Some(value) => serde_json::from_value(value),
        };
        parsed.map_err(|_| self.refusal(format!("write `{name}` like {example}, or leave it empty")))
    }

    /// Takes off the apostrophes with which an export keeps a spreadsheet from reading formulas.
    pub fn unguard(&mut self) {
        for cell in self.cells.values_mut() {
            if let Value::String(text) = cell
                && text.strip_prefix('\'').is_some_and(is_formula)
            {
                text.remove(0);
            }
        }
    }
}

pub fn refusal(place: &str, problem: impl std::fmt::Display) -> anyhow::Error {
    invalid!("{place}: {problem}. Nothing was imported")
}
