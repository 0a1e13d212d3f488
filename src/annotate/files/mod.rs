//! Reads items and answers from files as people save them.

mod bounded;
mod delimited;
mod json;
mod label_studio;
mod sheet;
mod table;

use std::{
    fs::File,
    io::{Read, Seek},
    path::{Path, PathBuf},
};

use anyhow::Result;
use encoding_rs::Encoding;
use serde_json::{Value, json};

use crate::text::{decode, invalid};

pub use bounded::LARGEST_ITEM;

#[derive(Debug, Clone)]
pub struct Record {
    pub value: Value,
    /// `file:line`, for errors.
    pub place: String,
    /// Whether it came from a table, where every cell is text.
    pub is_text: bool,
}

impl Record {
    /// A value that came from no file.
    pub fn given(value: Value, place: &str) -> Self {
        Self {
            value,
            place: place.to_owned(),
            is_text: false,
        }
    }
}

pub type Records = Box<dyn Iterator<Item = Result<Record>> + Send>;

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

/// Opens a file, a folder of text files, or `-` for standard input. `notes` gets what was assumed.
pub fn open(path: &Path, options: &Options, notes: &mut Vec<String>) -> Result<Records> {
    if path.is_dir() {
        return folder(path, options.encoding);
    }
    let name = if path == "-" {
        "standard input".to_owned()
    } else {
        path.display().to_string()
    };
    let mut file = match path {
        _ if path == "-" => spool(std::io::stdin().lock())?,
        _ if path.is_file() => decode::open(path)?,
        _ => spool(decode::open(path)?)?,
    };
    let mut magic = Vec::new();
    file.by_ref().take(4).read_to_end(&mut magic)?;
    file.rewind()?;
    if magic == b"PK\x03\x04" || magic == b"\xd0\xcf\x11\xe0" {
        return sheet::open(file, &name, options, notes);
    }

    let decode::Decoded { mut text, guessed } = decode::stream(file, &name, options.encoding)?;
    notes.extend(guessed.map(|guess| {
        format!(
            "{name} is not UTF-8, so it was read as {}; --encoding chooses another",
            guess.name()
        )
    }));
    let mut sample = Vec::new();
    text.by_ref().take(256 * 1024).read_to_end(&mut sample)?;
    let start = String::from_utf8_lossy(&sample).into_owned();
    let text = std::io::Cursor::new(sample).chain(text);
    let extension = path
        .extension()
        .unwrap_or_default()
        .to_string_lossy()
        .to_lowercase();
    let looks_like_json =
        !matches!(extension.as_str(), "csv" | "tsv") && start.trim_start().starts_with(['{', '[']);
    let first_line = start.trim_start().lines().next().unwrap_or_default();
    match extension.as_str() {
        _ if start.trim().is_empty() => Ok(Box::new(std::iter::empty())),
        "jsonl" | "ndjson" => Ok(json::lines(text, name)),
        _ if !looks_like_json && extension != "json" => {
            delimited::open(text, &start, name, options, notes)
        }
        _ if serde_json::from_str::<Value>(first_line).is_ok_and(|value| value.is_object()) => {
            Ok(json::lines(text, name))
        }
        _ => Ok(json::document(
            text,
            name,
            start.trim_start().starts_with('['),
        )),
    }
}

/// A pipe cannot be read twice, as finding its encoding needs.
fn spool(mut pipe: impl Read) -> Result<File> {
    let mut file = tempfile::tempfile()?;
    std::io::copy(&mut pipe, &mut file)?;
    file.rewind()?;
    Ok(file)
}

/// Each file is one item, whose id is its path inside the folder.
fn folder(root: &Path, encoding: Option<&'static Encoding>) -> Result<Records> {
    let (mut files, mut folders) = (Vec::<PathBuf>::new(), vec![root.to_owned()]);
    while let Some(folder) = folders.pop() {
        for entry in folder
            .read_dir()
            .map_err(|error| decode::unreadable(&folder.display().to_string(), &error))?
        {
            let entry = entry?;
            let name = entry.file_name().to_string_lossy().to_lowercase();
            match entry.file_type()?.is_dir() {
                _ if name.starts_with('.') || name == "thumbs.db" || name == "desktop.ini" => {}
                true => folders.push(entry.path()),
                false => files.extend(Some(entry.path()).filter(|path| path.is_file())),
            }
        }
    }
    files.sort();
    let root = root.to_owned();
    Ok(Box::new(files.into_iter().map(move |path| {
        let place = path.display().to_string();
        if path
            .metadata()
            .is_ok_and(|found| found.len() > LARGEST_ITEM as u64)
        {
            return Err(invalid!(
                "{place}: the item is over {} MB; split it",
                LARGEST_ITEM >> 20
            ));
        }
        let bytes = std::fs::read(&path).map_err(|error| decode::unreadable(&place, &error))?;
        let text = decode::from_bytes(bytes, &place, encoding)?;
        if text.contains('\0') {
            return Err(invalid!(
                "{place}: is not a text file; move it out of the folder"
            ));
        }
        let id = path.strip_prefix(&root).unwrap_or(&path).to_string_lossy();
        Ok(Record {
            value: json!({"id": id, "text": text}),
            place,
            is_text: true,
        })
    })))
}

#[cfg(test)]
mod tests;
