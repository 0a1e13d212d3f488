//! Writes a file so that a failure leaves the old one whole.

use std::{
    fs::Permissions,
    io::{self, Write},
    os::unix::fs::{MetadataExt, PermissionsExt, fchown},
    path::{Path, PathBuf},
};

use tempfile::NamedTempFile;

pub use super::glob::Glob;
use super::{
    error::invalid,
    links,
    sqlite_file::{is_kept_beside_a_store, is_sqlite_file},
};

/// The permissions of a new file, from which the umask then takes some away.
const NEW_FILE_MODE: u32 = 0o666;

/// A file that takes the place of another once it is finished.
pub struct Replacement {
    pub file: NamedTempFile,
    target: PathBuf,
}

impl Replacement {
    /// A link is followed rather than replaced, and permissions and owner are kept.
    pub fn of(path: &Path) -> io::Result<Self> {
        let target = links::target(path)?;
        let old = target.metadata().ok();
        let permissions = match &old {
            Some(old) => old.permissions(),
            None => Permissions::from_mode(NEW_FILE_MODE),
        };

        // The error's own text would name the temporary file, which the user has never heard of.
        let file = tempfile::Builder::new()
            .permissions(permissions)
            .tempfile_in(target.parent().unwrap_or(&target))
            .map_err(|error| io::Error::from(error.kind()))?;

        if let Some(old) = old {
            // Only the superuser may give a file away. For anyone else it becomes their own.
            _ = fchown(&file, Some(old.uid()), Some(old.gid()));
        }
        Ok(Self { file, target })
    }

    pub fn finish(self) -> io::Result<()> {
        self.file.persist(&self.target)?;
        Ok(())
    }
}

pub fn replace(path: &Path, bytes: &[u8]) -> io::Result<()> {
    let mut replacement = Replacement::of(path)?;
    replacement.file.write_all(bytes)?;
    replacement.finish()
}

/// An export replaces an earlier one, but never a store, a task file or a configuration.
pub fn check_export_target(path: &Path) -> anyhow::Result<()> {
    let what = if is_sqlite_file(path) {
        "a store"
    } else if is_kept_beside_a_store(path) {
        "part of a store"
    } else if path.is_file() && path.extension() == Some("toml".as_ref()) {
        "a task or a configuration"
    } else {
        return Ok(());
    };

    let path = path.display();
    Err(invalid!("{path}: this is {what}; export to another name"))
}
