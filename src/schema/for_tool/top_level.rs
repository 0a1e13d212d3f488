//! Gathers the properties that a tool's arguments may have, through references, intersections,
//! unions and conditions.

use indexmap::IndexMap;
use serde_json::{Map, Value, json};

use crate::{schema::keywords::resolve, text::json::entries};

/// How many schemas are visited, and how deep. References may form a circle.
const MAX_VISITS: usize = 1000;
const MAX_DEPTH: usize = 32;

/// A schema as one flat object.
#[derive(Default)]
pub struct TopLevel {
    pub properties: Map<String, Value>,
    pub required: Vec<String>,
    /// For each side of a union, what it needs, in words.
    pub alternatives: Vec<String>,
}

impl TopLevel {
    pub fn of(schema: &Value) -> Self {
        let mut walker = Walker {
            root: schema,
            visits_left: MAX_VISITS,
        };
        walker.gather(schema, 0)
    }

    /// Only what `schema` says itself.
    fn own(schema: &Value) -> Self {
        let properties = schema["properties"].as_object().cloned();
        let required = entries(&schema["required"])
            .iter()
            .filter_map(Value::as_str);

        Self {
            properties: properties.unwrap_or_default(),
            required: required.map(str::to_owned).collect(),
            alternatives: Vec::new(),
        }
    }

    /// Adds a schema that holds as well. For a property that both have, either's schema is true.
    fn intersect(&mut self, other: Self) {
        for (name, schema) in other.properties {
            self.properties.entry(name).or_insert(schema);
        }
        for name in other.required {
            if !self.required.contains(&name) {
                self.required.push(name);
            }
        }
        self.alternatives.extend(other.alternatives);
    }

    /// Allows the properties of any of the `sides`, and requires those that all of them do.
    fn union(sides: &[Self]) -> Self {
        let Some(first) = sides.first() else {
            return Self::default();
        };

        let mut required = first.required.clone();
        required.retain(|name| sides.iter().all(|side| side.required.contains(name)));

        let mut alternatives = Vec::new();
        if sides.len() > 1 && sides.iter().all(|side| !side.required.is_empty()) {
            alternatives = sides.iter().map(Self::needs_in_words).collect();
        }

        Self {
            properties: properties_of_any(sides),
            required,
            alternatives,
        }
    }

    /// Such as `kind = "bed" and row`.
    fn needs_in_words(&self) -> String {
        let in_words = |name: &String| {
            let property = self.properties.get(name);
            match property.and_then(|schema| schema.get("const")) {
                Some(value) => format!("{name} = {value}"),
                None => name.clone(),
            }
        };

        let needs: Vec<String> = self.required.iter().map(in_words).collect();
        needs.join(" and ")
    }
}

/// A property that has different schemas on different sides may fit any of them.
fn properties_of_any(sides: &[TopLevel]) -> Map<String, Value> {
    let mut schemas_by_name = IndexMap::<&String, Vec<&Value>>::new();
    for (name, schema) in sides.iter().flat_map(|side| &side.properties) {
        let schemas = schemas_by_name.entry(name).or_default();
        if !schemas.contains(&schema) {
            schemas.push(schema);
        }
    }

    schemas_by_name
        .into_iter()
        .map(|(name, schemas)| match schemas[..] {
            [only] => (name.clone(), only.clone()),
            _ => (name.clone(), json!({"anyOf": schemas})),
        })
        .collect()
}

struct Walker<'a> {
    root: &'a Value,
    visits_left: usize,
}

impl Walker<'_> {
    fn gather(&mut self, schema: &Value, depth: usize) -> TopLevel {
        if self.visits_left == 0 || depth > MAX_DEPTH {
            return TopLevel::default();
        }
        self.visits_left -= 1;
        let mut top = TopLevel::own(schema);

        let target = schema["$ref"]
            .as_str()
            .and_then(|to| resolve(self.root, to));
        for part in target.into_iter().chain(entries(&schema["allOf"])) {
            top.intersect(self.gather(part, depth + 1));
        }

        for keyword in ["anyOf", "oneOf"] {
            let mut sides = Vec::new();
            for side in entries(&schema[keyword]) {
                if side["type"] != "null" {
                    sides.push(self.gather(side, depth + 1));
                }
            }
            top.intersect(TopLevel::union(&sides));
        }

        // What holds only under a condition is a union with nothing.
        for keyword in ["then", "else"] {
            if schema[keyword].is_object() {
                let conditional = self.gather(&schema[keyword], depth + 1);
                top.intersect(TopLevel::union(&[conditional, TopLevel::default()]));
            }
        }
        top
    }
}
