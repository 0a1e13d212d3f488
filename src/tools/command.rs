//! A program from the configuration, offered as a tool.

use std::{path::PathBuf, time::Duration};

use futures_util::future::BoxFuture;
use serde_json::{Value, json};

use super::{Output, Plan, Tool, process::Process};
use crate::{
    config::{CommandTool, Config},
    message::ToolSpec,
    text::template,
};

const DEFAULT_TIMEOUT: Duration = Duration::from_secs(60);

pub struct Command {
    spec: ToolSpec,
    declared: CommandTool,
    /// The folder of the file that declares it.
    home: PathBuf,
    hidden_variables: Vec<String>,
}

impl Command {
    pub fn new(config: &Config, name: &str, declared: &CommandTool) -> Self {
        let parameters =
            declared.parameters.clone().unwrap_or_else(|| json!({"type": "object", "properties": {}}));
        Self {
            spec: ToolSpec { name: name.to_owned(), description: declared.description.clone(), parameters },
            declared: declared.clone(),
            home: config.folder_of(&["tools", name, "command"]),
            hidden_variables: config.secret_variables(),
        }
    }

    /// Each word's template with what it renders to. A word that is only an absent argument is left out.
    fn words(&self, arguments: &Value) -> Result<Vec<(&str, String)>, String> {
        let mut values = arguments.as_object().cloned().unwrap_or_default();
        for (name, parameter) in self.spec.parameters["properties"].as_object().into_iter().flatten() {
            values.entry(name).or_insert_with(|| parameter["default"].clone());
        }
        let (values, mut words) = (Value::Object(values), Vec::new());
        for source in &self.declared.command {
            let word = template::render(source, &values)?;
            let absent = || {
                template::variables(source)
                    .is_ok_and(|names| !names.is_empty() && names.iter().all(|n| values[n] != ""))
            };
            if !(word.is_empty() && absent()) {
                words.push((source.as_str(), word));
            }
        }
        Ok(words)
    }
}

impl Tool for Command {
    fn spec(&self) -> &ToolSpec {
        &self.spec
    }

    fn plan(&self, arguments: &Value) -> Result<Plan, String> {
        let words = self.words(arguments)?;
        let line = shlex::try_join(words.iter().map(|(_, word)| word.as_str()))
            .map_err(|_| "an argument holds a NUL")?;
        let posing = words.iter().take_while(|(source, _)| *source != "--").find(|(source, word)| {
            source.starts_with("{{") && word.starts_with('-') && word.parse::<f64>().is_err()
        });
        let doubt = posing.map(|(_, word)| format!("The argument `{word}` would be read as an option."));
        Ok(Plan { preview: format!("$ {line}"), doubt })
    }

    fn run(&self, arguments: Value) -> BoxFuture<'_, Output> {
        Box::pin(async move {
            let words = match self.words(&arguments) {
                Ok(words) => words.into_iter().map(|(_, word)| word).collect(),
                Err(problem) => return Output::failure(problem),
            };
            let mut process = Process::beside(&self.home, words, self.hidden_variables.clone());
            process.timeout = self.declared.timeout.map_or(DEFAULT_TIMEOUT, |span| span.0);
            if self.declared.in_working_folder {
                process.folder = ".".into();
            }
            process.run(&format!("{arguments}\n")).await
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn plan(command: &str, arguments: Value) -> Plan {
        let text =
            format!("[tools.t]\ncommand = {command}\nparameters.properties = {{ a = {{}}, b = {{}} }}");
        let config = Config::from_text(&text).unwrap();
        Command::new(&config, "t", &config.tools["t"]).plan(&arguments).unwrap()
    }

    #[test]
    fn an_argument_stays_one_word() {
        let command = "['echo', '{{ a }}', '{{ b }}']";
        assert_eq!(plan(command, json!({"a": "x; rm $HOME"})).preview, "$ echo 'x; rm $HOME'");
        assert_eq!(plan(command, json!({"a": "", "b": 2})).preview, "$ echo '' 2");
    }

    #[test]
    fn an_argument_that_poses_as_an_option_needs_approval() {
        assert!(plan("['rg', '{{ a }}']", json!({"a": "--pre=sh"})).doubt.is_some());
        assert!(plan("['rg', '--', '{{ a }}']", json!({"a": "--pre=sh"})).doubt.is_none());
        assert!(plan("['seq', '{{ a }}']", json!({"a": -3})).doubt.is_none());
    }
}
