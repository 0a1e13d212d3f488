//! Gathers the keywords of one level of a schema, from behind its references and combinators.

use percent_encoding::percent_decode_str;
use serde_json::{Map, Value, json};

use crate::text::json::entries;

/// How many references and combinators one level may pass through, which ends a circle of them.
const MAX_HOPS: usize = 64;
/// What entering a union costs, so that unions nest only a few deep.
const HOPS_PER_UNION: usize = MAX_HOPS / 4;

/// The keywords of one schema, by name.
pub type Keywords = Map<String, Value>;

/// What a `$ref` points at, if that is inside `root`.
pub fn resolve<'a>(root: &'a Value, reference: &str) -> Option<&'a Value> {
    let pointer = percent_decode_str(reference.strip_prefix('#')?);
    root.pointer(&pointer.decode_utf8().ok()?)
}

/// The type that a schema states, or that its other keywords imply.
pub fn type_of(schema: &Keywords) -> Option<&str> {
    match schema.get("type") {
        Some(name) => name.as_str(),
        None if schema.contains_key("properties") => Some("object"),
        None if schema.contains_key("items") || schema.contains_key("prefixItems") => Some("array"),
        None if schema.get("const") == Some(&Value::Null) => Some("null"),
        None => None,
    }
}

/// Follows the references and combinators of one level, for a limited number of hops.
pub struct Resolver<'a> {
    root: &'a Value,
    hops_left: usize,
}

impl<'a> Resolver<'a> {
    pub fn new(root: &'a Value) -> Self {
        Self {
            root,
            hops_left: MAX_HOPS,
        }
    }

    /// Whether the hops ran out, so that what was gathered may be incomplete.
    pub fn gave_up(&self) -> bool {
        self.hops_left == 0
    }

    /// The keywords of `schema`, with those of its `$ref` and `allOf` merged in.
    pub fn flatten(&mut self, schema: &Value) -> Keywords {
        let mut own = schema.as_object().cloned().unwrap_or_default();
        let reference = own.shift_remove("$ref").unwrap_or_default();
        let all_of = own.shift_remove("allOf").unwrap_or_default();
        let target = reference.as_str().and_then(|to| resolve(self.root, to));

        let mut merged = Keywords::new();
        for part in target.into_iter().chain(entries(&all_of)) {
            if self.gave_up() {
                break;
            }
            self.hops_left -= 1;
            overlay(&mut merged, self.flatten(part));
        }

        overlay(&mut merged, own);
        merged.retain(|key, _| key != "$defs" && key != "definitions");
        merged
    }

    /// The alternatives of `anyOf`, `oneOf` or a list of types, each with the keywords that they
    /// share. Any other schema is its own only branch.
    pub fn branches(&mut self, mut shared: Keywords) -> Vec<Keywords> {
        let Some(alternatives) = take_alternatives(&mut shared) else {
            return vec![shared];
        };
        shared.retain(|key, _| !matches!(key.as_str(), "title" | "description" | "default"));

        let mut branches = Vec::new();
        for alternative in &alternatives {
            // Each alternative has the remaining hops to itself, so a long list is no problem.
            let mut inner = Self {
                root: self.root,
                hops_left: self.hops_left.saturating_sub(HOPS_PER_UNION),
            };
            if !inner.gave_up() {
                let branch = inner.merge_alternative(&shared, alternative);
                branches.extend(inner.branches(branch));
            }

            if inner.gave_up() {
                self.hops_left = 0;
                break;
            }
        }
        branches
    }

    /// An alternative without a title gets the name of the definition that it refers to.
    fn merge_alternative(&mut self, shared: &Keywords, alternative: &Value) -> Keywords {
        let mut branch = shared.clone();
        overlay(&mut branch, self.flatten(alternative));

        let reference = alternative["$ref"].as_str();
        if let Some(name) = reference.and_then(|reference| reference.rsplit('/').next()) {
            branch.entry("title").or_insert_with(|| name.into());
        }
        branch
    }
}

fn take_alternatives(schema: &mut Keywords) -> Option<Vec<Value>> {
    let union = schema
        .shift_remove("anyOf")
        .or_else(|| schema.shift_remove("oneOf"));
    if let Some(Value::Array(alternatives)) = union {
        return Some(alternatives);
    }

    // An enum lists its values whatever their types.
    if schema.contains_key("enum") {
        return None;
    }
    let types = schema.get("type")?.as_array()?;
    Some(types.iter().map(|name| json!({"type": name})).collect())
}

/// Lays `top` over `base`. Their fields add up, and any other keyword of `top` wins.
fn overlay(base: &mut Keywords, top: Keywords) {
    for (key, value) in top {
        match (key.as_str(), base.get_mut(&key), value) {
            ("required", Some(Value::Array(names)), Value::Array(more)) => names.extend(more),
            ("properties", Some(Value::Object(fields)), Value::Object(more)) => {
                add_fields(fields, more);
            }
            (_, _, value) => {
                base.insert(key, value);
            }
        }
    }
}

fn add_fields(fields: &mut Map<String, Value>, more: Map<String, Value>) {
    for (name, field) in more {
        let field = match fields.get(&name) {
            Some(earlier) => json!({"allOf": [earlier, field]}),
            None => field,
        };
        fields.insert(name, field);
    }
}
