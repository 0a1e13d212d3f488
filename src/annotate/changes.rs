//! What one version of a task changed, and how that carries a value over from the version before.

use std::collections::HashMap;

use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

use super::{partial, spec::Workflow};
use crate::schema::join;

/// What one version changed. Field names are those of that version.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Changes {
    pub renamed_fields: Vec<Rename>,
    pub renamed_options: Vec<Rename>,
    pub added: Vec<String>,
    pub removed: Vec<String>,
    /// Those of the removed fields whose values are left out of earlier answers.
    pub dropped: Vec<String>,
    /// Whether the instructions changed.
    pub reworded: bool,
    /// The version's workflow, which says what its answers had in sight.
    pub workflow: Option<Workflow>,
}

/// A new name for a field or an option.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Rename {
    /// The field that holds the renamed field or option.
    pub within: String,
    pub from: String,
    pub to: String,
}

impl Changes {
    /// What this version calls a field of the version before.
    pub fn carry_name(&self, name: &str) -> String {
        let mut carried = String::new();
        for part in name.split('.') {
            carried = join(&carried, renamed(&self.renamed_fields, &carried, part));
        }
        carried
    }

    /// A whole answer of the version before, in this version's names.
    pub fn carry(&self, answer: Value) -> Value {
        let has_renames = !self.renamed_fields.is_empty() || !self.renamed_options.is_empty();
        let answer = if has_renames {
            self.carry_field(answer, "")
        } else {
            answer
        };

        if self.dropped.is_empty() {
            return answer;
        }
        partial::without(&answer, &self.dropped)
    }

    fn carry_field(&self, value: Value, name: &str) -> Value {
        match value {
            Value::String(option) => renamed(&self.renamed_options, name, &option).into(),
            Value::Array(rows) => self.carry_rows(rows, name),
            Value::Object(fields) => self.carry_object(fields, name),
            other => other,
        }
    }

    fn carry_object(&self, fields: Map<String, Value>, name: &str) -> Value {
        let mut carried = Map::new();
        for (key, value) in fields {
            let key = renamed(&self.renamed_fields, name, &key);
            carried.insert(key.to_owned(), self.carry_field(value, &join(name, key)));
        }
        carried.into()
    }

    /// Two options that become one are kept once: nobody gave that repeat.
    fn carry_rows(&self, rows: Vec<Value>, name: &str) -> Value {
        let mut first_old_names = HashMap::new();
        let mut carried = Vec::new();

        for row in rows {
            if let Value::String(option) = &row {
                let new_name = renamed(&self.renamed_options, name, option).to_owned();
                let first = first_old_names
                    .entry(new_name)
                    .or_insert_with(|| option.clone());
                if first != option {
                    continue;
                }
            }
            carried.push(self.carry_field(row, name));
        }
        carried.into()
    }
}

/// What `renames` make of `name`, in the field `within`.
fn renamed<'a>(renames: &'a [Rename], within: &str, name: &'a str) -> &'a str {
    let rename = renames
        .iter()
        .find(|rename| rename.within == within && rename.from == name);
    rename.map_or(name, |rename| &rename.to)
}
