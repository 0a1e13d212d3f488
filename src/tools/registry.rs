//! Every tool that there is, and the choice of those that an agent gets.

use std::{
    collections::HashMap,
    sync::{Arc, Mutex},
};

use serde_json::{Map, Value};
use wildmatch::WildMatch;

use super::{Entry, Policy, Tool, Toolbox, builtin, command::Command, hooks::Hooks, mcp::Servers};
use crate::{
    config::{Approval, BUILT_IN_TOOLS, Config, Profile, ToolSettings},
    text::lock,
};

/// Makes a tool of an agent, which is beyond this floor.
pub type Delegation<'a> = &'a (dyn Fn(&str, &ToolSettings) -> Arc<dyn Tool> + Sync);

#[derive(Clone)]
pub struct Registry {
    config: Arc<Config>,
    pub servers: Servers,
    pub hooks: Hooks,
    /// Given in code. Every agent gets them.
    pub own: Vec<Entry>,
    locks: Arc<Mutex<HashMap<String, Arc<tokio::sync::Mutex<()>>>>>,
}

impl Registry {
    pub fn new(config: Arc<Config>) -> Self {
        Self {
            servers: Servers::new(&config),
            hooks: Hooks::of(&config),
            own: Vec::new(),
            locks: Arc::default(),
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

    pub async fn hold(&self, name: &str) -> tokio::sync::OwnedMutexGuard<()> {
        let shared = lock(&self.locks)
            .entry(name.to_owned())
            .or_default()
            .clone();
        shared.lock_owned().await
    }

    /// The names that pick every tool.
    pub fn all_names(&self) -> Vec<String> {
        BUILT_IN_TOOLS
            .into_iter()
            .chain(["*"])
            .map(str::to_owned)
            .collect()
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
        // A mode without tools stays without.
        if profile
            .tools
            .as_ref()
            .is_none_or(|listed| !listed.is_empty())
        {
            names.extend(
                switched
                    .iter()
                    .filter(|(_, on)| **on)
                    .map(|(name, _)| name.clone()),
            );
        }
        let mut toolbox = self.select(&names, &profile.values, delegation).await;
        let capabilities = profile.capabilities.clone().unwrap_or_default();
        toolbox.retain(&mut |entry| {
            if entry.approval != Approval::Deny {
                entry.approval = profile.approval.unwrap_or(entry.approval);
            }
            switched.get(&entry.name) != Some(&false)
                && (entry.read_only || profile.read_only != Some(true))
                && entry
                    .settings
                    .requires
                    .iter()
                    .all(|capability| capabilities.contains(capability))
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
        let (config, names) = (&self.config, self.config.expand_toolsets(names));
        let is_picked = |names: &[String], name: &str| match BUILT_IN_TOOLS.contains(&name) {
            true => names.iter().any(|listed| listed == name),
            false => names.iter().any(|glob| WildMatch::new(glob).matches(name)),
        };
        let groups: Vec<_> = config
            .tools
            .iter()
            .filter(|(name, tool)| !tool.subtools.is_empty() && is_picked(&names, name))
            .collect();
        let needed: Vec<String> = groups
            .iter()
            .flat_map(|(_, group)| config.expand_toolsets(&group.subtools))
            .chain(names.clone())
            .collect();

        let mut toolbox = Toolbox::new(self.clone());
        let mut found = Vec::new();
        for (name, declared) in config
            .tools
            .iter()
            .filter(|(name, _)| is_picked(&needed, name))
        {
            if let Some(agent) = &declared.agent {
                found.push(
                    Entry::new(
                        name,
                        delegation(agent, declared),
                        &format!("agent {agent}"),
                        Approval::Allow,
                        false,
                    )
                    .map_err(String::from),
                );
            } else if !declared.command.is_empty() {
                let source = config.place(&["tools", name]);
                found.push(
                    Entry::new(
                        name,
                        Arc::new(Command::new(config, name, declared, values)),
                        &source,
                        Approval::Ask,
                        false,
                    )
                    .map_err(String::from),
                );
            }
        }
        let is_built_in = |name: &&str| {
            is_picked(&needed, name) && config.tools.get(*name).is_none_or(|tool| !tool.declares())
        };
        found.extend(
            BUILT_IN_TOOLS
                .into_iter()
                .filter(is_built_in)
                .filter_map(|name| builtin::entry(config, name)),
        );
        for server in self.servers.offers(&needed).await {
            match server.entries {
                Ok(entries) => found.extend(entries),
                Err(problem) => {
                    toolbox.outages.insert(server.prefix, problem.clone());
                    found.push(Err(problem));
                }
            }
        }

        let mut entries = Vec::new();
        for entry in found {
            match entry.and_then(|entry| entry.adjusted(config, values)) {
                Ok(entry) => entries.push(entry),
                Err(problem) => toolbox.problems.push(problem),
            }
        }
        let grouped = groups.iter().map(|(name, group)| {
            let members = entries
                .iter()
                .filter(|entry| is_picked(&config.expand_toolsets(&group.subtools), &entry.name));
            Entry::group(
                name,
                &config.place(&["tools", name]),
                members.cloned().collect(),
            )
            .adjusted(config, values)
        });
        let grouped: Vec<Entry> = grouped.flatten().collect();
        entries.retain(|entry| is_picked(&names, &entry.name));
        entries
            .into_iter()
            .chain(grouped)
            .chain(self.own.clone())
            .for_each(|entry| toolbox.add(entry));
        toolbox
    }
}
