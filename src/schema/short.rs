//! Types in a short form, like `list[{name: str, age: int?}]`.

use serde_json::{Map, Value, json};

use crate::text::suggest;

const DEEPEST: usize = 32;
const NAMES: [&str; 15] = [
    "str", "int", "float", "bool", "date", "time", "datetime", "any", "null", "list", "set", "map",
    "dict", "tuple", "enum",
];

/// The JSON Schema that `source` stands for.
pub fn parse(source: &str) -> Result<Value, crate::text::Invalid> {
    bridge_parse(source).map_err(crate::text::Invalid)
}

// BRIDGE: fold this into `parse`.
fn bridge_parse(source: &str) -> Result<Value, String> {
    let mut reader = Reader {
        rest: source,
        depth: 0,
    };
    let outcome = reader.union().and_then(|(schema, _)| {
        if reader.rest.trim().is_empty() {
            Ok(schema)
        } else {
            Err("the type should end here".into())
        }
    });
    outcome.map_err(|problem| {
        format!(
            "in the type `{source}`, after character {}: {problem}",
            source[..source.len() - reader.rest.len()].chars().count()
        )
    })
}

struct Reader<'a> {
    rest: &'a str,
    depth: usize,
}

impl<'a> Reader<'a> {
    fn take(&mut self, sign: char) -> bool {
        self.rest
            .trim_start()
            .strip_prefix(sign)
            .map(|rest| self.rest = rest)
            .is_some()
    }

    fn expect(&mut self, sign: char) -> Result<(), String> {
        if self.take(sign) {
            Ok(())
        } else {
            Err(format!("write `{sign}` here"))
        }
    }

