//! The configuration: its types, and how it is found, layered, trusted and checked.
//!
//! [`Config::load`] takes these steps:
//!
//! 1. `load` finds the user's file and the project's, and lays the project's over the user's.
//!    A project's file that could do harm is left out until `trust` says otherwise.
//! 2. `resolve` reads the files that those refer to: schemas, and through `mcp_file` other
//!    programs' lists of MCP servers.
//! 3. The built-in providers, agent and modes are added.
//! 4. `check` reports every mistake, each with its file and line.
//!
//! `save` writes settings back. Each other file holds the types of one part of the configuration,
//! whose fields are the keys that a user writes.

mod automation;
mod check;
mod knowledge;
mod load;
mod mcp;
mod mcp_file;
mod model;
mod profile;
mod provider;
mod resolve;
mod save;
#[cfg(test)]
mod tests;
mod tool;
pub mod trust;
mod view;

use std::path::{Path, PathBuf};

pub use automation::{
    Condition, Connection, Delivery, Flow, FlowStep, Server, Team, TeamRun, Trigger, Webhook,
};
use indexmap::{IndexMap, IndexSet};
pub use knowledge::{Function, NamedPrompt, Processor, PromptTurn, Resource};
pub use load::{Locations, Overrides};
pub use mcp::{McpRevision, McpServer, McpTransport, OAuthClient};
pub use model::{Effort, ModelLimits, Price};
pub use profile::{BadCalls, Limits, Profile, Window};
pub use provider::{Api, LogitBias, Provider, Structured, ToolCalling};
pub use resolve::read_schema;
use serde::Deserialize;
pub use tool::{Approval, BUILT_IN_TOOLS, History, HookPoint, ToolSettings};
pub use view::{View, ViewStyle};

use crate::{
    process::Process,
    text::{Invalid, invalid, suggest, toml_file::TomlFile},
};

/// The agent that runs when none is named. It always exists.
pub const DEFAULT_AGENT: &str = "default";
/// It may hold a database's URL, with its password.
const STORE_VARIABLE: &str = "TANDEM_DB";

