//! Matches the rows of several lists, whatever their order.

use serde_json::Value;

use crate::{
    annotate::spec::Spec,
    schema::join,
    text::{fold, json},
};

/// Rows less alike than this are different rows.
const LEAST_LIKENESS: f64 = 0.45;

/// One row as each list has it, with its index there.
pub struct Row<'a> {
    pub cells: Vec<Option<(usize, &'a Value)>>,
}

impl Row<'_> {
    /// Where the row stands in the first list if that `rules`, and otherwise on average.
    pub fn position(&self, rules: bool) -> f64 {
        let indexes: Vec<f64> = self
            .cells
            .iter()
            .take(if rules { 1 } else { usize::MAX })
            .flatten()
            .map(|(index, _)| *index as f64)
            .collect();
        indexes.iter().sum::<f64>() / indexes.len().max(1) as f64
    }
}

pub fn rows<'a>(spec: &Spec, name: &str, lists: &[&'a [Value]]) -> Vec<Row<'a>> {
    let rule = spec.fields.get(name);
    if rule.is_some_and(|rule| rule.ordered) {
        let row = |index| Row { cells: lists.iter().map(|list| Some((index, list.get(index)?))).collect() };
        return (0..lists.iter().map(|list| list.len()).max().unwrap_or(0)).map(row).collect();
    }
    let score = |a: &Value, b: &Value| match rule.and_then(|rule| rule.key.as_ref()) {
        // Likeness still chooses among rows that share a key.
        Some(key) if is_equal(spec, &join(name, key), &a[key], &b[key]) => 1.0 + likeness(spec, name, a, b),
        Some(_) => 0.0,
        None if a.is_object() || a.is_array() => likeness(spec, name, a, b),
        None => f64::from(is_equal(spec, name, a, b)),
    };

    let mut rows: Vec<Row> = Vec::new();
    for (column, list) in lists.iter().enumerate() {
        let mut cells: Vec<(usize, &Value)> = list.iter().enumerate().collect();
        cells.sort_by_cached_key(|(_, value)| unordered(value));
        let mut pairs = Vec::new();
        for (row_index, row) in rows.iter().enumerate() {
            for (cell_index, (_, value)) in cells.iter().enumerate() {
                let best =
                    row.cells.iter().flatten().map(|(_, other)| score(other, value)).fold(0.0, f64::max);
                pairs.extend((best >= LEAST_LIKENESS).then_some((best, row_index, cell_index)));
            }
        }
        pairs.sort_by(|a, b| b.0.total_cmp(&a.0));
        let mut unplaced: Vec<_> = cells.into_iter().map(Some).collect();
        for (_, row, cell) in pairs {
            if rows[row].cells[column].is_none() {
                rows[row].cells[column] = unplaced[cell].take();
            }
        }
        for cell in unplaced.into_iter().flatten() {
            rows.push(Row {
                cells: (0..lists.len()).map(|index| (index == column).then_some(cell)).collect(),
            });
        }
    }
    rows
}

/// Text that two values share when they differ only in the order of their lists.
pub fn unordered(value: &Value) -> String {
    let mut parts: Vec<String> = match value {
        Value::Array(items) => items.iter().map(unordered).collect(),
        Value::Object(fields) => {
            fields.iter().map(|(key, value)| format!("{key:?}:{}", unordered(value))).collect()
        }
        _ => return value.to_string(),
    };
    parts.sort();
    format!("({})", parts.join(","))
}

/// Allows for the rounding of decimal fractions.
pub fn within(a: f64, b: f64, tolerance: f64) -> bool {
    (a - b).abs() <= tolerance * (1.0 + 1e-9)
}

fn is_equal(spec: &Spec, name: &str, a: &Value, b: &Value) -> bool {
    match (a, b, spec.rule(name, |rule| rule.tolerance)) {
        (Value::String(a), Value::String(b), _) if spec.rule(name, |rule| rule.fold) == Some(true) => {
            fold(a) == fold(b)
        }
        (Value::Number(a), Value::Number(b), Some(tolerance)) => {
            a.as_f64().zip(b.as_f64()).is_some_and(|(a, b)| within(a, b, tolerance))
        }
        _ => json::same(a, b),
    }
}

/// From 0 to 1. Texts say more about which row this is than numbers do.
fn likeness(spec: &Spec, name: &str, a: &Value, b: &Value) -> f64 {
    let parts: Vec<(String, &Value, &Value)> = match (a, b) {
        (Value::Object(first), Value::Object(second)) => {
            let mut keys: Vec<&String> =
                first.keys().chain(second.keys().filter(|key| !first.contains_key(*key))).collect();
            keys.sort();
            keys.into_iter().map(|key| (join(name, key), &a[key], &b[key])).collect()
        }
        _ if is_equal(spec, name, a, b) || unordered(a) == unordered(b) => return 1.0,
        (Value::Array(first), Value::Array(second)) => {
            let shared = first
                .iter()
                .filter(|item| second.iter().any(|other| unordered(item) == unordered(other)))
                .count();
            return shared as f64 / first.len().max(second.len()) as f64;
        }
        (Value::String(a), Value::String(b)) => return 0.8 * strsim::sorensen_dice(&fold(a), &fold(b)),
        _ => return 0.0,
    };
    let counts = |(name, a, b): &&(String, &Value, &Value)| {
        spec.rule(name, |rule| rule.vote) != Some(false) && !(a.is_null() && b.is_null())
    };
    let (mut sum, mut total) = (0.0, 0.0);
    for (name, a, b) in parts.iter().filter(counts) {
        let weight = if a.is_string() { 1.2 } else { 1.0 };
        sum += weight * likeness(spec, name, a, b);
        total += weight;
    }
    if total == 0.0 { 1.0 } else { sum / total }
}
