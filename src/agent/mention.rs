//! `@file` in a prompt.

use std::path::Path;

use anyhow::Result;

use crate::message::{Attachment, Prompt};

/// Attaches each file that `text` names as `@path` or `@"a path"`. Any other `@word` is just a word.
pub fn prompt(text: &str) -> Result<Prompt> {
    let mut attachments: Vec<Attachment> = Vec::new();
    for (at, _) in
        text.match_indices('@').filter(|(at, _)| *at == 0 || text[..*at].ends_with(char::is_whitespace))
    {
        let rest = &text[at + 1..];
        let word = match rest.strip_prefix('"') {
            Some(quoted) => quoted.split('"').next(),
            None => rest.split(char::is_whitespace).next(),
        };
        let word = word.unwrap_or_default();
        let names = [word, word.trim_end_matches(['.', ',', ';', ':', '?', '!', ')'])];
        if let Some(name) = names.into_iter().find(|name| Path::new(name).is_file())
            && attachments.iter().all(|known| known.name != name)
        {
            attachments.push(Attachment::read(Path::new(name))?);
        }
    }
    Ok(Prompt { text: text.to_owned(), attachments })
}

/// The files and folders whose path starts with `typed`. A folder ends in `/`.
pub fn completions(typed: &str) -> Vec<String> {
    let (folder, start) = typed.rfind('/').map_or(("", typed), |slash| typed.split_at(slash + 1));
    let entries =
        std::fs::read_dir(if folder.is_empty() { "." } else { folder }).into_iter().flatten().flatten();
    let completion = |entry: std::fs::DirEntry| {
        let name = entry.file_name().into_string().ok()?;
        let offered = name.to_lowercase().starts_with(&start.to_lowercase())
            && (!name.starts_with('.') || start.starts_with('.'));
        offered.then(|| format!("{folder}{name}{}", if entry.path().is_dir() { "/" } else { "" }))
    };
    let mut found: Vec<String> = entries.take(10_000).filter_map(completion).collect();
    found.sort();
    found
}
