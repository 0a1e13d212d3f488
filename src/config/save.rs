//! Writes settings into the user's configuration, keeping its comments.

use std::path::Path;

use anyhow::{Context, Result};
use serde_json::Value;
use toml_edit::{DocumentMut, Item, Table, TableLike};

use super::{Config, Overrides};
use crate::text::{file, json, toml_file::TomlFile};

impl Config {
    /// Sets each text in `settings`, a tree of objects, and removes each null. The file is
    /// untouched unless the result is valid.
    pub fn save(&self, settings: &Value) -> Result<Self> {
        let changed = self.user_file_with(settings)?;
        // It must be valid by itself, since it is also read outside this project.
        Self::from_files(vec![changed.clone()], Overrides::default())?;

        let path = &changed.path;
        write(path, &changed.text).with_context(|| format!("cannot write {}", path.display()))?;
        self.reload()
    }

    /// The configuration as [`Self::save`] would leave it. Nothing is written.
    pub fn with(&self, settings: &Value) -> Result<Self> {
        let changed = self.user_file_with(settings)?;

        let mut files = self.files.clone();
        files.retain(|file| file.path != changed.path);
        files.push(changed);
        Self::from_files(files, self.overrides.clone())
    }

    fn user_file_with(&self, settings: &Value) -> Result<TomlFile> {
        let path = &self.locations.user_file;

        let mut document = DocumentMut::new();
        if path.exists() {
            let file = TomlFile::read(path)?;
            // Its error names the line, where the editor's would quote it, and perhaps a key.
            file.parse::<Self>()?;
            document = file.text.parse()?;
        }

        apply(settings, document.as_table_mut());
        Ok(TomlFile {
            path: path.clone(),
            text: document.to_string(),
        })
    }
}

fn write(path: &Path, text: &str) -> std::io::Result<()> {
    if let Some(folder) = path.parent() {
        std::fs::create_dir_all(folder)?;
    }
    file::replace(path, text.as_bytes())
}

fn apply(settings: &Value, table: &mut dyn TableLike) {
    let Some(settings) = settings.as_object() else {
        return;
    };

    for (key, value) in settings {
        match value {
            Value::Null => {
                table.remove(key);
            }
            Value::Object(_) => {
                let item = table.entry(key).or_insert_with(implicit_table);
                if let Some(inner) = item.as_table_like_mut() {
                    apply(value, inner);
                }
            }
            // Unlike `insert`, this keeps the comment above the key.
            _ => *table.entry(key).or_insert(Item::None) = toml_edit::value(json::plain(value)),
        }
    }
}

/// A table that gets a header only if it has values of its own.
fn implicit_table() -> Item {
    let mut table = Table::new();
    table.set_implicit(true);
    Item::Table(table)
}
