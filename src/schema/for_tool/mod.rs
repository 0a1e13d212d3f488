//! A tool's schema in a form that every provider takes: an object at the top, with no union there.
//!
//! `top_level` gathers that object's properties, and `portable` rewrites the schemas inside it.
//! What comes out only guides the model, and may allow more. A call is checked against the
//! original.

mod portable;
mod top_level;

use serde_json::{Map, Value, json};

use self::top_level::TopLevel;

/// All that is kept at the top, beside the properties.
const KEPT_AT_TOP: [&str; 6] = [
    "title",
    "description",
    "additionalProperties",
    "$defs",
    "definitions",
    "patternProperties",
];
/// The longest name of a property that Anthropic takes.
const MAX_NAME_LENGTH: usize = 64;

pub fn for_tool(original: &Value) -> Value {
    let mut top = TopLevel::of(original);
    for name in &top.required {
        top.properties.entry(name).or_insert(json!({}));
    }

    let mut schema = json!({"type": "object", "properties": top.properties});
    if !top.required.is_empty() {
        schema["required"] = json!(top.required);
    }
    for keyword in KEPT_AT_TOP {
        if let Some(value) = original.get(keyword) {
            schema[keyword] = value.clone();
        }
    }
    if !top.alternatives.is_empty() {
        let sentence = format!("Give one of: {}.", top.alternatives.join("; or "));
        add_to_description(&mut schema, &sentence);
    }

    portable::rewrite(&mut schema, original);
    in_order_of(original, schema)
}

/// Moves the properties whose names Anthropic refuses into the description. A call may still have
/// them.
pub fn without_odd_names(mut schema: Value) -> Value {
    let Some(Value::Object(properties)) = schema.get_mut("properties") else {
        return schema;
    };
    let (plain, odd): (Map<_, _>, Map<_, _>) = std::mem::take(properties)
        .into_iter()
        .partition(|(name, _)| is_plain_name(name));
    *properties = plain;

    for (name, property) in odd {
        let was_required = remove_from_required(&mut schema, &name);
        let verb = if was_required { "needs" } else { "may have" };

        let sentence = format!("It also {verb} the property {}: {property}", json!(name));
        add_to_description(&mut schema, &sentence);
        schema["additionalProperties"] = true.into();
    }
    schema
}

fn is_plain_name(name: &str) -> bool {
    let is_plain = |c: char| c.is_ascii_alphanumeric() || "_.-".contains(c);
    (1..=MAX_NAME_LENGTH).contains(&name.len()) && name.chars().all(is_plain)
}

/// Returns whether it was there.
fn remove_from_required(schema: &mut Value, name: &str) -> bool {
    let Some(Value::Array(required)) = schema.get_mut("required") else {
        return false;
    };
    let Some(index) = required.iter().position(|listed| listed == name) else {
        return false;
    };

    required.remove(index);
    true
}

fn add_to_description(schema: &mut Value, sentence: &str) {
    let before = schema["description"].as_str().unwrap_or_default();
    schema["description"] = format!("{before}\n{sentence}").trim_start().into();
}

/// Orders the keywords as `original` does, so that a schema which needs no change is sent as it
/// was written.
fn in_order_of(original: &Value, mut schema: Value) -> Value {
    let (Some(written), Some(keywords)) = (original.as_object(), schema.as_object_mut()) else {
        return schema;
    };

    let mut ordered = Map::new();
    for keyword in written.keys() {
        ordered.extend(keywords.shift_remove_entry(keyword));
    }
    ordered.append(keywords);
    ordered.into()
}

#[cfg(test)]
mod tests;
