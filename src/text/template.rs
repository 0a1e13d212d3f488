//! Jinja templates. Values are inserted as text and never evaluated themselves.

use minijinja::{Environment, UndefinedBehavior};
use serde_json::Value;

/// Stops a template that loops without end.
const FUEL: u64 = 1_000_000;

pub fn render(source: &str, values: &Value) -> Result<String, String> {
    if !source.contains('{') {
        return Ok(source.to_owned());
    }
    environment().render_str(source, convert(values)).map_err(|error| describe(source, &error))
}

/// The variables that `source` reads, or what is wrong with its syntax.
pub fn variables(source: &str) -> Result<Vec<String>, String> {
    let environment = environment();
    let template = environment.template_from_str(source).map_err(|error| describe(source, &error))?;
    let mut names: Vec<String> = template.undeclared_variables(false).into_iter().collect();
    names.retain(|name| environment.globals().all(|(global, _)| global != name));
    names.sort();
    Ok(names)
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
        _ => minijinja::escape_formatter(out, state, value),
    });
    environment
}

fn describe(source: &str, error: &minijinja::Error) -> String {
    let what = error.detail().map_or_else(|| error.kind().to_string(), str::to_owned);
    match error.range().and_then(|range| source.get(range)) {
        Some(place) if !place.trim().is_empty() => format!("{what}, at `{}`", super::excerpt(place, 40)),
        _ => what,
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
        Value::Object(fields) => fields.iter().map(|(name, value)| (name.as_str(), convert(value))).collect(),
    }
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    #[test]
    fn values_stay_text() {
        let values =
            json!({"a": "{{ 7*7 }}", "n": 2.5, "big": 12345678901234567890u64, "yes": true, "no": null});
        let text = render("{{ a }} {{ n }} {{ big }} {{ yes }}{{ no }}", &values);
        assert_eq!(text.unwrap(), "{{ 7*7 }} 2.5 12345678901234567890 true");
    }

    #[test]
    fn an_unknown_variable_is_an_error() {
        assert!(render("{{ ctiy }}", &json!({})).unwrap_err().contains("undefined"));
        assert_eq!(variables("{{ b }}{% for x in range(a) %}{{ x }}{% endfor %}").unwrap(), ["a", "b"]);
    }
}
