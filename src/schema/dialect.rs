//! Adapts the schema of a reply to the part of JSON Schema that a provider can enforce.
//!
//! Only what is sent is adapted. What comes back is checked against the original.

use serde_json::{Map, Value, json};

use super::shape::{Field, Shape, ShapeKind};
use crate::text::json::entries;

/// The part of JSON Schema that one provider enforces.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Dialect {
    /// Every field is required, so an optional one may be null instead.
    Openai,
    /// No bounds on numbers, texts or lists.
    Anthropic,
    /// The only one with maps and tuples.
    Gemini,
}

const FORMATS: [&str; 5] = ["date", "time", "date-time", "email", "uuid"];

impl Dialect {
    /// Whether a keyword that holds no schema is sent as it is.
    fn keeps(self, keyword: &str, value: &Value) -> bool {
        match keyword {
            "type" | "enum" | "required" | "$ref" | "title" | "description" => true,
            "format" => FORMATS.iter().any(|format| value == format),
            "minimum" | "maximum" | "minItems" | "maxItems" => self != Self::Anthropic,
            "exclusiveMinimum" | "exclusiveMaximum" | "multipleOf" => self == Self::Openai,
            "pattern" | "minLength" | "maxLength" => self == Self::Openai,
            _ => false,
        }
    }
}

/// `None` if the dialect cannot say it: a map, a tuple, an intersection or a value without a type.
pub fn adapt(schema: &Value, dialect: Dialect) -> Option<Value> {
    let keywords = schema.as_object()?;
    if let Some(parts) = keywords.get("allOf") {
        return match entries(parts) {
            [only] if !keywords.contains_key("properties") => adapt(only, dialect),
            _ => None,
        };
    }

    let mut adapted = adapt_keywords(keywords, dialect)?;
    let options = adapted["enum"].as_array();
    if options.is_some_and(|options| options.iter().all(Value::is_string)) {
        adapted["type"] = "string".into();
    }
    if is_unconstrained(&adapted) {
        return None;
    }

    if adapted["properties"].is_object() && dialect != Dialect::Gemini {
        forbid_other_fields(&mut adapted);
        if dialect == Dialect::Openai {
            require_all_fields(&mut adapted);
        }
    }
    Some(adapted)
}

fn adapt_keywords(keywords: &Map<String, Value>, dialect: Dialect) -> Option<Value> {
    let is_gemini = dialect == Dialect::Gemini;
    let mut adapted = json!({});

    for (key, value) in keywords {
        match key.as_str() {
            "properties" | "$defs" | "definitions" => adapted[key] = adapt_named(value, dialect)?,
            "anyOf" | "oneOf" => adapted["anyOf"] = adapt_listed(value, dialect)?,
            "items" => adapted[key] = adapt(value, dialect)?,
            "const" => adapted["enum"] = json!([value]),

            "additionalProperties" if !value.is_object() => {}
            "additionalProperties" if is_gemini => adapted[key] = adapt(value, dialect)?,
            "prefixItems" if is_gemini => adapted[key] = adapt_listed(value, dialect)?,
            "additionalProperties" | "prefixItems" | "patternProperties" => return None,

            // A reference must stand alone.
            "title" | "description" if keywords.contains_key("$ref") => {}
            _ if dialect.keeps(key, value) => adapted[key] = value.clone(),
            _ => {}
        }
    }
    Some(adapted)
}

fn adapt_listed(schemas: &Value, dialect: Dialect) -> Option<Value> {
    let schemas = schemas.as_array()?;
    schemas.iter().map(|part| adapt(part, dialect)).collect()
}

fn adapt_named(schemas: &Value, dialect: Dialect) -> Option<Value> {
    let mut adapted = Map::new();
    for (name, schema) in schemas.as_object()? {
        adapted.insert(name.clone(), adapt(schema, dialect)?);
    }
    Some(adapted.into())
}

