//! Reads records from files as people save them.
//!
//! A `source` is a file that can be read more than once, unpacked if it is gzip. Its first bytes
//! and its name tell its `format`. Then `open` hands it to one of these:
//!
//! - `json`: JSON lines, and documents in several layouts.
//! - `delimited` (CSV) and `sheet` (.xlsx) read lines of cells, which `table` turns into records.
//! - `parquet`, `plain` for a text with an item on each line, and `folder` for a file to an item.
//!
//! All but a spreadsheet are read one record at a time, and `bounded` limits the size of each.
//! Whatever a reader assumes or mends goes into the [`Notes`]. Where two readings are likely, it
//! fails, and names the flag that chooses one.
//!
//! The library gets its records from code, so only the program has the readers.

#[cfg(feature = "program")]
mod bounded;
#[cfg(feature = "program")]
mod delimited;
#[cfg(feature = "program")]
mod folder;
#[cfg(feature = "program")]
mod format;
#[cfg(feature = "program")]
mod json;
mod notes;
#[cfg(feature = "program")]
mod open;
mod options;
#[cfg(feature = "program")]
mod parquet;
#[cfg(feature = "program")]
mod plain;
mod record;
#[cfg(feature = "program")]
mod sheet;
#[cfg(feature = "program")]
mod source;
#[cfg(feature = "program")]
mod table;

pub use self::{
    notes::{Notes, Remark},
    options::{Format, Header, Options, Quotes},
    record::{Cells, LARGEST_ITEM, Record, Records},
};
#[cfg(feature = "program")]
pub use self::{
    open::{open, read},
    source::Source,
};

#[cfg(test)]
#[cfg(feature = "program")]
mod tests;
