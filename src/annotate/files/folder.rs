//! A folder of text files. Each file is one item, whose id is its path inside the folder.

use std::path::{Path, PathBuf};

use anyhow::Result;
use encoding_rs::Encoding;
use serde_json::json;

use super::record::{Cells, LARGEST_ITEM, LARGEST_ITEM_MB, Record, Records};
use crate::text::{decode, invalid};

/// Files that Windows leaves in a folder.
const SYSTEM_FILES: [&str; 2] = ["thumbs.db", "desktop.ini"];

pub fn open(root: &Path, encoding: Option<&'static Encoding>) -> Result<Records> {
    let files = list_files(root)?;
    let root = root.to_owned();

    let read = move |path: PathBuf| read_item(&root, &path, encoding);
    Ok(Box::new(files.into_iter().map(read)))
}

/// The files at any depth, in the order of their paths. Hidden files and folders are left out.
fn list_files(root: &Path) -> Result<Vec<PathBuf>> {
    let mut files = Vec::new();
    let mut folders = vec![root.to_owned()];

    while let Some(folder) = folders.pop() {
        let entries = folder
            .read_dir()
            .map_err(|error| decode::unreadable(&folder.display().to_string(), &error))?;

        for entry in entries {
            let entry = entry?;
            let name = entry.file_name().to_string_lossy().to_lowercase();
            if name.starts_with('.') || SYSTEM_FILES.contains(&name.as_str()) {
                continue;
            }

            let path = entry.path();
            if entry.file_type()?.is_dir() {
                folders.push(path);
            } else if path.is_file() {
                files.push(path);
            }
        }
    }

    files.sort();
    Ok(files)
}

fn read_item(root: &Path, path: &Path, encoding: Option<&'static Encoding>) -> Result<Record> {
    let place = path.display().to_string();
    let unreadable = |error| decode::unreadable(&place, &error);

    if path.metadata().map_err(unreadable)?.len() > LARGEST_ITEM as u64 {
        return Err(invalid!(
            "{place}: the item is over {LARGEST_ITEM_MB} MB; split it"
        ));
    }

    let bytes = std::fs::read(path).map_err(unreadable)?;
    let text = decode::as_written(&bytes, &place, encoding)?;
    if text.contains('\0') {
        return Err(invalid!(
            "{place}: is not a text file; move it out of the folder"
        ));
    }

    let id = path.strip_prefix(root).unwrap_or(path).to_string_lossy();
    let value = json!({"id": id, "text": text});
    Ok(Record::new(value, place, Cells::Written))
}
