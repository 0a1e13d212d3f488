//! `@name` in a prompt: a resource, a server's resource, or a file.

use std::{fs::DirEntry, path::PathBuf};

use anyhow::Result;
use base64::prelude::*;
use serde_json::{Value, json};

use super::{RunError, Workspace};
use crate::{
    message::{Attachment, Prompt},
    tools::mcp::{Server, content_as_text},
    work,
};

/// These may end a sentence rather than a name.
const PUNCTUATION: [char; 7] = ['.', ',', ';', ':', '?', '!', ')'];
/// How many of a folder's entries are looked at for completions.
const MAX_FOLDER_ENTRIES: usize = 10_000;

impl Workspace {
    /// Attaches what `text` names as `@name` or `@"a name"`. Any other `@word` is just a word.
    pub async fn prompt(&self, text: &str) -> Result<Prompt> {
        let mut attachments = Vec::new();

        for word in mentioned_words(text) {
            let Some(mention) = Mention::resolve(self, word).await? else {
                continue;
            };

            for attachment in mention.load(self).await? {
                if !attachments.contains(&attachment) {
                    attachments.push(attachment);
                }
            }
        }

        Ok(Prompt {
            text: text.to_owned(),
            attachments,
        })
    }
}

/// What an `@name` stands for.
enum Mention<'a> {
    Resource(&'a str),
    Remote { server: &'a Server, uri: &'a str },
    File(PathBuf),
}

impl<'a> Mention<'a> {
    /// Tries `word` without the punctuation after it, and then with it.
    async fn resolve(workspace: &'a Workspace, word: &'a str) -> Result<Option<Self>> {
        for name in [word.trim_end_matches(PUNCTUATION), word] {
            if workspace.config.resources.contains_key(name) {
                return Ok(Some(Self::Resource(name)));
            }

            if let Some((server, uri)) = name.split_once(':')
                && let Some(server) = workspace.tools.servers.0.get(server)
                && !uri.is_empty()
            {
                return Ok(Some(Self::Remote { server, uri }));
            }

            let path = PathBuf::from(name);
            if work::blocking(move || path.is_file()).await? {
                return Ok(Some(Self::File(name.into())));
            }
        }
        Ok(None)
    }

    async fn load(self, workspace: &Workspace) -> Result<Vec<Attachment>> {
        match self {
            Self::Resource(name) => {
                let names = [name.to_owned()];
                workspace.resources.load(&workspace.config, &names).await
            }
            Self::Remote { server, uri } => read_remote(server, uri).await,
            Self::File(path) => {
                let attachment = work::blocking(move || Attachment::read(&path)).await??;
                Ok(vec![attachment])
            }
        }
    }
}

/// What follows each `@` that starts a word.
fn mentioned_words(text: &str) -> Vec<&str> {
    let mut words = Vec::new();

    for (index, _) in text.match_indices('@') {
        let starts_word = index == 0 || text[..index].ends_with(char::is_whitespace);
        if !starts_word {
            continue;
        }

        let rest = &text[index + 1..];
        words.extend(match rest.strip_prefix('"') {
            Some(quoted) => quoted.split('"').next(),
            None => rest.split(char::is_whitespace).next(),
        });
    }
    words
}

async fn read_remote(server: &Server, uri: &str) -> Result<Vec<Attachment>> {
    let resource = server
        .request("resources/read", json!({"uri": uri}), None)
        .await?;

    let uri = uri.to_owned();
    work::blocking(move || decode_contents(&uri, &resource)).await?
}

fn decode_contents(uri: &str, resource: &Value) -> Result<Vec<Attachment>> {
    let Some(contents) = resource["contents"].as_array() else {
        return Ok(Vec::new());
    };

    let mut attachments = Vec::new();
    for content in contents {
        attachments.push(match content["blob"].as_str() {
            Some(blob) => {
                let bytes = BASE64_STANDARD.decode(blob).map_err(RunError::tool)?;
                Attachment::from_bytes(uri, bytes)?
            }
            None => Attachment::text(uri, content_as_text(content)),
        });
    }
    Ok(attachments)
}

/// The files and folders whose path starts with `entered`. A folder ends in `/`. This blocks.
pub fn completions(entered: &str) -> Vec<String> {
    let name_start = entered.rfind('/').map_or(0, |slash| slash + 1);
    let (folder, start) = entered.split_at(name_start);

    // What cannot be read is just not offered: a path that is half entered often does not exist.
    let Ok(entries) = std::fs::read_dir(if folder.is_empty() { "." } else { folder }) else {
        return Vec::new();
    };

    let mut found = Vec::new();
    for entry in entries.flatten().take(MAX_FOLDER_ENTRIES) {
        if let Some(name) = completed_name(&entry, start) {
            found.push(format!("{folder}{name}"));
        }
    }

    found.sort();
    found
}

fn completed_name(entry: &DirEntry, start: &str) -> Option<String> {
    let mut name = entry.file_name().to_str()?.to_owned();

    let is_hidden = name.starts_with('.') && !start.starts_with('.');
    if is_hidden || !name.to_lowercase().starts_with(&start.to_lowercase()) {
        return None;
    }

    if entry.path().is_dir() {
        name.push('/');
    }
    Some(name)
}
