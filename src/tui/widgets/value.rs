//! JSON values and diffs as lines.

use indexmap::IndexSet;
use ratatui::{style::Style, text::Span};
use serde_json::{Map, Value};

use super::{
    table::{self, Align, Cell, plain_cell},
    wrap::{self, Lines},
};
use crate::{text::json, tui::theme::Theme};

const INDENT: &str = "  ";
/// However deep a value is nested, it is wrapped to at least this width.
const NARROWEST_NESTED: usize = 8;
const WIDEST_KEY: usize = 60;
const MOST_COLUMNS: usize = 100;

/// A tree of keys and values, without JSON's punctuation.
pub fn tree(value: &Value, width: usize, theme: &Theme) -> Lines {
    match value {
        Value::Object(fields) if !is_flat(value) => fields
            .iter()
            .flat_map(|(key, value)| field_lines(key, value, width, theme))
            .collect(),
        Value::Array(items) if !is_flat(value) => items
            .iter()
            .flat_map(|item| item_lines(item, width, theme))
            .collect(),
        _ => wrap::spans(&[inline(value, theme)], width),
    }
}

fn field_lines(key: &str, value: &Value, width: usize, theme: &Theme) -> Lines {
    let label = wrap::span(format!("{}: ", wrap::clip(key, WIDEST_KEY)), theme.accent);
    if is_flat(value) {
        let room = width.saturating_sub(INDENT.len());
        let lines = wrap::spans(&[label, inline(value, theme)], room);
        return wrap::hang(lines, &[], &[Span::raw(INDENT)]);
    }

    let mut lines = vec![label.into()];
    let nested = subtree(value, width, theme);
    lines.extend(wrap::indent(nested, Span::raw(INDENT)));
    lines
}

fn item_lines(item: &Value, width: usize, theme: &Theme) -> Lines {
    let bullet = Span::styled("- ", theme.dim);
    wrap::hang(subtree(item, width, theme), &[bullet], &[Span::raw(INDENT)])
}

/// A tree that leaves room for an indent.
fn subtree(value: &Value, outer_width: usize, theme: &Theme) -> Lines {
    let width = outer_width.saturating_sub(INDENT.len());
    tree(value, width.max(NARROWEST_NESTED), theme)
}

/// Whether it is written in one piece, with no branches.
fn is_flat(value: &Value) -> bool {
    match value {
        Value::Object(fields) => fields.is_empty(),
        Value::Array(items) => items
            .iter()
            .all(|item| !item.is_object() && !item.is_array()),
        _ => true,
    }
}

fn inline(value: &Value, theme: &Theme) -> Span<'static> {
    match value {
        Value::String(text) if !needs_quotes(text) => Span::raw(text.clone()),
        Value::String(_) | Value::Array(_) | Value::Object(_) => Span::raw(value.to_string()),
        _ => Span::styled(value.to_string(), theme.number),
    }
}

/// Whether a text could be missed, or taken for another type.
fn needs_quotes(text: &str) -> bool {
    text.is_empty() || serde_json::from_str::<Value>(text).is_ok()
}

/// A list of objects by their keys, or one object as two columns. `None` for anything else.
pub fn tabulate(value: &Value, width: usize, theme: &Theme) -> Option<Lines> {
    match value {
        Value::Object(fields) => Some(table_of_fields(fields, width, theme)),
        Value::Array(items) => table_of_objects(items, width, theme),
        _ => None,
    }
}

fn table_of_fields(fields: &Map<String, Value>, width: usize, theme: &Theme) -> Lines {
    let mut rows = vec![vec![plain_cell("key"), plain_cell("value")]];
    for (key, value) in fields {
        rows.push(vec![plain_cell(key), value_cell(value)]);
    }
    table::lines(&rows, &[], width, theme)
}

fn table_of_objects(items: &[Value], width: usize, theme: &Theme) -> Option<Lines> {
    let mut keys = IndexSet::new();
    for item in items {
        keys.extend(item.as_object()?.keys().map(String::as_str));
    }
    if keys.is_empty() || keys.len() > MOST_COLUMNS {
        return None;
    }

    let mut rows: Vec<Vec<Cell>> = vec![keys.iter().copied().map(plain_cell).collect()];
    for item in items {
        rows.push(keys.iter().map(|key| value_cell(&item[*key])).collect());
    }

    let aligns: Vec<Align> = keys.iter().map(|key| column_align(items, key)).collect();
    Some(table::lines(&rows, &aligns, width, theme))
}

/// Numbers keep to the right.
fn column_align(items: &[Value], key: &str) -> Align {
    let mut column = items.iter().map(|item| &item[key]);
    if column.all(|value| value.is_number() || value.is_null()) {
        Align::Right
    } else {
        Align::Left
    }
}

fn value_cell(value: &Value) -> Cell {
    match value {
        Value::Null => plain_cell(""),
        value => plain_cell(json::plain(value)),
    }
}

/// A unified diff, coloured by the start of each line.
pub fn diff(text: &str, width: usize, theme: &Theme) -> Lines {
    text.lines()
        .flat_map(|line| wrap::text(line, diff_style(line, theme), width))
        .collect()
}

fn diff_style(line: &str, theme: &Theme) -> Style {
    let names_file = line.starts_with("+++") || line.starts_with("---");
    if names_file {
        return Style::new().bold();
    }

    match line.chars().next() {
        Some('+') => theme.ok,
        Some('-') => theme.error,
        Some('@') => theme.accent,
        _ => Style::new(),
    }
}
