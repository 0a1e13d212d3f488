use serde_json::json;

use super::*;

fn describe(shape: &Shape, depth: usize) -> String {
    let labels = |choices: &[Choice]| {
        choices
            .iter()
            .map(|c| c.label.clone())
            .collect::<Vec<_>>()
            .join("|")
    };
    let inner = |shape| {
        if depth == 0 {
            "…".to_owned()
        } else {
            describe(shape, depth - 1)
        }
    };
    let kind = match &shape.kind {
        Kind::Text => "text".to_owned(),
        Kind::Number => "number".to_owned(),
        Kind::Json => "json".to_owned(),
        Kind::Const(value) => value.to_string(),
        Kind::One(choices) => labels(choices),
        Kind::Many(choices) => format!("many({})", labels(choices)),
        Kind::List(item) => format!("[{}]", inner(item)),
        Kind::Map(item) => format!("map({})", inner(item)),
        Kind::Tuple(parts) => format!(
            "({})",
            parts.iter().map(inner).collect::<Vec<_>>().join(", ")
        ),
        Kind::Union(variants) => {
            format!(
                "<{}>",
                variants
                    .iter()
                    .map(|v| &*v.label)
                    .collect::<Vec<_>>()
                    .join("|")
            )
        }
        Kind::Object(fields) => {
            let field = |f: &Field| {
                format!(
                    "{}{}: {}",
                    f.name,
                    if f.required { "!" } else { "" },
                    describe(&f.shape, depth.saturating_sub(1))
                )
            };
            format!(
                "{{{}}}",
                fields.iter().map(field).collect::<Vec<_>>().join(", ")
            )
        }
    };
    kind + if shape.nullable { "?" } else { "" }
}

#[test]
fn every_dialect_is_read() {
    let text = json!({"type": "string"});
    let tagged = |tag| json!({"type": "object", "properties": {"kind": {"const": tag}}});
    for (schema, expected) in [
        (json!({"anyOf": [text, {"type": "null"}]}), "text?"),
        (json!({"type": ["integer", "null"]}), "number?"),
        (
            json!({"type": ["string", "null"], "enum": ["a", "b", null]}),
            "a|b?",
        ),
        (
            json!({"oneOf": [{"const": 1, "title": "low"}, {"enum": ["x", "y"]}]}),
            "low|x|y",
        ),
        (json!({"type": "boolean"}), "yes|no"),
        (
            json!({"allOf": [{"$ref": "#/definitions/A%20B"}], "definitions": {"A B": text}}),
            "text",
        ),
        (
            json!({"allOf": [{"properties": {"a": text}, "required": ["a"]}, {"properties": {"b": text}}]}),
            "{a!: text, b: text}",
        ),
        (
            json!({"oneOf": [tagged("cat"), tagged("dog")]}),
            "<cat|dog>",
        ),
        (
            json!({"anyOf": [text, {"type": "integer"}, {"type": "null"}]}),
            "<text|whole number>?",
        ),
        (
            json!({"oneOf": [{"enum": ["Off"]}, {"properties": {"On": text}}]}),
            "<Off|On>",
        ),
        (
            json!({"properties": {"a": text}, "anyOf": [{"required": ["a"]}, {"maxProperties": 0}]}),
            "{a: text}",
        ),
        (
            json!({"type": "array", "items": {"enum": ["a", "b"]}, "uniqueItems": true}),
            "many(a|b)",
        ),
        (
            json!({"type": "array", "prefixItems": [text, {"type": "number"}]}),
            "(text, number)",
        ),
        (
            json!({"$schema": "http://json-schema.org/draft-07/schema#", "items": [text]}),
            "(text)",
        ),
        (
            json!({"type": "object", "additionalProperties": text}),
            "map(text)",
        ),
        (json!({"type": "array", "items": {"$ref": "#"}}), "[[[…]]]"),
        (json!({"not": text}), "json"),
        (json!(true), "json"),
    ] {
        assert_eq!(
            describe(&Schema::new(schema.clone()).unwrap().shape, 2),
            expected,
            "{schema}"
        );
    }
}

#[test]
fn a_circle_of_references_ends() {
    for schema in [
        json!({"$ref": "#"}),
        json!({"anyOf": [{"$ref": "#"}, {"$ref": "#"}]}),
    ] {
        assert_eq!(describe(&Shape::of(Arc::new(schema)), 2), "json");
    }
    let tree = Shape::of(Arc::new(
        json!({"properties": {"child": {"$ref": "#"}}, "required": ["child"]}),
    ));
    assert_eq!(
        tree.fields().keys().collect::<Vec<_>>(),
        ["child", "child.child"]
    );
    assert!(tree.blank().is_object());
}

#[test]
fn a_reference_to_elsewhere_is_refused() {
    let error = Schema::new(json!({"$ref": "other.json"}))
        .unwrap_err()
        .to_string();
    assert!(error.contains("inside the same file"), "{error}");
}

#[test]
fn faults_name_their_field_even_inside_a_union() {
    let pet = |tag, field: &str| json!({"type": "object", "properties": {"kind": {"const": tag}, field: {"type": "integer", "maximum": 9}}, "required": [field]});
    let pets =
        json!({"items": {"anyOf": [{"type": "null"}, pet("cat", "lives"), pet("dog", "tricks")]}});
    let schema = Schema::new(json!({"properties": {"pets": pets}, "required": ["owner"]})).unwrap();
    let value = json!({"pets": [{"kind": "dog", "tricks": 10}, {"kind": "cat", "lives": "x"}]});
    let mut faults: Vec<String> = schema.faults(&value).iter().map(Fault::to_string).collect();
    faults.sort();
    assert_eq!(
        faults,
        [
            "`owner` needs a value",
            "`pets[0].tricks` must be at most 9",
            "`pets[1].lives` must be a whole number"
        ]
    );
}

#[test]
fn cells_become_what_the_shape_expects() {
    let read =
        |schema, text| coerce::from_text(&Schema::new(schema).unwrap().shape, text).to_string();
    assert_eq!(read(json!({"type": "string"}), "007"), "\"007\"");
    assert_eq!(read(json!({"type": "boolean"}), "TRUE"), "true");
    assert_eq!(read(json!({"enum": ["0", "1"]}), "1"), "\"1\"");
    assert_eq!(
        read(json!({"items": {"enum": ["a", "b"]}}), "a; B"),
        r#"["a","b"]"#
    );
    for (typed, number) in [
        ("007", "7"),
        ("-.5", "-0.5"),
        ("0", "0"),
        ("3.", "3"),
        ("1,5", "\"1,5\""),
        ("-", "\"-\""),
    ] {
        assert_eq!(read(json!({"type": "number"}), typed), number);
    }
}

#[test]
fn typed_words_never_overwrite_or_pose_as_an_argument() {
    let schema = Schema::new(super::short::parse("{text: str, language: str?}").unwrap()).unwrap();
    let read = |line| super::coerce::from_words(&schema.shape, &shlex::split(line).unwrap());
    assert_eq!(
        read("text=Good morning language=de"),
        Ok(json!({"text": "Good morning", "language": "de"}))
    );
    assert_eq!(read("'is a = b?'"), Ok(json!({"text": "is a = b?"})));
    assert!(
        read("text=Hi langauge=de")
            .unwrap_err()
            .to_string()
            .ends_with("did you mean `language`?")
    );
}
