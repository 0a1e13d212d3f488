//! How alike two values are, under the task's rules for their field.

use serde_json::{Map, Value};
use unicode_segmentation::UnicodeSegmentation;

use crate::{
    annotate::spec::Spec,
    schema::join,
    text::{fold, json},
};

/// Rows that are less similar than this are different rows.
pub const MIN_SIMILARITY: f64 = 0.45;
/// The highest similarity of two texts that are not equal.
const MAX_TEXT_SIMILARITY: f64 = 0.8;
/// The weight of a text among an object's fields, where any other value has 1. A text says more
/// about which row this is than a number does.
const TEXT_WEIGHT: f64 = 1.2;

/// Texts whose letters are less similar than this are not two spellings of one thing.
const MIN_SPELLING_SIMILARITY: f64 = 0.7;
/// Letters are compared in quadratic time, so only this many are.
const MAX_COMPARED_LETTERS: usize = 100;

/// Widens a tolerance by this share, since 1.1 - 1.0 is a little over 0.1 in floating point.
const ROUNDING_ALLOWANCE: f64 = 1e-9;

pub fn has_parts(value: &Value) -> bool {
    value.is_object() || value.is_array()
}

/// Text that two values share when they differ only in the order of their lists and keys.
pub fn unordered_text(value: &Value) -> String {
    let mut parts: Vec<String> = match value {
        Value::Array(rows) => rows.iter().map(unordered_text).collect(),
        Value::Object(members) => members
            .iter()
            .map(|(key, value)| format!("{key:?}:{}", unordered_text(value)))
            .collect(),
        _ => return value.to_string(),
    };

    parts.sort();
    format!("({})", parts.join(","))
}

pub fn is_within_tolerance(a: f64, b: f64, tolerance: f64) -> bool {
    (a - b).abs() <= tolerance * (1.0 + ROUNDING_ALLOWANCE)
}

/// How well two rows of the list `field` match. They can be aligned from [`MIN_SIMILARITY`] up.
pub fn match_score(spec: &Spec, field: &str, a: &Value, b: &Value) -> f64 {
    if let Some(key) = spec.key(field) {
        if !counts_as_equal(spec, &join(field, key), &a[key], &b[key]) {
            return 0.0;
        }
        // An equal key is enough. Similarity only chooses among the rows that share one.
        return 1.0 + similarity(spec, field, a, b);
    }

    if has_parts(a) {
        similarity(spec, field, a, b)
    } else {
        f64::from(counts_as_equal(spec, field, a, b))
    }
}

/// Whether two rows that were not aligned may still be one thing, spelled in two ways.
pub fn may_be_one_row(spec: &Spec, field: &str, a: &Value, b: &Value) -> bool {
    let compared = match spec.key(field) {
        Some(key) => [&a[key], &b[key]],
        None => [a, b],
    };

    match compared {
        [Value::String(a), Value::String(b)] => is_respelling(a, b),
        [a, b] => similarity(spec, field, a, b) >= MIN_SIMILARITY,
    }
}

/// Whether the words of one text are all in the other ("Smith", "John Smith"), or their letters are
/// nearly the same by edit distance ("Jon", "John").
pub fn is_respelling(a: &str, b: &str) -> bool {
    let a = fold(a);
    let b = fold(b);
    if has_all_words_of(&b, &a) || has_all_words_of(&a, &b) {
        return true;
    }

    strsim::normalized_levenshtein(&letters(&a), &letters(&b)) >= MIN_SPELLING_SIMILARITY
}

fn has_all_words_of(whole: &str, part: &str) -> bool {
    let whole: Vec<&str> = whole.unicode_words().collect();
    let part: Vec<&str> = part.unicode_words().collect();
    !part.is_empty() && part.iter().all(|word| whole.contains(word))
}

fn letters(text: &str) -> String {
    text.chars()
        .filter(|letter| letter.is_alphanumeric())
        .take(MAX_COMPARED_LETTERS)
        .collect()
}

