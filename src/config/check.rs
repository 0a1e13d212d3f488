//! Finds the mistakes that only show once the files are laid together.

use indexmap::IndexMap;
use serde_json::Value;

use super::{
    Api, BUILT_IN_TOOLS, Config, McpServer, Profile, PromptTurn, Provider, Resource, Show,
    ToolSettings, find,
};
use crate::{
    schema::Schema,
    text::{suggest, template},
};

const INSTRUCTION_VARIABLES: [&str; 8] = [
    "agent", "mode", "model", "tools", "date", "time", "cwd", "os",
];

/// The keys at fault inside one entry, each with what is wrong with it.
#[derive(Default)]
pub(super) struct Problems(Vec<(&'static str, String)>);

impl Problems {
    pub fn add(&mut self, key: &'static str, problems: impl IntoIterator<Item = String>) {
        self.0
            .extend(problems.into_iter().map(|problem| (key, problem)));
    }

    pub fn unless(&mut self, holds: bool, key: &'static str, problem: &str) {
        self.add(key, (!holds).then(|| problem.to_owned()));
    }

    pub fn unknown<'a, T>(
        &mut self,
        key: &'static str,
        names: impl IntoIterator<Item = &'a String>,
        table: &IndexMap<String, T>,
        kind: &str,
    ) {
        self.add(
            key,
            names
                .into_iter()
                .filter_map(|name| find(table, kind, name).err().map(String::from)),
        );
    }

    pub fn template(&mut self, key: &'static str, source: &str, known: &[impl AsRef<str>]) {
        let problem = match template::variables(source) {
            Err(error) => Some(format!(
                "broken template: {error}; put literal braces inside {{% raw %}}…{{% endraw %}}"
            )),
            Ok(used) => {
                let unknown = used
                    .into_iter()
                    .find(|name| known.iter().all(|known| known.as_ref() != name));
                unknown.map(|name| {
                    format!(
                        "unknown template variable `{name}`{}",
                        suggest(&name, known)
                    )
                })
            }
        };
        self.add(key, problem);
    }
}

pub(super) struct Checker<'a> {
    pub config: &'a Config,
    found: Vec<String>,
}

impl Checker<'_> {
    pub fn entry(&mut self, keys: &[&str], check: impl FnOnce(&mut Problems)) {
        let mut problems = Problems::default();
        check(&mut problems);
        let place = |key| self.config.place(&[keys, &[key]].concat());
        self.found.extend(
            problems
                .0
                .into_iter()
                .map(|(key, problem)| format!("{}: {problem}", place(key))),
        );
    }

    pub fn each<T>(
        &mut self,
        table: &str,
        entries: &IndexMap<String, T>,
        check: impl Fn(&str, &T, &mut Problems),
    ) {
        entries.iter().for_each(|(name, entry)| {
            self.entry(&[table, name], |problems| check(name, entry, problems))
        });
    }

    pub fn listed<T>(&mut self, list: &str, entries: &[T], check: impl Fn(&T, &mut Problems)) {
        entries.iter().enumerate().for_each(|(index, entry)| {
            self.entry(&[list, &index.to_string()], |problems| {
                check(entry, problems)
            })
        });
    }
}

