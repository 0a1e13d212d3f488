//! `@name` in a prompt: a resource, a server's resource, or a file.

use std::path::Path;

use anyhow::Result;
use base64::prelude::*;
use serde_json::json;

use super::Workspace;
use crate::{
    message::{Attachment, Prompt},
    text::invalid,
    tools::mcp::{Server, content_as_text},
};

impl Workspace {
    /// Attaches what `text` names as `@name` or `@"a name"`. Any other `@word` is just a word.
    pub async fn prompt(&self, text: &str) -> Result<Prompt> {
        let mut attachments: Vec<Attachment> = Vec::new();
        for name in mentions(text)
            .into_iter()
            .filter_map(|names| names.into_iter().find(|name| self.can_attach(name)))
            .collect::<Vec<_>>()
        {
            let found = match self.server_of(name) {
                _ if self.config.resources.contains_key(name) => {
                    self.resources
                        .load(&self.config, &[name.to_owned()])
                        .await?
                }
                Some((server, uri)) => read_remote(server, uri).await?,
                None => vec![Attachment::read(Path::new(name))?],
            };
            for attachment in found {
                attachments.extend((!attachments.contains(&attachment)).then_some(attachment));
            }
        }
        Ok(Prompt {
            text: text.to_owned(),
            attachments,
        })
    }

    fn server_of<'a>(&self, name: &'a str) -> Option<(&Server, &'a str)> {
        let (server, uri) = name.split_once(':').filter(|(_, uri)| !uri.is_empty())?;
        Some((self.tools.servers.0.get(server)?, uri))
    }

    fn can_attach(&self, name: &str) -> bool {
        self.config.resources.contains_key(name)
            || self.server_of(name).is_some()
            || Path::new(name).is_file()
    }
}

/// Each mention without the punctuation after it, and with it.
fn mentions(text: &str) -> Vec<[&str; 2]> {
    let starts = text
        .match_indices('@')
        .filter(|(at, _)| *at == 0 || text[..*at].ends_with(char::is_whitespace));
    let words = starts.filter_map(|(at, _)| match text[at + 1..].strip_prefix('"') {
        Some(quoted) => quoted.split('"').next(),
        None => text[at + 1..].split(char::is_whitespace).next(),
    });
    words
        .map(|word| {
            [
                word.trim_end_matches(['.', ',', ';', ':', '?', '!', ')']),
                word,
            ]
        })
        .collect()
}

async fn read_remote(server: &Server, uri: &str) -> Result<Vec<Attachment>> {
    let read = server
        .request("resources/read", json!({"uri": uri}), None)
        .await
        .map_err(|problem| invalid!("{problem}"))?;
    let attachment = |content: &serde_json::Value| match content["blob"].as_str() {
        Some(blob) => Attachment::from_bytes(uri, BASE64_STANDARD.decode(blob)?),
        None => Ok(Attachment::text(uri, content_as_text(content))),
    };
    read["contents"]
        .as_array()
        .into_iter()
        .flatten()
        .map(attachment)
        .collect()
}

/// The files and folders whose path starts with `typed`. A folder ends in `/`.
pub fn completions(typed: &str) -> Vec<String> {
    let (folder, start) = typed
        .rfind('/')
        .map_or(("", typed), |slash| typed.split_at(slash + 1));
    let entries = std::fs::read_dir(if folder.is_empty() { "." } else { folder })
        .into_iter()
        .flatten()
        .flatten();
    let completion = |entry: std::fs::DirEntry| {
        let name = entry.file_name().into_string().ok()?;
        let offered = name.to_lowercase().starts_with(&start.to_lowercase())
            && (!name.starts_with('.') || start.starts_with('.'));
        offered.then(|| {
            format!(
                "{folder}{name}{}",
                if entry.path().is_dir() { "/" } else { "" }
            )
        })
    };
    let mut found: Vec<String> = entries.take(10_000).filter_map(completion).collect();
    found.sort();
    found
}
