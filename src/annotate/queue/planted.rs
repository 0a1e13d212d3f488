//! Makes a gold answer wrong in one field, to see whether a person notices.

use serde_json::{Number, Value};

use super::share::in_share;
use crate::{
    annotate::{
        consensus::{Ballot, VoterKind},
        definition::Definition,
        item::Item,
    },
    schema::{Path, Shape, ShapeKind},
};

/// How many of a field's other options are considered.
const WRONG_OPTIONS: usize = 4;
/// By how much a whole number may be off.
const MISCOUNTS: [i64; 3] = [1, -1, 10];

/// A gold answer with one field made wrong.
pub struct Mistake {
    pub answer: Value,
    pub field: String,
}

/// `None` unless the item is gold, is in the task's `planted` share, and can be made wrong.
pub fn plant_mistake(definition: &Definition, item: &Item) -> Option<Mistake> {
    let gold = item.gold()?;
    if !in_share(0, &item.name, definition.spec.planted) {
        return None;
    }
    let gold = definition.ballot(gold)?;

    let mut edits = Vec::new();
    collect_edits(
        &definition.schema.shape,
        &gold.value,
        Path::default(),
        &mut edits,
    );
    // Each item begins with another edit, so that the mistakes vary.
    let first = usize::try_from(item.id.0).ok()?.checked_rem(edits.len())?;
    edits.rotate_left(first);

    for (path, wrong) in edits {
        let mut answer = gold.value.clone();
        *path.reach(&mut answer) = wrong;

        if definition.schema.fits(&answer) && counts_as_wrong(definition, &gold, &answer) {
            let field = path.field_name();
            return Some(Mistake { answer, field });
        }
    }
    None
}

/// The task's rules may excuse a difference, as a tolerance does.
fn counts_as_wrong(definition: &Definition, gold: &Ballot, answer: &Value) -> bool {
    let ballot = Ballot::new(VoterKind::Model, "", answer.clone());
    !definition.differences(gold, &ballot).is_empty()
}

/// Finds each place in `value` with each wrong value for it, the inner places first.
fn collect_edits(shape: &Shape, value: &Value, path: Path, edits: &mut Vec<(Path, Value)>) {
    match (&shape.kind, value) {
        (ShapeKind::Object(fields), _) => {
            for field in fields {
                if let Some(inner) = value.get(&field.name) {
                    collect_edits(&field.shape, inner, path.key(&field.name), edits);
                }
            }
        }
        (ShapeKind::List(row_shape), Value::Array(rows)) => {
            for (index, row) in rows.iter().enumerate() {
                collect_edits(row_shape, row, path.index(index), edits);
            }
        }
        (ShapeKind::Union(variants), _) => {
            if let Some(variant) = shape
                .variant_of(value)
                .and_then(|index| variants.get(index))
            {
                collect_edits(&variant.shape, value, path.clone(), edits);
            }
        }
        _ => {}
    }

    for wrong in wrong_values(&shape.kind, value) {
        edits.push((path.clone(), wrong));
    }
}

/// What a careless model might have given instead of `value`.
fn wrong_values(kind: &ShapeKind, value: &Value) -> Vec<Value> {
    match (kind, value) {
        (ShapeKind::One(options), _) => options
            .iter()
            .map(|option| option.value.clone())
            .filter(|other| other != value)
            .take(WRONG_OPTIONS)
            .collect(),
        (ShapeKind::Number, Value::Number(number)) => wrong_numbers(number),
        (ShapeKind::Text, Value::String(text)) => match text.rsplit_once(' ') {
            Some((without_last_word, _)) => vec![without_last_word.into()],
            None => Vec::new(),
        },
        (ShapeKind::Many(options), Value::Array(picked)) => {
            match options
                .iter()
                .find(|option| !picked.contains(&option.value))
            {
                Some(extra) => vec![picked.iter().chain([&extra.value]).cloned().collect()],
                None => Vec::new(),
            }
        }
        (ShapeKind::List(_), Value::Array(rows)) => match rows.split_last() {
            Some((_, without_last_row)) => vec![without_last_row.into()],
            None => Vec::new(),
        },
        _ => Vec::new(),
    }
}

fn wrong_numbers(number: &Number) -> Vec<Value> {
    if let Some(whole) = number.as_i64() {
        return MISCOUNTS.map(|by| whole.saturating_add(by).into()).into();
    }

    match number.as_f64() {
        Some(real) => vec![(real * 2.0).into()],
        None => Vec::new(),
    }
}
