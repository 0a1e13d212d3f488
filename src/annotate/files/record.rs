//! What a file is read into, and the options for reading it.

use anyhow::Result;
use encoding_rs::Encoding;
use serde_json::Value;

/// One item or answer, as its file has it.
#[derive(Debug, Clone)]
pub struct Record {
    pub value: Value,
    /// `file:line`, for errors.
    pub place: String,
    /// Whether it came from a table, where every cell is text.
    pub is_text: bool,
}

impl Record {
    /// A JSON value, whose numbers and booleans are what they seem.
    pub fn given(value: Value, place: &str) -> Self {
        Self {
            value,
            place: place.to_owned(),
            is_text: false,
        }
    }
}

/// The records of a file, each read when it is asked for.
pub type Records = Box<dyn Iterator<Item = Result<Record>> + Send>;

pub fn no_records() -> Records {
    Box::new(std::iter::empty())
}

/// What a user can say where a file is ambiguous.
#[derive(Debug, Clone, Default)]
pub struct Options {
    pub encoding: Option<&'static Encoding>,
    pub delimiter: Option<u8>,
    /// The line, or the row, that has the column names.
    pub header: Option<u64>,
    pub sheet: Option<String>,
    pub id_column: Option<String>,
}
