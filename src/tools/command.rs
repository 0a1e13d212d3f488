//! A program from the configuration, offered as a tool.
//!
//! Each word of its command is a template, and stays one word whatever the arguments hold. The
//! program is also given the arguments as JSON on its standard input.

use anyhow::{Result, anyhow};
use futures_util::future::BoxFuture;
use serde_json::{Map, Value, json};

use super::{Caller, Output, Plan, Tool};
use crate::{
    config::{Config, ToolSettings},
    message::ToolSpec,
    process::Process,
    text::template,
};

/// A tool that is declared with `command`.
pub struct Command {
    spec: ToolSpec,
    templates: Vec<String>,
    process: Process,
    /// The agent's `values`.
    values: Map<String, Value>,
}

/// One word of a command line.
struct Word<'a> {
    template: &'a str,
    text: String,
}

impl Word<'_> {
    /// Whether an argument has made it look like an option. A negative number does not.
    fn poses_as_option(&self) -> bool {
        let is_number = self.text.parse::<f64>().is_ok();
        self.template.starts_with("{{") && self.text.starts_with('-') && !is_number
    }
}

impl Command {
    pub fn new(
        config: &Config,
        name: &str,
        settings: &ToolSettings,
        values: &Map<String, Value>,
    ) -> Self {
        let no_parameters = || json!({"type": "object", "properties": {}});
        let parameters = settings.parameters.clone().unwrap_or_else(no_parameters);

        let mut process = config.process(&["tools", name, "command"], &settings.command);
        if settings.in_working_folder {
            process.folder = ".".into();
        }

        Self {
            spec: ToolSpec::new(name, "", parameters),
            templates: settings.command.clone(),
            process,
            values: values.clone(),
        }
    }

    /// What the templates can use: the arguments, with their defaults, and the agent's `values`.
    fn variables(&self, arguments: &Value) -> Value {
        let mut variables = arguments.as_object().cloned().unwrap_or_default();
        let properties = &self.spec.parameters["properties"];

        if let Some(properties) = properties.as_object() {
            for (name, property) in properties {
                let default = || property["default"].clone();
                variables.entry(name).or_insert_with(default);
            }
        }
        if properties["values"].is_null() {
            variables.insert("values".into(), self.values.clone().into());
        }
        variables.into()
    }

    /// A word that is only an absent argument is left out.
    fn words(&self, arguments: &Value) -> Result<Vec<Word<'_>>> {
        let variables = self.variables(arguments);

        let mut words = Vec::new();
        for template in &self.templates {
            let text = template::render(template, &variables)?;
            let is_absent = text.is_empty() && !is_meant_to_be_empty(template, &variables)?;
            if !is_absent {
                words.push(Word { template, text });
            }
        }
        Ok(words)
    }

    fn plan_call(&self, arguments: &Value) -> Result<Plan> {
        let words = self.words(arguments)?;
        let line = command_line(words.iter().map(|word| word.text.as_str()))?;
        let mut plan = Plan::showing(format!("$ {line}"));

        let mut possible_options = words.iter().take_while(|word| word.template != "--");
        if let Some(Word { text, .. }) = possible_options.find(|word| word.poses_as_option()) {
            plan.risks.push(format!(
                "option_not_allowed: the argument `{text}` would be read as an option"
            ));
        }
        Ok(plan)
    }

    async fn call(&self, arguments: Value, caller: &Caller) -> Output {
        let words = match self.words(&arguments) {
            Ok(words) => words,
            Err(error) => return Output::failure(format!("{error:#}")),
        };

        // The program stays as the configuration resolved it.
        let mut process = self.process.clone().with_timeout(caller.timeout);
        process.words.truncate(1);
        for word in words.into_iter().skip(1) {
            process.words.push(word.text);
        }

        let input = format!("{arguments}\n");
        let finished = process.run_watched(&input, |line| caller.progress(line));
        finished.await.into()
    }
}

/// Whether `template` has no variables, or one that was given as the empty string.
fn is_meant_to_be_empty(template: &str, variables: &Value) -> Result<bool> {
    let names = template::variables(template)?;
    Ok(names.is_empty() || names.iter().any(|name| variables[name] == ""))
}

/// `words` as a person would write them for a shell.
pub fn command_line<'a>(words: impl IntoIterator<Item = &'a str>) -> Result<String> {
    shlex::try_join(words).map_err(|_| anyhow!("an argument holds a NUL"))
}

impl Tool for Command {
    fn spec(&self) -> ToolSpec {
        self.spec.clone()
    }

    fn plan<'a>(&'a self, arguments: &'a Value) -> BoxFuture<'a, Result<Plan>> {
        Box::pin(async move { self.plan_call(arguments) })
    }

    fn run<'a>(&'a self, arguments: Value, caller: &'a Caller) -> BoxFuture<'a, Output> {
        Box::pin(self.call(arguments, caller))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const ECHO: &str = "['echo', '{{ a }}', '{{ b }}']";

    fn plan(command: &str, arguments: Value) -> Plan {
        let text = format!(
            "[tools.t]\ncommand = {command}\nparameters.properties = {{ a = {{}}, b = {{}} }}"
        );
        let config = Config::from_text(&text).unwrap();
        let command = Command::new(&config, "t", &config.tools["t"], &Map::new());

        command.plan_call(&arguments).unwrap()
    }

    #[test]
    fn an_argument_stays_one_word() {
        let plan = plan(ECHO, json!({"a": "x; rm $HOME"}));
        assert_eq!(plan.preview.unwrap(), "$ echo 'x; rm $HOME'");
    }

    #[test]
    fn an_empty_argument_is_still_a_word() {
        let plan = plan(ECHO, json!({"a": "", "b": 2}));
        assert_eq!(plan.preview.unwrap(), "$ echo '' 2");
    }

    #[test]
    fn an_argument_that_poses_as_an_option_is_a_risk() {
        let plan = plan("['rg', '{{ a }}']", json!({"a": "--pre=sh"}));
        assert_eq!(plan.risks.len(), 1);
    }

    #[test]
    fn nothing_is_an_option_after_two_dashes() {
        let plan = plan("['rg', '--', '{{ a }}']", json!({"a": "--pre=sh"}));
        assert!(plan.risks.is_empty());
    }

    #[test]
    fn a_negative_number_is_no_option() {
        let plan = plan("['seq', '{{ a }}']", json!({"a": -3}));
        assert!(plan.risks.is_empty());
    }
}