impl Config {
    pub(super) fn problems(&self) -> Vec<String> {
        let mut checker = Checker {
            config: self,
            found: Vec::new(),
        };
        checker.entry(&[], |problems| {
            self.check_models("model", &self.model, problems);
            self.check_models("fallback_models", &self.fallback_models, problems);
            self.check_models("embedding_model", &self.embedding_model, problems);
        });
        checker.each("providers", &self.providers, |_, provider, problems| {
            check_provider(provider, problems)
        });
        checker.each("models", &self.models, |name, _, problems| {
            problems.add("", self.provider_of(name).err().map(String::from))
        });
        checker.each("tools", &self.tools, |name, tool, problems| {
            self.check_tool(name, tool, problems)
        });
        checker.each("toolsets", &self.toolsets, |_, names, problems| {
            self.check_tool_names("", names, problems)
        });
        checker.each("agents", &self.agents, |_, profile, problems| {
            self.check_profile(profile, problems)
        });
        checker.each("modes", &self.modes, |_, profile, problems| {
            self.check_profile(profile, problems)
        });
        checker.each("resources", &self.resources, |_, resource, problems| {
            self.check_resource(resource, problems)
        });
        checker.each("mcp", &self.mcp, |_, server, problems| {
            check_mcp_server(server, problems)
        });
        checker.each("functions", &self.functions, |_, function, problems| {
            self.check_models("model", &function.model, problems);
            self.check_tool_names("tools", &function.tools, problems);
            problems.template(
                "prompt",
                function.prompt.as_deref().unwrap_or_default(),
                &field_names(&function.parameters),
            );
        });
        checker.each("prompts", &self.prompts, |_, prompt, problems| {
            let known = [
                field_names(&prompt.arguments),
                prompt.defaults.keys().cloned().collect(),
            ]
            .concat();
            problems.unless(
                !prompt.text.is_empty(),
                "",
                "a prompt needs a `text`, which is its last message",
            );
            problems.template("text", &prompt.text, &known);
            prompt.messages.iter().for_each(
                |(PromptTurn::User(text) | PromptTurn::Assistant(text))| {
                    problems.template("messages", text, &known)
                },
            );
        });
        checker.listed("hooks", &self.hooks, |hook, problems| {
            problems.unless(
                !hook.command.is_empty(),
                "command",
                "name the hook's program",
            )
        });
        checker.listed("views", &self.views, |view, problems| {
            problems.unless(
                view.show != Show::Template || view.template.is_some(),
                "show",
                "this view needs a `template`",
            );
        });
        checker.check_together();
        checker.found
    }

    fn check_models<'a>(
        &self,
        key: &'static str,
        names: impl IntoIterator<Item = &'a String>,
        problems: &mut Problems,
    ) {
        problems.add(
            key,
            names
                .into_iter()
                .filter_map(|name| self.provider_of(name).err().map(String::from)),
        );
    }

    fn is_mcp_tool(&self, name: &str) -> bool {
        let prefixes = |server: &String| [format!("{server}__"), McpServer::tool_prefix(server)];
        self.mcp
            .keys()
            .flat_map(prefixes)
            .any(|prefix| name.starts_with(&prefix))
    }

    /// Why `name` picks no tool. A glob may pick none, and a server's tools are known only once it runs.
    pub fn tool_problem(&self, name: &str) -> Option<String> {
        let known = || {
            self.tools
                .keys()
                .chain(self.toolsets.keys())
                .map(String::as_str)
                .chain(BUILT_IN_TOOLS)
        };
        match name {
            "web_search" if self.web_search.is_none() => {
                Some("`web_search` needs a SearXNG server: add [web_search] with its `url`".into())
            }
            "run_code" if self.run_code.is_none() => Some(
                "`run_code` needs an interpreter: add [run_code] with command = [\"python3\", \"-\"]".into(),
            ),
            _ if name.contains(['*', '?'])
                || self.is_mcp_tool(name)
                || known().any(|known| known == name) =>
            {
                None
            }
            _ => Some(format!("unknown tool `{name}`{}", suggest(name, known()))),
        }
    }

    pub(super) fn check_tool_names(
        &self,
        key: &'static str,
        names: &[String],
        problems: &mut Problems,
    ) {
        problems.add(key, names.iter().filter_map(|name| self.tool_problem(name)));
    }

    fn check_profile(&self, profile: &Profile, problems: &mut Problems) {
        self.check_models("model", &profile.model, problems);
        self.check_models(
            "fallback_models",
            profile.fallback_models.iter().flatten(),
            problems,
        );
        self.check_tool_names(
            "tools",
            profile.tools.as_deref().unwrap_or_default(),
            problems,
        );
        problems.unknown(
            "switch_to",
            profile.switch_to.iter().flatten(),
            &self.modes,
            "mode",
        );
        problems.unknown(
            "handoffs",
            profile.handoffs.iter().flatten(),
            &self.agents,
            "agent",
        );
        problems.unknown("resources", &profile.resources, &self.resources, "resource");
        problems.template(
            "instructions",
            &profile.instructions,
            &INSTRUCTION_VARIABLES,
        );
        problems.unless(
            profile.output.is_none() || profile.knowledge.is_none(),
            "output",
            "an agent with `knowledge` answers with citations; take `output` out",
        );
    }

    fn check_tool(&self, name: &str, tool: &ToolSettings, problems: &mut Problems) {
        let adjusts = BUILT_IN_TOOLS.contains(&name) || self.is_mcp_tool(name);
        problems.unless(
            tool.declares() || adjusts,
            "command",
            "this tool needs a `command`, like [\"./weather\", \"{{ city }}\"]",
        );
        let kinds = [
            !tool.command.is_empty(),
            tool.agent.is_some(),
            !tool.subtools.is_empty(),
        ];
        problems.unless(
            kinds.iter().filter(|is| **is).count() < 2,
            "",
            "give only one of `command`, `agent` and `subtools`",
        );
        let called = tool.name.as_deref().unwrap_or(name);
        if called.is_empty()
            || called.len() > 64
            || !called
                .chars()
                .all(|c| c.is_ascii_alphanumeric() || "_-".contains(c))
        {
            problems.add(
                "name",
                [format!(
                    "rename the tool `{called}`: models accept up to 64 letters, digits, _ and -"
                )],
            );
        }
        let is_template = tool
            .command
            .first()
            .is_some_and(|program| program.contains("{{"));
        problems.unless(
            !is_template,
            "command",
            "the program cannot be a template; only its arguments can",
        );
        let known = [
            field_names(&tool.parameters),
            tool.fixed.keys().cloned().collect(),
            vec!["values".to_owned()],
        ]
        .concat();
        tool.command
            .iter()
            .for_each(|word| problems.template("command", word, &known));
        tool.fixed
            .values()
            .filter_map(Value::as_str)
            .for_each(|source| problems.template("fixed", source, &["values"]));
        problems.unknown("agent", &tool.agent, &self.agents, "agent");
        self.check_tool_names("subtools", &tool.subtools, problems);
    }

    fn check_resource(&self, resource: &Resource, problems: &mut Problems) {
        let Resource {
            text,
            paths,
            image,
            command,
            url,
            group,
            ..
        } = resource;
        let kinds = [
            text.is_some(),
            !paths.is_empty(),
            image.is_some(),
            !command.is_empty(),
            url.is_some(),
            !group.is_empty(),
        ];
        problems.unless(
            kinds.iter().filter(|is| **is).count() == 1,
            "",
            "give one of `text`, `paths`, `image`, `command`, `url` and `group`",
        );
        problems.unknown("group", group, &self.resources, "resource");
        for processor in &resource.processors {
            problems.unless(
                processor.template.is_some() == processor.command.is_empty(),
                "processors",
                "a processor has either a `template` or a `command`",
            );
            problems.template(
                "processors",
                processor.template.as_deref().unwrap_or_default(),
                &["text", "name"],
            );
        }
    }
}

