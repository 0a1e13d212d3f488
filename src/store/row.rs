//! The rows of a query's result, read by column name.

use std::sync::Arc;

use serde::de::DeserializeOwned;

use super::{Cell, FromCell};

/// One row of a result. Give a computed column a name with `AS`.
#[derive(Debug)]
pub struct Row {
    /// Shared by all rows of the result.
    pub(super) columns: Arc<[String]>,
    pub(super) cells: Vec<Cell>,
}

/// A row does not hold what its reader expects.
#[derive(Debug, thiserror::Error)]
pub enum RowError {
    #[error("the query gave no row")]
    NoRow,
    #[error("the query has no column `{0}`")]
    NoColumn(String),
    #[error("the store holds a damaged value: `{column}` is not {expected}")]
    WrongType {
        column: String,
        expected: &'static str,
    },
    #[error("the store holds a damaged value in `{column}`")]
    BadJson {
        column: String,
        source: serde_json::Error,
    },
}

impl Row {
    /// The value of `column`. Ask for an `Option` where it may be null.
    pub fn get<T: FromCell>(&self, column: &str) -> Result<T, RowError> {
        read(column, self.cell(column)?)
    }

    /// The value of a `column` that holds JSON. SQL's null reads as JSON's.
    pub fn json<T: DeserializeOwned>(&self, column: &str) -> Result<T, RowError> {
        let text = match self.cell(column)? {
            Cell::Text(Some(text)) => text,
            cell if cell.is_null() => "null",
            _ => return Err(wrong_type(column, "JSON")),
        };

        serde_json::from_str(text).map_err(|source| RowError::BadJson {
            column: column.to_owned(),
            source,
        })
    }

    /// The value of a query that selects one column.
    pub(super) fn only_value<T: FromCell>(&self) -> Result<T, RowError> {
        match (self.columns.first(), self.cells.first()) {
            (Some(column), Some(cell)) => read(column, cell),
            _ => Err(RowError::NoRow),
        }
    }

    pub(super) fn cell(&self, column: &str) -> Result<&Cell, RowError> {
        let index = self.columns.iter().position(|name| name == column);
        let cell = index.and_then(|index| self.cells.get(index));
        cell.ok_or_else(|| RowError::NoColumn(column.to_owned()))
    }
}

fn read<T: FromCell>(column: &str, cell: &Cell) -> Result<T, RowError> {
    T::from_cell(cell).ok_or_else(|| wrong_type(column, T::EXPECTED))
}

fn wrong_type(column: &str, expected: &'static str) -> RowError {
    RowError::WrongType {
        column: column.to_owned(),
        expected,
    }
}
