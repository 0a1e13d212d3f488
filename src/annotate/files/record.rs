//! What a file is read into.

use anyhow::Result;
use serde_json::Value;

pub const LARGEST_ITEM_MB: usize = 16;
/// The size of the largest item, in bytes.
pub const LARGEST_ITEM: usize = LARGEST_ITEM_MB << 20;

/// One item or answer, as its file has it.
#[derive(Debug, Clone)]
pub struct Record {
    pub value: Value,
    /// `file:line`, for errors.
    pub place: String,
    pub cells: Cells,
    /// For each column in which a sheet shows a number in some format, that number as it is.
    pub numbers: Vec<(String, String)>,
    /// An id that the file keeps beside the value, rather than in it.
    pub id: Option<String>,
}

/// What a record's values are.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Cells {
    /// Numbers, booleans and lists are what they seem.
    Typed,
    /// All are text from a text file, in which a formula may be guarded.
    Written,
    /// All are text, as a sheet shows it.
    Shown,
}

impl Record {
    pub fn new(value: Value, place: String, cells: Cells) -> Self {
        Self {
            value,
            place,
            cells,
            numbers: Vec::new(),
            id: None,
        }
    }

    /// A JSON value.
    pub fn given(value: Value, place: &str) -> Self {
        Self::new(value, place.to_owned(), Cells::Typed)
    }

    /// Whether it came from a table, where every cell is text.
    pub fn is_text(&self) -> bool {
        self.cells != Cells::Typed
    }

    pub fn has(&self, column: &str) -> bool {
        self.value.get(column).is_some()
    }

    /// The number that a sheet shows in some format in `column`, if it does.
    pub fn number_in(&self, column: &str) -> Option<&str> {
        let (_, number) = self.numbers.iter().find(|(name, _)| name == column)?;
        Some(number)
    }

    pub fn columns(&self) -> impl Iterator<Item = (&String, &Value)> {
        self.value.as_object().into_iter().flatten()
    }

    pub fn keep_columns(&mut self, is_kept: impl Fn(&str) -> bool) {
        if let Value::Object(columns) = &mut self.value {
            columns.retain(|name, _| is_kept(name));
        }
    }
}

/// The records of a file, each read when it is asked for.
pub type Records = Box<dyn Iterator<Item = Result<Record>> + Send>;

pub fn no_records() -> Records {
    Box::new(std::iter::empty())
}
