//! Reads one level of a JSON Schema as a [`Node`], in the styles that pydantic, zod and schemars
//! write. The levels below it are read when they are first looked at.

use std::{ops::Deref, sync::Arc};

use serde_json::{Value, json};

use super::{
    keywords::{Keywords, Resolver, type_of},
    limits,
    shape::{Choice, Field, Node, Shape, ShapeKind, Variant},
};
use crate::text::json::{entries, plain};

/// The keywords that say what a value is made of, as opposed to how it is bounded.
const STRUCTURE: [&str; 7] = [
    "type",
    "properties",
    "items",
    "prefixItems",
    "additionalProperties",
    "enum",
    "const",
];
/// How many of its fields name a variant that has no other name.
const FIELDS_IN_LABEL: usize = 3;

/// A shape is read when it is first looked at, so a recursive schema is just a deep one.
impl Deref for Shape {
    type Target = Node;

    fn deref(&self) -> &Node {
        let lazy = &self.0;
        lazy.node.get_or_init(|| read_node(&lazy.root, &lazy.json))
    }
}

fn read_node(root: &Arc<Value>, schema: &Value) -> Node {
    let mut resolver = Resolver::new(root);
    let own = resolver.flatten(schema);
    let mut branches = resolver.branches(own.clone());

    let nullable = branches.iter().any(allows_null);
    branches.retain(|branch| type_of(branch) != Some("null"));

    let kind = match &branches[..] {
        _ if resolver.gave_up() => ShapeKind::Json,
        [] => ShapeKind::Const(Value::Null),
        [only] => read_kind(root, only),
        several => read_union(root, several),
    };

    // An optional value has its details in the branch that is not null.
    let details = match &branches[..] {
        [only] => only,
        _ => &own,
    };
    let description = own.get("description").or(details.get("description"));

    Node {
        // Not from `own`, since a title inside `$defs` names the type rather than this field.
        title: schema["title"].as_str().map(str::to_owned),
        description: description.and_then(Value::as_str).map(str::to_owned),
        limits: limits::in_words(details),
        default: own.get("default").cloned(),
        nullable,
        kind,
    }
}

fn allows_null(schema: &Keywords) -> bool {
    type_of(schema) == Some("null") || listed(schema, "enum").contains(&Value::Null)
}

/// The entries of a keyword that holds a list.
fn listed<'a>(schema: &'a Keywords, keyword: &str) -> &'a [Value] {
    schema.get(keyword).map_or(&[], entries)
}

fn is_boolean(schema: &Keywords) -> bool {
    type_of(schema) == Some("boolean")
}

/// The values of a constant, an enum or a boolean.
fn choices(schema: &Keywords) -> Option<Vec<Choice>> {
    let choice = |label: &Value, value: &Value| Choice {
        label: plain(label),
        value: value.clone(),
    };

    if let Some(value) = schema.get("const") {
        return Some(vec![choice(schema.get("title").unwrap_or(value), value)]);
    }
    if let Some(Value::Array(values)) = schema.get("enum") {
        let values = values.iter().filter(|value| !value.is_null());
        return Some(values.map(|value| choice(value, value)).collect());
    }
    if is_boolean(schema) {
        let yes = choice(&json!("yes"), &json!(true));
        let no = choice(&json!("no"), &json!(false));
        return Some(vec![yes, no]);
    }
    None
}

/// The choices of all the branches together, if each branch has only choices.
fn all_choices(branches: &[Keywords]) -> Option<Vec<Choice>> {
    let mut all = Vec::new();
    for branch in branches {
        all.extend(choices(branch)?);
    }
    Some(all)
}

/// For a schema that is no union.
fn read_kind(root: &Arc<Value>, schema: &Keywords) -> ShapeKind {
    if let Some(choices) = choices(schema) {
        return match &choices[..] {
            [] => ShapeKind::Json,
            [only] => ShapeKind::Const(only.value.clone()),
            _ => ShapeKind::One(choices),
        };
    }

    match type_of(schema) {
        Some("string") => ShapeKind::Text,
        Some("integer" | "number") => ShapeKind::Number,
        Some("array") => read_array(root, schema),
        Some("object") => read_object(root, schema),
        _ => ShapeKind::Json,
    }
}

fn read_array(root: &Arc<Value>, schema: &Keywords) -> ShapeKind {
    match (schema.get("prefixItems"), schema.get("items")) {
        // A form has no way to show a tuple that goes on as a list, or a list of anything.
        (Some(_), Some(Value::Object(_))) | (None, None) => ShapeKind::Json,
        // The older drafts write a tuple as a list under `items`.
        (Some(Value::Array(parts)), _) | (_, Some(Value::Array(parts))) => {
            let shapes = parts.iter().map(|part| Shape::part(root, part.clone()));
            ShapeKind::Tuple(shapes.collect())
        }
        (_, item) => read_list(root, schema, item.unwrap_or(&Value::Null)),
    }
}

