//! Reads one level of a JSON Schema, in the dialects that pydantic, zod and schemars write.

use std::sync::Arc;

use serde_json::{Map, Value, json};

use super::shape::{Choice, Field, Kind, Node, Shape, Variant};
use crate::text::json::plain;

/// How many `$ref`s and combinators one level may pass through, which also ends a circle of them.
const HOPS: usize = 64;

type Keywords = Map<String, Value>;

pub fn node(root: &Arc<Value>, schema: &Value) -> Node {
    let mut hops = HOPS;
    let own = flatten(root, schema, &mut hops);
    let mut branches = Vec::new();
    split(root, own.clone(), &mut hops, &mut branches);
    let nullable = branches.iter().any(admits_null);
    branches.retain(|branch| type_of(branch) != Some("null"));

    let only = if let [only] = &branches[..] {
        only
    } else {
        &own
    };
    let text = |key| {
        own.get(key)
            .or(only.get(key))
            .and_then(Value::as_str)
            .map(str::to_owned)
    };
    // A title inside `$defs` names the type, not the field that uses it.
    let title = schema
        .get("title")
        .and_then(Value::as_str)
        .map(str::to_owned);
    let kind = match &branches[..] {
        _ if hops == 0 => Kind::Json,
        [] => Kind::Const(Value::Null),
        [only] => kind(root, only),
        _ => union(root, &branches),
    };
    let default = own.get("default").cloned();
    Node {
        title,
        description: text("description"),
        limits: limits(only),
        default,
        nullable,
        kind,
    }
}

/// The keywords of `schema`, with those of its `$ref` and `allOf` merged in.
fn flatten(root: &Value, schema: &Value, hops: &mut usize) -> Keywords {
    let mut own = schema.as_object().cloned().unwrap_or_default();
    let target = own
        .shift_remove("$ref")
        .and_then(|reference| resolve(root, reference.as_str()?));
    let parts = own.shift_remove("allOf");
    let mut merged = Keywords::new();
    for part in target
        .into_iter()
        .chain(parts.iter().filter_map(Value::as_array).flatten())
    {
        if *hops > 0 {
            *hops -= 1;
            overlay(&mut merged, flatten(root, part, hops));
        }
    }
    overlay(&mut merged, own);
    merged.retain(|key, _| key != "$defs" && key != "definitions");
    merged
}

fn resolve<'a>(root: &'a Value, reference: &str) -> Option<&'a Value> {
    root.pointer(
        &percent_encoding::percent_decode_str(reference.strip_prefix('#')?)
            .decode_utf8()
            .ok()?,
    )
}

fn overlay(base: &mut Keywords, top: Keywords) {
    for (key, value) in top {
        match (key.as_str(), base.get_mut(&key), value) {
            ("required", Some(Value::Array(names)), Value::Array(more)) => names.extend(more),
            ("properties", Some(Value::Object(fields)), Value::Object(more)) => {
                for (name, field) in more {
                    let both = fields
                        .get(&name)
                        .map(|first| json!({"allOf": [first, field]}));
                    fields.insert(name, both.unwrap_or(field));
                }
            }
            (_, _, value) => drop(base.insert(key, value)),
        }
    }
}

/// Lists the alternatives of `anyOf`, `oneOf` and a list of types, each with the shared keywords.
fn split(root: &Value, mut shared: Keywords, hops: &mut usize, branches: &mut Vec<Keywords>) {
    let alternatives = match (
        shared
            .shift_remove("anyOf")
            .or_else(|| shared.shift_remove("oneOf")),
        shared.get("type"),
    ) {
        (Some(Value::Array(alternatives)), _) => alternatives,
        (_, Some(Value::Array(types))) if !shared.contains_key("enum") => {
            types.iter().map(|name| json!({"type": name})).collect()
        }
        _ => return branches.push(shared),
    };
    shared.retain(|key, _| !matches!(key.as_str(), "title" | "description" | "default"));
    for alternative in &alternatives {
        // Each alternative has the budget to itself, so a long list is no problem; depth still drains it.
        let Some(mut left) = hops.checked_sub(HOPS / 4).filter(|left| *left > 0) else {
            *hops = 0;
            return;
        };
        let mut branch = shared.clone();
        overlay(&mut branch, flatten(root, alternative, &mut left));
        if let Some(name) = alternative["$ref"]
            .as_str()
            .and_then(|reference| reference.rsplit('/').next())
        {
            branch.entry("title").or_insert_with(|| name.into());
        }
        split(root, branch, &mut left, branches);
        if left == 0 {
            *hops = 0;
            return;
        }
    }
}

