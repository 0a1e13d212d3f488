//! What becomes of schemas that some provider would refuse.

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
    let side = |kind: &str, field: &str| {
        let properties = json!({"kind": {"const": kind}, field: {"type": "string"}});
        json!({"properties": properties, "required": ["kind", field]})
    };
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
    let original = json!({
        "$schema": "http://json-schema.org/draft-04/schema#",
        "required": ["any"],
        "properties": {
            "list": {"type": "array"},
            "pair": {"type": "array", "items": [true, {"type": "string", "pattern": "^(?!x)"}]},
            "id": {"minimum": 0, "exclusiveMinimum": true},
        },
    });

    let expected = json!({
        "type": "object",
        "required": ["any"],
        "properties": {
            "list": {"type": "array", "items": {}},
            "pair": {"type": "array", "prefixItems": [{}, {"type": "string"}], "items": {}},
            "id": {"minimum": 0},
            "any": {},
        },
    });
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
