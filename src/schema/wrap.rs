//! Puts a schema inside an object or a list without breaking its references.

use serde_json::{Map, Value, json};

/// The keywords that stay at the root when the rest of a schema moves down.
const ROOT_KEYWORDS: [&str; 3] = ["$schema", "$defs", "definitions"];

/// An object whose required fields are `schema`, under `name`, and the `others`.
pub fn wrap<'a>(
    schema: &Value,
    name: &'a str,
    others: impl IntoIterator<Item = (&'a str, Value)>,
) -> Value {
    let moved = move_to(schema, &format!("#/properties/{name}"));

    let mut fields = Map::new();
    fields.insert(name.to_owned(), moved.inner);
    for (name, schema) in others {
        fields.insert(name.to_owned(), schema);
    }

    let required: Vec<&String> = fields.keys().collect();
    let mut wrapped = json!({
        "type": "object",
        "properties": fields,
        "required": required,
        "additionalProperties": false,
    });
    for (keyword, value) in moved.root_keywords {
        wrapped[keyword] = value;
    }
    wrapped
}

/// A list whose entries fit `schema`.
pub fn list_of(schema: &Value) -> Value {
    let moved = move_to(schema, "#/items");

    let mut list = Value::Object(moved.root_keywords);
    list["type"] = "array".into();
    list["items"] = moved.inner;
    list
}

/// A schema that has been split in order to go inside another.
struct Moved {
    inner: Value,
    root_keywords: Map<String, Value>,
}

fn move_to(schema: &Value, new_place: &str) -> Moved {
    let mut inner = schema.clone();
    redirect_references(&mut inner, new_place);

    let mut root_keywords = Map::new();
    if let Value::Object(keywords) = &mut inner {
        // An id would make references start from the inner schema.
        keywords.shift_remove("$id");
        for keyword in ROOT_KEYWORDS {
            root_keywords.extend(keywords.shift_remove_entry(keyword));
        }
    }

    Moved {
        inner,
        root_keywords,
    }
}

fn redirect_references(schema: &mut Value, new_place: &str) {
    match schema {
        Value::Array(items) => {
            for item in items {
                redirect_references(item, new_place);
            }
        }
        Value::Object(keywords) => {
            if let Some(Value::String(reference)) = keywords.get_mut("$ref")
                && let Some(pointer) = pointer_to_moved_part(reference)
            {
                *reference = format!("{new_place}{pointer}");
            }
            for value in keywords.values_mut() {
                redirect_references(value, new_place);
            }
        }
        _ => {}
    }
}

/// The JSON pointer in `reference`, unless it is an anchor, or its target stays at the root.
fn pointer_to_moved_part(reference: &str) -> Option<&str> {
    let pointer = reference.strip_prefix('#')?;
    if pointer.is_empty() {
        return Some(pointer);
    }

    let first_step = pointer.strip_prefix('/')?.split('/').next()?;
    (!ROOT_KEYWORDS.contains(&first_step)).then_some(pointer)
}
