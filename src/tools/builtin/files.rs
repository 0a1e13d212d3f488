//! What the file tools share: reading and changing a file, off the runtime and within a timeout.

use std::{
    io,
    path::{Path, PathBuf},
};

use anyhow::{Context, Result, anyhow, bail};
use tokio::sync::RwLock;
use tokio_util::sync::CancellationToken;

use super::roots::Roots;
use crate::{
    process::{DEFAULT_TIMEOUT, LARGEST_OUTPUT},
    text::{self, decode},
    tools::{Caller, Plan, TimedOut},
    work,
};

/// Calls run side by side. This lock is fair, so each sees what the calls before it wrote, and two
/// edits of one file cannot undo each other.
static FILES: RwLock<()> = RwLock::const_new(());

/// A file inside the allowed roots.
pub struct File {
    /// As the call gave it.
    pub name: String,
    pub path: PathBuf,
}

/// A new text for a file, which is not written yet.
pub struct Change {
    pub file: File,
    pub before: String,
    pub after: String,
}

impl File {
    pub fn find(roots: &Roots, name: &str) -> Result<Self> {
        let Some(path) = roots.inside(&roots.home, name) else {
            bail!("path_not_allowed: `{name}` is outside the allowed roots");
        };

        let name = name.to_owned();
        Ok(Self { name, path })
    }

    /// Only a regular file is opened, since a pipe or a device might never end.
    pub fn bytes(&self) -> Result<Vec<u8>> {
        let name = &self.name;
        let unreadable = |error| decode::unreadable(name, &error);

        let metadata = self.path.metadata().map_err(unreadable)?;
        if !metadata.is_file() {
            bail!("{name}: is not a file");
        }
        if metadata.len() > LARGEST_OUTPUT as u64 {
            bail!("{name}: is over {} MB", LARGEST_OUTPUT >> 20);
        }

        std::fs::read(&self.path).map_err(unreadable)
    }

    /// The text of a file that is to be changed.
    pub fn utf8(&self) -> Result<String> {
        String::from_utf8(self.bytes()?)
            .map_err(|_| anyhow!("{}: is not UTF-8, so it is left alone", self.name))
    }
}

impl Change {
    pub fn diff(&self) -> String {
        let path = self.file.path.display().to_string();
        text::diff(&self.before, &self.after, [&self.file.name, &path])
    }

    pub fn plan(&self) -> Plan {
        let diff = self.diff();
        if !diff.is_empty() {
            return Plan::showing(diff);
        }

        let path = self.file.path.display();
        Plan::showing(format!("Write {path} with no change to its text"))
    }

    /// Writes nothing once the call has been given up.
    pub fn write(&self, given_up: &CancellationToken) -> Result<()> {
        let name = &self.file.name;
        if given_up.is_cancelled() {
            bail!("{name}: was not written, as the call was given up");
        }

        write_with_folders(&self.file.path, &self.after)
            .with_context(|| format!("{name}: cannot be written"))
    }
}

fn write_with_folders(path: &Path, content: &str) -> io::Result<()> {
    if let Some(folder) = path.parent() {
        std::fs::create_dir_all(folder)?;
    }
    text::file::replace(path, content.as_bytes())
}

/// Runs a `job` that only reads files.
pub async fn reading<T: Send + 'static>(
    job: impl FnOnce() -> Result<T> + Send + 'static,
) -> Result<T> {
    let _shared = FILES.read().await;
    work::blocking(job).await?
}

/// Runs a `job` that changes a file. Its token is cancelled when this future is dropped.
pub async fn writing<T: Send + 'static>(
    job: impl FnOnce(&CancellationToken) -> Result<T> + Send + 'static,
) -> Result<T> {
    let given_up = CancellationToken::new();
    let _on_drop = given_up.clone().drop_guard();
    let exclusive = FILES.write().await;

    work::blocking(move || {
        // The thread may outlive the call, so it holds the lock.
        let _exclusive = exclusive;
        job(&given_up)
    })
    .await?
}

/// Gives `work` up at the call's timeout.
pub async fn in_time<T>(caller: &Caller, work: impl Future<Output = Result<T>>) -> Result<T> {
    let timeout = caller.timeout.unwrap_or(DEFAULT_TIMEOUT);
    let outcome = tokio::time::timeout(timeout, work).await;

    outcome.map_err(|_| TimedOut(timeout))?
}
