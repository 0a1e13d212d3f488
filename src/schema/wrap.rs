//! Puts a schema inside an object without breaking its references.

use serde_json::{Map, Value, json};

const KEPT_AT_ROOT: [&str; 3] = ["$schema", "$defs", "definitions"];

/// An object whose required fields are `schema`, under `name`, and the `others`.
pub fn wrap<'a>(
    schema: &Value,
    name: &'a str,
    others: impl IntoIterator<Item = (&'a str, Value)>,
) -> Value {
    let (inner, outer) = move_to(schema, &format!("#/properties/{name}"));
    let fields: Map<String, Value> = [(name, inner)]
        .into_iter()
        .chain(others)
        .map(|(name, schema)| (name.to_owned(), schema))
        .collect();
    let required: Vec<&String> = fields.keys().collect();
    let mut wrapped = json!({"type": "object", "properties": fields, "required": required, "additionalProperties": false});
    outer
        .into_iter()
        .for_each(|(key, value)| wrapped[key] = value);
    wrapped
}

pub fn list_of(schema: &Value) -> Value {
    let (inner, mut outer) = move_to(schema, "#/items");
    outer.extend([
        ("type".to_owned(), "array".into()),
        ("items".to_owned(), inner),
    ]);
    outer.into()
}

/// The schema as it must read at `pointer`, and the keywords that stay at the root.
fn move_to(schema: &Value, pointer: &str) -> (Value, Map<String, Value>) {
    let (mut inner, mut outer) = (schema.clone(), Map::new());
    redirect(&mut inner, pointer);
    if let Value::Object(keywords) = &mut inner {
        keywords.shift_remove("$id");
        outer.extend(
            KEPT_AT_ROOT
                .iter()
                .filter_map(|key| keywords.shift_remove_entry(*key)),
        );
    }
    (inner, outer)
}

fn redirect(schema: &mut Value, root: &str) {
    match schema {
        Value::Array(items) => items.iter_mut().for_each(|item| redirect(item, root)),
        Value::Object(keywords) => {
            if let Some(Value::String(reference)) = keywords.get_mut("$ref")
                && let Some(pointer) = reference
                    .strip_prefix('#')
                    .filter(|rest| rest.is_empty() || rest.starts_with('/'))
                && !KEPT_AT_ROOT
                    .iter()
                    .any(|key| pointer.split('/').nth(1) == Some(key))
            {
                *reference = format!("{root}{pointer}");
            }
            keywords
                .values_mut()
                .for_each(|value| redirect(value, root));
        }
        _ => {}
    }
}
