//! Fills in what some provider demands of every schema, and takes out what some provider refuses.

use indexmap::IndexSet;
use serde_json::{Value, json};

use crate::{
    schema::keywords::{Keywords, resolve},
    text::json::entries,
};

/// Parts of a regular expression that OpenAI refuses.
const REFUSED_IN_PATTERNS: [&str; 5] = ["(?=", "(?!", "(?<", "\\p{", "\\P{"];

/// Rewrites `schema`, which was made from `original`, and every schema inside it.
pub fn rewrite(schema: &mut Value, original: &Value) {
    let mut rewriter = Rewriter {
        original,
        moved_references: IndexSet::new(),
    };
    rewriter.rewrite(schema);
    rewriter.add_definitions(schema);
}

struct Rewriter<'a> {
    original: &'a Value,
    /// The references to places that may be gone from the top. Each target gets a definition.
    moved_references: IndexSet<String>,
}

impl Rewriter<'_> {
    fn rewrite(&mut self, schema: &mut Value) {
        let Some(keywords) = schema.as_object_mut() else {
            *schema = json!({});
            return;
        };

        keywords.retain(|keyword, value| is_portable(keyword, value));
        modernise_array(keywords);
        self.redirect_reference(keywords);

        for (keyword, value) in keywords {
            for inner in inner_schemas(keyword, value) {
                self.rewrite(inner);
            }
        }
    }

    fn redirect_reference(&mut self, keywords: &mut Keywords) {
        let Some(Value::String(reference)) = keywords.get_mut("$ref") else {
            return;
        };
        if resolve(self.original, reference).is_none() {
            keywords.shift_remove("$ref");
            return;
        }

        let steps: Vec<&str> = reference.split('/').collect();
        let target_stays = matches!(steps[..], ["#"] | ["#", "$defs" | "definitions", _]);
        if !target_stays {
            let (number, _) = self.moved_references.insert_full(reference.clone());
            *reference = format!("#/$defs/{}", definition_name(number));
        }
    }

    fn add_definitions(&mut self, schema: &mut Value) {
        // Rewriting a target may add more references.
        let mut number = 0;
        while let Some(reference) = self.moved_references.get_index(number) {
            let target = resolve(self.original, reference);
            let mut definition = target.cloned().unwrap_or_default();
            self.rewrite(&mut definition);

            if !schema["$defs"].is_object() {
                schema["$defs"] = json!({});
            }
            schema["$defs"][definition_name(number)] = definition;
            number += 1;
        }
    }
}

fn definition_name(number: usize) -> String {
    format!("shared_{number}")
}

/// The schemas in the value of one keyword.
fn inner_schemas<'a>(keyword: &str, value: &'a mut Value) -> Vec<&'a mut Value> {
    match (keyword, value) {
        ("items" | "contains" | "propertyNames" | "not" | "if" | "then" | "else", one) => vec![one],
        ("additionalProperties", one @ Value::Object(_)) => vec![one],
        ("anyOf" | "oneOf" | "allOf" | "prefixItems", Value::Array(listed)) => {
            listed.iter_mut().collect()
        }
        ("properties" | "patternProperties" | "$defs" | "definitions", Value::Object(named)) => {
            named.values_mut().collect()
        }
        _ => Vec::new(),
    }
}

fn is_portable(keyword: &str, value: &Value) -> bool {
    match (keyword, value) {
        ("default" | "const", _) => true,
        (_, Value::Null) => false,
        ("required", _) => value.is_array(),
        ("pattern", Value::String(pattern)) => !REFUSED_IN_PATTERNS
            .iter()
            .any(|part| pattern.contains(part)),
        ("exclusiveMinimum" | "exclusiveMaximum", _) => value.is_number(),
        // A boolean becomes the empty schema, as which these could say the opposite.
        ("not" | "if", Value::Bool(_)) => false,
        // These name a draft or an address, or are only in older drafts.
        ("$schema" | "$id" | "id" | "additionalItems" | "dependencies", _) => false,
        _ => true,
    }
}

/// Writes a tuple as draft 2020-12 does, and gives every array its `items`.
fn modernise_array(keywords: &mut Keywords) {
    if keywords.get("items").is_some_and(Value::is_array)
        && let Some(parts) = keywords.shift_remove("items")
    {
        keywords.insert("prefixItems".to_owned(), parts);
    }

    let array = json!("array");
    let allows_array = |types: &Value| *types == array || entries(types).contains(&array);
    if keywords.get("type").is_some_and(allows_array) {
        keywords.entry("items").or_insert(json!({}));
    }
}