/// Whether it allows any value, or any object.
fn is_unconstrained(schema: &Value) -> bool {
    let lacks_all = |keywords: &[&str]| keywords.iter().all(|keyword| schema[keyword].is_null());

    let is_any_value = lacks_all(&["type", "anyOf", "enum", "$ref", "properties"]);
    let is_any_object =
        schema["type"] == "object" && lacks_all(&["properties", "additionalProperties"]);
    is_any_value || is_any_object
}

fn forbid_other_fields(object: &mut Value) {
    if object.get("type").is_none() {
        object["type"] = "object".into();
    }
    object["additionalProperties"] = false.into();
}

/// A field that was optional may be null instead. [`drop_absent`] undoes that in the reply.
fn require_all_fields(object: &mut Value) {
    let required = entries(&object["required"]).to_vec();
    let Some(fields) = object["properties"].as_object_mut() else {
        return;
    };

    for (name, field) in fields.iter_mut() {
        if !required.iter().any(|listed| listed == name) {
            *field = json!({"anyOf": [field.take(), {"type": "null"}]});
        }
    }

    let names: Vec<String> = fields.keys().cloned().collect();
    object["required"] = names.into();
}

/// Takes out the nulls that stand for a field that was left out.
pub fn drop_absent(shape: &Shape, value: &mut Value) {
    match (&shape.kind, value) {
        (ShapeKind::Object(fields), Value::Object(given)) => {
            for field in fields {
                match given.get_mut(&field.name) {
                    Some(Value::Null) if null_means_absent(field) => {
                        given.shift_remove(&field.name);
                    }
                    Some(inner) => drop_absent(&field.shape, inner),
                    None => {}
                }
            }
        }
        (ShapeKind::List(item_shape), Value::Array(items)) => {
            for item in items {
                drop_absent(item_shape, item);
            }
        }
        (ShapeKind::Union(variants), value) => {
            if let Some(index) = shape.variant_of(value) {
                drop_absent(&variants[index].shape, value);
            }
        }
        _ => {}
    }
}

fn null_means_absent(field: &Field) -> bool {
    !field.required && !field.shape.holds(&Value::Null)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::schema::{Schema, short};

    fn original() -> Value {
        json!({
            "type": "object",
            "required": ["kind"],
            "properties": {
                "kind": {"const": "a"},
                "n": {"type": "integer", "minimum": 1, "default": 2},
            },
        })
    }

    #[test]
    fn openai_gets_an_optional_field_as_required_but_nullable() {
        let sent = adapt(&original(), Dialect::Openai).unwrap();
        let nullable = json!({"anyOf": [{"type": "integer", "minimum": 1}, {"type": "null"}]});

        assert_eq!(sent["required"], json!(["kind", "n"]));
        assert_eq!(sent["properties"]["n"], nullable);
    }

    #[test]
    fn anthropic_gets_a_closed_object_without_bounds() {
        let sent = adapt(&original(), Dialect::Anthropic).unwrap();

        assert_eq!(sent["properties"]["n"], json!({"type": "integer"}));
        assert_eq!(sent["additionalProperties"], false);
    }

    #[test]
    fn a_constant_is_sent_as_an_enum() {
        let sent = adapt(&original(), Dialect::Gemini).unwrap();
        let expected = json!({"enum": ["a"], "type": "string"});
        assert_eq!(sent["properties"]["kind"], expected);
    }

    #[test]
    fn a_null_for_an_optional_field_is_dropped_from_the_reply() {
        let mut reply = json!({"kind": "a", "n": null});
        drop_absent(&Schema::new(original()).unwrap().shape, &mut reply);
        assert_eq!(reply, json!({"kind": "a"}));
    }

    #[test]
    fn gemini_can_enforce_a_map_and_openai_cannot() {
        let map = short::parse("{a: map[int]}").unwrap();
        assert!(adapt(&map, Dialect::Gemini).is_some());
        assert!(adapt(&map, Dialect::Openai).is_none());
    }
}