fn type_of(schema: &Keywords) -> Option<&str> {
    match schema.get("type") {
        Some(name) => name.as_str(),
        None if schema.contains_key("properties") => Some("object"),
        None if schema.contains_key("items") || schema.contains_key("prefixItems") => Some("array"),
        None if schema.get("const") == Some(&Value::Null) => Some("null"),
        None => None,
    }
}

fn admits_null(schema: &Keywords) -> bool {
    let listed = schema
        .get("enum")
        .and_then(Value::as_array)
        .is_some_and(|all| all.contains(&Value::Null));
    listed || type_of(schema) == Some("null")
}

/// The values of an enum, a constant or a boolean.
fn choices(schema: &Keywords) -> Option<Vec<Choice>> {
    let choice = |label: String, value: &Value| Choice {
        label,
        value: value.clone(),
    };
    if let Some(value) = schema.get("const") {
        return Some(vec![choice(
            plain(schema.get("title").unwrap_or(value)),
            value,
        )]);
    }
    if let Some(Value::Array(values)) = schema.get("enum") {
        return Some(
            values
                .iter()
                .filter(|v| !v.is_null())
                .map(|value| choice(plain(value), value))
                .collect(),
        );
    }
    let booleans = || {
        vec![
            choice("yes".into(), &true.into()),
            choice("no".into(), &false.into()),
        ]
    };
    (type_of(schema) == Some("boolean")).then(booleans)
}

fn kind(root: &Arc<Value>, schema: &Keywords) -> Kind {
    if let Some(choices) = choices(schema) {
        return match &choices[..] {
            [] => Kind::Json,
            [only] => Kind::Const(only.value.clone()),
            _ => Kind::One(choices),
        };
    }
    match type_of(schema) {
        Some("string") => Kind::Text,
        Some("integer" | "number") => Kind::Number,
        Some("array") => array(root, schema),
        Some("object") => object(root, schema),
        _ => Kind::Json,
    }
}

fn array(root: &Arc<Value>, schema: &Keywords) -> Kind {
    let part = |json: &Value| Shape::part(root, json.clone());
    match (schema.get("prefixItems"), schema.get("items")) {
        (Some(_), Some(Value::Object(_))) | (None, None) => Kind::Json,
        (Some(Value::Array(parts)), _) | (_, Some(Value::Array(parts))) => {
            Kind::Tuple(parts.iter().map(part).collect())
        }
        (_, item) => {
            let item = item.unwrap_or(&Value::Null);
            // Looked at without reading it as a shape, which for a list of itself would never end.
            let (mut hops, mut branches) = (HOPS, Vec::new());
            split(
                root,
                flatten(root, item, &mut hops),
                &mut hops,
                &mut branches,
            );
            let is_set = schema.get("uniqueItems") == Some(&Value::Bool(true));
            let booleans = branches
                .iter()
                .any(|branch| type_of(branch) == Some("boolean"));
            match all_choices(&branches) {
                Some(options) if !options.is_empty() && (is_set || !booleans) => {
                    Kind::Many(options)
                }
                _ => Kind::List(part(item)),
            }
        }
    }
}

fn object(root: &Arc<Value>, schema: &Keywords) -> Kind {
    let required = schema
        .get("required")
        .and_then(Value::as_array)
        .map(Vec::as_slice)
        .unwrap_or_default();
    let field = |(name, json): (&String, &Value)| Field {
        name: name.clone(),
        required: required.iter().any(|listed| listed == name),
        shape: Shape::part(root, json.clone()),
    };
    let patterned = schema
        .get("patternProperties")
        .and_then(Value::as_object)
        .filter(|all| all.len() == 1);
    let values = patterned
        .and_then(|all| all.values().next())
        .or(schema.get("additionalProperties"));
    match (schema.get("properties").and_then(Value::as_object), values) {
        (Some(fields), _) if !fields.is_empty() => {
            let mut fields: Vec<Field> = fields.iter().map(field).collect();
            for name in required.iter().filter_map(Value::as_str) {
                if fields.iter().all(|field| field.name != name) {
                    fields.push(field((&name.to_owned(), values.unwrap_or(&Value::Null))));
                }
            }
            Kind::Object(fields)
        }
        (_, Some(values @ Value::Object(_))) => Kind::Map(Shape::part(root, values.clone())),
        (Some(_), _) => Kind::Object(Vec::new()),
        (None, _) => Kind::Json,
    }
}

