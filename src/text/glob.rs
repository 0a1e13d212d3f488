//! Finds files by a path with wildcards.

use std::{
    ffi::OsStr,
    fs::DirEntry,
    io,
    path::{Path, PathBuf},
};

use globset::{GlobBuilder, GlobMatcher};

use super::error::Invalid;

/// A path that may have `*`, `**`, `?`, `[…]` and `{a,b}` in it.
pub struct Glob {
    /// The part before the first name that has a wildcard.
    pub base: PathBuf,
    /// The part after `base`, if there is one.
    rest: Option<GlobMatcher>,
    /// How many levels below `base` a match can be.
    max_depth: usize,
}

impl Glob {
    /// A relative `pattern` starts from `folder`.
    pub fn new(folder: &Path, pattern: &str) -> Result<Self, Invalid> {
        let (base, rest) = pattern.split_at(base_length(pattern));

        let max_depth = if rest.is_empty() || rest.contains("**") {
            usize::MAX
        } else {
            rest.split('/').count()
        };
        let rest = match rest {
            "" => None,
            wildcards => Some(compile(wildcards)?),
        };

        // A base that does not exist yet stays as it is written.
        let base = folder.join(base);
        Ok(Self {
            base: base.canonicalize().unwrap_or(base),
            rest,
            max_depth,
        })
    }

    pub fn has_wildcard(&self) -> bool {
        self.rest.is_some()
    }

    /// Whether it can match inside the folders below `base`.
    pub fn is_deep(&self) -> bool {
        self.max_depth > 1
    }

    /// Without a wildcard, a folder matches all that is in it. Hidden files and folders match only
    /// by their full name.
    pub fn matches(&self, path: &Path) -> bool {
        let Ok(inner) = path.strip_prefix(&self.base) else {
            return false;
        };
        if inner.iter().any(is_hidden) {
            return false;
        }

        self.rest.as_ref().is_none_or(|rest| rest.is_match(inner))
    }

    /// The files that match, in the order of their paths. Links to folders are not followed.
    pub fn files(&self) -> Vec<PathBuf> {
        let mut found = vec![self.base.clone()];
        let mut folders = vec![(self.base.clone(), 1)];

        while let Some((folder, depth)) = folders.pop() {
            for entry in visible_entries(&folder) {
                let is_folder = entry.file_type().is_ok_and(|kind| kind.is_dir());
                if !is_folder {
                    found.push(entry.path());
                } else if depth < self.max_depth {
                    folders.push((entry.path(), depth + 1));
                }
            }
        }

        found.retain(|path| path.is_file() && self.matches(path));
        found.sort();
        found
    }
}

/// The length of `pattern` up to the first name that has a wildcard.
fn base_length(pattern: &str) -> usize {
    let Some(wildcard) = pattern.find(['*', '?', '[', '{']) else {
        return pattern.len();
    };
    pattern[..wildcard].rfind('/').map_or(0, |slash| slash + 1)
}

fn compile(pattern: &str) -> Result<GlobMatcher, Invalid> {
    match GlobBuilder::new(pattern).literal_separator(true).build() {
        Ok(glob) => Ok(glob.compile_matcher()),
        Err(error) => Err(Invalid(error.to_string())),
    }
}

fn is_hidden(name: &OsStr) -> bool {
    name.as_encoded_bytes().starts_with(b".")
}

/// What cannot be read is left out, so that one such folder does not hide all the other files.
fn visible_entries(folder: &Path) -> Vec<DirEntry> {
    let warn = |error: io::Error| {
        // The base may well be a file, or not exist.
        let is_no_folder = matches!(
            error.kind(),
            io::ErrorKind::NotFound | io::ErrorKind::NotADirectory
        );
        if !is_no_folder {
            tracing::warn!(folder = %folder.display(), %error, "cannot list a folder");
        }
    };

    let entries = match folder.read_dir() {
        Ok(entries) => entries,
        Err(error) => {
            warn(error);
            return Vec::new();
        }
    };

    let mut visible = Vec::new();
    for entry in entries {
        match entry {
            Ok(entry) if is_hidden(&entry.file_name()) => {}
            Ok(entry) => visible.push(entry),
            Err(error) => warn(error),
        }
    }
    visible
}