/// Whether two rows count as the same in every part.
pub fn is_same_row(spec: &Spec, field: &str, a: &Value, b: &Value) -> bool {
    if a == b {
        return true;
    }

    if let (Value::Array(a), Value::Array(b)) = (a, b)
        && a.len() == b.len()
        && a.iter().zip(b).all(|(a, b)| is_same_row(spec, field, a, b))
    {
        return true;
    }
    similarity(spec, field, a, b) >= 1.0
}

/// Whether the objects in `rows` all have the same value in some member.
pub fn share_a_value(spec: &Spec, field: &str, rows: &[&Value]) -> bool {
    let Some(Value::Object(first)) = rows.first() else {
        return false;
    };

    first.iter().any(|(key, value)| {
        let member = join(field, key);
        let has_value = |row: &&Value| similarity(spec, &member, value, &row[key]) >= 1.0;
        !value.is_null() && rows.iter().all(has_value)
    })
}

/// Equality under the field's `fold` and `tolerance`.
fn counts_as_equal(spec: &Spec, field: &str, a: &Value, b: &Value) -> bool {
    match (a, b, spec.tolerance(field)) {
        (Value::String(a), Value::String(b), _) if spec.folds(field) => fold(a) == fold(b),
        (Value::Number(a), Value::Number(b), Some(tolerance)) => match (a.as_f64(), b.as_f64()) {
            (Some(a), Some(b)) => is_within_tolerance(a, b, tolerance),
            _ => false,
        },
        _ => json::same(a, b),
    }
}

/// From 0 for values with nothing in common, to 1 for values that count as the same.
fn similarity(spec: &Spec, field: &str, a: &Value, b: &Value) -> f64 {
    if let (Value::Object(a), Value::Object(b)) = (a, b) {
        return object_similarity(spec, field, a, b);
    }
    if counts_as_equal(spec, field, a, b) || unordered_text(a) == unordered_text(b) {
        return 1.0;
    }

    match (a, b) {
        (Value::Array(a), Value::Array(b)) => list_similarity(a, b),
        (Value::String(a), Value::String(b)) => text_similarity(a, b),
        _ => 0.0,
    }
}

/// The weighted mean of the similarities of the members that are voted on and have a value.
fn object_similarity(
    spec: &Spec,
    field: &str,
    a: &Map<String, Value>,
    b: &Map<String, Value>,
) -> f64 {
    // Sorted, so that the order of the keys cannot change how the sum is rounded.
    let mut keys: Vec<&String> = a.keys().chain(b.keys()).collect();
    keys.sort();
    keys.dedup();

    let mut weighted_sum = 0.0;
    let mut total_weight = 0.0;
    for key in keys {
        let member = join(field, key);
        let a = a.get(key).unwrap_or(&Value::Null);
        let b = b.get(key).unwrap_or(&Value::Null);
        if !spec.is_voted(&member) || (a.is_null() && b.is_null()) {
            continue;
        }

        let weight = if a.is_string() { TEXT_WEIGHT } else { 1.0 };
        weighted_sum += weight * similarity(spec, &member, a, b);
        total_weight += weight;
    }

    if total_weight == 0.0 {
        return 1.0;
    }
    weighted_sum / total_weight
}

/// The number of `a`'s rows that `b` has too, as a share of the longer list.
fn list_similarity(a: &[Value], b: &[Value]) -> f64 {
    let rows_of_b: Vec<String> = b.iter().map(unordered_text).collect();
    let shared = a
        .iter()
        .filter(|row| rows_of_b.contains(&unordered_text(row)))
        .count();

    shared as f64 / a.len().max(b.len()) as f64
}

/// By the pairs of adjacent letters that the texts share (the Sørensen-Dice coefficient).
fn text_similarity(a: &str, b: &str) -> f64 {
    MAX_TEXT_SIMILARITY * strsim::sorensen_dice(&fold(a), &fold(b))
}
