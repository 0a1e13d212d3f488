//! A tool's schema in a form that every provider takes: an object at the top, with no union there.
//!
//! What comes out only guides the model, and may allow more. A call is checked against the original.

use serde_json::{Map, Value, json};

const UNIONS: [&str; 2] = ["anyOf", "oneOf"];
const DEFINITIONS: [&str; 2] = ["$defs", "definitions"];
/// All that is kept at the top, beside the properties.
const AT_TOP: [&str; 5] = [
    "title",
    "description",
    "additionalProperties",
    "$defs",
    "definitions",
];
const ONE_SCHEMA: [&str; 7] = [
    "items",
    "not",
    "if",
    "then",
    "else",
    "contains",
    "propertyNames",
];
const LISTED_SCHEMAS: [&str; 4] = ["anyOf", "oneOf", "allOf", "prefixItems"];
const NAMED_SCHEMAS: [&str; 4] = ["properties", "patternProperties", "$defs", "definitions"];
/// Keywords that name a draft or an address, or that only an older draft has.
const DROPPED: [&str; 5] = ["$schema", "$id", "id", "additionalItems", "dependencies"];
/// Parts of a regular expression that OpenAI refuses.
const ODD_IN_PATTERNS: [&str; 5] = ["(?=", "(?!", "(?<", "\\p{", "\\P{"];
/// How many schemas are followed to find the properties at the top. References may form a circle.
const MOST_FOLLOWED: usize = 1000;
const DEEPEST: usize = 32;

pub fn for_tool(original: &Value) -> Value {
    let mut allowance = MOST_FOLLOWED;
    let mut fields = Fields::of(original, original, 0, &mut allowance);
    for name in &fields.required {
        fields.properties.entry(name).or_insert(json!({}));
    }

    let mut schema = json!({"type": "object", "properties": fields.properties});
    if !fields.required.is_empty() {
        schema["required"] = json!(fields.required);
    }
    for key in AT_TOP {
        if let Some(value) = original.get(key) {
            schema[key] = value.clone();
        }
    }
    if let Some(patterns) = original.get("patternProperties") {
        schema["patternProperties"] = patterns.clone();
    }
    if !fields.choices.is_empty() {
        add_to_description(
            &mut schema,
            &format!("Give one of: {}.", fields.choices.join("; or ")),
        );
    }

    let mut completion = Completion {
        original,
        moved: Vec::new(),
    };
    completion.complete(&mut schema);
    completion.add_moved(&mut schema);
    in_order_of(original, schema)
}

/// Moves the properties whose names Anthropic refuses into the description. A call may still have them.
pub fn without_odd_names(mut schema: Value) -> Value {
    let is_plain = |name: &str| {
        let has_plain_letters = name
            .chars()
            .all(|c| c.is_ascii_alphanumeric() || "_.-".contains(c));
        has_plain_letters && (1..=64).contains(&name.len())
    };
    let names = schema["properties"]
        .as_object()
        .into_iter()
        .flat_map(Map::keys);
    let odd: Vec<String> = names.filter(|name| !is_plain(name)).cloned().collect();

    for name in odd {
        let field = schema["properties"]
            .as_object_mut()
            .and_then(|fields| fields.shift_remove(&name));
        let mut need = "may have";
        if let Some(required) = schema.get_mut("required").and_then(Value::as_array_mut)
            && let Some(index) = required.iter().position(|listed| *listed == name)
        {
            required.remove(index);
            need = "needs";
        }
        let sentence = format!(
            "It also {need} the property {}: {}",
            json!(name),
            field.unwrap_or_default()
        );
        add_to_description(&mut schema, &sentence);
        schema["additionalProperties"] = true.into();
    }
    schema
}

fn add_to_description(schema: &mut Value, sentence: &str) {
    let before = schema["description"].as_str().unwrap_or_default();
    schema["description"] = format!("{before}\n{sentence}").trim_start().into();
}

/// So that a schema which needs no change is sent as it was written.
fn in_order_of(original: &Value, mut schema: Value) -> Value {
    let Some(keywords) = schema.as_object_mut() else {
        return schema;
    };
    let written = original.as_object().into_iter().flat_map(Map::keys);

    let mut ordered: Map<String, Value> = written
        .filter_map(|key| keywords.shift_remove_entry(key))
        .collect();
    ordered.append(keywords);
    ordered.into()
}

fn resolve<'a>(root: &'a Value, reference: &str) -> Option<&'a Value> {
    let pointer = percent_encoding::percent_decode_str(reference.strip_prefix('#')?)
        .decode_utf8()
        .ok()?;
    root.pointer(&pointer)
}

fn listed(value: &Value) -> &[Value] {
    value.as_array().map_or(&[], Vec::as_slice)
}

/// The properties that an object may have, through references, intersections and unions.
#[derive(Default)]
struct Fields {
    properties: Map<String, Value>,
    required: Vec<String>,
    /// For each side of a union, what it needs, in words.
    choices: Vec<String>,
}

