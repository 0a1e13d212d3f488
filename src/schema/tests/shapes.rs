//! The shape that each way to write a schema gives.

use std::sync::Arc;

use serde_json::{Value, json};

use crate::schema::{Choice, Field, Schema, Shape, ShapeKind};

/// How many levels of a shape a description shows.
const DEPTH: usize = 3;

/// A shape in a few characters. `!` marks a required field, and `?` a value that may be null.
fn describe(shape: &Shape, depth: usize) -> String {
    if depth == 0 {
        return "…".to_owned();
    }

    let inner = |shape: &Shape| describe(shape, depth - 1);
    let label = |choice: &Choice| choice.label.clone();
    let field = |field: &Field| {
        let mark = if field.required { "!" } else { "" };
        format!("{}{mark}: {}", field.name, inner(&field.shape))
    };

    let kind = match &shape.kind {
        ShapeKind::Text => "text".to_owned(),
        ShapeKind::Number => "number".to_owned(),
        ShapeKind::Json => "json".to_owned(),
        ShapeKind::Const(value) => value.to_string(),
        ShapeKind::One(choices) => joined(choices, label, "|"),
        ShapeKind::Many(choices) => format!("many({})", joined(choices, label, "|")),
        ShapeKind::List(item) => format!("[{}]", inner(item)),
        ShapeKind::Map(item) => format!("map({})", inner(item)),
        ShapeKind::Tuple(parts) => format!("({})", joined(parts, inner, ", ")),
        ShapeKind::Object(fields) => format!("{{{}}}", joined(fields, field, ", ")),
        ShapeKind::Union(variants) => {
            let labels = joined(variants, |variant| variant.label.clone(), "|");
            format!("<{labels}>")
        }
    };
    kind + if shape.nullable { "?" } else { "" }
}

fn joined<T>(parts: &[T], show: impl Fn(&T) -> String, separator: &str) -> String {
    let shown: Vec<String> = parts.iter().map(show).collect();
    shown.join(separator)
}

fn shape_of(schema: Value) -> String {
    describe(&Schema::new(schema).unwrap().shape, DEPTH)
}

fn text() -> Value {
    json!({"type": "string"})
}

#[test]
fn each_way_to_allow_null_is_read() {
    let union = json!({"anyOf": [text(), {"type": "null"}]});
    let option = json!({"type": ["string", "null"], "enum": ["a", "b", null]});

    assert_eq!(shape_of(union), "text?");
    assert_eq!(shape_of(json!({"type": ["integer", "null"]})), "number?");
    assert_eq!(shape_of(option), "a|b?");
}

#[test]
fn constants_enums_and_booleans_are_choices() {
    let mixed = json!({"oneOf": [{"const": 1, "title": "low"}, {"enum": ["x", "y"]}]});

    assert_eq!(shape_of(mixed), "low|x|y");
    assert_eq!(shape_of(json!({"type": "boolean"})), "yes|no");
}

#[test]
fn a_reference_is_followed() {
    let schema = json!({
        "allOf": [{"$ref": "#/definitions/A%20B"}],
        "definitions": {"A B": text()},
    });
    assert_eq!(shape_of(schema), "text");
}

#[test]
fn an_intersection_has_the_fields_of_each_part() {
    let schema = json!({"allOf": [
        {"properties": {"a": text()}, "required": ["a"]},
        {"properties": {"b": text()}},
    ]});
    assert_eq!(shape_of(schema), "{a!: text, b: text}");
}

#[test]
fn a_variant_is_named_by_its_tag_its_type_or_its_fields() {
    let tagged = |tag| json!({"type": "object", "properties": {"kind": {"const": tag}}});
    let by_tag = json!({"oneOf": [tagged("cat"), tagged("dog")]});
    let by_type = json!({"anyOf": [text(), {"type": "integer"}, {"type": "null"}]});
    let by_field = json!({"oneOf": [{"enum": ["Off"]}, {"properties": {"On": text()}}]});

    assert_eq!(shape_of(by_tag), "<cat|dog>");
    assert_eq!(shape_of(by_type), "<text|whole number>?");
    assert_eq!(shape_of(by_field), "<Off|On>");
}

#[test]
fn alternatives_that_differ_only_in_bounds_are_one_form() {
    let schema = json!({
        "properties": {"a": text()},
        "anyOf": [{"required": ["a"]}, {"maxProperties": 0}],
    });
    assert_eq!(shape_of(schema), "{a: text}");
}

#[test]
fn sets_tuples_and_maps_are_told_apart() {
    let set = json!({"type": "array", "items": {"enum": ["a", "b"]}, "uniqueItems": true});
    let tuple = json!({"type": "array", "prefixItems": [text(), {"type": "number"}]});
    let draft_7 = "http://json-schema.org/draft-07/schema#";
    let old_tuple = json!({"$schema": draft_7, "items": [text()]});
    let map = json!({"type": "object", "additionalProperties": text()});

    assert_eq!(shape_of(set), "many(a|b)");
    assert_eq!(shape_of(tuple), "(text, number)");
    assert_eq!(shape_of(old_tuple), "(text)");
    assert_eq!(shape_of(map), "map(text)");
}

#[test]
fn anything_else_is_edited_as_json() {
    assert_eq!(shape_of(json!({"not": text()})), "json");
    assert_eq!(shape_of(json!(true)), "json");
}

#[test]
fn a_list_of_itself_is_read_as_deep_as_it_is_looked_at() {
    let schema = json!({"type": "array", "items": {"$ref": "#"}});
    assert_eq!(shape_of(schema), "[[[…]]]");
}

#[test]
fn a_circle_of_references_ends() {
    let itself = json!({"$ref": "#"});
    let union_of_itself = json!({"anyOf": [itself, itself]});

    for schema in [itself, union_of_itself] {
        assert_eq!(describe(&Shape::of(Arc::new(schema)), DEPTH), "json");
    }
}

#[test]
fn walks_of_a_recursive_object_end() {
    let schema = json!({"properties": {"child": {"$ref": "#"}}, "required": ["child"]});
    let tree = Shape::of(Arc::new(schema));

    let names: Vec<String> = tree.fields().into_keys().collect();
    assert_eq!(names, ["child", "child.child"]);
    assert!(tree.blank().is_object());
}
