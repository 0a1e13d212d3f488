//! Gathers what is wrong with one entry, and has the checks that several kinds of entry need.

use std::fmt::Display;

use indexmap::IndexMap;
use serde_json::Value;

use crate::{
    config::{Config, find},
    schema::Schema,
    text::{suggest, template},
};

/// In place of a key, for a problem that no single key is to blame for.
pub const WHOLE_ENTRY: &str = "";
/// Anything longer is taken for a key that was pasted in place of its variable's name.
const LONGEST_VARIABLE_NAME: usize = 47;

/// The problems of one entry, such as `[agents.NAME]`. Each is given with the key at fault.
pub struct Problems<'a> {
    pub config: &'a Config,
    /// The keys that lead to the entry.
    entry: &'a [&'a str],
    lines: Vec<String>,
}

impl<'a> Problems<'a> {
    pub fn new(config: &'a Config, entry: &'a [&'a str]) -> Self {
        Self {
            config,
            entry,
            lines: Vec::new(),
        }
    }

    pub fn entry_name(&self) -> &'a str {
        self.entry.last().copied().unwrap_or_default()
    }

    pub fn add(&mut self, key: &str, problem: impl Display) {
        let place = self.config.place(&[self.entry, &[key]].concat());
        self.lines.push(format!("{place}: {problem}"));
    }

    pub fn into_lines(self) -> Vec<String> {
        self.lines
    }

    /// Each of `names` must be in `table`. `kind` is what the message calls an entry of that.
    pub fn check_names<'n, T>(
        &mut self,
        key: &str,
        names: impl IntoIterator<Item = &'n String>,
        table: &IndexMap<String, T>,
        kind: &str,
    ) {
        for name in names {
            if let Err(problem) = find(table, kind, name) {
                self.add(key, problem);
            }
        }
    }

    /// Each of `names` must be `PROVIDER:MODEL`, with a known provider.
    pub fn check_models<'n>(&mut self, key: &str, names: impl IntoIterator<Item = &'n String>) {
        for name in names {
            if let Err(problem) = self.config.provider_of(name) {
                self.add(key, problem);
            }
        }
    }

    pub fn check_tools(&mut self, key: &str, names: &[String]) {
        for name in names {
            if let Some(problem) = self.config.tool_problem(name) {
                self.add(key, problem);
            }
        }
    }

    /// `source` must be a template that uses only the `known` variables.
    pub fn check_template(&mut self, key: &str, source: &str, known: &[impl AsRef<str>]) {
        let used = match template::variables(source) {
            Ok(used) => used,
            Err(error) => {
                let advice = "put literal braces inside {% raw %}…{% endraw %}";
                self.add(key, format!("broken template: {error}; {advice}"));
                return;
            }
        };

        let is_known = |name: &str| known.iter().any(|known| known.as_ref() == name);
        if let Some(name) = used.into_iter().find(|name| !is_known(name)) {
            let suggestion = suggest(&name, known);
            self.add(
                key,
                format!("unknown template variable `{name}`{suggestion}"),
            );
        }
    }
}

/// The names of a schema's fields, which are the variables of the templates beside it.
pub fn field_names(schema: Option<&Value>) -> Vec<String> {
    match schema.cloned().map(Schema::new) {
        Some(Ok(schema)) => schema.shape.fields().into_keys().collect(),
        // A broken schema was reported when it was resolved, before any check.
        Some(Err(_)) | None => Vec::new(),
    }
}

/// Whether `text` looks like the name of an environment variable, and not like a secret.
pub fn is_variable_name(text: &str) -> bool {
    text.len() <= LONGEST_VARIABLE_NAME
        && text.chars().all(|c| c.is_ascii_alphanumeric() || c == '_')
}

/// How many of some alternative keys are set.
pub fn count_set(alternatives: &[bool]) -> usize {
    alternatives.iter().filter(|is_set| **is_set).count()
}
