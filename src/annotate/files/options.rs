//! What a user can say where a file is ambiguous.

use std::ops::RangeInclusive;

use encoding_rs::Encoding;

/// How to read a file. By default, all of it is detected.
#[derive(Debug, Clone, Default)]
pub struct Options {
    pub format: Option<Format>,
    pub encoding: Option<&'static Encoding>,
    pub delimiter: Option<u8>,
    pub quotes: Option<Quotes>,
    pub header: Header,
    pub sheet: Option<String>,
    /// The keys that lead to the list in a JSON document, with dots between them.
    pub list: Option<String>,
    pub id_column: Option<String>,
}

/// What a text file holds.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Format {
    /// A table, with any delimiter.
    Csv,
    /// A text on each line.
    Txt,
    /// A JSON value on each line.
    Jsonl,
    /// A JSON document, in a layout that is to be detected.
    Json,
    /// A JSON document that is one record.
    JsonItem,
    /// A JSON object with a record under each id.
    JsonIndex,
    /// A JSON object with a column under each name.
    JsonColumns,
}

/// What a quotation mark at the start of a cell means.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Quotes {
    /// The cell runs to the mark that closes it.
    Csv,
    /// The same, but a mark inside the cell has a backslash before it, and is not doubled.
    Backslash,
    /// Nothing: it is part of the text.
    None,
}

/// Where a table has the names of its columns.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub enum Header {
    #[default]
    Detect,
    /// The first line is data.
    Absent,
    /// The numbers of its lines, or of its rows in a sheet.
    Lines(RangeInclusive<u64>),
}
