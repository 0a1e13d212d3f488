//! Matches the rows of several lists with each other.

use std::collections::{HashMap, VecDeque};

use serde_json::Value;
use unicode_segmentation::UnicodeSegmentation;

use crate::{
    annotate::spec::Spec,
    schema::join,
    text::{fold, json},
};

/// Rows less alike than this are different rows.
const LEAST_LIKENESS: f64 = 0.45;
/// Texts with less of their letters in common are no spellings of one thing.
const LEAST_SHARED_LETTERS: f64 = 0.7;
/// Letters are compared in quadratic time, so only this many are.
const LONGEST_NAME: usize = 100;

/// An entry of a list, with its index there.
type Cell<'a> = (usize, &'a Value);

/// One row, with a column for each of the lists.
pub struct Row<'a>(Vec<Option<Cell<'a>>>);

impl<'a> Row<'a> {
    pub fn empty(width: usize) -> Self {
        Self(vec![None; width])
    }

    pub fn width(&self) -> usize {
        self.0.len()
    }

    /// Where the list in `column` has this row.
    pub fn index(&self, column: usize) -> Option<usize> {
        self.0[column].map(|(index, _)| index)
    }

    pub fn value(&self, column: usize) -> Option<&'a Value> {
        self.0[column].map(|(_, value)| value)
    }

    fn values(&self) -> impl Iterator<Item = &'a Value> {
        self.0.iter().flatten().map(|(_, value)| *value)
    }
}

pub fn by_position<'a>(lists: &[&'a [Value]]) -> Vec<Row<'a>> {
    let longest = lists.iter().map(|list| list.len()).max().unwrap_or(0);
    let row = |index| {
        Row(lists
            .iter()
            .map(|list| Some((index, list.get(index)?)))
            .collect())
    };
    (0..longest).map(row).collect()
}

/// Matches rows whatever their order: first the equal ones, then by the list's `key` or by likeness.
pub fn by_likeness<'a>(spec: &Spec, name: &str, lists: &[&'a [Value]]) -> Vec<Row<'a>> {
    let mut rows: Vec<Row> = Vec::new();
    let mut rows_by_text = HashMap::<String, Vec<usize>>::new();

    for (column, list) in lists.iter().enumerate() {
        // The sort is stable, so a row's second occurrence meets the others' second.
        let mut cells: Vec<Cell> = list.iter().enumerate().collect();
        cells.sort_by_cached_key(|(_, value)| (unordered(value), json::canonical(value)));

        let cells = place_equal(&mut rows, &rows_by_text, column, cells);
        let cells = place_alike(&mut rows, column, cells, spec, name);
        for cell in cells {
            let mut row = Row::empty(lists.len());
            row.0[column] = Some(cell);
            rows.push(row);
        }

        for (number, row) in rows.iter().enumerate() {
            if let Some(value) = row.value(column) {
                rows_by_text
                    .entry(json::canonical(value))
                    .or_default()
                    .push(number);
            }
        }
    }
    rows
}

/// Puts each cell into a row that has its equal, and returns the rest.
fn place_equal<'a>(
    rows: &mut [Row<'a>],
    rows_by_text: &HashMap<String, Vec<usize>>,
    column: usize,
    cells: Vec<Cell<'a>>,
) -> Vec<Cell<'a>> {
    let mut untried = HashMap::<String, VecDeque<usize>>::new();
    let mut unplaced = Vec::new();

    for cell in cells {
        let equal_rows = |text: &String| rows_by_text.get(text).cloned().unwrap_or_default().into();
        let candidates = untried
            .entry(json::canonical(cell.1))
            .or_insert_with_key(equal_rows);
        let mut candidates = std::iter::from_fn(|| candidates.pop_front());

        match candidates.find(|row| rows[*row].value(column).is_none()) {
            Some(row) => rows[row].0[column] = Some(cell),
            None => unplaced.push(cell),
        }
    }
    unplaced
}

/// Puts cells into the rows that they are most like, the best pairs first, and returns the rest.
fn place_alike<'a>(
    rows: &mut [Row<'a>],
    column: usize,
    cells: Vec<Cell<'a>>,
    spec: &Spec,
    name: &str,
) -> Vec<Cell<'a>> {
    let is_lenient = spec.folds(name) || spec.tolerance(name).is_some();
    let mut pairs = Vec::new();

    for (cell, (_, value)) in cells.iter().enumerate() {
        if !is_lenient && !value.is_object() && !value.is_array() {
            continue;
        }
        for (number, row) in rows
            .iter()
            .enumerate()
            .filter(|(_, row)| row.value(column).is_none())
        {
            let scores = row
                .values()
                .map(|other| match_score(spec, name, other, value));
            let best = scores.fold(0.0, f64::max);
            if best >= LEAST_LIKENESS {
                pairs.push((best, number, cell));
            }
        }
    }
    pairs.sort_by(|a, b| b.0.total_cmp(&a.0));

    let mut unplaced: Vec<Option<Cell>> = cells.into_iter().map(Some).collect();
    for (_, row, cell) in pairs {
        if rows[row].value(column).is_none() {
            rows[row].0[column] = unplaced[cell].take();
        }
    }
    unplaced.into_iter().flatten().collect()
}

