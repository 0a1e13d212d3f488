//! Providers enforce only part of JSON Schema. What is sent is adapted; what comes back is checked against the original.

use serde_json::{Map, Value, json};

use super::{Kind, Shape};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Dialect {
    /// Every field is required, so an optional one may be null instead.
    Openai,
    /// No bounds on numbers, texts or lists.
    Anthropic,
    Gemini,
}

const STRUCTURE: [&str; 6] = ["type", "enum", "required", "$ref", "title", "description"];
const BOUNDS: [&str; 4] = ["minimum", "maximum", "minItems", "maxItems"];
const MORE_BOUNDS: [&str; 6] = [
    "exclusiveMinimum",
    "exclusiveMaximum",
    "multipleOf",
    "pattern",
    "minLength",
    "maxLength",
];
const FORMATS: [&str; 5] = ["date", "time", "date-time", "email", "uuid"];

/// `None` if the dialect cannot say it: a map, a tuple, an intersection or an untyped value.
pub fn adapt(schema: &Value, dialect: Dialect) -> Option<Value> {
    let keywords = schema.as_object()?;
    if let Some(parts) = keywords.get("allOf") {
        return if let [only] = &parts.as_array()?[..] {
            adapt(only, dialect).filter(|_| !keywords.contains_key("properties"))
        } else {
            None
        };
    }
    let each = |schemas: &Value| {
        schemas
            .as_array()?
            .iter()
            .map(|part| adapt(part, dialect))
            .collect::<Option<Value>>()
    };
    let named = |schemas: &Value| {
        schemas
            .as_object()?
            .iter()
            .map(|(name, part)| Some((name.clone(), adapt(part, dialect)?)))
            .collect::<Option<Value>>()
    };
    let mut adapted = Map::new();
    for (key, value) in keywords {
        let (key, value) = match (key.as_str(), dialect) {
            ("properties" | "$defs" | "definitions", _) => (key.as_str(), named(value)?),
            ("anyOf" | "oneOf", _) => ("anyOf", each(value)?),
            ("items", _) => ("items", adapt(value, dialect)?),
            ("const", _) => ("enum", json!([value])),
            ("prefixItems", Dialect::Gemini) => ("prefixItems", each(value)?),
            ("additionalProperties", Dialect::Gemini) if value.is_object() => {
                ("additionalProperties", adapt(value, dialect)?)
            }
            ("additionalProperties", _) if !value.is_object() => continue,
            ("prefixItems" | "additionalProperties" | "patternProperties", _) => return None,
            ("format", _) if FORMATS.iter().any(|format| value == format) => {
                ("format", value.clone())
            }
            ("title" | "description", _) if keywords.contains_key("$ref") => continue,
            (key, _) if STRUCTURE.contains(&key) => (key, value.clone()),
            (key, Dialect::Openai | Dialect::Gemini) if BOUNDS.contains(&key) => {
                (key, value.clone())
            }
            (key, Dialect::Openai) if MORE_BOUNDS.contains(&key) => (key, value.clone()),
            _ => continue,
        };
        adapted.insert(key.to_owned(), value);
    }
    let mut adapted = Value::Object(adapted);
    if adapted["enum"]
        .as_array()
        .is_some_and(|options| options.iter().all(Value::is_string))
    {
        adapted["type"] = "string".into();
    }
    let is_open = adapted["type"] == "object"
        && ["properties", "additionalProperties"]
            .iter()
            .all(|key| adapted[key].is_null());
    if is_open
        || ["type", "anyOf", "enum", "$ref", "properties"]
            .iter()
            .all(|key| adapted[key].is_null())
    {
        return None;
    }
    if adapted["properties"].is_object() && dialect != Dialect::Gemini {
        close(&mut adapted, dialect);
    }
    Some(adapted)
}

fn close(object: &mut Value, dialect: Dialect) {
    object["type"] = object.get("type").cloned().unwrap_or("object".into());
    object["additionalProperties"] = false.into();
    if dialect == Dialect::Openai {
        let (required, mut names) = (
            object["required"].as_array().cloned().unwrap_or_default(),
            Vec::new(),
        );
        for (name, field) in object["properties"].as_object_mut().into_iter().flatten() {
            if !required.iter().any(|listed| listed == name) {
                *field = json!({"anyOf": [field.take(), {"type": "null"}]});
            }
            names.push(name.clone());
        }
        object["required"] = names.into();
    }
}

/// Takes out the nulls that stand for a field that was left out.
pub fn drop_absent(shape: &Shape, value: &mut Value) {
    match (&shape.kind, value) {
        (Kind::Object(fields), Value::Object(given)) => {
            for field in fields {
                match given.get_mut(&field.name) {
                    Some(Value::Null) if !field.required && !field.shape.holds(&Value::Null) => {
                        drop(given.shift_remove(&field.name))
                    }
                    Some(inner) => drop_absent(&field.shape, inner),
                    None => {}
                }
            }
        }
        (Kind::List(item), Value::Array(items)) => {
            items.iter_mut().for_each(|inner| drop_absent(item, inner))
        }
        (Kind::Union(variants), value) => {
            if let Some(index) = shape.variant_of(value) {
                drop_absent(&variants[index].shape, value);
            }
        }
        _ => {}
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::schema::{Schema, short};

    #[test]
    fn each_dialect_gets_what_it_can_enforce() {
        let original = json!({"type": "object", "required": ["kind"], "properties": {"kind": {"const": "a"}, "n": {"type": "integer", "minimum": 1, "default": 2}}});
        let sent = |dialect| adapt(&original, dialect).unwrap();
        assert_eq!(sent(Dialect::Openai)["required"], json!(["kind", "n"]));
        assert_eq!(
            sent(Dialect::Openai)["properties"]["n"],
            json!({"anyOf": [{"type": "integer", "minimum": 1}, {"type": "null"}]})
        );
        assert_eq!(
            (
                &sent(Dialect::Anthropic)["properties"]["n"],
                &sent(Dialect::Anthropic)["additionalProperties"]
            ),
            (&json!({"type": "integer"}), &json!(false))
        );
        assert_eq!(
            sent(Dialect::Gemini)["properties"]["kind"],
            json!({"enum": ["a"], "type": "string"})
        );

        let mut reply = json!({"kind": "a", "n": null});
        drop_absent(&Schema::new(original).unwrap().shape, &mut reply);
        assert_eq!(reply, json!({"kind": "a"}));
        let map = short::parse("{a: map[int]}").unwrap();
        assert!(adapt(&map, Dialect::Openai).is_none() && adapt(&map, Dialect::Gemini).is_some());
    }
}
