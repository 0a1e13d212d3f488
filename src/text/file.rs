//! Writing a file so that a failure leaves the old one whole, and finding files by glob.

use std::{
    fs::File,
    io::{self, Read, Write},
    os::unix::fs::PermissionsExt,
    path::{Path, PathBuf},
};

use globset::{GlobBuilder, GlobMatcher};
use tempfile::NamedTempFile;

/// A file that takes the place of another once it is finished.
pub struct Replacement {
    pub file: NamedTempFile,
    target: PathBuf,
}

impl Replacement {
    /// A link is followed rather than replaced, and permissions are kept.
    pub fn of(path: &Path) -> io::Result<Self> {
        let target = path.canonicalize().or_else(|_| std::path::absolute(path))?;
        let permissions = target
            .metadata()
            .map_or(PermissionsExt::from_mode(0o666), |known| {
                known.permissions()
            });
        let file = tempfile::Builder::new()
            .permissions(permissions)
            .tempfile_in(target.parent().unwrap_or(&target));
        Ok(Self {
            file: file.map_err(|error| io::Error::from(error.kind()))?,
            target,
        })
    }

    pub fn finish(self) -> io::Result<()> {
        self.file
            .persist(&self.target)
            .map(drop)
            .map_err(|error| error.error)
    }
}

/// An export replaces an earlier one, but never a store, a task file or a configuration.
pub fn check_export_target(path: &Path) -> anyhow::Result<()> {
    if !path.is_file() {
        return Ok(());
    }
    let mut start = [0; 15];
    let is_store = File::open(path)
        .and_then(|mut file| file.read_exact(&mut start))
        .is_ok()
        && start == *b"SQLite format 3";
    if is_store
        || path
            .extension()
            .is_some_and(|extension| extension == "toml")
    {
        let what = if is_store {
            "a store"
        } else {
            "a task or a configuration"
        };
        return Err(super::invalid!(
            "{}: this is {what}; export to another name",
            path.display()
        ));
    }
    Ok(())
}

pub fn replace(path: &Path, bytes: &[u8]) -> io::Result<()> {
    let mut replacement = Replacement::of(path)?;
    replacement.file.write_all(bytes)?;
    replacement.finish()
}

/// A path that may have `*`, `**`, `?`, `[…]` and `{a,b}` in it.
pub struct Glob {
    /// The part before the first wildcard.
    pub base: PathBuf,
    rest: Option<GlobMatcher>,
    depth: usize,
}

impl Glob {
    pub fn new(folder: &Path, pattern: &str) -> Result<Self, super::Invalid> {
        let split = pattern
            .find(['*', '?', '[', '{'])
            .map(|wild| pattern[..wild].rfind('/').map_or(0, |slash| slash + 1));
        let (base, rest) = pattern.split_at(split.unwrap_or(pattern.len()));
        let matcher = GlobBuilder::new(rest)
            .literal_separator(true)
            .build()
            .map_err(|error| super::Invalid(error.to_string()))?
            .compile_matcher();
        let depth = if rest.is_empty() || rest.contains("**") {
            usize::MAX
        } else {
            rest.split('/').count()
        };
        let base = folder.join(base);
        Ok(Self {
            base: base.canonicalize().unwrap_or(base),
            rest: split.map(|_| matcher),
            depth,
        })
    }

    pub fn has_wildcard(&self) -> bool {
        self.rest.is_some()
    }

    pub fn is_deep(&self) -> bool {
        self.depth > 1
    }

    /// Without a wildcard, a folder matches all that is in it. Hidden files and folders match only by their full name.
    pub fn matches(&self, path: &Path) -> bool {
        let is_visible = |inner: &Path| {
            !inner
                .iter()
                .any(|part| part.as_encoded_bytes().starts_with(b"."))
        };
        path.strip_prefix(&self.base).is_ok_and(|inner| {
            is_visible(inner) && self.rest.as_ref().is_none_or(|rest| rest.is_match(inner))
        })
    }

    /// In the order of their paths. Links to folders are not followed.
    pub fn files(&self) -> Vec<PathBuf> {
        let (mut found, mut folders) = (vec![self.base.clone()], vec![(self.base.clone(), 1)]);
        while let Some((folder, depth)) = folders.pop() {
            for entry in folder
                .read_dir()
                .into_iter()
                .flatten()
                .flatten()
                .filter(|entry| !entry.file_name().as_encoded_bytes().starts_with(b"."))
            {
                match entry.file_type().is_ok_and(|kind| kind.is_dir()) {
                    true => folders.extend((depth < self.depth).then(|| (entry.path(), depth + 1))),
                    false => found.push(entry.path()),
                }
            }
        }
        found.retain(|path| path.is_file() && self.matches(path));
        found.sort();
        found
    }
}
