//! JSON values and diffs as lines.

use indexmap::IndexSet;
use ratatui::{style::Style, text::Span};
use serde_json::Value;

use super::{
    table,
    wrap::{self, Lines},
};
use crate::{text::json::plain, tui::theme::Theme};

/// A tree of keys and values, without JSON's punctuation.
pub fn tree(value: &Value, width: usize, theme: &Theme) -> Lines {
    let entry = |label: Span<'static>, value: &Value| {
        let indent = [Span::raw("  ")];
        let nested = tree(value, width.saturating_sub(2).max(8), theme);
        match value {
            _ if label.content == "- " => wrap::hang(nested, &[label], &indent),
            _ if is_flat(value) => wrap::hang(
                wrap::spans(
                    &[&[label], &inline(value, theme)[..]].concat(),
                    width.saturating_sub(2),
                ),
                &[],
                &indent,
            ),
            _ => [vec![label.into()], wrap::hang(nested, &indent, &indent)].concat(),
        }
    };
    match value {
        _ if is_flat(value) => wrap::spans(&inline(value, theme), width),
        Value::Object(fields) => fields
            .iter()
            .flat_map(|(key, value)| {
                entry(
                    wrap::span(format!("{}: ", wrap::clip(key, 60)), theme.accent),
                    value,
                )
            })
            .collect(),
        _ => value
            .as_array()
            .into_iter()
            .flatten()
            .flat_map(|item| entry(Span::styled("- ", theme.dim), item))
            .collect(),
    }
}

fn is_flat(value: &Value) -> bool {
    match value {
        Value::Object(fields) => fields.is_empty(),
        Value::Array(items) => items
            .iter()
            .all(|item| !item.is_object() && !item.is_array()),
        _ => true,
    }
}

fn inline(value: &Value, theme: &Theme) -> Vec<Span<'static>> {
    vec![match value {
        // Quoted where it could be taken for another type.
        Value::String(text) if !text.is_empty() && serde_json::from_str::<Value>(text).is_err() => {
            Span::raw(text.clone())
        }
        Value::String(_) | Value::Array(_) | Value::Object(_) => Span::raw(value.to_string()),
        _ => Span::styled(value.to_string(), theme.number),
    }]
}

/// A list of objects by their keys, or one object as two columns. `None` for anything else.
pub fn tabulate(value: &Value, width: usize, theme: &Theme) -> Option<Lines> {
    let cell = |value: &Value| {
        vec![Span::raw(if value.is_null() {
            String::new()
        } else {
            plain(value)
        })]
    };
    let word = |text: &str| vec![Span::raw(text.to_owned())];
    if let Value::Object(fields) = value {
        let rows: Vec<_> = [vec![word("key"), word("value")]]
            .into_iter()
            .chain(
                fields
                    .iter()
                    .map(|(key, value)| vec![word(key), cell(value)]),
            )
            .collect();
        return Some(table::lines(&rows, &[], width, theme));
    }
    let items = value
        .as_array()
        .filter(|items| !items.is_empty() && items.iter().all(Value::is_object))?;
    let keys: IndexSet<&String> = items
        .iter()
        .filter_map(Value::as_object)
        .flat_map(|fields| fields.keys())
        .collect();
    let right: Vec<bool> = keys
        .iter()
        .map(|key| {
            items
                .iter()
                .all(|item| item[key].is_number() || item[key].is_null())
        })
        .collect();
    let body = items
        .iter()
        .map(|item| keys.iter().map(|key| cell(&item[key])).collect());
    let rows: Vec<_> = [keys.iter().map(|key| word(key)).collect()]
        .into_iter()
        .chain(body)
        .collect();
    (!keys.is_empty() && keys.len() <= 100).then(|| table::lines(&rows, &right, width, theme))
}

pub fn diff(text: &str, width: usize, theme: &Theme) -> Lines {
    let style = |line: &str| match line.as_bytes() {
        [b'+', b'+', b'+', ..] | [b'-', b'-', b'-', ..] => Style::new().bold(),
        [b'+', ..] => theme.ok,
        [b'-', ..] => theme.error,
        [b'@', ..] => theme.accent,
        _ => Style::new(),
    };
    text.lines()
        .flat_map(|line| wrap::text(line, style(line), width))
        .collect()
}