fn all_choices(branches: &[Keywords]) -> Option<Vec<Choice>> {
    Some(
        branches
            .iter()
            .map(choices)
            .collect::<Option<Vec<_>>>()?
            .concat(),
    )
}

fn union(root: &Arc<Value>, branches: &[Keywords]) -> Kind {
    if let Some(choices) = all_choices(branches) {
        return Kind::One(choices);
    }
    // Alternatives that differ only in what they require or bound are one form.
    let skeleton = |branch: &Keywords| {
        [
            "type",
            "properties",
            "items",
            "prefixItems",
            "additionalProperties",
            "enum",
            "const",
        ]
        .map(|key| branch.get(key).cloned())
    };
    if let [first, rest @ ..] = branches
        && rest
            .iter()
            .all(|branch| skeleton(branch) == skeleton(first))
    {
        let mut shared = first.clone();
        shared.retain(|key, value| rest.iter().all(|branch| branch.get(key) == Some(value)));
        return kind(root, &shared);
    }
    let variant = |label, json: Value| Variant {
        label,
        shape: Shape::part(root, json),
    };
    let variants = branches.iter().flat_map(|branch| match choices(branch) {
        Some(options) if type_of(branch) != Some("boolean") => options
            .into_iter()
            .map(|option| variant(option.label, json!({"const": option.value})))
            .collect(),
        _ => vec![variant(variant_label(root, branch), branch.clone().into())],
    });
    Kind::Union(variants.collect())
}

/// A variant goes by its tag, its title, its fields or its type.
fn variant_label(root: &Value, branch: &Keywords) -> String {
    let fields = branch.get("properties").and_then(Value::as_object);
    let tag = |field| match &choices(&flatten(root, field, &mut HOPS.clone()))?[..] {
        [only] => Some(plain(&only.value)),
        _ => None,
    };
    let names = || {
        fields.map(|fields| {
            fields
                .keys()
                .take(3)
                .cloned()
                .collect::<Vec<_>>()
                .join(", ")
        })
    };
    let by_type = || match type_of(branch) {
        Some("string") => branch.get("format").map_or("text".to_owned(), plain),
        Some("integer") => "whole number".to_owned(),
        Some("boolean") => "yes or no".to_owned(),
        Some("array") => "list".to_owned(),
        other => other.unwrap_or("JSON").to_owned(),
    };
    let tagged = fields.and_then(|fields| fields.values().find_map(tag));
    tagged
        .or_else(|| branch.get("title").map(plain))
        .or_else(names)
        .unwrap_or_else(by_type)
}

fn limits(schema: &Keywords) -> Option<String> {
    // zod bounds every integer by what JavaScript can count, which tells a person nothing.
    let bound = |key| {
        schema
            .get(key)
            .filter(|n| n.as_f64().is_some_and(|n| n.abs() < 9e15))
    };
    let range = |low, high, unit: &str| match (bound(low), bound(high)) {
        (Some(low), Some(high)) => Some(format!("{low} to {high}{unit}")),
        (Some(low), None) if low == 1 && !unit.is_empty() => Some("not empty".to_owned()),
        (Some(low), None) => Some(format!("at least {low}{unit}")),
        (None, high) => high.map(|high| format!("at most {high}{unit}")),
    };
    let format = schema
        .get("format")
        .filter(|_| type_of(schema) == Some("string"));
    let parts = [
        range("minimum", "maximum", ""),
        bound("exclusiveMinimum").map(|low| format!("above {low}")),
        bound("exclusiveMaximum").map(|high| format!("below {high}")),
        range("minLength", "maxLength", " characters"),
        range("minItems", "maxItems", " entries"),
        match format {
            Some(format) => Some(super::validate::format_example(&plain(format))),
            None => schema
                .get("pattern")
                .map(|pattern| format!("matching {}", plain(pattern))),
        },
    ];
    Some(parts.into_iter().flatten().collect::<Vec<_>>().join(", ")).filter(|text| !text.is_empty())
}

/// A shape is read when it is first looked at, so a recursive schema is just a deep one.
impl std::ops::Deref for Shape {
    type Target = Node;

    fn deref(&self) -> &Node {
        self.0.node.get_or_init(|| node(&self.0.root, &self.0.json))
    }
}