    fn quoted(&mut self) -> Result<Option<&'a str>, String> {
        let Some(quote) = ['\'', '"'].into_iter().find(|quote| self.take(*quote)) else {
            return Ok(None);
        };
        let (text, rest) = self
            .rest
            .split_once(quote)
            .ok_or("this quote never closes")?;
        self.rest = rest;
        Ok(Some(text))
    }

    fn word(&mut self) -> Result<&'a str, String> {
        if let Some(text) = self.quoted()? {
            return Ok(text);
        }
        let start = self.rest.trim_start();
        let (word, rest) = start.split_at(
            start
                .find(|c: char| !c.is_alphanumeric() && !"_-.".contains(c))
                .unwrap_or(start.len()),
        );
        self.rest = rest;
        if word.is_empty() {
            Err("write a name here".into())
        } else {
            Ok(word)
        }
    }

    fn listed<T>(
        &mut self,
        close: char,
        mut entry: impl FnMut(&mut Self) -> Result<T, String>,
    ) -> Result<Vec<T>, String> {
        let mut entries = Vec::new();
        while !self.take(close) {
            entries.push(entry(self)?);
            if !self.take(',') {
                return self.expect(close).map(|()| entries);
            }
        }
        Ok(entries)
    }

    /// With whether it ends in `?`.
    fn union(&mut self) -> Result<(Value, bool), String> {
        self.depth += 1;
        if self.depth > DEEPEST {
            return Err(format!("types nest at most {DEEPEST} deep"));
        }
        let mut parts = vec![self.single()?];
        while self.take('|') {
            parts.push(self.single()?);
        }
        self.depth -= 1;
        if let Some(options) = parts
            .iter()
            .map(|part| part["enum"].as_array().cloned())
            .collect::<Option<Vec<_>>>()
        {
            parts = vec![json!({"type": "string", "enum": options.concat()})];
        }
        let is_optional = self.take('?');
        parts.extend(is_optional.then(|| json!({"type": "null"})));
        Ok((
            if parts.len() == 1 {
                parts.remove(0)
            } else {
                json!({"anyOf": parts})
            },
            is_optional,
        ))
    }

    fn single(&mut self) -> Result<Value, String> {
        if self.take('{') {
            return self.object();
        }
        if let Some(literal) = self.quoted()? {
            return Ok(json!({"type": "string", "enum": [literal]}));
        }
        let name = self.word()?;
        if name == "enum" {
            self.expect('[')?;
            let options = self.listed(']', Self::word)?;
            return if options.is_empty() {
                Err("an enum needs an option".into())
            } else {
                Ok(json!({"type": "string", "enum": options}))
            };
        }
        let parts = if self.take('[') {
            self.listed(']', |reader| Ok(reader.union()?.0))?
        } else {
            Vec::new()
        };
        Ok(match (name, &parts[..]) {
            ("str" | "string", []) => json!({"type": "string"}),
            ("int" | "integer", []) => json!({"type": "integer"}),
            ("float" | "number", []) => json!({"type": "number"}),
            ("bool" | "boolean", []) => json!({"type": "boolean"}),
            ("null" | "none", []) => json!({"type": "null"}),
            ("date" | "time", []) => json!({"type": "string", "format": name}),
            ("datetime", []) => json!({"type": "string", "format": "date-time"}),
            ("any", []) => json!({}),
            ("list", [item]) => json!({"type": "array", "items": item}),
            ("set", [item]) => json!({"type": "array", "items": item, "uniqueItems": true}),
            ("map" | "dict", [value]) => json!({"type": "object", "additionalProperties": value}),
            ("map" | "dict", [key, value]) if key["type"] == "string" => {
                json!({"type": "object", "propertyNames": key, "additionalProperties": value})
            }
            ("tuple", [_, ..]) => {
                json!({"type": "array", "prefixItems": parts, "minItems": parts.len(), "maxItems": parts.len()})
            }
            _ if NAMES.contains(&name) => {
                return Err(format!(
                    "`{name}` has the wrong parts; write like int, list[int], map[str, int] or tuple[int, str]"
                ));
            }
            _ => return Err(format!("unknown type `{name}`{}", suggest(name, NAMES))),
        })
    }

    fn object(&mut self) -> Result<Value, String> {
        let fields = self.listed('}', |reader| {
            let name = reader.word()?;
            reader.expect(':')?;
            Ok((name, reader.union()?))
        })?;
        let required: Vec<&str> = fields
            .iter()
            .filter(|(_, (_, is_optional))| !is_optional)
            .map(|(name, _)| *name)
            .collect();
        let properties: Map<String, Value> = fields
            .iter()
            .map(|(name, (schema, _))| ((*name).to_owned(), schema.clone()))
            .collect();
        if properties.len() < fields.len() {
            return Err("a field is named twice".into());
        }
        Ok(
            json!({"type": "object", "properties": properties, "required": required, "additionalProperties": false}),
        )
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::schema::Schema;

    #[test]
    fn each_form_takes_its_values_and_no_others() {
        for (source, fits, misfits) in [
            ("int", json!(3), json!(3.5)),
            ("list[str]", json!(["a"]), json!([1])),
            (
                "{name: str, 'the age': int?,}",
                json!({"name": "a"}),
                json!({"the age": null}),
            ),
            ("set[int]", json!([1, 2]), json!([1, 1])),
            ("map[str, float]", json!({"a": 1.5}), json!({"a": "b"})),
            ("tuple[int, bool]", json!([1, true]), json!([1])),
            ("int | list[int] ?", json!(null), json!("1")),
            ("'a b' | enum[c, d]", json!("a b"), json!("b")),
            ("date", json!("2024-02-29"), json!("2023-02-29")),
        ] {
            let schema = Schema::new(parse(source).unwrap()).unwrap();
            assert!(schema.fits(&fits) && !schema.fits(&misfits), "{source}");
        }
        assert_eq!(
            parse("list[strr]").unwrap_err().to_string(),
            "in the type `list[strr]`, after character 9: unknown type `strr`; did you mean `str`?"
        );
        assert!(
            parse(&"list[".repeat(10_000))
                .unwrap_err()
                .to_string()
                .contains("nest at most")
        );
    }

    proptest! {
        #![proptest_config(crate::seeded(500))]

        #[test]
        fn any_text_gives_a_valid_schema_or_an_error(source in "([\\[\\]{},:|?' é]|list|map|enum|tuple|int|str){0,12}") {
            prop_assert!(parse(&source).ok().is_none_or(|json| Schema::new(json).is_ok()));
        }
    }
}
