//! A TOML file whose errors name their line, in a user's words.

use std::path::{Path, PathBuf};

use anyhow::Result;
use serde::de::DeserializeOwned;
use toml::de::{DeTable, DeValue};

use super::{decode, error::invalid, matching::suggest};

/// The text of a TOML file, which is kept so that it can say on which line each key is.
#[derive(Debug, Clone)]
pub struct TomlFile {
    pub path: PathBuf,
    pub text: String,
}

impl TomlFile {
    pub fn read(path: &Path) -> Result<Self> {
        Ok(Self {
            path: path.to_owned(),
            text: decode::read(path)?,
        })
    }

    /// An error names the line but never quotes it, since it may hold a secret.
    pub fn parse<T: DeserializeOwned>(&self) -> Result<T> {
        toml::from_str(&self.text).map_err(|error| {
            let place = self.place_of(error.span().map_or(0, |span| span.start));
            invalid!("{place}: {}", reword(error.message().trim()))
        })
    }

    /// The folder that paths inside the file are relative to.
    pub fn folder(&self) -> PathBuf {
        // Without a current folder, the relative path is the best there is.
        let path = std::path::absolute(&self.path).unwrap_or_else(|_| self.path.clone());
        path.parent().map(Path::to_owned).unwrap_or_default()
    }

    /// `file:line` of the value at `keys`, if the file sets it. An array's index is a key too.
    pub fn find(&self, keys: &[&str]) -> Option<String> {
        // It is for `parse` to report bad syntax.
        let root = DeTable::parse(&self.text).ok()?;
        let (first, rest) = keys.split_first()?;

        let mut found = root.get_ref().get(*first)?;
        for key in rest {
            found = match found.get_ref() {
                DeValue::Table(table) => table.get(*key)?,
                DeValue::Array(items) => items.get(key.parse::<usize>().ok()?)?,
                _ => return None,
            };
        }
        Some(self.place_of(found.span().start))
    }

    /// Like [`Self::find`], falling back to the file's name.
    pub fn place(&self, keys: &[&str]) -> String {
        self.find(keys)
            .unwrap_or_else(|| self.path.display().to_string())
    }

    fn place_of(&self, offset: usize) -> String {
        let before = self.text.bytes().take(offset);
        let line = 1 + before.filter(|byte| *byte == b'\n').count();
        format!("{}:{line}", self.path.display())
    }
}

/// Puts a message of serde's or the parser's in a user's words. They give no more than its text.
fn reword(message: &str) -> String {
    if message.starts_with("unknown field") {
        return reword_unknown("key", message);
    }
    if message.starts_with("unknown variant") {
        return reword_unknown("value", message);
    }

    let is_bad_escape =
        message.contains("unicode value digits") || message.contains("escaped value");
    if is_bad_escape {
        return format!("{message}; put a path with backslashes in 'single quotes'");
    }

    reword_mismatch(message).unwrap_or_else(|| message.replace("missing field", "missing key"))
}

/// For "unknown field `a`, expected one of `b`, `c`".
fn reword_unknown(noun: &str, message: &str) -> String {
    let mut quoted = message.split('`').skip(1).step_by(2);
    let name = quoted.next().unwrap_or_default();
    format!("unknown {noun} `{name}`{}", suggest(name, quoted))
}

/// For "invalid type: integer `3`, expected a string". The value is left out, as it may be secret.
fn reword_mismatch(message: &str) -> Option<String> {
    let (found, expected) = message
        .strip_prefix("invalid ")?
        .rsplit_once(", expected ")?;

    let found_type = found.split([':', '"', '`']).nth(1).unwrap_or_default();
    let expected = match expected {
        "u32" | "u64" | "usize" => "a whole number, 0 or more",
        "f64" => "a number",
        "a sequence" => "a list, like [\"a\", \"b\"]",
        "a boolean" => "true or false",
        "a string" => "text in quotes",
        "a map" => "a table",
        other if other.starts_with("struct ") => "a table",
        other => other,
    };

    Some(format!(
        "this {} does not fit here; write {expected}",
        found_type.trim()
    ))
}
