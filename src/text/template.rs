//! Jinja templates. Values are inserted as text, and are never evaluated themselves.

use minijinja::{Environment, Output, State, UndefinedBehavior, value::ValueKind};
use serde_json::{Number, Value};

use super::display::excerpt;

/// How many instructions a template may run, which stops one that loops without end.
const FUEL: u64 = 1_000_000;
/// How much of a template an error quotes.
const QUOTED_CHARACTERS: usize = 40;

/// Why a template or an expression gave no value.
#[derive(Debug, thiserror::Error)]
pub enum TemplateError {
    /// Its syntax is wrong, or it failed as it ran. `place` is the text at fault.
    #[error("{}", describe(.cause, .place.as_deref()))]
    Failed {
        cause: minijinja::Error,
        place: Option<String>,
    },
    #[error("undefined value, at `{0}`")]
    Undefined(String),
    #[error(transparent)]
    NotJson(serde_json::Error),
}

impl TemplateError {
    fn in_source(source: &str, cause: minijinja::Error) -> Self {
        let place = cause
            .range()
            .and_then(|range| source.get(range))
            .filter(|place| !place.trim().is_empty())
            .map(|place| excerpt(place, QUOTED_CHARACTERS));
        Self::Failed { cause, place }
    }
}

fn describe(cause: &minijinja::Error, place: Option<&str>) -> String {
    let what = match cause.detail() {
        Some(detail) => detail.to_owned(),
        None => cause.kind().to_string(),
    };

    match place {
        Some(place) => format!("{what}, at `{place}`"),
        None => what,
    }
}

/// The template `source`, filled with `values`.
pub fn render(source: &str, values: &Value) -> Result<String, TemplateError> {
    if !source.contains('{') {
        return Ok(source.to_owned());
    }

    environment()
        .render_str(source, to_jinja(values))
        .map_err(|error| TemplateError::in_source(source, error))
}

/// Renders each text in `source`. One that is just `{{ expression }}` gives that value, whatever
/// its type.
pub fn fill(source: &Value, values: &Value) -> Result<Value, TemplateError> {
    match source {
        Value::String(text) => match sole_expression(text) {
            Some(expression) => evaluate(expression, values),
            None => render(text, values).map(Value::String),
        },
        Value::Array(items) => items.iter().map(|item| fill(item, values)).collect(),
        Value::Object(fields) => fields
            .iter()
            .map(|(name, field)| Ok((name.clone(), fill(field, values)?)))
            .collect(),
        other => Ok(other.clone()),
    }
}

/// The expression, if `source` is one `{{ expression }}` and nothing else.
pub fn sole_expression(source: &str) -> Option<&str> {
    let inner = source.trim().strip_prefix("{{")?.strip_suffix("}}")?;
    if inner.contains("{{") || inner.contains("}}") {
        return None;
    }
    Some(inner.trim())
}

/// An expression's value. The braces around it may be left out.
pub fn evaluate(source: &str, values: &Value) -> Result<Value, TemplateError> {
    let source = sole_expression(source).unwrap_or(source);
    // A plain path is looked up directly, which keeps its numbers exact.
    if let Some(found) = look_up(source, values) {
        return Ok(found.clone());
    }

    let environment = environment();
    let value = environment
        .compile_expression(source)
        .and_then(|expression| expression.eval(to_jinja(values)))
        .map_err(|error| TemplateError::in_source(source, error))?;

    if value.is_undefined() {
        return Err(TemplateError::Undefined(source.to_owned()));
    }
    serde_json::to_value(value).map_err(TemplateError::NotJson)
}

fn look_up<'a>(path: &str, values: &'a Value) -> Option<&'a Value> {
    path.split('.').try_fold(values, Value::get)
}

/// Whether an expression's value is true, as Jinja's `if` takes it.
pub fn holds(condition: &str, values: &Value) -> Result<bool, TemplateError> {
    let value = evaluate(condition, values)?;
    Ok(to_jinja(&value).is_true())
}

