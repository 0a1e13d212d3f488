//! `files`: an event for each matching file that is made, changed or removed.

use std::{
    path::{Path, PathBuf},
    sync::Arc,
    time::Duration,
};

use anyhow::Result;
use globset::GlobMatcher;
use serde_json::{Value, json};

use super::changes::{Changes, WatchedFolder};
use crate::{
    config::{Config, Trigger},
    message::{Attachment, ErrorKind},
    server::queue::Queue,
    text::file::Glob,
    work,
};

/// The event of a larger file has no `text`.
const MAX_TEXT_BYTES: u64 = 1 << 20;

/// Which files fire a trigger.
pub struct FileSource {
    globs: Vec<Glob>,
    ignored: Vec<GlobMatcher>,
    /// Where the patterns, and the paths in events, start from.
    folder: PathBuf,
    /// Each run writes the store and the files beside it, which must not start another run.
    store_path: String,
}

impl FileSource {
    pub fn new(config: &Config, trigger: &Trigger, folder: &Path) -> Result<Self> {
        let mut globs = Vec::new();
        for pattern in &trigger.files {
            globs.push(Glob::new(folder, pattern)?);
        }

        let mut ignored = Vec::new();
        for pattern in &trigger.ignore {
            ignored.push(globset::Glob::new(pattern)?.compile_matcher());
        }

        let store_path = std::path::absolute(config.store_address())?;
        Ok(Self {
            globs,
            ignored,
            folder: folder.canonicalize()?,
            store_path: store_path.display().to_string(),
        })
    }

    pub async fn watch(&self, debounce: Duration) -> Result<Changes> {
        let folders = self.globs.iter().map(folder_to_watch).collect();
        Changes::watch(folders, debounce).await
    }

    pub async fn run(self, mut changes: Changes, queue: Queue) {
        let source = Arc::new(self);

        while let Some(paths) = changes.next().await {
            for path in paths {
                let source = source.clone();
                match work::blocking(move || source.event_for(&path)).await {
                    Ok(Some(event)) => {
                        queue.offer(event);
                    }
                    Ok(None) => {}
                    Err(panic) => {
                        let message = format!("cannot read a changed file: {panic}");
                        queue.report_error(ErrorKind::System, message);
                    }
                }
            }
        }
    }

    /// The event for a changed path, if it is one of the trigger's files.
    fn event_for(&self, path: &Path) -> Option<Value> {
        let relative = path.strip_prefix(&self.folder).unwrap_or(path);

        let is_wanted = self.globs.iter().any(|glob| glob.matches(path));
        let is_ignored = self.ignored.iter().any(|glob| glob.is_match(relative));
        let is_store = path.to_string_lossy().starts_with(&self.store_path);
        if !is_wanted || is_ignored || is_store || path.is_dir() {
            return None;
        }

        let text = text_of(path);
        Some(json!({
            "path": relative.to_string_lossy(),
            "removed": !path.exists(),
            "text": text,
        }))
    }
}

fn folder_to_watch(glob: &Glob) -> WatchedFolder {
    if glob.has_wildcard() || glob.base.is_dir() {
        return WatchedFolder {
            path: glob.base.clone(),
            is_recursive: glob.is_deep(),
        };
    }

    // An editor replaces a file rather than write it, so a file is watched through its folder.
    WatchedFolder {
        path: glob.base.parent().unwrap_or(&glob.base).to_owned(),
        is_recursive: false,
    }
}

/// A file that is gone, large or not text has none. Its trigger fires all the same.
fn text_of(path: &Path) -> Option<String> {
    let metadata = path.metadata().ok()?;
    if !metadata.is_file() || metadata.len() > MAX_TEXT_BYTES {
        return None;
    }

    match Attachment::read(path) {
        Ok(file) if file.is_text() => Some(file.data),
        _ => {
            tracing::debug!(path = %path.display(), "a changed file cannot be read as text");
            None
        }
    }
}
