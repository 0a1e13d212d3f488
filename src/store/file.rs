//! A SQLite store as files on disk: making one, and reading one that may not be changed.

use std::{
    fs::{self, File, OpenOptions},
    io,
    os::unix::fs::OpenOptionsExt,
    path::{Path, PathBuf},
    time::SystemTime,
};

use anyhow::{Context, Result, bail};
use rustix::fs::{Access, access};
use tempfile::TempDir;

use crate::text::{
    invalid,
    sqlite_file::{JOURNAL_SUFFIX, LOG_INDEX_SUFFIX, LOG_SUFFIX, SQLITE_SUFFIXES},
};

/// The smallest page, and so the smallest database, in bytes.
const SMALLEST_DATABASE: u64 = 512;
const COPY_TRIES: usize = 3;

pub(super) fn with_suffix(path: &Path, suffix: &str) -> PathBuf {
    let mut name = path.as_os_str().to_owned();
    name.push(suffix);
    name.into()
}

/// Whether two stores at these paths would have a file in common.
pub(super) fn overlap(first: &Path, second: &Path) -> bool {
    let is_beside = |suffix: &&str| {
        with_suffix(first, suffix) == second || with_suffix(second, suffix) == first
    };

    first == second || SQLITE_SUFFIXES.iter().any(is_beside)
}

/// Opens a file, and makes it if there is none. A new one is readable by its owner alone, since a
/// store holds whole conversations.
pub(super) fn create(path: &Path) -> io::Result<File> {
    if let Some(folder) = path.parent() {
        fs::create_dir_all(folder)?;
        if folder.ends_with(".tandem") {
            fs::write(folder.join(".gitignore"), "*\n")?;
        }
    }

    OpenOptions::new()
        .append(true)
        .create(true)
        .mode(0o600)
        .open(path)
}

/// SQLite takes some very short files for empty ones, and would write over them.
pub(super) fn check_size(path: &Path) -> Result<()> {
    let size = path.metadata()?.len();
    if (1..SMALLEST_DATABASE).contains(&size) {
        return Err(invalid!("the file is not a database, and is untouched"));
    }
    Ok(())
}

/// Whether a store may not be changed, or SQLite could not keep its log beside it.
pub(super) fn is_read_only(path: &Path) -> io::Result<bool> {
    let is_writable = |path: &Path| access(path, Access::WRITE_OK).is_ok();

    // The superuser could write to it all the same.
    let is_marked = path.metadata()?.permissions().readonly();
    let can_log =
        path.parent().is_some_and(is_writable) || is_writable(&with_suffix(path, LOG_INDEX_SUFFIX));

    Ok(is_marked || !is_writable(path) || !can_log)
}

/// A private copy of a store, which is deleted when this is dropped.
pub(super) struct TemporaryCopy {
    folder: TempDir,
}

impl TemporaryCopy {
    /// One whose file has yet to be written.
    pub fn empty() -> io::Result<Self> {
        let folder = tempfile::tempdir()?;
        Ok(Self { folder })
    }

    /// Copies the files themselves, since even a reading connection needs to write beside them.
    pub fn of(store: &Path) -> Result<Self> {
        for _ in 0..COPY_TRIES {
            let before = versions(store);
            let copy = Self::copy_files(store).context(
                "it is read-only, and cannot be copied to the temporary folder; TMPDIR names that",
            )?;
            if versions(store) == before {
                return Ok(copy);
            }
        }
        bail!("it is read-only, and its owner keeps changing it; ask them to run `tandem db copy`")
    }

    pub fn path(&self) -> PathBuf {
        self.folder.path().join("store.db")
    }

    fn copy_files(store: &Path) -> io::Result<Self> {
        let copy = Self::empty()?;

        for suffix in PARTS {
            let part = with_suffix(store, suffix);
            if part.exists() {
                io::copy(
                    &mut File::open(part)?,
                    &mut create(&with_suffix(&copy.path(), suffix))?,
                )?;
            }
        }
        Ok(copy)
    }
}

/// The files that may hold a store's content, by their suffixes.
const PARTS: [&str; 3] = ["", LOG_SUFFIX, JOURNAL_SUFFIX];

/// The size and the time of each of a store's files, which a write changes.
fn versions(store: &Path) -> [Option<(u64, SystemTime)>; 3] {
    PARTS.map(|suffix| {
        let metadata = with_suffix(store, suffix).metadata().ok()?;
        Some((metadata.len(), metadata.modified().ok()?))
    })
}
