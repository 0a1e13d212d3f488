//! Finds the configuration files and lays one over the other.

use std::path::PathBuf;

use anyhow::Result;
use toml::{Table, Value};

use super::{Api, Config, Effort, check, profile, provider, trust};
use crate::text::{invalid, toml_file::TomlFile};

/// Files are merged down to the keys of a named entry, such as `agents.NAME.tools`. Below that, a
/// schema or a list is replaced whole.
const MERGE_DEPTH: usize = 3;
/// These lists add up over the files, and the upper file's entries come first.
const ADDITIVE_LISTS: [&str; 3] = ["views", "hooks", "connections"];

/// What flags and variables say, which wins over the files.
#[derive(Debug, Clone, Default)]
pub struct Overrides {
    pub config: Option<PathBuf>,
    pub db: Option<String>,
    pub model: Option<String>,
    pub effort: Option<Effort>,
    /// Providers that a program gives in code.
    pub custom_providers: Vec<String>,
}

/// Where the configuration and the data are kept.
#[derive(Debug, Clone, Default)]
pub struct Locations {
    /// The user's configuration, which may not exist yet, or the one that `--config` names.
    pub user_file: PathBuf,
    /// The nearest `tandem.toml`, from the working folder upward.
    pub project_file: Option<PathBuf>,
    pub data_folder: PathBuf,
}

impl Locations {
    pub fn find(overrides: &Overrides) -> Self {
        let folders = directories::ProjectDirs::from("", "", "tandem");
        let data_folder = match &folders {
            Some(folders) => folders.data_dir().to_owned(),
            None => ".tandem".into(),
        };

        if let Some(file) = &overrides.config {
            return Self {
                user_file: file.clone(),
                project_file: None,
                data_folder,
            };
        }

        let config_folder = match &folders {
            Some(folders) => folders.config_dir(),
            None => &data_folder,
        };
        Self {
            user_file: config_folder.join("config.toml"),
            project_file: find_project_file(),
            data_folder,
        }
    }

    /// Beside the project's file, if there is one.
    pub fn default_store(&self) -> PathBuf {
        let folder = match &self.project_file {
            Some(file) => file.with_file_name(".tandem"),
            None => self.data_folder.clone(),
        };
        folder.join("tandem.db")
    }
}

fn find_project_file() -> Option<PathBuf> {
    // If the working folder's path is unknown, the empty path still looks in that folder itself.
    let here = std::env::current_dir().unwrap_or_default();

    here.ancestors()
        .map(|folder| folder.join("tandem.toml"))
        .find(|file| file.is_file())
}

impl Config {
    /// Reads the files at `locations`, apart from a project's file that lacks the trust it needs.
    pub fn load(locations: Locations, overrides: Overrides) -> Result<Self> {
        let mut files = Vec::new();
        let mut untrusted = None;

        if let Some(path) = &locations.project_file {
            let file = TomlFile::read(path)?;
            let needs_trust = !trust::settings_needing_trust(&file)?.is_empty();
            let is_trusted = trust::is_trusted(&locations, &trust::fingerprint(&file));

            if is_trusted || !needs_trust {
                tracing::info!(
                    ?path,
                    needs_trust,
                    is_trusted,
                    "read the project's configuration"
                );
                files.push(file);
            } else {
                tracing::warn!(
                    ?path,
                    "left out the project's configuration: it is not trusted"
                );
                untrusted = Some(file);
            }
        }

        // A file that `--config` names must exist.
        let path = &locations.user_file;
        if overrides.config.is_some() || path.exists() {
            files.push(TomlFile::read(path)?);
            tracing::info!(?path, "read the user's configuration");
        }

        let mut config = Self::from_files(files, overrides)?;
        config.untrusted = untrusted;
        config.locations = locations;
        Ok(config)
    }

    /// Reads the same places again.
    pub fn reload(&self) -> Result<Self> {
        Self::load(self.locations.clone(), self.overrides.clone())
    }

    /// Layers, completes and checks `files`. The first of them wins.
    pub fn from_files(files: Vec<TomlFile>, overrides: Overrides) -> Result<Self> {
        let mut config = merge_files(&files)?;
        for name in &overrides.custom_providers {
            config.providers.entry(name.clone()).or_default().api = Some(Api::Custom);
        }
        config.files = files;
        config.overrides = overrides;

        config.resolve()?;
        provider::add_built_in(&mut config.providers);
        profile::add_built_in(&mut config.agents, &mut config.modes);

        let problems = check::problems(&config);
        if !problems.is_empty() {
            return Err(invalid!("{}", problems.join("\n")));
        }
        Ok(config)
    }

    #[cfg(test)]
    pub fn from_text(text: &str) -> Result<Self> {
        let file = TomlFile {
            path: "config.toml".into(),
            text: text.to_owned(),
        };
        Self::from_files(vec![file], Overrides::default())
    }
}

fn merge_files(files: &[TomlFile]) -> Result<Config> {
    let mut merged = Table::new();
    for file in files.iter().rev() {
        // Each file is first read alone, while its errors still have a line.
        file.parse::<Config>()?;
        lay_over(&mut merged, file.parse()?, MERGE_DEPTH);
    }

    merged
        .try_into()
        .map_err(|error| invalid!("the configuration: {error}"))
}

fn lay_over(base: &mut Table, top: Table, depth: usize) {
    for (key, value) in top {
        let is_additive = ADDITIVE_LISTS.contains(&key.as_str());

        match (base.get_mut(&key), value) {
            (Some(Value::Table(below)), Value::Table(above)) if depth > 1 => {
                lay_over(below, above, depth - 1);
            }
            (Some(Value::Array(below)), Value::Array(mut above)) if is_additive => {
                above.append(below);
                *below = above;
            }
            (_, value) => {
                base.insert(key, value);
            }
        }
    }
}
