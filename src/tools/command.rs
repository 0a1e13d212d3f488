//! A program from the configuration, offered as a tool.

use futures_util::future::BoxFuture;
use serde_json::{Value, json};

use super::{Caller, Output, Plan, Tool};
use crate::{
    config::{Config, ToolSettings},
    message::ToolSpec,
    process::Process,
    text::template,
};

pub struct Command {
    spec: ToolSpec,
    words: Vec<String>,
    process: Process,
    values: serde_json::Map<String, Value>,
}

impl Command {
    pub fn new(
        config: &Config,
        name: &str,
        declared: &ToolSettings,
        values: &serde_json::Map<String, Value>,
    ) -> Self {
        let parameters = declared
            .parameters
            .clone()
            .unwrap_or_else(|| json!({"type": "object", "properties": {}}));
        let mut process = config.process(&["tools", name, "command"], &declared.command);
        if declared.in_working_folder {
            process.folder = ".".into();
        }
        Self {
            spec: ToolSpec::new(name, "", parameters),
            words: declared.command.clone(),
            process,
            values: values.clone(),
        }
    }

    /// Each word's template with what it renders to. A word that is only an absent argument is left out.
    fn words(&self, arguments: &Value) -> Result<Vec<(&str, String)>, String> {
        let mut values = arguments.as_object().cloned().unwrap_or_default();
        for (name, parameter) in self.spec.parameters["properties"]
            .as_object()
            .into_iter()
            .flatten()
        {
            values
                .entry(name)
                .or_insert_with(|| parameter["default"].clone());
        }
        if self.spec.parameters["properties"]["values"].is_null() {
            values.insert("values".into(), self.values.clone().into());
        }
        let (values, mut words) = (Value::Object(values), Vec::new());
        for source in &self.words {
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
    fn spec(&self) -> ToolSpec {
        self.spec.clone()
    }

    fn plan(&self, arguments: &Value) -> Result<Plan, String> {
        let words = self.words(arguments)?;
        let line = shlex::try_join(words.iter().map(|(_, word)| word.as_str()))
            .map_err(|_| "an argument holds a NUL")?;
        let posing =
            words
                .iter()
                .take_while(|(source, _)| *source != "--")
                .find(|(source, word)| {
                    source.starts_with("{{")
                        && word.starts_with('-')
                        && word.parse::<f64>().is_err()
                });
        let doubt = posing.map(|(_, word)| {
            format!("option_not_allowed: the argument `{word}` would be read as an option")
        });
        Ok(Plan {
            doubts: doubt.into_iter().collect(),
            ..Plan::of(format!("$ {line}"))
        })
    }

    fn run<'a>(&'a self, arguments: Value, caller: &'a Caller) -> BoxFuture<'a, Output> {
        Box::pin(async move {
            let mut process = self.process.clone().within(caller.timeout);
            match self.words(&arguments) {
                Ok(words) => drop(
                    process
                        .words
                        .splice(1.., words.into_iter().skip(1).map(|(_, word)| word)),
                ),
                Err(problem) => return Err(problem).into(),
            }
            process
                .run_watched(&format!("{arguments}\n"), |line| caller.progress(line))
                .await
                .into()
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn plan(command: &str, arguments: Value) -> Plan {
        let text = format!(
            "[tools.t]\ncommand = {command}\nparameters.properties = {{ a = {{}}, b = {{}} }}"
        );
        let config = Config::from_text(&text).unwrap();
        Command::new(&config, "t", &config.tools["t"], &Default::default())
            .plan(&arguments)
            .unwrap()
    }

    #[test]
    fn an_argument_stays_one_word() {
        let command = "['echo', '{{ a }}', '{{ b }}']";
        assert_eq!(
            plan(command, json!({"a": "x; rm $HOME"})).preview,
            "$ echo 'x; rm $HOME'"
        );
        assert_eq!(
            plan(command, json!({"a": "", "b": 2})).preview,
            "$ echo '' 2"
        );
    }

    #[test]
    fn an_argument_that_poses_as_an_option_needs_approval() {
        assert!(
            plan("['rg', '{{ a }}']", json!({"a": "--pre=sh"}))
                .doubts
                .len()
                == 1
        );
        assert!(
            plan("['rg', '--', '{{ a }}']", json!({"a": "--pre=sh"}))
                .doubts
                .is_empty()
        );
        assert!(
            plan("['seq', '{{ a }}']", json!({"a": -3}))
                .doubts
                .is_empty()
        );
    }
}
