//! Hears from the operating system which paths have changed.

use std::{path::PathBuf, time::Duration};

use anyhow::Result;
use indexmap::IndexSet;
use notify_debouncer_full::{DebounceEventResult, new_debouncer, notify::RecursiveMode};
use tokio::sync::mpsc;

use crate::{text::invalid, work};

/// A folder to watch.
pub struct WatchedFolder {
    pub path: PathBuf,
    /// Whether the folders inside it are watched too.
    pub is_recursive: bool,
}

/// The changes in some folders. They are watched until this is dropped.
pub struct Changes {
    bursts: mpsc::UnboundedReceiver<IndexSet<PathBuf>>,
    _debouncer: Box<dyn Send>,
}

impl Changes {
    /// Changes that follow one another within `debounce` come as one burst.
    pub async fn watch(folders: Vec<WatchedFolder>, debounce: Duration) -> Result<Self> {
        // To watch a tree of folders is to walk all of it.
        work::blocking(move || Self::start(&folders, debounce)).await?
    }

    fn start(folders: &[WatchedFolder], debounce: Duration) -> Result<Self> {
        let (sender, bursts) = mpsc::unbounded_channel();
        let mut debouncer = new_debouncer(debounce, None, move |events| {
            // Nobody listens once the trigger has stopped.
            let _ = sender.send(changed_paths(events));
        })?;

        for folder in folders {
            let mode = if folder.is_recursive {
                RecursiveMode::Recursive
            } else {
                RecursiveMode::NonRecursive
            };
            debouncer.watch(&folder.path, mode).map_err(|error| {
                let path = folder.path.display();
                invalid!("cannot watch {path}: {error}; make that folder first")
            })?;
        }

        Ok(Self {
            bursts,
            _debouncer: Box::new(debouncer),
        })
    }

    /// Waits for the paths of the next burst.
    pub async fn next(&mut self) -> Option<IndexSet<PathBuf>> {
        self.bursts.recv().await
    }
}

fn changed_paths(events: DebounceEventResult) -> IndexSet<PathBuf> {
    match events {
        Ok(events) => events
            .into_iter()
            .filter(|event| !event.kind.is_access())
            .flat_map(|event| event.event.paths)
            .collect(),
        Err(errors) => {
            for error in errors {
                tracing::warn!(%error, "a change to a watched folder may have been missed");
            }
            IndexSet::new()
        }
    }
}
