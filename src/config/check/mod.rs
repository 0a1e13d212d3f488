//! Finds the mistakes that only show once the files are laid together.
//!
//! Each kind of entry has a function that adds what is wrong with one entry to its [`Problems`].
//! [`problems`] runs them all, and gives each mistake its file and line.

mod agents;
mod automation;
mod problems;
mod servers;
mod tools;

use indexmap::IndexMap;
use problems::{Problems, WHOLE_ENTRY};

use super::{Config, View, ViewStyle};

/// Every mistake in `config`, each as a line that begins with its place.
pub fn problems(config: &Config) -> Vec<String> {
    let mut checker = Checker {
        config,
        found: Vec::new(),
    };

    checker.check_entry(&[], check_default_models);
    checker.check_table("providers", &config.providers, servers::check_provider);
    for name in config.models.keys() {
        checker.check_entry(&["models", name], |problems| {
            problems.check_models(WHOLE_ENTRY, [name]);
        });
    }

    checker.check_table("tools", &config.tools, tools::check_tool);
    for (name, tools) in &config.toolsets {
        checker.check_entry(&["toolsets", name], |problems| {
            problems.check_tools(WHOLE_ENTRY, tools);
        });
    }

    checker.check_table("agents", &config.agents, agents::check_profile);
    checker.check_table("modes", &config.modes, agents::check_profile);
    checker.check_table("resources", &config.resources, agents::check_resource);
    checker.check_table("mcp", &config.mcp, servers::check_mcp_server);
    checker.check_table("functions", &config.functions, agents::check_function);
    checker.check_table("prompts", &config.prompts, agents::check_prompt);

    checker.check_list("hooks", &config.hooks, tools::check_hook);
    checker.check_list("views", &config.views, check_view);

    checker.check_table("teams", &config.teams, automation::check_team);
    checker.check_table("flows", &config.flows, automation::check_flow);
    checker.check_list(
        "connections",
        &config.connections,
        automation::check_connection,
    );
    checker.check_table("triggers", &config.triggers, automation::check_trigger);

    checker.found
}

struct Checker<'a> {
    config: &'a Config,
    found: Vec<String>,
}

impl Checker<'_> {
    fn check_entry(&mut self, keys: &[&str], check: impl FnOnce(&mut Problems)) {
        let mut problems = Problems::new(self.config, keys);
        check(&mut problems);
        self.found.extend(problems.into_lines());
    }

    fn check_table<T>(
        &mut self,
        table: &str,
        entries: &IndexMap<String, T>,
        check: fn(&T, &mut Problems),
    ) {
        for (name, entry) in entries {
            self.check_entry(&[table, name], |problems| check(entry, problems));
        }
    }

    fn check_list<T>(&mut self, list: &str, entries: &[T], check: fn(&T, &mut Problems)) {
        for (index, entry) in entries.iter().enumerate() {
            self.check_entry(&[list, &index.to_string()], |problems| {
                check(entry, problems)
            });
        }
    }
}

fn check_default_models(problems: &mut Problems) {
    let config = problems.config;

    problems.check_models("model", &config.model);
    problems.check_models("fallback_models", &config.fallback_models);
    problems.check_models("embedding_model", &config.embedding_model);
}

fn check_view(view: &View, problems: &mut Problems) {
    if view.show == ViewStyle::Template && view.template.is_none() {
        problems.add("show", "this view needs a `template`");
    }
}
