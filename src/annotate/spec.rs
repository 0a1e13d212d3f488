//! A task file.

use std::path::{Path, PathBuf};

use anyhow::Result;
use indexmap::IndexMap;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use crate::{
    config::{Config, read_schema},
    schema::{Kind, Schema, is_within},
    text::{invalid, suggest, time::Span, toml_file::TomlFile},
};

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Spec {
    pub instructions: String,
    /// In the file, a path or a table. Once read, always the schema itself.
    pub schema: Value,
    labels: Option<Vec<String>>,
    /// The columns that people and the model see; all of them if empty.
    pub show: Vec<String>,
    pub workflow: Workflow,
    pub humans: usize,
    max_humans: Option<usize>,
    pub consensus: Method,
    pub program: Vec<String>,
    /// Filled in on reading: the folder of the file that names `program`.
    pub program_folder: Option<PathBuf>,
    pub min_confidence: f64,
    pub blind: f64,
    pub gold: f64,
    pub planted: f64,
    pub evidence: bool,
    pub examples: usize,
    pub model: Option<String>,
    pub lease: Span,
    pub order: Order,
    pub fields: IndexMap<String, FieldRule>,
}

impl Default for Spec {
    fn default() -> Self {
        Self {
            instructions: String::new(),
            schema: Value::Null,
            labels: None,
            show: Vec::new(),
            workflow: Workflow::Prefill,
            humans: 1,
            max_humans: None,
            consensus: Method::Vote,
            program: Vec::new(),
            program_folder: None,
            min_confidence: 0.0,
            blind: 0.0,
            gold: 0.1,
            planted: 0.5,
            evidence: false,
            examples: 0,
            model: None,
            lease: Span::seconds(15 * 60),
            order: Order::Added,
            fields: IndexMap::new(),
        }
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Workflow {
    Prefill,
    Peer,
    Checker,
    HumansOnly,
    ModelOnly,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Order {
    Added,
    LeastSure,
}

impl Workflow {
    pub fn model_guesses(self) -> bool {
        matches!(self, Self::Prefill | Self::Peer | Self::ModelOnly)
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Method {
    Vote,
    Weighted,
    Program,
}

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct FieldRule {
    /// Ignores case, spacing, and how accents are encoded.
    pub fold: Option<bool>,
    pub tolerance: Option<f64>,
    pub vote: Option<bool>,
    /// The field that tells a list's rows apart.
    pub key: Option<String>,
    /// Matches a list's rows by position.
    pub ordered: bool,
    /// Counts an object, a list or a map as one value, instead of part by part.
    pub whole: bool,
    /// The field's earlier name.
    pub was: Option<String>,
    /// Options, from their earlier name to the present one.
    pub renamed: IndexMap<String, String>,
}

impl Spec {
    pub fn read(path: &Path, config: &Config) -> Result<(Self, Schema)> {
        let file = TomlFile::read(path)?;
        let mut spec: Self = file.parse()?;
        let schema_place = file.place(&["schema"]);
        spec.schema = match (spec.schema.take(), spec.labels.take()) {
            (Value::Null, Some(labels)) if labels.len() > 1 => {
                json!({"type": "object", "properties": {"label": {"type": "string", "enum": labels}}, "required": ["label"], "additionalProperties": false})
            }
            (Value::Null, Some(_)) => {
                return Err(invalid!(
                    "{}: give at least two labels",
                    file.place(&["labels"])
                ));
            }
            (written @ (Value::String(_) | Value::Object(_)), None) => {
                let read = read_schema(&written, path.parent().unwrap_or(Path::new("")));
                Value::clone(
                    &read
                        .map_err(|error| invalid!("{schema_place}: {error}"))?
                        .json,
                )
            }
            _ => {
                return Err(invalid!(
                    "{schema_place}: give either schema = \"FILE.json\" or labels = [\"yes\", \"no\"]"
                ));
            }
        };
        spec.program_folder = (!spec.program.is_empty()).then(|| file.folder());
        let schema = Schema::new(spec.schema.clone())
            .map_err(|problem| invalid!("{schema_place}: {problem}"))?;
        match spec.problem(&schema, config) {
            Some((keys, problem)) => Err(invalid!("{}: {problem}", file.place(&keys))),
            None => Ok((spec, schema)),
        }
    }

    fn problem(&self, schema: &Schema, config: &Config) -> Option<(Vec<&str>, String)> {
        let shares = [
            ("blind", self.blind),
            ("gold", self.gold),
            ("planted", self.planted),
            ("min_confidence", self.min_confidence),
        ];
        if let Some((key, _)) = shares
            .iter()
            .find(|(_, share)| !(0.0..=1.0).contains(share))
        {
            return Some((
                vec![key],
                format!("`{key}` is a share: write a number from 0 to 1"),
            ));
        }
        let rules = [
            (
                self.order == Order::LeastSure && self.choice(schema).is_none(),
                "order",
                "this order needs one field with up to 10 options, and no `evidence`",
            ),
            (
                self.humans == 0 && self.workflow != Workflow::ModelOnly,
                "humans",
                "ask at least 1 person, or set workflow = \"model-only\"",
            ),
            (
                self.min_confidence > 0.0 && self.consensus != Method::Weighted,
                "min_confidence",
                "add consensus = \"weighted\" to use this",
            ),
            (
                self.max_humans() < self.humans,
                "max_humans",
                "`max_humans` cannot be less than `humans`",
            ),
            (
                self.consensus == Method::Program && self.program.is_empty(),
                "consensus",
                "name the program, like program = [\"./decide\"]",
            ),
            (
                self.consensus != Method::Program && !self.program.is_empty(),
                "program",
                "add consensus = \"program\" to use this",
            ),
        ];
        if let Some((_, key, problem)) = rules.into_iter().find(|(broken, ..)| *broken) {
            return Some((vec![key], problem.to_owned()));
        }
        if let Some(problem) = self
            .model
            .as_ref()
            .and_then(|model| config.provider_of(model).err())
        {
            return Some((vec!["model"], problem.to_string()));
        }
        let known = schema.shape.fields();
        self.fields.iter().find_map(|(name, rule)| {
            let shape = if name.is_empty() {
                Some(&schema.shape)
            } else {
                known.get(name).map(|field| &field.shape)
            };
            let problem = match (shape, &rule.key) {
                (None, _) => format!(
                    "the schema has no field `{name}`{}",
                    suggest(name, known.keys())
                ),
                (Some(shape), Some(key)) => match &shape.kind {
                    Kind::List(row) if row.fields().contains_key(key) => return None,
                    Kind::List(row) => {
                        format!(
                            "the rows have no field `{key}`{}",
                            suggest(key, row.fields().keys())
                        )
                    }
                    _ => format!("`key` is for a list of objects, which `{name}` is not"),
                },
                _ if rule.tolerance.is_some_and(|tolerance| tolerance < 0.0) => {
                    "a tolerance cannot be negative".to_owned()
                }
                _ => return None,
            };
            Some((vec!["fields", name], problem))
        })
    }

    pub fn max_humans(&self) -> usize {
        self.max_humans.unwrap_or(self.humans)
    }

    /// Whether two files hold one task, wherever each of them is.
    pub fn asks_the_same(&self, other: &Self) -> bool {
        let anywhere = |spec: &Self| Self {
            // A checkout on Windows has other line ends.
            instructions: spec.instructions.replace("\r\n", "\n"),
            program_folder: None,
            ..spec.clone()
        };
        // The order of a schema's fields is that of the form, and shows only in its text.
        let schema_text = |spec: &Self| spec.schema.to_string();

        anywhere(self) == anywhere(other) && schema_text(self) == schema_text(other)
    }

    pub fn is_voted(&self, name: &str) -> bool {
        self.rule(name, |rule| rule.vote) != Some(false)
    }

    pub fn folds(&self, name: &str) -> bool {
        self.rule(name, |rule| rule.fold) == Some(true)
    }

    pub fn tolerance(&self, name: &str) -> Option<f64> {
        self.rule(name, |rule| rule.tolerance)
    }

    pub fn is_ordered(&self, name: &str) -> bool {
        self.fields.get(name).is_some_and(|rule| rule.ordered)
    }

    pub fn is_whole(&self, name: &str) -> bool {
        self.fields.get(name).is_some_and(|rule| rule.whole)
    }

    pub fn key(&self, name: &str) -> Option<&str> {
        self.fields.get(name)?.key.as_deref()
    }

    /// A setting of the field `name`, or of the nearest field around it that has one.
    fn rule<T>(&self, name: &str, setting: impl Fn(&FieldRule) -> Option<T>) -> Option<T> {
        let around = self
            .fields
            .iter()
            .filter(|(ancestor, _)| is_within(name, ancestor));
        around
            .filter_map(|(ancestor, rule)| Some((ancestor.len(), setting(rule)?)))
            .max_by_key(|(depth, _)| *depth)
            .map(|(_, value)| value)
    }
}
