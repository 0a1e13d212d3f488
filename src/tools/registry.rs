//! Every tool that there is, and the choice of those that an agent gets.

use std::sync::Arc;

use serde_json::{Map, Value};
use tokio::sync::OwnedMutexGuard;
use wildmatch::WildMatch;

use super::{
    Entry, Policy, Tool, Toolbox, builtin, command::Command, hooks::Hooks, locks::Locks,
    mcp::Servers,
};
use crate::{
    config::{Approval, Config, Profile, ToolSettings},
    text::Invalid,
};

/// Makes a tool of an agent, which is beyond this floor.
pub type Delegation<'a> = &'a (dyn Fn(&str, &ToolSettings) -> Arc<dyn Tool> + Sync);

/// What all agents' toolboxes are made from, and share.
#[derive(Clone)]
pub struct Registry {
    config: Arc<Config>,
    pub servers: Servers,
    pub hooks: Hooks,
    /// Given in code. Every agent gets them.
    pub given_in_code: Vec<Entry>,
    locks: Locks,
}

impl Registry {
    pub fn new(config: Arc<Config>) -> Self {
        Self {
            servers: Servers::new(&config),
            hooks: Hooks::of(&config),
            given_in_code: Vec::new(),
            locks: Locks::default(),
            config,
        }
    }

    /// Running servers, and hooks given in code, are kept.
    pub fn reconfigured(&self, config: Arc<Config>) -> Self {
        Self {
            config,
            ..self.clone()
        }
    }

    /// Waits for the lock `name`, which is held until the guard is dropped.
    pub async fn hold(&self, name: &str) -> OwnedMutexGuard<()> {
        self.locks.hold(name).await
    }

    /// The names that pick every tool.
    pub fn all_names(&self) -> Vec<String> {
        builtin::names().chain(["*"]).map(str::to_owned).collect()
    }

    /// The tools that `profile` offers, as far as `policy` leaves them on.
    pub async fn toolbox(
        &self,
        profile: &Profile,
        policy: &Policy,
        delegation: Delegation<'_>,
    ) -> Toolbox {
        let switched = policy.choices().switched.clone();

        let mut names = profile.tools.clone().unwrap_or_default();
        let is_without_tools = profile.tools.as_ref().is_some_and(Vec::is_empty);
        if !is_without_tools {
            let switched_on = switched.iter().filter(|(_, is_on)| **is_on);
            names.extend(switched_on.map(|(name, _)| name.clone()));
        }

        let mut toolbox = self.select(&names, &profile.values, delegation).await;
        toolbox.retain(|entry| {
            entry.override_approval(profile.approval);
            let is_switched_off = switched.get(&entry.name) == Some(&false);
            !is_switched_off && permits(profile, entry)
        });
        toolbox
    }

    /// The tools that `names` pick. Only the MCP servers that might have one are started.
    pub async fn select(
        &self,
        names: &[String],
        values: &Map<String, Value>,
        delegation: Delegation<'_>,
    ) -> Toolbox {
        let config = &self.config;
        let names = config.expand_toolsets(names);
        let groups = picked_groups(config, &names);

        let mut needed = names.clone();
        for group in &groups {
            needed.extend(group.member_names.clone());
        }

        let mut loader = Loader {
            config,
            values,
            toolbox: Toolbox::new(self.hooks.clone(), self.locks.clone()),
        };
        let mut entries = loader.declared(&needed, delegation);
        entries.extend(loader.built_in(&needed));
        entries.extend(loader.served(&needed, &self.servers).await);
        let groups = loader.grouped(&groups, &entries);

        // A tool that was needed only as a group's member is not offered by itself.
        entries.retain(|entry| is_picked(&names, &entry.name));
        let mut toolbox = loader.toolbox;
        for entry in entries
            .into_iter()
            .chain(groups)
            .chain(self.given_in_code.clone())
        {
            toolbox.add(entry);
        }
        toolbox
    }
}

fn permits(profile: &Profile, entry: &Entry) -> bool {
    let capabilities = profile.capabilities.as_deref().unwrap_or_default();
    let required = &entry.settings.requires;
    let has_capabilities = required.iter().all(|name| capabilities.contains(name));
    let may_write = profile.read_only != Some(true);

    has_capabilities && (entry.read_only || may_write)
}

/// A built-in tool is picked only by its name, and never by a glob.
fn is_picked(globs: &[String], name: &str) -> bool {
    if builtin::names().any(|built_in| built_in == name) {
        globs.iter().any(|glob| glob == name)
    } else {
        globs.iter().any(|glob| WildMatch::new(glob).matches(name))
    }
}

/// A tool that is declared with `subtools`.
struct Group<'a> {
    name: &'a str,
    member_names: Vec<String>,
}

