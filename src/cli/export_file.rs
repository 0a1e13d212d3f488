//! The file that an export's `-o` names.

use std::{
    fs::{File, OpenOptions},
    io::{self, ErrorKind, Write},
    os::{fd::AsFd, unix::fs::MetadataExt},
    path::{Path, PathBuf},
};

use anyhow::Result;

use crate::text::{
    file::{Replacement, check_export_target},
    invalid,
};

/// The names of files that the caller has opened for us, perhaps to append to.
const INHERITED: [&str; 4] = ["/dev/stdin", "/dev/stderr", "/dev/fd", "/proc/self/fd"];

/// Its errors name the file.
pub struct ExportFile {
    path: PathBuf,
    target: Target,
}

enum Target {
    /// An earlier export stays whole until this one is.
    Replaced(Replacement),
    InPlace(File),
}

impl ExportFile {
    /// `None` if the export goes to standard output: without a path, or with a name for it.
    pub fn open(path: Option<&Path>) -> Result<Option<Self>> {
        let Some(path) = path else {
            return Ok(None);
        };

        check_export_target(path)?;
        if is_standard_output(path).unwrap_or(false) {
            return Ok(None);
        }

        let target = Target::open(path).map_err(|error| {
            let reason = match error.kind() {
                ErrorKind::NotFound => "its folder does not exist".to_owned(),
                _ => error.to_string(),
            };
            invalid!(
                "cannot write {}: {reason}; choose another place",
                path.display()
            )
        })?;

        let path = path.to_owned();
        Ok(Some(Self { path, target }))
    }

    pub fn finish(self) -> io::Result<()> {
        match self.target {
            Target::Replaced(replacement) => replacement
                .finish()
                .map_err(|error| named(&self.path, &error)),
            Target::InPlace(_) => Ok(()),
        }
    }
}

impl Write for ExportFile {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let file = match &mut self.target {
            Target::Replaced(replacement) => replacement.file.as_file_mut(),
            Target::InPlace(file) => file,
        };
        file.write(bytes).map_err(|error| named(&self.path, &error))
    }

    /// Nothing is buffered here.
    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Target {
    fn open(path: &Path) -> io::Result<Self> {
        if path.as_os_str().as_encoded_bytes().ends_with(b"/") {
            return Err(ErrorKind::IsADirectory.into());
        }

        let is_inherited = INHERITED.iter().any(|start| path.starts_with(start));
        let is_pipe_or_device = path.exists() && !path.is_file();
        if is_inherited || is_pipe_or_device {
            return OpenOptions::new()
                .append(true)
                .open(path)
                .map(Self::InPlace);
        }

        match Replacement::of(path) {
            // The file may be writable though its folder is not.
            Err(error) if error.kind() == ErrorKind::PermissionDenied => {
                File::create(path).map(Self::InPlace)
            }
            replacement => replacement.map(Self::Replaced),
        }
    }
}

fn is_standard_output(path: &Path) -> io::Result<bool> {
    let named = path.metadata()?;
    let stdout = File::from(io::stdout().as_fd().try_clone_to_owned()?).metadata()?;

    Ok(named.dev() == stdout.dev() && named.ino() == stdout.ino())
}

fn named(path: &Path, error: &io::Error) -> io::Error {
    io::Error::new(
        error.kind(),
        format!("cannot write {}: {error}", path.display()),
    )
}
