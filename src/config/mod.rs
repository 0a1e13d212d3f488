//! Finding, reading, layering and trusting configuration.

mod check;
mod check_together;
mod knowledge;
mod load;
mod mcp;
mod mcp_file;
mod model;
mod profile;
mod provider;
mod resolve;
mod save;
mod together;
mod tool;
pub mod trust;
mod view;

use std::path::{Path, PathBuf};

use indexmap::IndexMap;
pub use knowledge::{Function, NamedPrompt, Processor, PromptTurn, Resource};
pub use load::{Locations, Overrides};
pub use mcp::{McpRevision, McpServer, McpTransport, OAuthClient};
pub use model::{Effort, ModelLimits, Price};
pub use profile::{BadCalls, Limits, Profile, Window};
pub use provider::{Api, LogitBias, Provider, Structured, ToolCalling};
pub use resolve::read_schema;
use serde::Deserialize;
pub use together::{
    Condition, Connection, Delivery, Flow, FlowStep, Server, Team, TeamRun, Trigger, Webhook,
};
pub use tool::{Approval, BUILT_IN_TOOLS, History, HookPoint, ToolSettings};
pub use view::{Show, View};

use crate::text::{Invalid, invalid, suggest, toml_file::TomlFile};

pub const DEFAULT_AGENT: &str = "default";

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

    /// For each entry of a list that adds up over the files, its file and its `file:line`.
    pub fn origins<'a>(&'a self, list: &'a str) -> impl Iterator<Item = (&'a TomlFile, String)> {
        self.files.iter().flat_map(move |file| {
            (0..).map_while(move |index: usize| {
                Some((file, file.find(&[list, &index.to_string()])?))
            })
        })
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
        let home = || {
            Some(
                directories::BaseDirs::new()?
                    .home_dir()
                    .join(path.as_ref().strip_prefix("~").ok()?),
            )
        };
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
        let name = self
            .overrides
            .model
            .as_deref()
            .or(preferred)
            .or(self.model.as_deref());
        name.map(str::to_owned).ok_or_else(|| {
            invalid!("no model is set; run `tandem` to set one up, or pass --model PROVIDER:MODEL")
        })
    }

    /// Splits `PROVIDER:MODEL` and finds the provider.
    pub fn provider_of<'a>(&self, name: &'a str) -> Result<(&'a str, &Provider, &'a str), Invalid> {
        let Some((provider, model)) = name.split_once(':').filter(|(_, model)| !model.is_empty())
        else {
            return Err(Invalid(format!(
                "the model `{name}` must be written PROVIDER:MODEL, like ollama:qwen3"
            )));
        };
        Ok((
            provider,
            find(&self.providers, "provider", provider)?,
            model,
        ))
    }

    /// The providers that the user has set up: declared, in use, or built in with their key set.
    pub fn configured_providers(&self) -> Vec<String> {
        let own = self
            .agents
            .values()
            .chain(self.modes.values())
            .flat_map(|profile| &profile.model);
        let in_use: Vec<&str> = own
            .chain(&self.overrides.model)
            .chain(&self.model)
            .chain(&self.fallback_models)
            .filter_map(|model| model.split(':').next())
            .collect();

        let is_configured = |(name, provider): &(&String, &Provider)| {
            !provider.is_undeclared || provider.has_key() || in_use.contains(&name.as_str())
        };
        self.providers
            .iter()
            .filter(is_configured)
            .map(|(name, _)| name.clone())
            .collect()
    }

    /// The variables that hold keys, which no child process may see.
    pub fn secret_variables(&self) -> Vec<String> {
        let own = self
            .providers
            .values()
            .flat_map(|p| p.api_key_env.iter().chain(p.headers_env.values()));
        let usual = provider::usual_key_variables();
        let hooks = self
            .triggers
            .values()
            .filter_map(|trigger| trigger.webhook.as_ref())
            .map(Webhook::variable);
        let clients = self
            .mcp
            .values()
            .filter_map(|server| server.oauth.client_secret_env.as_ref());
        own.chain(hooks)
            .chain(clients)
            .chain([&self.server.api_key_env])
            .cloned()
            .chain(usual)
            .chain(["TANDEM_DB".to_owned()])
            .collect()
    }

    /// The command at `keys`, run beside the file that names it.
    pub fn process(&self, keys: &[&str], words: &[String]) -> crate::process::Process {
        crate::process::Process::beside(
            &self.folder_of(keys),
            words.to_vec(),
            self.secret_variables(),
        )
    }

    /// The agents, teams and flows, which share one set of names, each with its description.
    pub fn runners(&self) -> IndexMap<String, String> {
        let agents = self
            .agents
            .iter()
            .map(|(name, agent)| (name, &agent.description));
        let teams = self
            .teams
            .iter()
            .map(|(name, team)| (name, &team.description));
        let flows = self
            .flows
            .iter()
            .map(|(name, flow)| (name, &flow.description));
        agents
            .chain(teams)
            .chain(flows)
            .map(|(name, about)| (name.clone(), about.clone()))
            .collect()
    }

    /// `names` with each toolset replaced by its tools.
    pub fn expand_toolsets(&self, names: &[String]) -> Vec<String> {
        let mut all: indexmap::IndexSet<&String> = names.iter().collect();
        let mut next = 0;
        while let Some(name) = all.get_index(next) {
            all.extend(self.toolsets.get(*name).into_iter().flatten());
            next += 1;
        }
        all.into_iter()
            .filter(|name| !self.toolsets.contains_key(*name))
            .cloned()
            .collect()
    }
}

/// Looks up a name that a user gave.
pub fn find<'a, T>(
    table: &'a IndexMap<String, T>,
    kind: &str,
    name: &str,
) -> Result<&'a T, Invalid> {
    table.get(name).ok_or_else(|| {
        Invalid(format!(
            "unknown {kind} `{name}`{}",
            suggest(name, table.keys())
        ))
    })
}

#[cfg(test)]
mod tests;
