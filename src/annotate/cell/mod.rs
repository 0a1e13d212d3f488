//! Reads a value from somebody's file as the value that a field expects.
//!
//! What cannot be that stays as it is, so that the schema's check refuses it and quotes it.

mod choices;

use serde_json::{Map, Value};

use self::choices::{HASH, OPTION_SEPARATORS, PATH_SEPARATORS, entries, many, one, with_verdict};
pub use self::choices::{is_blank, truth};
use crate::{
    schema::{Choice, Field, Shape, ShapeKind, coerce},
    text::{json::plain, python},
};

/// `None` where the cell says nothing, as an empty list does for a field with one value.
pub fn read(shape: &Shape, cell: &Value) -> Option<Value> {
    if is_blank(cell) {
        return None;
    }

    let value = match (&shape.kind, cell) {
        (ShapeKind::One(options), _) => return one(options, cell),
        (ShapeKind::Many(options), Value::Object(verdicts)) => {
            let accepted = with_verdict(options, verdicts, true);
            // To reject some options is not to say that none apply.
            if accepted.as_ref().is_some_and(Vec::is_empty) && verdicts.len() < options.len() {
                return None;
            }
            accepted.map(Value::from)
        }
        (ShapeKind::Many(options), _) => many(options, cell),
        (ShapeKind::List(row), _) => list(row, cell),
        (ShapeKind::Object(fields), Value::Object(given)) => Some(object(fields, given)),

        (ShapeKind::Text | ShapeKind::Number, Value::Array(entries)) => match &entries[..] {
            [] => return None,
            [only] => return read(shape, only),
            _ => None,
        },
        (ShapeKind::Text, Value::Number(number)) => Some(number.to_string().into()),
        (ShapeKind::Text | ShapeKind::Number, Value::String(text)) => {
            Some(coerce::from_text(shape, text))
        }
        _ => None,
    };
    Some(value.unwrap_or_else(|| cell.clone()))
}

/// [`read`] for a table, in which every cell is text and may hold JSON.
pub fn read_text(shape: &Shape, text: &str) -> Option<Value> {
    let cell = Value::from(text);
    if matches!(
        shape.kind,
        ShapeKind::Text | ShapeKind::One(_) | ShapeKind::Many(_) | ShapeKind::List(_)
    ) || is_blank(&cell)
    {
        return read(shape, &cell);
    }

    match python::literal(text) {
        Some(value) if shape.holds(&value) && !value.is_string() => Some(value),
        _ => Some(coerce::from_text(shape, text)),
    }
}

/// Whether the cell says something, and that is of the field's kind.
pub fn fits(shape: &Shape, cell: &Value) -> bool {
    let Some(value) = read(shape, cell) else {
        return false;
    };

    match (&shape.kind, &value) {
        (ShapeKind::List(row), Value::Array(rows)) => rows.iter().all(|value| row.holds(value)),
        _ => shape.holds(&value),
    }
}

/// Whether the field has options, and the cell picks from them.
pub fn is_option(shape: &Shape, cell: &Value) -> bool {
    options(shape).is_some() && fits(shape, cell)
}

/// The options of a field that has them.
pub fn options(shape: &Shape) -> Option<&[Choice]> {
    match &shape.kind {
        ShapeKind::One(options) | ShapeKind::Many(options) => Some(options),
        _ => None,
    }
}

fn list(row: &Shape, cell: &Value) -> Option<Value> {
    let rows = match cell {
        Value::Array(rows) => rows.clone(),
        Value::String(text) => rows_in_text(row, text)?,
        _ => return None,
    };

    let read_row = |value: Value| match (&row.kind, &value) {
        (ShapeKind::Text, Value::Array(path)) => {
            let levels: Vec<String> = path.iter().map(plain).collect();
            levels.join(PATH_SEPARATORS[0]).into()
        }
        _ => read(row, &value).unwrap_or(value),
    };
    Some(rows.into_iter().map(read_row).collect())
}

