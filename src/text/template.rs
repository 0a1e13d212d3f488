//! Jinja templates. Values are inserted as text and never evaluated themselves.

use minijinja::{Environment, UndefinedBehavior};
use serde_json::Value;

/// Stops a template that loops without end.
const FUEL: u64 = 1_000_000;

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
        let place = cause.range().and_then(|range| source.get(range));
        let place = place
            .filter(|place| !place.trim().is_empty())
            .map(|place| super::excerpt(place, 40));
        Self::Failed { cause, place }
    }
}

// BRIDGE
impl From<TemplateError> for String {
    fn from(error: TemplateError) -> Self {
        error.to_string()
    }
}

pub fn render(source: &str, values: &Value) -> Result<String, TemplateError> {
    if !source.contains('{') {
        return Ok(source.to_owned());
    }
    environment()
        .render_str(source, convert(values))
        .map_err(|error| TemplateError::in_source(source, error))
}

/// Fills each text in `source`. One that is just `{{ expression }}` gives that value, whatever its type.
pub fn fill(source: &Value, values: &Value) -> Result<Value, TemplateError> {
    match source {
        Value::String(text) => match sole_expression(text) {
            Some(expression) => evaluate(expression, values),
            None => render(text, values).map(Value::String),
        },
        Value::Array(items) => items.iter().map(|item| fill(item, values)).collect(),
        Value::Object(fields) => fields
            .iter()
            .map(|(name, item)| Ok((name.clone(), fill(item, values)?)))
            .collect(),
        other => Ok(other.clone()),
    }
}

pub fn sole_expression(source: &str) -> Option<&str> {
    let inner = source.trim().strip_prefix("{{")?.strip_suffix("}}")?;
    (!inner.contains("{{") && !inner.contains("}}")).then(|| inner.trim())
}

/// An expression's value. The braces around it may be left out.
pub fn evaluate(source: &str, values: &Value) -> Result<Value, TemplateError> {
    let source = sole_expression(source).unwrap_or(source);
    // A plain path is looked up directly, which keeps its numbers exact.
    if let Some(found) = source
        .split('.')
        .try_fold(values, |value, key| value.get(key))
    {
        return Ok(found.clone());
    }
    let environment = environment();
    let value = environment
        .compile_expression(source)
        .and_then(|expression| expression.eval(convert(values)));
    match value.map_err(|error| TemplateError::in_source(source, error))? {
        value if value.is_undefined() => Err(TemplateError::Undefined(source.to_owned())),
        value => serde_json::to_value(value).map_err(TemplateError::NotJson),
    }
}

pub fn holds(condition: &str, values: &Value) -> Result<bool, TemplateError> {
    Ok(convert(&evaluate(condition, values)?).is_true())
}

/// The variables that `source` reads, or what is wrong with its syntax.
pub fn variables(source: &str) -> Result<Vec<String>, TemplateError> {
    let mut names: Vec<String> = paths(source)?
        .iter()
        .filter_map(|path| path.split('.').next())
        .map(str::to_owned)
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
    let mut paths: Vec<String> = template.undeclared_variables(true).into_iter().collect();
    paths.retain(|path| {
        environment
            .globals()
            .all(|(global, _)| Some(global) != path.split('.').next())
    });
    paths.sort();
    Ok(paths)
}

fn environment() -> Environment<'static> {
    let mut environment = Environment::new();
    environment.set_undefined_behavior(UndefinedBehavior::SemiStrict);
    environment.set_keep_trailing_newline(true);
    environment.set_fuel(Some(FUEL));
    environment.set_formatter(|out, state, value| match value.kind() {
        // Programs expect JSON's spelling, not Python's.
        minijinja::value::ValueKind::Bool => Ok(write!(out, "{}", value.is_true())?),
        minijinja::value::ValueKind::None => Ok(()),
        minijinja::value::ValueKind::Seq | minijinja::value::ValueKind::Map => Ok(write!(
            out,
            "{}",
            serde_json::to_string(value).unwrap_or_default()
        )?),
        _ => minijinja::escape_formatter(out, state, value),
    });
    environment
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

/// Serde would hand over an exact number as a private map, so values are converted here.
fn convert(value: &Value) -> minijinja::Value {
    match value {
        Value::Null => ().into(),
        Value::Bool(truth) => (*truth).into(),
        Value::String(text) => text.as_str().into(),
        Value::Number(number) => match (number.as_i128(), number.as_f64()) {
            (Some(whole), _) => whole.into(),
            (None, Some(real)) if number.is_f64() => real.into(),
            _ => number.to_string().into(),
        },
        Value::Array(items) => items.iter().map(convert).collect(),
        Value::Object(fields) => fields
            .iter()
            .map(|(name, value)| (name.as_str(), convert(value)))
            .collect(),
    }
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    #[test]
    fn values_stay_text() {
        let values = json!({"a": "{{ 7*7 }}", "n": 2.5, "big": 12345678901234567890u64, "yes": true, "no": null});
        let text = render("{{ a }} {{ n }} {{ big }} {{ yes }}{{ no }}", &values);
        assert_eq!(text.unwrap(), "{{ 7*7 }} 2.5 12345678901234567890 true");
    }

    #[test]
    fn an_unknown_variable_is_an_error() {
        assert!(
            render("{{ ctiy }}", &json!({}))
                .unwrap_err()
                .to_string()
                .contains("undefined")
        );
        assert_eq!(
            variables("{{ b }}{% for x in range(a) %}{{ x }}{% endfor %}").unwrap(),
            ["a", "b"]
        );
    }
}
