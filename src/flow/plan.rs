//! What a flow's step runs and reads, as its declaration tells.

use serde_json::Value;

use super::engine::Runner;
use crate::{
    config::{Flow, FlowStep},
    text::template,
};

/// The names that templates have besides those of the steps.
pub const OWN_NAMES: [&str; 5] = ["input", "item", "index", "previous", "output"];

pub fn runner(step: &FlowStep) -> Result<Runner<'_>, String> {
    let named = [&step.agent, &step.team, &step.flow]
        .into_iter()
        .flatten()
        .map(|name| Runner::Named(name));
    let others = [
        step.function.as_deref().map(Runner::Function),
        step.tool.as_deref().map(Runner::Tool),
        step.task.as_deref().map(Runner::Task),
    ];
    match named
        .chain(others.into_iter().flatten())
        .collect::<Vec<_>>()[..]
    {
        [only] => Ok(only),
        _ => Err("give one of `agent`, `team`, `flow`, `function`, `tool` and `task`".to_owned()),
    }
}

/// By default a step gets its item, or else the flow's input.
pub fn input(step: &FlowStep) -> Value {
    step.input.clone().unwrap_or_else(|| {
        if step.for_each.is_some() {
            "{{ item }}"
        } else {
            "{{ input }}"
        }
        .into()
    })
}

pub fn bare(expression: &str) -> &str {
    template::sole_expression(expression)
        .unwrap_or(expression)
        .trim()
}

/// The variables that the templates in `source` read, each with its fields.
pub fn reads(source: &Value) -> Result<Vec<String>, String> {
    let all = |parts: Vec<&Value>| {
        Ok(parts
            .into_iter()
            .map(reads)
            .collect::<Result<Vec<_>, String>>()?
            .concat())
    };
    match source {
        Value::String(text) => template::paths(text).map_err(String::from),
        Value::Array(items) => all(items.iter().collect()),
        Value::Object(fields) => all(fields.values().collect()),
        _ => Ok(Vec::new()),
    }
}

/// All that a step reads, apart from its `for_each`.
pub fn templates(step: &FlowStep) -> Value {
    let conditions = [&step.when, &step.until]
        .into_iter()
        .flatten()
        .map(|condition| format!("{{{{ {} }}}}", bare(condition)).into());
    [input(step)]
        .into_iter()
        .chain(step.guess.clone())
        .chain(conditions)
        .collect()
}

pub fn step_reads(step: &FlowStep) -> Result<Vec<String>, String> {
    let list = step
        .for_each
        .as_ref()
        .map(|list| format!("{{{{ {} }}}}", bare(list)));
    Ok([reads(&templates(step))?, reads(&list.into())?].concat())
}

pub fn head(path: &str) -> &str {
    path.split('.').next().unwrap_or(path)
}

/// The indexes of the steps that must end before `step` starts.
pub fn needs(flow: &Flow, step: &FlowStep) -> Vec<usize> {
    let read = step_reads(step).unwrap_or_default();
    let is_needed = |other: &FlowStep| {
        step.needs.contains(&other.name) || read.iter().any(|path| head(path) == other.name)
    };
    (0..flow.steps.len())
        .filter(|index| is_needed(&flow.steps[*index]))
        .collect()
}

/// For a step that streams: the step whose output has the list, and the list's path in that.
pub fn stream_source<'a>(flow: &Flow, step: &'a FlowStep) -> Option<(usize, &'a str)> {
    let (name, rest) =
        bare(step.for_each.as_ref().filter(|_| step.stream)?).split_once(".output")?;
    let is_plain = (rest.is_empty() || rest.starts_with('.'))
        && rest
            .chars()
            .all(|c| c.is_alphanumeric() || "._".contains(c));
    Some((
        flow.steps
            .iter()
            .position(|other| other.name == name)
            .filter(|_| is_plain)?,
        rest.trim_start_matches('.'),
    ))
}
