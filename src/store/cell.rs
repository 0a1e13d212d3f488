//! Values on their way into and out of SQL.

use serde::Serialize;

use crate::message::SessionId;

/// One parameter of a statement, or one value of a row. A null keeps its type, as PostgreSQL
/// requires.
#[derive(Debug, Clone, PartialEq)]
pub enum Cell {
    Int(Option<i64>),
    Real(Option<f64>),
    Text(Option<String>),
}

impl Cell {
    pub(super) fn is_null(&self) -> bool {
        matches!(self, Self::Int(None) | Self::Real(None) | Self::Text(None))
    }
}

/// The parameters of a statement, from anything that converts into a [`Cell`].
macro_rules! params {
    ($($value:expr),* $(,)?) => { &[$($crate::store::Cell::from($value)),*] };
}
pub(crate) use params;

/// Stores a value as JSON text.
pub struct Json<T>(pub T);

impl<T: Serialize> From<Json<T>> for Cell {
    fn from(Json(value): Json<T>) -> Self {
        // Only a map whose keys are not text fails to serialize, and no stored type has one.
        Self::Text(serde_json::to_string(&value).ok())
    }
}

impl From<i64> for Cell {
    fn from(number: i64) -> Self {
        Self::Int(Some(number))
    }
}

impl From<Option<i64>> for Cell {
    fn from(number: Option<i64>) -> Self {
        Self::Int(number)
    }
}

impl From<usize> for Cell {
    fn from(number: usize) -> Self {
        Self::Int(Some(number.try_into().unwrap_or(i64::MAX)))
    }
}

impl From<bool> for Cell {
    fn from(truth: bool) -> Self {
        Self::Int(Some(truth.into()))
    }
}

impl From<Option<f64>> for Cell {
    fn from(number: Option<f64>) -> Self {
        Self::Real(number)
    }
}

impl From<Option<&str>> for Cell {
    fn from(text: Option<&str>) -> Self {
        // PostgreSQL's text cannot hold NUL. Content is stored as JSON, which escapes it.
        Self::Text(text.map(|text| text.replace('\0', "\u{fffd}")))
    }
}

impl From<&str> for Cell {
    fn from(text: &str) -> Self {
        Some(text).into()
    }
}

impl From<&String> for Cell {
    fn from(text: &String) -> Self {
        text.as_str().into()
    }
}

impl From<&SessionId> for Cell {
    fn from(id: &SessionId) -> Self {
        id.as_str().into()
    }
}

/// A type that a column can be read as.
pub trait FromCell: Sized {
    /// What the column should hold, for an error: "a number".
    const EXPECTED: &'static str;

    /// `None` if the cell holds something else.
    fn from_cell(cell: &Cell) -> Option<Self>;
}

impl FromCell for i64 {
    const EXPECTED: &'static str = "a whole number";

    fn from_cell(cell: &Cell) -> Option<Self> {
        match cell {
            Cell::Int(number) => *number,
            _ => None,
        }
    }
}

impl FromCell for usize {
    const EXPECTED: &'static str = "a count";

    fn from_cell(cell: &Cell) -> Option<Self> {
        i64::from_cell(cell)?.try_into().ok()
    }
}

impl FromCell for bool {
    const EXPECTED: &'static str = "0 or 1";

    fn from_cell(cell: &Cell) -> Option<Self> {
        match i64::from_cell(cell)? {
            0 => Some(false),
            1 => Some(true),
            _ => None,
        }
    }
}

impl FromCell for f64 {
    const EXPECTED: &'static str = "a number";

    fn from_cell(cell: &Cell) -> Option<Self> {
        match cell {
            Cell::Real(number) => *number,
            _ => None,
        }
    }
}

impl FromCell for String {
    const EXPECTED: &'static str = "text";

    fn from_cell(cell: &Cell) -> Option<Self> {
        match cell {
            Cell::Text(text) => text.clone(),
            _ => None,
        }
    }
}

impl FromCell for SessionId {
    const EXPECTED: &'static str = "a session's id";

    fn from_cell(cell: &Cell) -> Option<Self> {
        String::from_cell(cell).map(Self::from_whole)
    }
}

impl<T: FromCell> FromCell for Option<T> {
    const EXPECTED: &'static str = T::EXPECTED;

    fn from_cell(cell: &Cell) -> Option<Self> {
        if cell.is_null() {
            return Some(None);
        }
        T::from_cell(cell).map(Some)
    }
}
