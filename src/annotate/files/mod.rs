//! Reads items and answers from files as people save them.
//!
//! [`open`] tells a file's format from its first bytes and its name. `json` reads JSON lines and
//! lists, and `folder` a folder of text files. `delimited` (CSV) and `sheet` (.xlsx) read lines of
//! cells, which `table` turns into records once `header` has found the column names.
//! `label_studio` unpacks the records that Label Studio exports.
//!
//! All but a spreadsheet are read one record at a time, and `bounded` limits the size of each.

mod bounded;
mod delimited;
mod folder;
mod header;
mod json;
mod label_studio;
mod record;
mod sheet;
mod table;

use std::{
    fs::File,
    io::{Cursor, Read, Seek},
    path::Path,
};

use anyhow::Result;
use serde_json::Value;

use self::json::TopLevel;
use crate::text::decode;

pub use bounded::LARGEST_ITEM;
pub use record::{Options, Record, Records};

/// How much of a text file its format is told from.
const SAMPLE_BYTES: u64 = 256 * 1024;
/// How a ZIP archive begins, which is what an .xlsx file is.
const ZIP_MAGIC: &[u8] = b"PK\x03\x04";
/// How an .xls file begins. It cannot be read, but gets the error for a spreadsheet.
const XLS_MAGIC: &[u8] = b"\xd0\xcf\x11\xe0";

#[derive(Debug)]
enum TextFormat {
    Empty,
    Delimited,
    JsonLines,
    Json(TopLevel),
}

/// Opens a file, a folder of text files, or `-` for standard input. `notes` gets what was assumed.
pub fn open(path: &Path, options: &Options, notes: &mut Vec<String>) -> Result<Records> {
    if path.is_dir() {
        return folder::open(path, options.encoding);
    }

    let name = if path == "-" {
        "standard input".to_owned()
    } else {
        path.display().to_string()
    };
    let mut file = open_seekable(path)?;
    if is_spreadsheet(&mut file)? {
        return sheet::open(file, &name, options, notes);
    }

    let decode::Decoded { mut text, guessed } = decode::stream(file, &name, options.encoding)?;
    if let Some(encoding) = guessed {
        notes.push(format!(
            "{name} is not UTF-8, so it was read as {}; --encoding chooses another",
            encoding.name()
        ));
    }

    let mut start = Vec::new();
    text.by_ref().take(SAMPLE_BYTES).read_to_end(&mut start)?;
    let sample = String::from_utf8_lossy(&start).into_owned();
    let text = Cursor::new(start).chain(text);

    let format = text_format(path, &sample);
    tracing::debug!(file = name, ?format, "reading records");
    match format {
        TextFormat::Empty => Ok(record::no_records()),
        TextFormat::Delimited => delimited::open(text, &sample, name, options, notes),
        TextFormat::JsonLines => Ok(json::lines(text, name)),
        TextFormat::Json(top_level) => Ok(json::document(text, name, top_level)),
    }
}

/// A pipe cannot be read twice, as finding its encoding needs, so it is copied to a file.
fn open_seekable(path: &Path) -> Result<File> {
    if path == "-" {
        copy_to_temporary_file(std::io::stdin().lock())
    } else if path.is_file() {
        decode::open(path)
    } else {
        copy_to_temporary_file(decode::open(path)?)
    }
}

fn copy_to_temporary_file(mut pipe: impl Read) -> Result<File> {
    let mut file = tempfile::tempfile()?;
    std::io::copy(&mut pipe, &mut file)?;
    file.rewind()?;
    Ok(file)
}

fn is_spreadsheet(file: &mut File) -> Result<bool> {
    let mut magic = Vec::new();
    file.take(ZIP_MAGIC.len() as u64).read_to_end(&mut magic)?;
    file.rewind()?;

    Ok(magic == ZIP_MAGIC || magic == XLS_MAGIC)
}

fn text_format(path: &Path, sample: &str) -> TextFormat {
    let sample = sample.trim_start();
    if sample.is_empty() {
        return TextFormat::Empty;
    }

    let extension = path.extension().unwrap_or_default().to_string_lossy();
    match extension.to_lowercase().as_str() {
        "jsonl" | "ndjson" => TextFormat::JsonLines,
        "csv" | "tsv" => TextFormat::Delimited,
        "json" => json_format(sample),
        _ if sample.starts_with(['{', '[']) => json_format(sample),
        _ => TextFormat::Delimited,
    }
}

/// A file whose first line is a whole object is JSON lines, whatever its name.
fn json_format(sample: &str) -> TextFormat {
    let first_line = sample.lines().next().unwrap_or_default();

    if let Ok(Value::Object(_)) = serde_json::from_str(first_line) {
        TextFormat::JsonLines
    } else if sample.starts_with('[') {
        TextFormat::Json(TopLevel::List)
    } else {
        TextFormat::Json(TopLevel::OneValue)
    }
}

#[cfg(test)]
mod tests;