impl Fields {
    fn of(schema: &Value, root: &Value, depth: usize, allowance: &mut usize) -> Self {
        if *allowance == 0 || depth > DEEPEST {
            return Self::default();
        }
        *allowance -= 1;

        let mut fields = Self {
            properties: schema["properties"]
                .as_object()
                .cloned()
                .unwrap_or_default(),
            required: listed(&schema["required"])
                .iter()
                .filter_map(Value::as_str)
                .map(str::to_owned)
                .collect(),
            choices: Vec::new(),
        };
        let referred = schema["$ref"]
            .as_str()
            .and_then(|reference| resolve(root, reference));
        for part in referred.into_iter().chain(listed(&schema["allOf"])) {
            fields.add(Self::of(part, root, depth + 1, allowance));
        }
        for key in UNIONS {
            let objects = listed(&schema[key])
                .iter()
                .filter(|side| side["type"] != "null");
            let sides = objects
                .map(|side| Self::of(side, root, depth + 1, allowance))
                .collect();
            fields.add(Self::either(sides));
        }
        for key in ["then", "else"]
            .into_iter()
            .filter(|key| schema[key].is_object())
        {
            let sometimes = Self::of(&schema[key], root, depth + 1, allowance);
            fields.add(Self::either(vec![sometimes, Self::default()]));
        }
        fields
    }

    /// Both hold, so either's schema for a property is true of it.
    fn add(&mut self, other: Self) {
        for (name, schema) in other.properties {
            self.properties.entry(name).or_insert(schema);
        }
        for name in other.required {
            if !self.required.contains(&name) {
                self.required.push(name);
            }
        }
        self.choices.extend(other.choices);
    }

    fn either(sides: Vec<Self>) -> Self {
        let mut forms: indexmap::IndexMap<&String, Vec<&Value>> = Default::default();
        for (name, schema) in sides.iter().flat_map(|side| &side.properties) {
            let known = forms.entry(name).or_default();
            if !known.contains(&schema) {
                known.push(schema);
            }
        }
        let properties = forms.into_iter().map(|(name, forms)| match forms[..] {
            [only] => (name.clone(), only.clone()),
            _ => (name.clone(), json!({"anyOf": forms})),
        });

        let mut required = sides
            .first()
            .map(|side| side.required.clone())
            .unwrap_or_default();
        required.retain(|name| sides.iter().all(|side| side.required.contains(name)));

        let each_needs_something =
            sides.len() > 1 && sides.iter().all(|side| !side.required.is_empty());
        let choices = if each_needs_something {
            sides.iter().map(Self::needs).collect()
        } else {
            Vec::new()
        };
        Self {
            properties: properties.collect(),
            required,
            choices,
        }
    }

    fn needs(&self) -> String {
        let need = |name: &String| match self
            .properties
            .get(name)
            .and_then(|schema| schema.get("const"))
        {
            Some(value) => format!("{name} = {value}"),
            None => name.clone(),
        };
        self.required
            .iter()
            .map(need)
            .collect::<Vec<_>>()
            .join(" and ")
    }
}

/// Fills in what a provider demands of every schema inside, and takes out what one refuses.
struct Completion<'a> {
    original: &'a Value,
    /// The references to places that may be gone from the top. Each target gets a definition.
    moved: Vec<String>,
}

impl Completion<'_> {
    fn complete(&mut self, schema: &mut Value) {
        let Some(keywords) = schema.as_object_mut() else {
            *schema = json!({});
            return;
        };
        keywords.retain(|key, value| is_portable(key, value));
        modernise(keywords);
        self.redirect(keywords);

        for (key, value) in keywords.iter_mut() {
            match (key.as_str(), value) {
                ("additionalProperties", inner @ Value::Object(_)) => self.complete(inner),
                (key, inner) if ONE_SCHEMA.contains(&key) => self.complete(inner),
                (key, Value::Array(inner)) if LISTED_SCHEMAS.contains(&key) => {
                    inner.iter_mut().for_each(|inner| self.complete(inner));
                }
                (key, Value::Object(inner)) if NAMED_SCHEMAS.contains(&key) => {
                    inner.values_mut().for_each(|inner| self.complete(inner));
                }
                _ => {}
            }
        }
    }

    fn redirect(&mut self, keywords: &mut Map<String, Value>) {
        let Some(reference) = keywords
            .get("$ref")
            .and_then(Value::as_str)
            .map(str::to_owned)
        else {
            return;
        };
        if resolve(self.original, &reference).is_none() {
            keywords.shift_remove("$ref");
            return;
        }
        let steps: Vec<&str> = reference.split('/').collect();
        let stays = matches!(steps[..], ["#"])
            || matches!(steps[..], ["#", home, _] if DEFINITIONS.contains(&home));
        if stays {
            return;
        }

        let number = self
            .moved
            .iter()
            .position(|known| *known == reference)
            .unwrap_or(self.moved.len());
        if number == self.moved.len() {
            self.moved.push(reference);
        }
        keywords.insert("$ref".to_owned(), format!("#/$defs/shared_{number}").into());
    }

    fn add_moved(&mut self, schema: &mut Value) {
        let mut number = 0;
        while let Some(reference) = self.moved.get(number) {
            let mut target = resolve(self.original, reference)
                .cloned()
                .unwrap_or_default();
            self.complete(&mut target);

            if !schema["$defs"].is_object() {
                schema["$defs"] = json!({});
            }
            schema["$defs"][format!("shared_{number}")] = target;
            number += 1;
        }
    }
}

