//! Finds the mistakes that only show once the files are laid together.

use serde_json::Value;

use super::{Api, CommandTool, Config, Profile, Provider, Show, find};
use crate::{
    schema::Schema,
    text::{suggest, template},
};

/// The key at fault inside an entry, and what is wrong with it.
type Problem = (&'static str, String);

impl Config {
    pub(super) fn problems(&self) -> Vec<String> {
        let mut found = Vec::new();
        let mut report = |keys: &[&str], problems: Vec<Problem>| {
            for (key, problem) in problems {
                found.push(format!("{}: {problem}", self.place(&[keys, &[key]].concat())));
            }
        };
        report(&[], self.model_problems(self.model.as_ref(), &self.fallback_models));
        for (name, provider) in &self.providers {
            report(&["providers", name], provider_problems(provider));
        }
        for (name, tool) in &self.tools {
            report(&["tools", name], tool_problems(name, tool));
        }
        for (table, profiles) in [("agents", &self.agents), ("modes", &self.modes)] {
            profiles
                .iter()
                .for_each(|(name, profile)| report(&[table, name], self.profile_problems(profile)));
        }
        for (index, view) in self.views.iter().enumerate() {
            if view.show == Show::Template && view.template.is_none() {
                report(&["views", &index.to_string()], vec![("show", "this view needs a `template`".into())]);
            }
        }
        found
    }

    fn model_problems(&self, model: Option<&String>, fallbacks: &[String]) -> Vec<Problem> {
        let named = model
            .map(|name| ("model", name))
            .into_iter()
            .chain(fallbacks.iter().map(|name| ("fallback_models", name)));
        named.filter_map(|(key, name)| Some((key, self.provider_of(name).err()?))).collect()
    }

    fn profile_problems(&self, profile: &Profile) -> Vec<Problem> {
        let fallbacks = profile.fallback_models.as_deref().unwrap_or_default();
        let mut problems = self.model_problems(profile.model.as_ref(), fallbacks);
        let exact = profile.tools.iter().flatten().filter(|name| !name.contains(['*', '?']));
        problems.extend(exact.filter_map(|name| Some(("tools", find(&self.tools, "tool", name).err()?))));
        let modes = profile.switch_to.iter().flatten();
        problems.extend(modes.filter_map(|name| Some(("switch_to", find(&self.modes, "mode", name).err()?))));
        problems.extend(
            template_problem(&profile.instructions, &INSTRUCTION_VARIABLES).map(|p| ("instructions", p)),
        );
        problems.extend(schema_problem(profile.output.as_ref()).map(|problem| ("output", problem)));
        problems
    }
}

const INSTRUCTION_VARIABLES: [&str; 8] = ["agent", "mode", "model", "tools", "date", "time", "cwd", "os"];

fn provider_problems(provider: &Provider) -> Vec<Problem> {
    let is_variable =
        |name: &String| name.chars().all(|c| c.is_ascii_alphanumeric() || c == '_') && name.len() < 48;
    let mut problems: Vec<Problem> = Vec::new();
    match (provider.api, &provider.base_url) {
        (None, _) => {
            problems.push(("api", "this provider needs an `api`, like api = \"openai-chat\"".into()))
        }
        (Some(Api::Replay), _) if provider.recording.is_none() => {
            problems.push(("api", "a replay provider needs a `recording` file".into()));
        }
        (Some(Api::Replay), _) => {}
        (_, Some(url)) if url.starts_with("http://") || url.starts_with("https://") => {}
        _ => problems
            .push(("base_url", "this provider needs a `base_url` like \"http://127.0.0.1:8080/v1\"".into())),
    }
    if !provider.api_key_env.iter().chain(provider.headers_env.values()).all(is_variable) {
        problems
            .push(("api_key_env", "give the name of the variable that holds the key, not the key".into()));
    }
    problems
}

fn tool_problems(name: &str, tool: &CommandTool) -> Vec<Problem> {
    let mut problems: Vec<Problem> = Vec::new();
    if name.is_empty()
        || name.len() > 64
        || !name.chars().all(|c| c.is_ascii_alphanumeric() || "_-".contains(c))
    {
        problems
            .push(("", format!("rename the tool `{name}`: models accept up to 64 letters, digits, _ and -")));
    }
    match tool.command.first() {
        None => problems
            .push(("command", "this tool needs a `command`, like [\"./weather\", \"{{ city }}\"]".into())),
        Some(program) if program.contains("{{") => {
            problems.push(("command", "the program cannot be a template; only its arguments can".into()));
        }
        Some(_) => {}
    }
    problems.extend(schema_problem(tool.parameters.as_ref()).map(|problem| ("parameters", problem)));
    let shape = tool.parameters.clone().and_then(|json| Schema::new(json).ok()).map(|schema| schema.shape);
    let parameters: Vec<String> = shape.iter().flat_map(|shape| shape.fields().into_keys()).collect();
    let parameters: Vec<&str> = parameters.iter().map(String::as_str).collect();
    problems.extend(
        tool.command.iter().filter_map(|word| Some(("command", template_problem(word, &parameters)?))),
    );
    problems
}

fn schema_problem(schema: Option<&Value>) -> Option<String> {
    Schema::new(schema?.clone()).err()
}

fn template_problem(source: &str, known: &[&str]) -> Option<String> {
    match template::variables(source) {
        Err(error) => {
            Some(format!("broken template: {error}; put literal braces inside {{% raw %}}…{{% endraw %}}"))
        }
        Ok(used) => {
            let unknown = used.into_iter().find(|name| !known.contains(&name.as_str()))?;
            Some(format!("unknown template variable `{unknown}`{}", suggest(&unknown, known)))
        }
    }
}