/// The variables that `source` reads, or what is wrong with its syntax.
pub fn variables(source: &str) -> Result<Vec<String>, TemplateError> {
    let mut names: Vec<String> = paths(source)?
        .iter()
        .map(|path| variable_of(path).to_owned())
        .collect();

    names.dedup();
    Ok(names)
}

/// Like [`variables`], with the fields that are read of each, as in `step.output.name`.
pub fn paths(source: &str) -> Result<Vec<String>, TemplateError> {
    let environment = environment();
    let template = environment
        .template_from_str(source)
        .map_err(|error| TemplateError::in_source(source, error))?;
    let is_built_in = |name: &str| environment.globals().any(|(global, _)| global == name);

    let mut paths = Vec::from_iter(template.undeclared_variables(true));
    paths.retain(|path| !is_built_in(variable_of(path)));
    paths.sort();
    Ok(paths)
}

fn variable_of(path: &str) -> &str {
    path.split_once('.').map_or(path, |(variable, _)| variable)
}

fn environment() -> Environment<'static> {
    let mut environment = Environment::new();
    environment.set_undefined_behavior(UndefinedBehavior::SemiStrict);
    environment.set_keep_trailing_newline(true);
    environment.set_fuel(Some(FUEL));
    environment.set_formatter(write_value);
    environment
}

/// Programs expect JSON's spelling of a value, where Jinja would write Python's.
fn write_value(
    out: &mut Output,
    state: &State,
    value: &minijinja::Value,
) -> Result<(), minijinja::Error> {
    match value.kind() {
        ValueKind::None => {}
        ValueKind::Bool => write!(out, "{}", value.is_true())?,
        ValueKind::Seq | ValueKind::Map => match serde_json::to_string(value) {
            Ok(json) => out.write_str(&json)?,
            Err(error) => tracing::warn!(%error, "a template's value is no JSON, and is left out"),
        },
        _ => minijinja::escape_formatter(out, state, value)?,
    }
    Ok(())
}

/// Serde would hand over an exact number as a private map, so values are converted here.
fn to_jinja(value: &Value) -> minijinja::Value {
    match value {
        Value::Null => ().into(),
        Value::Bool(flag) => (*flag).into(),
        Value::String(text) => text.as_str().into(),
        Value::Number(number) => number_to_jinja(number),
        Value::Array(items) => items.iter().map(to_jinja).collect(),
        Value::Object(fields) => fields
            .iter()
            .map(|(name, value)| (name.as_str(), to_jinja(value)))
            .collect(),
    }
}

/// A number that is too large for Jinja becomes text, and so keeps its digits.
fn number_to_jinja(number: &Number) -> minijinja::Value {
    if let Some(integer) = number.as_i128() {
        return integer.into();
    }

    match number.as_f64() {
        Some(float) if number.is_f64() => float.into(),
        _ => number.to_string().into(),
    }
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    #[test]
    fn a_value_is_not_evaluated() {
        let text = render("{{ a }}", &json!({"a": "{{ 7*7 }}"}));
        assert_eq!(text.unwrap(), "{{ 7*7 }}");
    }

    #[test]
    fn values_are_spelled_as_programs_expect() {
        let values = json!({"n": 2.5, "big": 12345678901234567890u64, "yes": true, "no": null});
        let text = render("{{ n }} {{ big }} {{ yes }}{{ no }}", &values);
        assert_eq!(text.unwrap(), "2.5 12345678901234567890 true");
    }

    #[test]
    fn an_unknown_variable_is_an_error() {
        let error = render("{{ ctiy }}", &json!({})).unwrap_err();
        assert!(error.to_string().contains("undefined"), "{error}");
    }

    #[test]
    fn loop_variables_and_built_in_functions_are_not_read_from_outside() {
        let names = variables("{{ b }}{% for x in range(a) %}{{ x }}{% endfor %}");
        assert_eq!(names.unwrap(), ["a", "b"]);
    }
}
