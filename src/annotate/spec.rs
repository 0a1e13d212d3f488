//! What a task file says: reading it, checking it, and looking up its rules for a field.

use std::path::{Path, PathBuf};

use anyhow::Result;
use indexmap::IndexMap;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use super::field_rule::FieldRule;
use crate::{
    config::{Config, read_schema},
    schema::{Choice, Schema, ShapeKind, is_within},
    text::{digest, invalid, suggest, time::Span, toml_file::TomlFile},
};

/// The most options among which the model can say how sure it is.
const MOST_CLASSIFIED_OPTIONS: usize = 10;

/// The settings of a task file.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Spec {
    pub instructions: String,
    /// In the file, a path or a table. Once read, always the schema itself.
    pub schema: Value,
    /// Short for a schema with one field, `label`. Once read, always `None`.
    labels: Option<Vec<String>>,
    /// The columns that people and the model see; all of them if empty.
    pub show: Vec<String>,
    pub workflow: Workflow,
    /// How many people are asked at least.
    pub humans: usize,
    /// And at most, while they disagree.
    max_humans: Option<usize>,
    pub consensus: Method,
    pub program: Vec<String>,
    /// Filled in on reading: the folder of the file that names `program`.
    pub program_folder: Option<PathBuf>,
    pub min_confidence: f64,
    /// The share of items that are shown without the guess.
    pub blind: f64,
    /// The share of a person's items that are gold.
    pub gold: f64,
    /// The share of gold items that are shown with a mistake.
    pub planted: f64,
    /// Whether the model quotes its source for each field.
    pub evidence: bool,
    /// How many settled items go into the model's prompt.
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

/// The parts that people and the model play.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Workflow {
    /// People correct the model's guess.
    Prefill,
    /// The model votes beside people, who do not see its guess.
    Peer,
    /// The model reviews people's answers.
    Checker,
    HumansOnly,
    ModelOnly,
}

impl Workflow {
    pub fn model_guesses(self) -> bool {
        matches!(self, Self::Prefill | Self::Peer | Self::ModelOnly)
    }
}

/// The order in which items are handed out.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Order {
    Added,
    LeastSure,
    Random,
}

/// How an item's answers become its result.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Method {
    Vote,
    /// Each vote counts by how reliable its source has been.
    Weighted,
    /// The task's own program decides.
    Program,
}

/// A setting that cannot be used.
struct Problem<'a> {
    /// The keys that lead to it in the file.
    keys: Vec<&'a str>,
    message: String,
}

impl<'a> Problem<'a> {
    fn at(key: &'a str, message: impl Into<String>) -> Self {
        Self {
            keys: vec![key],
            message: message.into(),
        }
    }
}

impl Spec {
    /// Reads and checks a task file.
    pub fn read(path: &Path, config: &Config) -> Result<(Self, Schema)> {
        let file = TomlFile::read(path)?;
        let mut spec: Self = file.parse()?;
        spec.schema = schema_json(&file, path, spec.schema.take(), spec.labels.take())?;
        spec.program_folder = (!spec.program.is_empty()).then(|| file.folder());

        let schema = Schema::new(spec.schema.clone())
            .map_err(|problem| invalid!("{}: {problem}", file.place(&["schema"])))?;

        let problem = spec
            .share_problem()
            .or_else(|| spec.combination_problem(&schema))
            .or_else(|| spec.model_problem(config))
            .or_else(|| spec.field_problem(&schema));
        if let Some(Problem { keys, message }) = problem {
            return Err(invalid!("{}: {message}", file.place(&keys)));
        }

        Ok((spec, schema))
    }

    /// The schema of a spec that comes from the store.
    pub(super) fn stored_schema(&self, task_name: &str) -> Result<Schema> {
        Schema::new(self.schema.clone())
            .map_err(|problem| invalid!("the task `{task_name}`: {problem}"))
    }

    fn share_problem(&self) -> Option<Problem<'_>> {
        let shares = [
            ("blind", self.blind),
            ("gold", self.gold),
            ("planted", self.planted),
            ("min_confidence", self.min_confidence),
        ];
        let is_outside = |(_, share): &(&str, f64)| !(0.0..=1.0).contains(share);
        let (key, _) = shares.into_iter().find(is_outside)?;

