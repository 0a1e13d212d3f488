//! Checks tools and hooks, and the names by which tools are picked.

use serde_json::Value;

use super::problems::{Problems, WHOLE_ENTRY, count_set, field_names};
use crate::{
    config::{BUILT_IN_TOOLS, Config, McpServer, ToolSettings, tool::Hook},
    text::suggest,
};

const LONGEST_NAME: usize = 64;
const NEEDS_SEARCH_SERVER: &str =
    "`web_search` needs a SearXNG server: add [web_search] with its `url`";
const NEEDS_INTERPRETER: &str =
    r#"`run_code` needs an interpreter: add [run_code] with command = ["python3", "-"]"#;

impl Config {
    /// Why `name` picks no tool. A glob may pick none, and a server's tools are known only once it
    /// runs.
    pub fn tool_problem(&self, name: &str) -> Option<String> {
        if name == "web_search" && self.web_search.is_none() {
            return Some(NEEDS_SEARCH_SERVER.to_owned());
        }
        if name == "run_code" && self.run_code.is_none() {
            return Some(NEEDS_INTERPRETER.to_owned());
        }

        let declared = self.tools.keys().chain(self.toolsets.keys());
        let known: Vec<&str> = declared
            .map(String::as_str)
            .chain(BUILT_IN_TOOLS.iter().copied())
            .collect();
        let is_glob = name.contains(['*', '?']);
        if is_glob || self.is_mcp_tool(name) || known.contains(&name) {
            return None;
        }

        Some(format!("unknown tool `{name}`{}", suggest(name, known)))
    }

    /// Whether `name` begins with a server's name, as that is written or as models are told it.
    fn is_mcp_tool(&self, name: &str) -> bool {
        self.mcp.keys().any(|server| {
            name.starts_with(&format!("{server}__"))
                || name.starts_with(&McpServer::tool_prefix(server))
        })
    }
}

pub fn check_tool(tool: &ToolSettings, problems: &mut Problems) {
    let config = problems.config;
    let name = problems.entry_name();

    let exists_already = BUILT_IN_TOOLS.contains(&name) || config.is_mcp_tool(name);
    if !tool.declares() && !exists_already {
        problems.add(
            "command",
            r#"this tool needs a `command`, like ["./weather", "{{ city }}"]"#,
        );
    }

    let kinds = [
        !tool.command.is_empty(),
        tool.agent.is_some(),
        !tool.subtools.is_empty(),
    ];
    if count_set(&kinds) > 1 {
        problems.add(
            WHOLE_ENTRY,
            "give only one of `command`, `agent` and `subtools`",
        );
    }

    check_name(tool.name.as_deref().unwrap_or(name), problems);
    check_templates(tool, problems);
    problems.check_names("agent", &tool.agent, &config.agents, "agent");
    problems.check_tools("subtools", &tool.subtools);
}

fn check_name(name: &str, problems: &mut Problems) {
    let is_allowed = |c: char| c.is_ascii_alphanumeric() || c == '_' || c == '-';
    let is_acceptable = (1..=LONGEST_NAME).contains(&name.len()) && name.chars().all(is_allowed);

    if !is_acceptable {
        let rule = format!("models accept up to {LONGEST_NAME} letters, digits, _ and -");
        problems.add("name", format!("rename the tool `{name}`: {rule}"));
    }
}

fn check_templates(tool: &ToolSettings, problems: &mut Problems) {
    if tool
        .command
        .first()
        .is_some_and(|program| program.contains("{{"))
    {
        problems.add(
            "command",
            "the program cannot be a template; only its arguments can",
        );
    }

    let mut variables = field_names(tool.parameters.as_ref());
    variables.extend(tool.fixed.keys().cloned());
    variables.push("values".to_owned());

    for word in &tool.command {
        problems.check_template("command", word, &variables);
    }
    for source in tool.fixed.values().filter_map(Value::as_str) {
        problems.check_template("fixed", source, &["values"]);
    }
}

pub fn check_hook(hook: &Hook, problems: &mut Problems) {
    if hook.command.is_empty() {
        problems.add("command", "name the hook's program");
    }
}
