//! What a flow's step runs and reads, as its declaration tells.

use serde_json::Value;

use super::engine::Runner;
use crate::{
    config::{Flow, FlowStep},
    schema::Path,
    text::{
        Invalid,
        template::{self, TemplateError},
    },
};

/// The names that templates have besides those of the steps.
pub const RESERVED_NAMES: [&str; 5] = ["input", "item", "index", "previous", "output"];

/// What a flow gives as its output.
pub enum FlowOutput<'a> {
    /// The output of the last step that was not skipped.
    LastStep,
    Step(&'a str),
    Template(&'a Value),
}

/// The list that a step follows while it streams.
pub struct StreamSource {
    /// The index of the step that gives the list.
    pub index: usize,
    /// Where the list is in that step's output.
    pub list: Path,
}

pub fn output(flow: &Flow) -> FlowOutput<'_> {
    match &flow.output {
        None => FlowOutput::LastStep,
        Some(Value::String(name)) if !name.contains('{') => FlowOutput::Step(name),
        Some(source) => FlowOutput::Template(source),
    }
}

pub fn runner(step: &FlowStep) -> Result<Runner<'_>, Invalid> {
    let declared = [
        step.agent.as_deref().map(Runner::Named),
        step.team.as_deref().map(Runner::Named),
        step.flow.as_deref().map(Runner::Named),
        step.function.as_deref().map(Runner::Function),
        step.tool.as_deref().map(Runner::Tool),
        step.task.as_deref().map(Runner::Task),
    ];
    let runners: Vec<Runner> = declared.into_iter().flatten().collect();

    match runners[..] {
        [only] => Ok(only),
        _ => Err(Invalid(
            "give one of `agent`, `team`, `flow`, `function`, `tool` and `task`".to_owned(),
        )),
    }
}

/// The template for a step's input. By default a step gets its item, or else the flow's input.
pub fn input(step: &FlowStep) -> Value {
    match &step.input {
        Some(source) => source.clone(),
        None if step.for_each.is_some() => "{{ item }}".into(),
        None => "{{ input }}".into(),
    }
}

pub fn without_braces(expression: &str) -> &str {
    template::sole_expression(expression)
        .unwrap_or(expression)
        .trim()
}

fn as_template(expression: &str) -> Value {
    format!("{{{{ {} }}}}", without_braces(expression)).into()
}

/// The variables that the templates in `source` read, each with its fields, like `a.output.b`.
pub fn paths_read(source: &Value) -> Result<Vec<String>, TemplateError> {
    let parts: Vec<&Value> = match source {
        Value::String(text) => return template::paths(text),
        Value::Array(items) => items.iter().collect(),
        Value::Object(fields) => fields.values().collect(),
        _ => Vec::new(),
    };

    let mut paths = Vec::new();
    for part in parts {
        paths.extend(paths_read(part)?);
    }
    Ok(paths)
}

/// All of a step's templates apart from its `for_each`, as a list.
pub fn templates(step: &FlowStep) -> Value {
    let mut templates = vec![input(step)];
    templates.extend(step.guess.clone());
    templates.extend(step.when.as_deref().map(as_template));
    templates.extend(step.until.as_deref().map(as_template));
    templates.into()
}

pub fn paths_read_by(step: &FlowStep) -> Result<Vec<String>, TemplateError> {
    let mut paths = paths_read(&templates(step))?;
    if let Some(list) = &step.for_each {
        paths.extend(paths_read(&as_template(list))?);
    }
    Ok(paths)
}

/// Whether any of `paths` starts with the variable `name`.
pub fn reads_variable(paths: &[String], name: &str) -> bool {
    paths
        .iter()
        .any(|path| path.split('.').next() == Some(name))
}

/// Whether `expression` only names a variable and its fields.
pub fn is_plain_path(expression: &str) -> bool {
    expression
        .chars()
        .all(|c| c.is_alphanumeric() || c == '.' || c == '_')
}

/// The indexes of the steps that must end before `step` starts.
pub fn needs(flow: &Flow, step: &FlowStep) -> Vec<usize> {
    // A template that cannot be read is reported by the check, and its flow never runs.
    let paths = paths_read_by(step).unwrap_or_default();

    let mut needed = Vec::new();
    for (index, other) in flow.steps.iter().enumerate() {
        if step.needs.contains(&other.name) || reads_variable(&paths, &other.name) {
            needed.push(index);
        }
    }
    needed
}

/// `None` unless the step streams, from a `for_each` like `STEP.output` or `STEP.output.FIELD`.
pub fn stream_source(flow: &Flow, step: &FlowStep) -> Option<StreamSource> {
    if !step.stream {
        return None;
    }

    let (name, fields) = without_braces(step.for_each.as_ref()?).split_once(".output")?;
    let is_at_a_key = fields.is_empty() || fields.starts_with('.');
    if !is_at_a_key || !is_plain_path(fields) {
        return None;
    }

    Some(StreamSource {
        index: flow.steps.iter().position(|other| other.name == name)?,
        list: Path::parse(fields.trim_start_matches('.')),
    })
}

/// Whether another step follows the step at `index` while it streams.
pub fn is_stream_source(flow: &Flow, index: usize) -> bool {
    let mut sources = flow
        .steps
        .iter()
        .filter_map(|step| stream_source(flow, step));
    sources.any(|source| source.index == index)
}