        let message = format!("`{key}` is a share: write a number from 0 to 1");
        Some(Problem::at(key, message))
    }

    /// A setting that does not go with another.
    fn combination_problem(&self, schema: &Schema) -> Option<Problem<'_>> {
        let problem = |key, message| Some(Problem::at(key, message));

        if self.order == Order::LeastSure && self.classified_field(schema).is_none() {
            let message = "this order needs one field with up to 10 options, and no `evidence`";
            return problem("order", message);
        }
        if self.humans == 0 && self.workflow != Workflow::ModelOnly {
            let message = r#"ask at least 1 person, or set workflow = "model-only""#;
            return problem("humans", message);
        }
        if self.min_confidence > 0.0 && self.consensus != Method::Weighted {
            let message = r#"add consensus = "weighted" to use this"#;
            return problem("min_confidence", message);
        }
        if self.max_humans() < self.humans {
            return problem("max_humans", "`max_humans` cannot be less than `humans`");
        }

        if self.consensus == Method::Program && self.program.is_empty() {
            let message = r#"name the program, like program = ["./decide"]"#;
            return problem("consensus", message);
        }
        if self.consensus != Method::Program && !self.program.is_empty() {
            return problem("program", r#"add consensus = "program" to use this"#);
        }
        None
    }

    fn model_problem(&self, config: &Config) -> Option<Problem<'_>> {
        let error = config.provider_of(self.model.as_ref()?).err()?;
        Some(Problem::at("model", error.to_string()))
    }

    fn field_problem(&self, schema: &Schema) -> Option<Problem<'_>> {
        let known = schema.shape.fields();

        self.fields.iter().find_map(|(name, rule)| {
            let message = if rule.dropped {
                let is_gone = !name.is_empty() && !known.contains_key(name);
                (!is_gone).then(|| {
                    format!(
                        "`{name}` is dropped, but the schema still has it; take one of them out"
                    )
                })?
            } else if name.is_empty() {
                rule.problem(name, &schema.shape)?
            } else if let Some(field) = known.get(name) {
                rule.problem(name, &field.shape)?
            } else {
                format!(
                    "the schema has no field `{name}`{}",
                    suggest(name, known.keys())
                )
            };

            let keys = vec!["fields", name];
            Some(Problem { keys, message })
        })
    }

    /// The answer's only field and its options, where the model guesses by classifying. That tells
    /// how sure it is, which [`Order::LeastSure`] needs.
    pub fn classified_field<'a>(&self, schema: &'a Schema) -> Option<(&'a str, &'a [Choice])> {
        if self.order != Order::LeastSure || self.evidence {
            return None;
        }

        if let ShapeKind::Object(fields) = &schema.shape.kind
            && let [field] = &fields[..]
            && let ShapeKind::One(options) = &field.shape.kind
            && options.len() <= MOST_CLASSIFIED_OPTIONS
        {
            return Some((&field.name, options));
        }
        None
    }

    /// What `tandem trust` records for the task's program.
    pub(super) fn program_fingerprint(&self) -> String {
        let folder = self.program_folder.as_deref().map(Path::to_string_lossy);
        digest(&json!([self.program, folder]).to_string())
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
        self.fields
            .iter()
            .filter(|(ancestor, _)| is_within(name, ancestor))
            .filter_map(|(ancestor, rule)| Some((ancestor.len(), setting(rule)?)))
            .max_by_key(|(depth, _)| *depth)
            .map(|(_, value)| value)
    }
}

/// The schema that a task file gives by its `schema`, or by its `labels`.
fn schema_json(
    file: &TomlFile,
    path: &Path,
    schema: Value,
    labels: Option<Vec<String>>,
) -> Result<Value> {
    let place = file.place(&["schema"]);

    match (schema, labels) {
        (Value::Null, Some(labels)) if labels.len() > 1 => Ok(json!({
            "type": "object",
            "properties": {"label": {"type": "string", "enum": labels}},
            "required": ["label"],
            "additionalProperties": false,
        })),
        (Value::Null, Some(_)) => Err(invalid!(
            "{}: give at least two labels",
            file.place(&["labels"])
        )),
        (written @ (Value::String(_) | Value::Object(_)), None) => {
            let folder = path.parent().unwrap_or(Path::new(""));
            let schema =
                read_schema(&written, folder).map_err(|error| invalid!("{place}: {error}"))?;
            Ok(Value::clone(&schema.json))
        }
        _ => Err(invalid!(
            r#"{place}: give either schema = "FILE.json" or labels = ["yes", "no"]"#
        )),
    }
}