fn is_portable(key: &str, value: &Value) -> bool {
    match (key, value) {
        ("default" | "const", _) => true,
        (_, Value::Null) => false,
        ("required", _) => value.is_array(),
        ("pattern", Value::String(pattern)) => {
            !ODD_IN_PATTERNS.iter().any(|odd| pattern.contains(odd))
        }
        ("exclusiveMinimum" | "exclusiveMaximum", _) => value.is_number(),
        // As an empty schema these would say the opposite.
        ("not" | "if", Value::Bool(_)) => false,
        _ => !DROPPED.contains(&key),
    }
}

/// Writes a tuple as draft 2020-12 does, and gives every array its `items`.
fn modernise(keywords: &mut Map<String, Value>) {
    if keywords.get("items").is_some_and(Value::is_array)
        && let Some(tuple) = keywords.shift_remove("items")
    {
        keywords.insert("prefixItems".to_owned(), tuple);
    }

    let is_array =
        |kind: &Value| kind == "array" || listed(kind).iter().any(|kind| kind == "array");
    if keywords.get("type").is_some_and(is_array) {
        keywords.entry("items").or_insert(json!({}));
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::schema::Schema;

    #[test]
    fn a_plain_schema_is_sent_as_it_was_written() {
        let plain =
            json!({"required": ["a"], "type": "object", "properties": {"a": {"type": "string"}}});
        assert_eq!(for_tool(&plain).to_string(), plain.to_string());
    }

    #[test]
    fn anything_becomes_an_object_with_properties() {
        for odd in [
            json!({}),
            json!(true),
            Value::Null,
            json!({"type": "string"}),
            json!({"$ref": "#"}),
        ] {
            assert_eq!(
                for_tool(&odd),
                json!({"type": "object", "properties": {}}),
                "{odd}"
            );
        }
    }

    #[test]
    fn a_union_at_the_top_becomes_its_properties_and_a_sentence() {
        let side = |kind: &str, field: &str| json!({"properties": {"kind": {"const": kind}, field: {"type": "string"}}, "required": ["kind", field]});
        let schema = for_tool(&json!({"oneOf": [side("bed", "row"), side("pot", "shelf")]}));

        assert_eq!(
            schema["properties"]["kind"],
            json!({"anyOf": [{"const": "bed"}, {"const": "pot"}]})
        );
        assert_eq!(schema["required"], json!(["kind"]));
        assert_eq!(
            schema["description"],
            r#"Give one of: kind = "bed" and row; or kind = "pot" and shelf."#
        );
    }

    #[test]
    fn a_reference_into_a_union_still_has_its_target() {
        let original = json!({"anyOf": [
            {"properties": {"from": {"type": "integer"}}},
            {"properties": {"to": {"$ref": "#/anyOf/0/properties/from"}}},
        ]});
        let schema = Schema::new(for_tool(&original)).unwrap();

        assert!(schema.fits(&json!({"to": 1})));
        assert!(!schema.fits(&json!({"to": "one"})));
    }

    #[test]
    fn older_drafts_and_gaps_are_completed() {
        let original = json!({"$schema": "http://json-schema.org/draft-04/schema#", "required": ["any"], "properties": {
            "list": {"type": "array"},
            "pair": {"type": "array", "items": [true, {"type": "string", "pattern": "^(?!x)"}]},
            "id": {"minimum": 0, "exclusiveMinimum": true},
        }});
        let expected = json!({"type": "object", "required": ["any"], "properties": {
            "list": {"type": "array", "items": {}},
            "pair": {"type": "array", "prefixItems": [{}, {"type": "string"}], "items": {}},
            "id": {"minimum": 0},
            "any": {},
        }});
        assert_eq!(for_tool(&original), expected);
    }

    #[test]
    fn a_name_that_anthropic_refuses_moves_into_the_description() {
        let original =
            json!({"properties": {"$top": {"type": "integer"}, "q": {}}, "required": ["$top"]});
        let schema = without_odd_names(for_tool(&original));

        assert_eq!(schema["properties"], json!({"q": {}}));
        assert_eq!(
            schema["description"],
            r#"It also needs the property "$top": {"type":"integer"}"#
        );
    }
}