fn picked_groups<'a>(config: &'a Config, names: &[String]) -> Vec<Group<'a>> {
    config
        .tools
        .iter()
        .filter(|(name, tool)| !tool.subtools.is_empty() && is_picked(names, name))
        .map(|(name, tool)| Group {
            name,
            member_names: config.expand_toolsets(&tool.subtools),
        })
        .collect()
}

/// Makes entries with their settings, and notes in `toolbox` each that cannot be made.
struct Loader<'a> {
    config: &'a Config,
    values: &'a Map<String, Value>,
    toolbox: Toolbox,
}

impl Loader<'_> {
    /// The agents and programs that the configuration offers as tools.
    fn declared(&mut self, names: &[String], delegation: Delegation) -> Vec<Entry> {
        let config = self.config;

        let mut entries = Vec::new();
        for (name, settings) in &config.tools {
            if !is_picked(names, name) {
                continue;
            }

            let entry = if let Some(agent) = &settings.agent {
                let tool = delegation(agent, settings);
                let source = format!("agent {agent}");
                Entry::new(name, tool, &source, Approval::Allow, false)
            } else if !settings.command.is_empty() {
                let tool = Arc::new(Command::new(config, name, settings, self.values));
                let source = config.place(&["tools", name]);
                Entry::new(name, tool, &source, Approval::Ask, false)
            } else {
                continue;
            };
            entries.extend(self.configure(name, entry));
        }
        entries
    }

    fn built_in(&mut self, names: &[String]) -> Vec<Entry> {
        let mut entries = Vec::new();
        for name in builtin::names().filter(|name| is_picked(names, name)) {
            let settings = self.config.tools.get(name);
            let is_replaced = settings.is_some_and(ToolSettings::declares);

            if !is_replaced && let Some(entry) = builtin::entry(self.config, name) {
                entries.extend(self.configure(name, entry));
            }
        }
        entries
    }

    /// Every tool of the MCP servers that `names` might pick from.
    async fn served(&mut self, names: &[String], servers: &Servers) -> Vec<Entry> {
        let mut entries = Vec::new();
        for offer in servers.offers(names).await {
            match offer.tools {
                Ok(tools) => {
                    for tool in tools {
                        entries.extend(self.configure(&tool.name, tool.entry));
                    }
                }
                Err(error) => {
                    let reason = error.to_string();
                    self.toolbox.note_server_down(offer.prefix, reason);
                }
            }
        }
        entries
    }

    fn grouped(&mut self, groups: &[Group], candidates: &[Entry]) -> Vec<Entry> {
        let mut entries = Vec::new();
        for group in groups {
            let is_member = |entry: &&Entry| is_picked(&group.member_names, &entry.name);
            let members = candidates.iter().filter(is_member).cloned().collect();
            let source = self.config.place(&["tools", group.name]);

            let entry = Entry::group(group.name, &source, members);
            entries.extend(self.configure(group.name, Ok(entry)));
        }
        entries
    }

    fn configure(&mut self, name: &str, entry: Result<Entry, Invalid>) -> Option<Entry> {
        let reason = match entry.and_then(|entry| entry.with_settings(self.config, self.values)) {
            Ok(entry) => return Some(entry),
            Err(reason) => reason,
        };
        tracing::warn!(tool = name, "a tool is left out");

        let mut names = vec![name.to_owned()];
        if let Some(settings) = self.config.tools.get(name) {
            names.extend(settings.name.clone());
        }
        self.toolbox.note_left_out(&names, &reason);
        None
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::tools::LookupError;

    async fn lookup_error(config: &str, name: &str) -> LookupError {
        let registry = Registry::new(Arc::new(Config::from_text(config).unwrap()));
        let no_agents = |_: &str, _: &ToolSettings| -> Arc<dyn Tool> { panic!("no agents") };
        let names = ["*".to_owned()];
        let toolbox = registry.select(&names, &Map::new(), &no_agents).await;

        toolbox.find(name).err().unwrap()
    }

    #[tokio::test]
    async fn a_tool_whose_settings_fail_is_misdeclared_under_both_its_names() {
        let config = "[tools.query]\nname = 'ask'\ncommand = ['true']\n\
                      parameters = '{tenant: str}'\nfixed.tenant = '{{ values.tenant }}'";

        for name in ["query", "ask"] {
            let error = lookup_error(config, name).await;
            assert!(matches!(error, LookupError::Misdeclared(_)), "{error:?}");
        }
    }

    #[tokio::test]
    async fn a_tool_of_a_server_that_cannot_start_is_down() {
        let error = lookup_error("[mcp.s]\ncommand = ['false']", "s__t").await;
        assert!(matches!(error, LookupError::ServerDown(_)), "{error:?}");
    }

    #[tokio::test]
    async fn a_server_that_is_down_is_not_blamed_for_another_name() {
        let error = lookup_error("[mcp.s]\ncommand = ['false']", "other").await;
        assert!(matches!(error, LookupError::Unknown { .. }), "{error:?}");
    }
}
