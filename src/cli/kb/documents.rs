//! Reads files and folders as documents for a knowledge base. All of this blocks.
//!
//! A text file is one document, whose source is its path. A table has one document in each row,
//! whose source is `PATH#ID`.

use std::path::{Path, PathBuf};

use anyhow::Result;
use serde_json::{Map, Value};

use crate::{
    annotate::files::{self, Record},
    cli::output,
    knowledge::base::Document,
    message::Attachment,
    text::{decode, digest, file::Glob, invalid, json::plain},
    web,
};

const TABLE_EXTENSIONS: [&str; 5] = ["csv", "tsv", "jsonl", "ndjson", "xlsx"];
/// A row without an id is known by this many digits of its text's digest.
const DIGEST_ID_LENGTH: usize = 8;

type Metadata = Map<String, Value>;

/// Each document gets `metadata`.
pub fn read_all(paths: &[PathBuf], metadata: &Metadata) -> Result<Vec<Document>> {
    let mut documents = Vec::new();
    for path in paths {
        if path.is_dir() {
            documents.extend(read_folder(path, metadata)?);
        } else {
            documents.extend(read_file(path, metadata)?);
        }
    }
    Ok(documents)
}

/// The path of the table, if `source` is a row of one.
pub fn table_of(source: &str) -> Option<&str> {
    let (path, _id) = source.split_once('#')?;
    let extension = path.rsplit('.').next()?.to_lowercase();

    TABLE_EXTENSIONS
        .contains(&extension.as_str())
        .then_some(path)
}

/// A file that cannot be read is left out, with a note.
fn read_folder(folder: &Path, metadata: &Metadata) -> Result<Vec<Document>> {
    let everything = Glob::new(folder, "")?;
    let mut documents = Vec::new();

    for found in everything.files() {
        // The glob resolves links, but a source keeps the folder's name as it was given.
        let path = folder.join(found.strip_prefix(&everything.base).unwrap_or(&found));
        match read_file(&path, metadata) {
            Ok(read) => documents.extend(read),
            Err(error) => output::note(format!("Left out: {error:#}")),
        }
    }
    Ok(documents)
}

fn read_file(path: &Path, metadata: &Metadata) -> Result<Vec<Document>> {
    let source = source_of(path);
    let extension = path.extension().unwrap_or_default();
    let extension = extension.to_string_lossy().to_lowercase();

    if TABLE_EXTENSIONS.contains(&extension.as_str()) {
        let notes = files::Notes::default();
        let rows = files::open(path, &files::Options::default(), &notes)?;
        let documents = rows
            .map(|row| document_of_row(row?, &source, metadata))
            .collect();

        output::notes(&notes.take());
        return documents;
    }

    let mut text = read_text(path, &source)?;
    if extension.starts_with("htm") {
        text = web::html_as_text(&text).map_err(|problem| invalid!("{source}: {problem}"))?;
    }
    Ok(vec![Document::new(source, &text, metadata.clone().into())])
}

fn read_text(path: &Path, source: &str) -> Result<String> {
    let bytes = std::fs::read(path).map_err(|error| decode::unreadable(source, &error))?;

    match Attachment::from_bytes(source, bytes) {
        Ok(file) if file.is_text() => Ok(file.data),
        _ => Err(invalid!(
            "{source}: is not text in a known encoding; save it as UTF-8 text"
        )),
    }
}

/// The columns other than `text` and `id` become metadata.
fn document_of_row(row: Record, table: &str, metadata: &Metadata) -> Result<Document> {
    let mut columns = Metadata::new();
    if let Value::Object(cells) = row.value {
        for (name, value) in cells {
            columns.insert(name.to_lowercase(), value);
        }
    }

    let Some(text) = columns.shift_remove("text") else {
        let place = row.place;
        return Err(invalid!(
            "{place}: there is no `text`; name the column with the documents so"
        ));
    };
    let text = plain(&text);
    let id = match columns.shift_remove("id") {
        Some(id) => plain(&id),
        None => digest(&text).chars().take(DIGEST_ID_LENGTH).collect(),
    };

    columns.extend(metadata.clone());
    Ok(Document::new(
        format!("{table}#{id}"),
        &text,
        columns.into(),
    ))
}

/// A file's path: from the working folder if it is in that, and otherwise absolute.
fn source_of(path: &Path) -> String {
    let Ok(working_folder) = std::env::current_dir() else {
        // The working folder is gone, so only an absolute path can be read at all.
        return path.display().to_string();
    };

    let absolute = std::path::absolute(path).unwrap_or_else(|_| path.to_owned());
    let shortest = absolute.strip_prefix(working_folder).unwrap_or(&absolute);
    shortest.display().to_string()
}
