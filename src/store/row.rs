//! Values on their way into and out of SQL.

use anyhow::{Context, Result};
use serde::{Serialize, de::DeserializeOwned};

/// A null keeps its type, as PostgreSQL requires.
#[derive(Debug, Clone, PartialEq)]
pub enum Cell {
    Int(Option<i64>),
    Real(Option<f64>),
    Text(Option<String>),
}

/// Stores a value as JSON text.
pub struct Json<T>(pub T);

macro_rules! params {
    ($($value:expr),* $(,)?) => { &[$($crate::store::Cell::from($value)),*] };
}
pub(crate) use params;

macro_rules! cell_from {
    ($($type:ty => |$value:ident| $cell:expr;)*) => {
        $(impl From<$type> for Cell { fn from($value: $type) -> Self { $cell } })*
    };
}

cell_from! {
    i64 => |number| Cell::Int(Some(number));
    usize => |number| Cell::Int(number.try_into().ok());
    bool => |truth| Cell::Int(Some(truth.into()));
    Option<f64> => |number| Cell::Real(number);
    // PostgreSQL's text cannot hold NUL. Content is stored as JSON, which escapes it.
    Option<&str> => |text| Cell::Text(text.map(|text| text.replace('\0', "\u{fffd}")));
    &str => |text| Some(text).into();
    &String => |text| text.as_str().into();
}

impl<T: Serialize> From<Json<T>> for Cell {
    fn from(Json(value): Json<T>) -> Self {
        Self::Text(serde_json::to_string(&value).ok())
    }
}

#[derive(Debug)]
pub struct Row(pub Vec<Cell>);

impl Row {
    pub fn int(&self, column: usize) -> i64 {
        if let Some(Cell::Int(Some(number))) = self.0.get(column) {
            *number
        } else {
            0
        }
    }

    pub fn count(&self, column: usize) -> usize {
        self.int(column).try_into().unwrap_or(0)
    }

    pub fn real(&self, column: usize) -> Option<f64> {
        if let Some(Cell::Real(number)) = self.0.get(column) {
            *number
        } else {
            None
        }
    }

    pub fn optional_text(&self, column: usize) -> Option<&str> {
        if let Some(Cell::Text(text)) = self.0.get(column) {
            text.as_deref()
        } else {
            None
        }
    }

    pub fn text(&self, column: usize) -> String {
        self.optional_text(column).unwrap_or_default().to_owned()
    }

    /// SQL's null reads as JSON's.
    pub fn json<T: DeserializeOwned>(&self, column: usize) -> Result<T> {
        serde_json::from_str(self.optional_text(column).unwrap_or("null"))
            .context("the store holds a damaged value")
    }
}
