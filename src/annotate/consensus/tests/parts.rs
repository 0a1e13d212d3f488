//! Takes answers apart, so that a result can be compared with what people gave.

use std::collections::BTreeMap;

use serde_json::Value;

use crate::{
    annotate::{Definition, consensus::similarity::has_parts},
    schema::{Shape, ShapeKind, join},
};

/// Ends the name under which the keys of a map are kept as a list.
const KEYS: &str = " keys";

/// The lists and the single values in some answers, by field name.
#[derive(Default)]
pub struct Parts {
    pub lists: BTreeMap<String, Vec<Vec<Value>>>,
    pub values: BTreeMap<String, Vec<Value>>,
}

impl Parts {
    pub fn of(task: &Definition, answers: &[Value]) -> Self {
        let mut parts = Self::default();
        for answer in answers {
            parts.add(&task.schema.shape, "", answer);
        }
        parts
    }

    fn add(&mut self, shape: &Shape, name: &str, value: &Value) {
        match (&shape.kind, value) {
            (ShapeKind::Union(variants), _) if !value.is_null() => {
                let variant = &variants[shape.variant_of(value).unwrap()];
                self.add(&variant.shape, name, value);
            }
            (ShapeKind::Object(fields), Value::Object(given)) => {
                for field in fields {
                    if let Some(value) = given.get(&field.name) {
                        self.add(&field.shape, &join(name, &field.name), value);
                    }
                }
            }
            (ShapeKind::Map(value_shape), Value::Object(given)) => {
                let keys = given.keys().map(|key| key.as_str().into());
                self.add_list(format!("{name}{KEYS}"), keys.collect());
                for (key, value) in given {
                    self.add(value_shape, &join(name, key), value);
                }
            }
            (ShapeKind::Tuple(parts), Value::Array(given)) => {
                for (index, (part, value)) in parts.iter().zip(given).enumerate() {
                    self.add(part, &join(name, &index.to_string()), value);
                }
            }
            (kind, Value::Array(rows)) => {
                self.add_list(name.to_owned(), rows.clone());
                let row_shape = match kind {
                    ShapeKind::List(row_shape) => row_shape.clone(),
                    _ => Shape::anything(),
                };
                for row in rows {
                    self.add(&row_shape, &format!("{name}[]"), row);
                }
            }
            _ => {
                let values = self.values.entry(name.to_owned()).or_default();
                values.push(value.clone());
            }
        }
    }

    fn add_list(&mut self, name: String, rows: Vec<Value>) {
        self.lists.entry(name).or_default().push(rows);
    }

    /// What in `list` none of these answers has under `name`, if anything.
    pub fn invented_in(&self, name: &str, list: &[Value]) -> Option<&'static str> {
        let given = &self.lists[name];
        if list.is_empty() && !given.iter().any(Vec::is_empty) {
            return Some("an empty list");
        }

        for row in list {
            let repeats = occurrences(list, row);
            if repeats > 1 && given.iter().all(|own| occurrences(own, row) < repeats) {
                return Some("a repeat");
            }
        }

        // Keys have no order, and a row that was merged from its parts may be in nobody's list.
        if name.ends_with(KEYS) || list.iter().any(has_parts) {
            return None;
        }
        for (index, later) in list.iter().enumerate() {
            for earlier in &list[..index] {
                if !given.iter().any(|own| has_in_order(own, earlier, later)) {
                    return Some("an order");
                }
            }
        }
        None
    }
}

fn occurrences(list: &[Value], row: &Value) -> usize {
    list.iter().filter(|other| *other == row).count()
}

fn has_in_order(list: &[Value], earlier: &Value, later: &Value) -> bool {
    let Some(index) = list.iter().position(|row| row == earlier) else {
        return false;
    };
    list[index + 1..].contains(later)
}