fn field_names(schema: &Option<Value>) -> Vec<String> {
    schema
        .clone()
        .and_then(|json| Schema::new(json).ok())
        .iter()
        .flat_map(|schema| schema.shape.fields().into_keys())
        .collect()
}

fn check_mcp_server(server: &McpServer, problems: &mut Problems) {
    problems.unless(
        server.command.is_empty() == server.url.is_some(),
        "",
        "an MCP server needs either a `command` or a `url`",
    );

    let client = &server.oauth;
    problems.unless(
        client.client_secret_env.as_deref().is_none_or(is_variable),
        "oauth",
        "give `client_secret_env` the name of the variable that holds the secret, not the secret",
    );
    problems.unless(
        client.client_secret_env.is_none() || client.client_id.is_some(),
        "oauth",
        "a client's secret needs its `client_id`",
    );
}

fn check_provider(provider: &Provider, problems: &mut Problems) {
    let has_url = provider
        .base_url
        .as_ref()
        .is_some_and(|url| url.starts_with("http://") || url.starts_with("https://"));
    match provider.api {
        None => problems.unless(
            false,
            "api",
            "this provider needs an `api`, like api = \"openai-chat\"",
        ),
        Some(Api::Replay) => problems.unless(
            provider.recording.is_some(),
            "api",
            "a replay provider needs a `recording` file",
        ),
        Some(Api::Custom) => {}
        Some(_) => problems.unless(
            has_url,
            "base_url",
            "this provider needs a `base_url` like \"http://127.0.0.1:8080/v1\"",
        ),
    }
    let are_variables = provider
        .api_key_env
        .iter()
        .chain(provider.headers_env.values())
        .all(|name| is_variable(name));
    problems.unless(
        are_variables,
        "api_key_env",
        "give the name of the variable that holds the key, not the key",
    );
}

pub(super) fn is_variable(name: &str) -> bool {
    name.chars().all(|c| c.is_ascii_alphanumeric() || c == '_') && name.len() < 48
}