fn rows_in_text(row: &Shape, text: &str) -> Option<Vec<Value>> {
    if let Some(Value::Array(rows)) = python::literal(text) {
        return Some(rows);
    }
    if let Some(options) = options(row) {
        return entries(options, &text.into());
    }

    // A comma may part two rows or lie within one, and nothing says which.
    let parts: Vec<&str> = text.split(HASH).collect();
    let is_plain =
        |part: &&str| !part.is_empty() && part.trim() == *part && !part.starts_with(['[', '{']);
    let is_clear = parts.len() > 1 || !text.contains(OPTION_SEPARATORS);

    (is_clear && parts.iter().all(is_plain)).then(|| parts.into_iter().map(Value::from).collect())
}

fn object(fields: &[Field], given: &Map<String, Value>) -> Value {
    let mut object = given.clone();

    for field in fields {
        if let Some(cell) = object.get_mut(&field.name)
            && let Some(value) = read(&field.shape, cell)
        {
            *cell = value;
        }
    }
    object.into()
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;
    use crate::schema::{Schema, short};

    fn read_as(kind: &str, cell: Value) -> Option<Value> {
        read(
            &Schema::new(short::parse(kind).unwrap()).unwrap().shape,
            &cell,
        )
    }

    #[test]
    fn a_list_of_options_may_be_written_in_any_usual_way() {
        let ways = [
            r#"["a", "b"]"#,
            "['a', 'b']",
            "['a' 'b']",
            "{'a', 'b'}",
            "a#b",
            "A; b",
            "a|b",
        ];

        for text in ways {
            assert_eq!(
                read_as("set[enum[a, b, c]]", json!(text)),
                Some(json!(["a", "b"])),
                "{text}"
            );
        }
    }

    #[test]
    fn an_option_may_have_a_separator_in_it() {
        let options = json!({"enum": ["C", "C#", "Food, drink"]});
        let options = json!({"type": "array", "items": options, "uniqueItems": true});
        let shape = Schema::new(options).unwrap().shape;

        assert_eq!(read(&shape, &json!("C##C")), Some(json!(["C#", "C"])));
        assert_eq!(
            read(&shape, &json!("Food, drink, C")),
            Some(json!(["Food, drink", "C"]))
        );
    }

    #[test]
    fn a_boolean_may_be_a_number_or_a_word() {
        for cell in [
            json!(1),
            json!("1"),
            json!("1.0"),
            json!("Yes"),
            json!("TRUE"),
        ] {
            assert_eq!(read_as("bool", cell), Some(json!(true)));
        }
        assert_eq!(read_as("bool", json!(0)), Some(json!(false)));
    }

    #[test]
    fn a_number_is_no_position_among_the_labels() {
        assert_eq!(read_as("enum[neg, pos]", json!(1)), Some(json!(1)));
    }

    #[test]
    fn two_choices_are_not_taken_for_a_path() {
        assert_eq!(
            read_as("enum[a, b]", json!(["a", "b"])),
            Some(json!(["a", "b"]))
        );
        assert_eq!(
            read_as("enum[a, b]", json!([["top", "b"]])),
            Some(json!("b"))
        );
    }

    #[test]
    fn a_rejected_label_decides_only_between_two() {
        assert_eq!(read_as("enum[a, b]", json!({"a": false})), Some(json!("b")));
        assert_eq!(read_as("enum[a, b, c]", json!({"a": false})), None);
        assert_eq!(read_as("set[enum[a, b]]", json!({"a": false})), None);
    }

    #[test]
    fn free_text_is_never_split_at_a_comma() {
        assert_eq!(read_as("list[str]", json!("a#b")), Some(json!(["a", "b"])));
        assert_eq!(
            read_as("list[str]", json!("Lee, Ann")),
            Some(json!("Lee, Ann"))
        );
    }
}