/// All the settings, from all the files, and where they came from.
#[derive(Debug, Clone, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Config {
    pub model: Option<String>,
    pub fallback_models: Vec<String>,
    pub effort: Option<Effort>,
    store: Option<String>,
    pub theme: Option<String>,
    pub mouse: Option<bool>,

    pub providers: IndexMap<String, Provider>,
    pub prices: IndexMap<String, Price>,
    pub models: IndexMap<String, ModelLimits>,

    pub agents: IndexMap<String, Profile>,
    pub modes: IndexMap<String, Profile>,

    pub tools: IndexMap<String, ToolSettings>,
    pub toolsets: IndexMap<String, Vec<String>>,
    pub cmd: tool::Cmd,
    pub fetch_url: tool::FetchUrl,
    pub web_search: Option<tool::WebSearch>,
    pub run_code: Option<tool::RunCode>,
    pub mcp: IndexMap<String, McpServer>,
    /// JSON files with `mcpServers`.
    mcp_files: Vec<String>,
    pub hooks: Vec<tool::Hook>,

    pub functions: IndexMap<String, Function>,
    pub prompts: IndexMap<String, NamedPrompt>,
    pub resources: IndexMap<String, Resource>,
    pub embedding_model: Option<String>,

    pub teams: IndexMap<String, Team>,
    pub flows: IndexMap<String, Flow>,
    pub connections: Vec<Connection>,
    pub triggers: IndexMap<String, Trigger>,
    pub server: Server,

    pub views: Vec<View>,
    /// The key bindings, by action.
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
        for depth in (1..=keys.len()).rev() {
            let keys = &keys[..depth];
            if let Some(place) = self.files.iter().find_map(|file| file.find(keys)) {
                return place;
            }
        }
        "the configuration".to_owned()
    }

    /// For each entry of a list that adds up over the files, its file and its `file:line`.
    pub fn origins<'a>(&'a self, list: &'a str) -> impl Iterator<Item = (&'a TomlFile, String)> {
        self.files.iter().flat_map(move |file| {
            let places = (0_usize..).map_while(move |index| file.find(&[list, &index.to_string()]));
            places.map(move |place| (file, place))
        })
    }

    /// The folder that a path set at `keys` is relative to.
    pub fn folder_of(&self, keys: &[&str]) -> PathBuf {
        let file = match self.files.as_slice() {
            [only] => Some(only),
            files => files.iter().find(|file| file.find(keys).is_some()),
        };

        match file {
            Some(file) => file.folder(),
            None => ".".into(),
        }
    }

    /// Where `path` leads, given that it is set at `keys`. It may begin with `~`.
    pub fn path_at(&self, keys: &[&str], path: impl AsRef<Path>) -> PathBuf {
        if let Ok(within_home) = path.as_ref().strip_prefix("~")
            && let Some(folders) = directories::BaseDirs::new()
        {
            return folders.home_dir().join(within_home);
        }
        self.folder_of(keys).join(path)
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
        let from_flag = self.overrides.model.as_deref();

        match from_flag.or(preferred).or(self.model.as_deref()) {
            Some(name) => Ok(name.to_owned()),
            None => Err(invalid!(
                "no model is set; run `tandem` to set one up, or pass --model PROVIDER:MODEL"
            )),
        }
    }

    /// Splits `PROVIDER:MODEL` into the provider's name, its settings, and the model.
    pub fn provider_of<'a>(&self, name: &'a str) -> Result<(&'a str, &Provider, &'a str), Invalid> {
        match name.split_once(':') {
            Some((provider_name, model)) if !model.is_empty() => {
                let provider = find(&self.providers, "provider", provider_name)?;
                Ok((provider_name, provider, model))
            }
            _ => Err(Invalid(format!(
                "the model `{name}` must be written PROVIDER:MODEL, like ollama:qwen3"
            ))),
        }
    }

    /// The providers that the user has set up: declared, in use, or built in with their key set.
    pub fn configured_providers(&self) -> Vec<String> {
        let profiles = self.agents.values().chain(self.modes.values());
        let in_use: Vec<&str> = profiles
            .filter_map(|profile| profile.model.as_ref())
            .chain(&self.overrides.model)
            .chain(&self.model)
            .chain(&self.fallback_models)
            .filter_map(|model| model.split(':').next())
            .collect();

        let mut configured = Vec::new();
        for (name, provider) in &self.providers {
            if !provider.is_undeclared || provider.has_key() || in_use.contains(&name.as_str()) {
                configured.push(name.clone());
            }
        }
        configured
    }

    /// The variables that hold keys, which no child process may see.
    pub fn secret_variables(&self) -> Vec<String> {
        let mut variables = Vec::new();

        for provider in self.providers.values() {
            variables.extend(provider.key_variables().cloned());
        }
        for trigger in self.triggers.values() {
            variables.extend(trigger.webhook.as_ref().map(Webhook::variable).cloned());
        }
        for server in self.mcp.values() {
            variables.extend(server.oauth.client_secret_env.clone());
        }

        variables.push(self.server.api_key_env.clone());
        variables.extend(provider::built_in_key_variables());
        variables.push(STORE_VARIABLE.to_owned());
        variables
    }

    /// The command at `keys`, run beside the file that names it.
    pub fn process(&self, keys: &[&str], words: &[String]) -> Process {
        Process::beside(
            &self.folder_of(keys),
            words.to_vec(),
            self.secret_variables(),
        )
    }

    /// The agents, teams and flows, which share one set of names, each with its description.
    pub fn runners(&self) -> IndexMap<String, String> {
        let mut runners = IndexMap::new();

        for (name, agent) in &self.agents {
            runners.insert(name.clone(), agent.description.clone());
        }
        for (name, team) in &self.teams {
            runners.insert(name.clone(), team.description.clone());
        }
        for (name, flow) in &self.flows {
            runners.insert(name.clone(), flow.description.clone());
        }
        runners
    }

    /// `names` with each toolset replaced by its tools. Toolsets may contain each other.
    pub fn expand_toolsets(&self, names: &[String]) -> Vec<String> {
        // The set grows while it is walked. It takes no name twice, so a circle ends.
        let mut reached: IndexSet<&String> = names.iter().collect();
        let mut tools = Vec::new();

        let mut next = 0;
        while let Some(&name) = reached.get_index(next) {
            match self.toolsets.get(name) {
                Some(members) => reached.extend(members),
                None => tools.push(name.clone()),
            }
            next += 1;
        }
        tools
    }
}

/// Looks up a name that a user gave. `kind` is what the error calls an entry of `table`.
pub fn find<'a, T>(
    table: &'a IndexMap<String, T>,
    kind: &str,
    name: &str,
) -> Result<&'a T, Invalid> {
    table.get(name).ok_or_else(|| {
        let suggestion = suggest(name, table.keys());
        Invalid(format!("unknown {kind} `{name}`{suggestion}"))
    })
}
