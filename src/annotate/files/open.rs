//! Hands a file to the reader for its format.

use std::path::Path;

use anyhow::Result;

use super::{
    Notes, Options, Records, delimited, folder,
    format::{self, Container, TextKind},
    json, parquet, plain, record, sheet,
    source::{Source, Text},
};

/// Opens a file, a folder of text files, or `-` for standard input.
pub fn open(path: &Path, options: &Options, notes: &Notes) -> Result<Records> {
    read(&Source::open(path)?, options, notes)
}

/// The records of `source`, from its start.
pub fn read(source: &Source, options: &Options, notes: &Notes) -> Result<Records> {
    if let Some(root) = source.folder() {
        return folder::open(root, options.encoding);
    }

    match format::container(source)? {
        Container::Workbook => sheet::open(source.unpacked_file()?, &source.name, options, notes),
        Container::Parquet => parquet::open(source.unpacked_file()?, &source.name, options, notes),
        Container::Text => read_text(&source.text(options.encoding, notes)?, options, notes),
    }
}

fn read_text(text: &Text, options: &Options, notes: &Notes) -> Result<Records> {
    let kind = format::text_kind(text, options, notes);
    tracing::debug!(file = text.name(), ?kind, "reading records");

    match kind {
        TextKind::Empty => Ok(record::no_records()),
        TextKind::Delimited => delimited::open(text, options, notes),
        TextKind::Plain => Ok(plain::open(text)),
        TextKind::JsonLines => Ok(json::lines(text, notes)),
        TextKind::Json => json::document(text, options, notes),
    }
}