fn read_list(root: &Arc<Value>, schema: &Keywords, item: &Value) -> ShapeKind {
    // The item is not read as a shape here, since for a list of itself that would never end.
    let mut resolver = Resolver::new(root);
    let item_keywords = resolver.flatten(item);
    let branches = resolver.branches(item_keywords);

    // A list of booleans is a row of answers, rather than a pick from "yes" and "no".
    let is_set = schema.get("uniqueItems") == Some(&Value::Bool(true));
    let may_be_picked = is_set || !branches.iter().any(is_boolean);

    match all_choices(&branches) {
        Some(options) if may_be_picked && !options.is_empty() => ShapeKind::Many(options),
        _ => ShapeKind::List(Shape::part(root, item.clone())),
    }
}

fn read_object(root: &Arc<Value>, schema: &Keywords) -> ShapeKind {
    let properties = schema.get("properties").and_then(Value::as_object);

    match (properties, other_values(schema)) {
        (Some(properties), _) if !properties.is_empty() => {
            ShapeKind::Object(read_fields(root, schema, properties))
        }
        (_, Some(values @ Value::Object(_))) => ShapeKind::Map(Shape::part(root, values.clone())),
        (Some(_), _) => ShapeKind::Object(Vec::new()),
        (None, _) => ShapeKind::Json,
    }
}

/// The schema for the values whose keys `properties` does not name.
fn other_values(schema: &Keywords) -> Option<&Value> {
    match schema.get("patternProperties") {
        Some(Value::Object(patterns)) if patterns.len() == 1 => patterns.values().next(),
        _ => schema.get("additionalProperties"),
    }
}

/// The `properties`, and then any required field that is not among them.
fn read_fields(root: &Arc<Value>, schema: &Keywords, properties: &Keywords) -> Vec<Field> {
    let required = listed(schema, "required");
    let field = |name: &str, json: &Value| Field {
        name: name.to_owned(),
        required: required.iter().any(|listed| listed == name),
        shape: Shape::part(root, json.clone()),
    };

    let mut fields: Vec<Field> = properties
        .iter()
        .map(|(name, json)| field(name, json))
        .collect();
    for name in required.iter().filter_map(Value::as_str) {
        if fields.iter().all(|field| field.name != name) {
            fields.push(field(name, other_values(schema).unwrap_or(&Value::Null)));
        }
    }
    fields
}

fn read_union(root: &Arc<Value>, branches: &[Keywords]) -> ShapeKind {
    if let Some(choices) = all_choices(branches) {
        return ShapeKind::One(choices);
    }
    if let Some(shared) = shared_structure(branches) {
        return read_kind(root, &shared);
    }

    let variant = |label, json| Variant {
        label,
        shape: Shape::part(root, json),
    };
    let mut variants = Vec::new();
    for branch in branches {
        match choices(branch) {
            Some(options) if !is_boolean(branch) => {
                for option in options {
                    variants.push(variant(option.label, json!({"const": option.value})));
                }
            }
            _ => variants.push(variant(variant_label(root, branch), branch.clone().into())),
        }
    }
    ShapeKind::Union(variants)
}

/// What the branches have in common, if they differ only in what they require or bound. They are
/// then one form.
fn shared_structure(branches: &[Keywords]) -> Option<Keywords> {
    let (first, rest) = branches.split_first()?;
    let is_shared = |key: &str| rest.iter().all(|branch| branch.get(key) == first.get(key));
    if !STRUCTURE.into_iter().all(is_shared) {
        return None;
    }

    let mut shared = first.clone();
    shared.retain(|key, _| is_shared(key));
    Some(shared)
}

/// A variant goes by its tag, or else by its title, its first fields or its type.
fn variant_label(root: &Value, branch: &Keywords) -> String {
    let fields = branch.get("properties").and_then(Value::as_object);

    if let Some(fields) = fields
        && let Some(tag) = fields.values().find_map(|field| fixed_value(root, field))
    {
        return plain(&tag);
    }
    if let Some(title) = branch.get("title") {
        return plain(title);
    }
    if let Some(fields) = fields {
        let names: Vec<String> = fields.keys().take(FIELDS_IN_LABEL).cloned().collect();
        return names.join(", ");
    }

    match type_of(branch) {
        Some("string") => branch.get("format").map_or("text".to_owned(), plain),
        Some("integer") => "whole number".to_owned(),
        Some("boolean") => "yes or no".to_owned(),
        Some("array") => "list".to_owned(),
        other => other.unwrap_or("JSON").to_owned(),
    }
}

/// The one value that `schema` allows, if that is all.
fn fixed_value(root: &Value, schema: &Value) -> Option<Value> {
    let keywords = Resolver::new(root).flatten(schema);
    match &choices(&keywords)?[..] {
        [only] => Some(only.value.clone()),
        _ => None,
    }
}
