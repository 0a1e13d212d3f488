//! Tells what a file is, from its first bytes and its name.

use std::io::Read;

use anyhow::Result;
use serde::de::IgnoredAny;

use super::{
    delimited, json,
    notes::Notes,
    options::{Format, Header, Options},
    source::{Source, Text},
};
use crate::text::{decode, invalid};

/// Enough for every magic number here.
const HEAD_BYTES: u64 = 512;
/// An .xlsx file is a ZIP archive.
const ZIP_MAGIC: &[u8] = b"PK\x03\x04";
/// Where a tar archive has its magic number.
const TAR_MAGIC_AT: usize = 257;

/// How the files begin that cannot be read, each with what to say of it.
const UNREADABLE: [(&[u8], &str); 8] = [
    (
        b"\xd0\xcf\x11\xe0",
        "is an .xls file, or has a password; save it as .xlsx or CSV, without one",
    ),
    (b"\x28\xb5\x2f\xfd", "is packed with zstd; unpack it first"),
    (b"BZh91AY", "is packed with bzip2; unpack it first"),
    (b"\xfd7zXZ\0", "is packed with xz; unpack it first"),
    (b"%PDF-", "is a PDF; save its text as .txt"),
    (b"ARROW1\0", "is an Arrow file; save it as Parquet"),
    (b"SQLite format 3\0", "is a database; export a table as CSV"),
    (
        b"version https://git-lfs",
        "only points to a file in Git LFS; fetch that with `git lfs pull`",
    ),
];

/// The kinds of file that have a reader of their own.
pub enum Container {
    Workbook,
    Parquet,
    Text,
}

/// The kinds of text file.
#[derive(Debug)]
pub enum TextKind {
    Empty,
    Delimited,
    /// An item on each line.
    Plain,
    JsonLines,
    Json,
}

pub fn container(source: &Source) -> Result<Container> {
    let name = &source.name;
    let mut head = Vec::new();
    let read = source.bytes().take(HEAD_BYTES).read_to_end(&mut head);
    read.map_err(|error| decode::unreadable(name, &error))?;

    if let Some((_, problem)) = UNREADABLE.iter().find(|(magic, _)| head.starts_with(magic)) {
        return Err(invalid!("{name}: {problem}"));
    }
    let is_tar = head.get(TAR_MAGIC_AT..).unwrap_or_default();
    if is_tar.starts_with(b"ustar") && head.contains(&0) {
        return Err(invalid!("{name}: is a tar archive; unpack it first"));
    }

    // A text may begin with these letters too, but the next byte is then no control character.
    let is_parquet = matches!(head[..], [b'P', b'A', b'R', b'1', 0x11..=0x1f, ..]);
    Ok(if is_parquet {
        Container::Parquet
    } else if head.starts_with(ZIP_MAGIC) {
        Container::Workbook
    } else {
        Container::Text
    })
}

pub fn text_kind(text: &Text, options: &Options, notes: &Notes) -> TextKind {
    let sample = text.sample.trim_start();
    if sample.is_empty() && text.is_sample_whole {
        return TextKind::Empty;
    }

    match options.format {
        Some(Format::Csv) => return TextKind::Delimited,
        Some(Format::Txt) => return TextKind::Plain,
        Some(Format::Jsonl) => return TextKind::JsonLines,
        Some(_) => return TextKind::Json,
        None if options.list.is_some() => return TextKind::Json,
        None => {}
    }

    match text.extension().as_str() {
        "csv" | "tsv" => TextKind::Delimited,
        "txt" => txt_kind(text, options, notes),
        "jsonl" | "ndjson" if begins_list_of_objects(sample) => json_kind(text),
        "jsonl" | "ndjson" if sample.starts_with("{\n") => TextKind::Json,
        "jsonl" | "ndjson" => TextKind::JsonLines,
        "json" => json_kind(text),
        _ if sample.starts_with(['{', '[']) => json_kind(text),
        _ => TextKind::Delimited,
    }
}

/// A file is JSON lines if its first line is a whole value, and more lines follow.
fn json_kind(text: &Text) -> TextKind {
    let sample = text.sample.trim();

    match sample.split_once('\n') {
        Some((first_line, _)) if is_json(first_line) => TextKind::JsonLines,
        _ => TextKind::Json,
    }
}

fn begins_list_of_objects(sample: &str) -> bool {
    let entries = sample.strip_prefix('[');
    entries.is_some_and(|entries| entries.trim_start().starts_with('{'))
}

fn is_json(text: &str) -> bool {
    serde_json::from_reader::<_, IgnoredAny>(json::mended(text.as_bytes())).is_ok()
}

fn txt_kind(text: &Text, options: &Options, notes: &Notes) -> TextKind {
    let name = text.name();
    let is_declared_table = options.delimiter.is_some()
        || options.id_column.is_some()
        || matches!(options.header, Header::Lines(_));
    if is_declared_table {
        return TextKind::Delimited;
    }

    match delimited::resemblance(text.whole_lines()) {
        delimited::Resemblance::Table => {
            notes.say(format!(
                "{name} was read as a table; --format txt takes each line as an item."
            ));
            return TextKind::Delimited;
        }
        delimited::Resemblance::HeaderlessTable if options.header == Header::Absent => {
            return TextKind::Delimited;
        }
        delimited::Resemblance::HeaderlessTable => notes.say(format!(
            "{name}: each line is an item, with its tabs; \
             --no-header or --format csv reads it as a table."
        )),
        delimited::Resemblance::None => {}
    }

    let sample = text.sample.trim();
    let first_line = sample.lines().next().unwrap_or_default();
    if sample.starts_with(['{', '[']) && (is_json(first_line) || first_line.trim().len() == 1) {
        notes.say(format!(
            "{name}: each line is an item, though it looks like JSON; --format json reads it so."
        ));
    }
    TextKind::Plain
}
