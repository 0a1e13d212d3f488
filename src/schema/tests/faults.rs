//! The errors for bad schemas and bad values.

use serde_json::{Value, json};

use crate::schema::{Fault, Schema};

fn faults(schema: Value, value: Value) -> Vec<String> {
    let faults = Schema::new(schema).unwrap().faults(&value);
    let mut messages: Vec<String> = faults.iter().map(Fault::to_string).collect();
    messages.sort();
    messages
}

#[test]
fn a_reference_to_another_file_is_refused() {
    let error = Schema::new(json!({"$ref": "other.json"})).unwrap_err();
    assert!(
        error.to_string().contains("inside the same file"),
        "{error}"
    );
}

#[test]
fn faults_name_their_field_even_inside_a_union() {
    let pet = |tag, field: &str| {
        let fields = json!({"kind": {"const": tag}, field: {"type": "integer", "maximum": 9}});
        json!({"type": "object", "properties": fields, "required": [field]})
    };
    let any_pet = json!({"anyOf": [{"type": "null"}, pet("cat", "lives"), pet("dog", "tricks")]});
    let schema = json!({"properties": {"pets": {"items": any_pet}}, "required": ["owner"]});

    let value = json!({"pets": [{"kind": "dog", "tricks": 10}, {"kind": "cat", "lives": "x"}]});
    let expected = [
        "`owner` needs a value",
        "`pets[0].tricks` must be at most 9",
        "`pets[1].lives` must be a whole number",
    ];
    assert_eq!(faults(schema, value), expected);
}

#[test]
fn a_wrong_type_lists_the_right_ones() {
    let found = faults(json!({"type": ["integer", "string"]}), json!(true));
    assert_eq!(found, ["the value must be a whole number or text"]);
}

#[test]
fn draft_4_makes_a_bound_exclusive_with_a_flag() {
    let schema = json!({
        "$schema": "http://json-schema.org/draft-04/schema#",
        "minimum": 0,
        "exclusiveMinimum": true,
        "maximum": 1,
        "exclusiveMaximum": false,
    });

    assert_eq!(
        faults(schema.clone(), json!(0)),
        ["the value must be above 0"]
    );
    assert!(faults(schema, json!(1)).is_empty());
}