fn match_score(spec: &Spec, name: &str, a: &Value, b: &Value) -> f64 {
    match spec.key(name) {
        // Likeness still chooses among rows that share a key.
        Some(key) if is_equal(spec, &join(name, key), &a[key], &b[key]) => {
            1.0 + likeness(spec, name, a, b)
        }
        Some(_) => 0.0,
        None if a.is_object() || a.is_array() => likeness(spec, name, a, b),
        None => f64::from(is_equal(spec, name, a, b)),
    }
}

/// Whether two rows that were not matched may still be one thing, spelled in two ways.
pub fn may_be_one_row(spec: &Spec, name: &str, a: &Value, b: &Value) -> bool {
    let key = spec.key(name);
    let [a, b] = [a, b].map(|row| key.map_or(row, |key| &row[key]));

    match (a, b) {
        (Value::String(a), Value::String(b)) => is_respelling(a, b),
        _ => likeness(spec, name, a, b) >= LEAST_LIKENESS,
    }
}

/// Whether the words of one text are all in the other, or the two differ in little but a letter or a stop.
pub fn is_respelling(a: &str, b: &str) -> bool {
    let [a, b] = [a, b].map(fold);
    let words = |text: &str| -> Vec<String> { text.unicode_words().map(str::to_owned).collect() };
    let letters = |text: &str| -> String {
        text.chars()
            .filter(|c| c.is_alphanumeric())
            .take(LONGEST_NAME)
            .collect()
    };

    let is_part_of = |part: &str, whole: &str| {
        let [part, whole] = [part, whole].map(words);
        !part.is_empty() && part.iter().all(|word| whole.contains(word))
    };
    let are_close =
        || strsim::normalized_levenshtein(&letters(&a), &letters(&b)) >= LEAST_SHARED_LETTERS;

    is_part_of(&a, &b) || is_part_of(&b, &a) || are_close()
}

pub fn is_same_row(spec: &Spec, name: &str, a: &Value, b: &Value) -> bool {
    if a == b {
        return true;
    }

    let fits = |(a, b)| is_same_row(spec, name, a, b);
    let are_pairwise_equal = match (a, b) {
        (Value::Array(a), Value::Array(b)) => a.len() == b.len() && a.iter().zip(b).all(fits),
        _ => false,
    };
    are_pairwise_equal || likeness(spec, name, a, b) >= 1.0
}

/// Whether the objects in `rows` all have the same value in some field.
pub fn share_a_value(spec: &Spec, name: &str, rows: &[&Value]) -> bool {
    let first = rows.first().and_then(|row| row.as_object());

    first.into_iter().flatten().any(|(key, value)| {
        let field = join(name, key);
        let is_shared = |row: &&Value| likeness(spec, &field, value, &row[key]) >= 1.0;
        !value.is_null() && rows.iter().all(is_shared)
    })
}

/// Text that two values share when they differ only in the order of their lists.
pub fn unordered(value: &Value) -> String {
    let mut parts: Vec<String> = match value {
        Value::Array(items) => items.iter().map(unordered).collect(),
        Value::Object(fields) => fields
            .iter()
            .map(|(key, value)| format!("{key:?}:{}", unordered(value)))
            .collect(),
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
    match (a, b, spec.tolerance(name)) {
        (Value::String(a), Value::String(b), _) if spec.folds(name) => fold(a) == fold(b),
        (Value::Number(a), Value::Number(b), Some(tolerance)) => a
            .as_f64()
            .zip(b.as_f64())
            .is_some_and(|(a, b)| within(a, b, tolerance)),
        _ => json::same(a, b),
    }
}

/// From 0 to 1. Texts say more about which row this is than numbers do.
fn likeness(spec: &Spec, name: &str, a: &Value, b: &Value) -> f64 {
    let parts: Vec<(String, &Value, &Value)> = match (a, b) {
        (Value::Object(first), Value::Object(second)) => {
            let mut keys: Vec<&String> = first
                .keys()
                .chain(second.keys().filter(|key| !first.contains_key(*key)))
                .collect();
            keys.sort();
            keys.into_iter()
                .map(|key| (join(name, key), &a[key], &b[key]))
                .collect()
        }
        _ if is_equal(spec, name, a, b) || unordered(a) == unordered(b) => return 1.0,
        (Value::Array(first), Value::Array(second)) => {
            let shared = first
                .iter()
                .filter(|item| {
                    second
                        .iter()
                        .any(|other| unordered(item) == unordered(other))
                })
                .count();
            return shared as f64 / first.len().max(second.len()) as f64;
        }
        (Value::String(a), Value::String(b)) => {
            return 0.8 * strsim::sorensen_dice(&fold(a), &fold(b));
        }
        _ => return 0.0,
    };
    let counts = |(name, a, b): &&(String, &Value, &Value)| {
        spec.is_voted(name) && !(a.is_null() && b.is_null())
    };
    let (mut sum, mut total) = (0.0, 0.0);
    for (name, a, b) in parts.iter().filter(counts) {
        let weight = if a.is_string() { 1.2 } else { 1.0 };
        sum += weight * likeness(spec, name, a, b);
        total += weight;
    }
    if total == 0.0 { 1.0 } else { sum / total }
}
