//! Finding, reading, layering and trusting configuration.

mod check;
mod load;
mod profile;
mod provider;
mod save;
mod tool;
pub mod trust;
mod view;

use std::path::{Path, PathBuf};

use indexmap::IndexMap;
pub use load::{Locations, Overrides};
pub use profile::{Limits, Profile, Window};
pub use provider::{Api, Price, Provider, ToolCalling};
use serde::Deserialize;
pub use tool::{Approval, CommandTool};
pub use view::{Show, View};

use crate::text::{invalid, suggest, toml_file::TomlFile};

pub const DEFAULT_AGENT: &str = "default";

#[derive(Debug, Clone, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Config {
    pub model: Option<String>,
    pub fallback_models: Vec<String>,
    store: Option<String>,
    pub theme: Option<String>,
    pub mouse: Option<bool>,
    pub providers: IndexMap<String, Provider>,
    pub prices: IndexMap<String, Price>,
    pub agents: IndexMap<String, Profile>,
    pub modes: IndexMap<String, Profile>,
    pub tools: IndexMap<String, CommandTool>,
    pub views: Vec<View>,
    pub keys: IndexMap<String, Vec<String>>,

    /// The files that were read, the one that wins first.
    #[serde(skip)]
    pub files: Vec<TomlFile>,
    /// A found `tandem.toml` that was left out because nobody has trusted it.
    #[serde(skip)]
    pub untrusted: Option<TomlFile>,
    #[serde(skip)]
    pub locations: Locations,
    #[serde(skip)]
    pub overrides: Overrides,
}

impl Config {
    /// `file:line` of the value at `keys`, or of the nearest table around it.
    pub fn place(&self, keys: &[&str]) -> String {
        let found = (1..=keys.len())
            .rev()
            .find_map(|depth| self.files.iter().find_map(|file| file.find(&keys[..depth])));
        found.unwrap_or_else(|| "the configuration".to_owned())
    }

    /// The folder that a path set at `keys` is relative to.
    pub fn folder_of(&self, keys: &[&str]) -> PathBuf {
        match &self.files[..] {
            [only] => only.folder(),
            files => files
                .iter()
                .find(|file| file.find(keys).is_some())
                .map_or_else(|| ".".into(), TomlFile::folder),
        }
    }

    pub fn path_at(&self, keys: &[&str], path: impl AsRef<Path>) -> PathBuf {
        let home =
            || Some(directories::BaseDirs::new()?.home_dir().join(path.as_ref().strip_prefix("~").ok()?));
        home().unwrap_or_else(|| self.folder_of(keys).join(path))
    }

    /// A path or a PostgreSQL URL.
    pub fn store_address(&self) -> String {
        match (&self.overrides.db, &self.store) {
            (Some(address), _) => address.clone(),
            (None, Some(url)) if url.contains("://") => url.clone(),
            (None, Some(path)) => self.path_at(&["store"], path).display().to_string(),
            (None, None) => self.locations.default_store().display().to_string(),
        }
    }

    /// The model to ask: the flag's, else `preferred`, else the configured one.
    pub fn model_name(&self, preferred: Option<&str>) -> anyhow::Result<String> {
        let name = self.overrides.model.as_deref().or(preferred).or(self.model.as_deref());
        name.map(str::to_owned).ok_or_else(|| {
            invalid!("no model is set; run `tandem` to set one up, or pass --model PROVIDER:MODEL")
        })
    }

    /// Splits `PROVIDER:MODEL` and finds the provider.
    pub fn provider_of<'a>(&self, name: &'a str) -> Result<(&'a str, &Provider, &'a str), String> {
        let Some((provider, model)) = name.split_once(':').filter(|(_, model)| !model.is_empty()) else {
            return Err(format!("the model `{name}` must be written PROVIDER:MODEL, like ollama:qwen3"));
        };
        Ok((provider, find(&self.providers, "provider", provider)?, model))
    }

    /// The variables that hold keys, which no child process may see.
    pub fn secret_variables(&self) -> Vec<String> {
        let own = self.providers.values().flat_map(|p| p.api_key_env.iter().chain(p.headers_env.values()));
        let usual = provider::usual_key_variables();
        own.cloned().chain(usual).chain(["TANDEM_DB".to_owned()]).collect()
    }
}

/// Looks up a name that a user gave.
pub fn find<'a, T>(table: &'a IndexMap<String, T>, kind: &str, name: &str) -> Result<&'a T, String> {
    table.get(name).ok_or_else(|| format!("unknown {kind} `{name}`{}", suggest(name, table.keys())))
}

#[cfg(test)]
mod tests;
