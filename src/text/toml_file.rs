//! A TOML file that can say where each of its keys stands.

use std::path::{Path, PathBuf};

use anyhow::Result;
use serde::de::DeserializeOwned;
use toml::de::{DeTable, DeValue};

use super::{decode, invalid, suggest};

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

    /// An error names the line but never quotes it, since it may hold a key.
    pub fn parse<T: DeserializeOwned>(&self) -> Result<T> {
        toml::from_str(&self.text).map_err(|error| {
            let place = self.place_of(error.span().map_or(0, |span| span.start));
            invalid!("{place}: {}", reword(error.message().trim()))
        })
    }

    /// The folder that paths inside the file are relative to.
    pub fn folder(&self) -> PathBuf {
        let path = std::path::absolute(&self.path).unwrap_or_else(|_| self.path.clone());
        path.parent().map(Path::to_owned).unwrap_or_default()
    }

    /// `file:line` of the value at `keys`, if the file sets it. An index into an array is a key too.
    pub fn find(&self, keys: &[&str]) -> Option<String> {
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
        let line = 1 + self
            .text
            .bytes()
            .take(offset)
            .filter(|byte| *byte == b'\n')
            .count();
        format!("{}:{line}", self.path.display())
    }
}

/// Puts serde's messages in a user's words.
fn reword(message: &str) -> String {
    let mut quoted = message.split('`').skip(1).step_by(2);
    for (serde, ours) in [
        ("unknown field", "unknown key"),
        ("unknown variant", "unknown value"),
    ] {
        if message.starts_with(serde) {
            let name = quoted.next().unwrap_or_default();
            return format!("{ours} `{name}`{}", suggest(name, quoted));
        }
    }
    if message.contains("unicode value digits") || message.contains("escaped value") {
        return format!("{message}; put a path with backslashes in 'single quotes'");
    }
    if let Some((found, expected)) = message
        .strip_prefix("invalid ")
        .and_then(|m| m.rsplit_once(", expected "))
    {
        let expected = match expected {
            "u32" | "u64" | "usize" => "a whole number, 0 or more",
            "f64" => "a number",
            "a sequence" => "a list, like [\"a\", \"b\"]",
            "a boolean" => "true or false",
            "a string" => "text in quotes",
            other if other == "a map" || other.starts_with("struct ") => "a table",
            other => other,
        };
        let found = found
            .split([':', '"', '`'])
            .nth(1)
            .unwrap_or_default()
            .trim();
        return format!("this {found} does not fit here; write {expected}");
    }
    message.replace("missing field", "missing key")
}
