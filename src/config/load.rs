//! Finds the configuration files and lays one over the other.

use std::path::PathBuf;

use anyhow::Result;
use toml::{Table, Value};

use super::{Config, Effort, profile, provider, trust};
use crate::text::{invalid, toml_file::TomlFile};

/// What flags and variables say.
#[derive(Debug, Clone, Default)]
pub struct Overrides {
    pub config: Option<PathBuf>,
    pub db: Option<String>,
    pub model: Option<String>,
    pub effort: Option<Effort>,
    /// Providers that a program gives in code.
    pub own_providers: Vec<String>,
}

#[derive(Debug, Clone, Default)]
pub struct Locations {
    /// The user's configuration, which may not exist yet, or the one that `--config` names.
    pub user_file: PathBuf,
    pub project_file: Option<PathBuf>,
    pub data_folder: PathBuf,
}

impl Locations {
    pub fn find(overrides: &Overrides) -> Self {
        let folders = directories::ProjectDirs::from("", "", "tandem");
        let data_folder = folders
            .as_ref()
            .map_or(".tandem".into(), |folders| folders.data_dir().to_owned());
        if let Some(file) = &overrides.config {
            return Self {
                user_file: file.clone(),
                project_file: None,
                data_folder,
            };
        }
        let here = std::env::current_dir().unwrap_or_default();
        Self {
            user_file: folders
                .as_ref()
                .map_or(&*data_folder, |folders| folders.config_dir())
                .join("config.toml"),
            project_file: here
                .ancestors()
                .map(|folder| folder.join("tandem.toml"))
                .find(|file| file.is_file()),
            data_folder,
        }
    }

    pub fn default_store(&self) -> PathBuf {
        let beside_project = self
            .project_file
            .as_ref()
            .map(|file| file.with_file_name(".tandem"));
        beside_project
            .unwrap_or_else(|| self.data_folder.clone())
            .join("tandem.db")
    }
}

impl Config {
    pub fn load(locations: Locations, overrides: Overrides) -> Result<Self> {
        let (mut files, mut untrusted) = (Vec::new(), None);
        if let Some(path) = &locations.project_file {
            let file = TomlFile::read(path)?;
            if trust::powers(&file)?.is_empty()
                || trust::is_trusted(&locations, &trust::fingerprint(&file))
            {
                files.push(file);
            } else {
                untrusted = Some(file);
            }
        }
        if overrides.config.is_some() || locations.user_file.exists() {
            files.push(TomlFile::read(&locations.user_file)?);
        }
        Ok(Self {
            untrusted,
            locations,
            ..Self::from_files(files, overrides)?
        })
    }

    /// Reads the same places again.
    pub fn reload(&self) -> Result<Self> {
        Self::load(self.locations.clone(), self.overrides.clone())
    }

    pub fn from_files(files: Vec<TomlFile>, overrides: Overrides) -> Result<Self> {
        let mut merged = Table::new();
        for file in files.iter().rev() {
            // Each file is first read alone, while its errors still have a line.
            file.parse::<Self>()?;
            lay_over(&mut merged, file.parse()?, 3);
        }
        let mut config: Self = merged
            .try_into()
            .map_err(|error| invalid!("the configuration: {error}"))?;
        for name in &overrides.own_providers {
            config.providers.entry(name.clone()).or_default().api = Some(super::Api::Custom);
        }
        (config.files, config.overrides) = (files, overrides);
        config.resolve()?;
        provider::add_built_in(&mut config.providers);
        profile::add_built_in(&mut config.agents, &mut config.modes);
        match &config.problems()[..] {
            [] => Ok(config),
            problems => Err(invalid!("{}", problems.join("\n"))),
        }
    }

    #[cfg(test)]
    pub fn from_text(text: &str) -> Result<Self> {
        Self::from_files(
            vec![TomlFile {
                path: "config.toml".into(),
                text: text.to_owned(),
            }],
            Overrides::default(),
        )
    }
}

/// Merges down to the keys of a named entry. Below that, a schema or a list is replaced whole.
fn lay_over(base: &mut Table, top: Table, depth: usize) {
    for (key, value) in top {
        match (base.get_mut(&key), value) {
            (Some(Value::Table(below)), Value::Table(above)) if depth > 1 => {
                lay_over(below, above, depth - 1)
            }
            // These lists add up, and the upper file's entries come first.
            (Some(Value::Array(below)), Value::Array(above))
                if ["views", "hooks", "connections"].contains(&key.as_str()) =>
            {
                drop(below.splice(..0, above))
            }
            (_, value) => drop(base.insert(key, value)),
        }
    }
}
