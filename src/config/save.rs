//! Writes settings into the user's configuration, keeping its comments.

use anyhow::{Context, Result};
use serde_json::Value;
use toml_edit::{DocumentMut, Item, Table, TableLike};

use super::Config;
use crate::text::{file, json, toml_file::TomlFile};

impl Config {
    /// Sets each text in `settings`, a tree of objects. The file is untouched unless the result is valid.
    pub fn save(&self, settings: &Value) -> Result<Self> {
        let TomlFile { path, text } = &self.user_file_with(settings)?;
        Self::from_files(
            vec![TomlFile {
                path: path.clone(),
                text: text.clone(),
            }],
            Default::default(),
        )?;

        std::fs::create_dir_all(path.parent().unwrap_or(path))
            .and_then(|()| file::replace(path, text.as_bytes()))
            .with_context(|| format!("cannot write {}", path.display()))?;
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
            file.parse::<Self>()?;
            document = file.text.parse()?;
        }

        set(document.as_table_mut(), settings);
        Ok(TomlFile {
            path: path.clone(),
            text: document.to_string(),
        })
    }
}

fn set(table: &mut dyn TableLike, settings: &Value) {
    for (key, value) in settings.as_object().into_iter().flatten() {
        if value.is_null() {
            table.remove(key);
        } else if value.is_object() {
            let mut fresh = Table::new();
            fresh.set_implicit(true);
            if let Some(inner) = table
                .entry(key)
                .or_insert(Item::Table(fresh))
                .as_table_like_mut()
            {
                set(inner, value);
            }
        } else {
            *table.entry(key).or_insert(Item::None) = toml_edit::value(json::plain(value));
        }
    }
}
