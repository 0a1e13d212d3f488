//! Schemas in a short form, like `list[{name: str, age: int?}]`.
//!
//! The parser is recursive descent, with a method for each line of this grammar:
//!
//! ```text
//! union  = single ("|" single)* "?"?
//! single = object | quoted | "enum" "[" words "]" | word ("[" unions "]")?
//! object = "{" (word ":" union),* "}"
//! ```

use serde_json::{Map, Value, json};

use crate::text::{Invalid, suggest};

const MAX_DEPTH: usize = 32;
/// The names that an error may suggest.
const TYPE_NAMES: [&str; 15] = [
    "str", "int", "float", "bool", "date", "time", "datetime", "any", "null", "list", "set", "map",
    "dict", "tuple", "enum",
];

#[derive(Debug, thiserror::Error)]
enum SyntaxError {
    #[error("the type should end here")]
    TrailingText,
    #[error("write `{0}` here")]
    MissingSign(char),
    #[error("write a name here")]
    MissingName,
    #[error("this quote never closes")]
    UnclosedQuote,
    #[error("types nest at most {MAX_DEPTH} deep")]
    TooDeep,
    #[error("an enum needs an option")]
    EmptyEnum,
    #[error("a field is named twice")]
    RepeatedField,
    #[error(
        "`{0}` has the wrong parts; write like int, list[int], map[str, int] or tuple[int, str]"
    )]
    WrongParts(String),
    #[error("unknown type `{0}`{suggestion}", suggestion = suggest(.0, TYPE_NAMES))]
    UnknownType(String),
}

/// The JSON Schema that `source` stands for.
pub fn parse(source: &str) -> Result<Value, Invalid> {
    let mut parser = Parser {
        rest: source,
        depth: 0,
    };

    parser.whole().map_err(|error| {
        let position = source.chars().count() - parser.rest.chars().count();
        Invalid(format!(
            "in the type `{source}`, after character {position}: {error}"
        ))
    })
}

struct Parser<'a> {
    /// The text that is still to be read.
    rest: &'a str,
    depth: usize,
}

struct ParsedType {
    schema: Value,
    /// Whether it ends in `?`. It may then be null and, as a field, be left out.
    is_optional: bool,
}

impl<'a> Parser<'a> {
    fn whole(&mut self) -> Result<Value, SyntaxError> {
        let parsed = self.union()?;
        if !self.rest.trim().is_empty() {
            return Err(SyntaxError::TrailingText);
        }
        Ok(parsed.schema)
    }

    fn union(&mut self) -> Result<ParsedType, SyntaxError> {
        self.depth += 1;
        if self.depth > MAX_DEPTH {
            return Err(SyntaxError::TooDeep);
        }
        let mut alternatives = vec![self.single()?];
        while self.accept('|') {
            alternatives.push(self.single()?);
        }
        self.depth -= 1;

        if let Some(joined) = join_enums(&alternatives) {
            alternatives = vec![joined];
        }
        let is_optional = self.accept('?');
        if is_optional {
            alternatives.push(json!({"type": "null"}));
        }

        let schema = if alternatives.len() == 1 {
            alternatives.remove(0)
        } else {
            json!({"anyOf": alternatives})
        };
        Ok(ParsedType {
            schema,
            is_optional,
        })
    }

    fn single(&mut self) -> Result<Value, SyntaxError> {
        if self.accept('{') {
            return self.object();
        }
        if let Some(literal) = self.quoted()? {
            return Ok(json!({"type": "string", "enum": [literal]}));
        }

        let name = self.word()?;
        if name == "enum" {
            return self.enum_options();
        }

        let mut parts = Vec::new();
        if self.accept('[') {
            parts = self.list_until(']', |parser| Ok(parser.union()?.schema))?;
        }
        named_type(name, &parts)
    }

    fn enum_options(&mut self) -> Result<Value, SyntaxError> {
        self.require('[')?;
        let options = self.list_until(']', Self::word)?;

        if options.is_empty() {
            return Err(SyntaxError::EmptyEnum);
        }
        Ok(json!({"type": "string", "enum": options}))
    }

    /// What follows the opening brace.
    fn object(&mut self) -> Result<Value, SyntaxError> {
        let fields = self.list_until('}', |parser| {
            let name = parser.word()?;
            parser.require(':')?;
            Ok((name, parser.union()?))
        })?;

        let mut properties = Map::new();
        let mut required = Vec::new();
        for (name, field) in fields {
            if properties.contains_key(name) {
                return Err(SyntaxError::RepeatedField);
            }
            if !field.is_optional {
                required.push(name);
            }
            properties.insert(name.to_owned(), field.schema);
        }

        Ok(json!({
            "type": "object",
            "properties": properties,
            "required": required,
            "additionalProperties": false,
        }))
    }

    /// Entries with commas between them, and perhaps one after the last.
    fn list_until<T>(
        &mut self,
        closing: char,
        mut entry: impl FnMut(&mut Self) -> Result<T, SyntaxError>,
    ) -> Result<Vec<T>, SyntaxError> {
        let mut entries = Vec::new();

        while !self.accept(closing) {
            entries.push(entry(self)?);
            if !self.accept(',') {
                self.require(closing)?;
                break;
            }
        }
        Ok(entries)
    }

    /// A name, which needs quotes if it has spaces or signs in it.
    fn word(&mut self) -> Result<&'a str, SyntaxError> {
        if let Some(text) = self.quoted()? {
            return Ok(text);
        }

        let is_in_word = |c: char| c.is_alphanumeric() || "_-.".contains(c);
        let start = self.rest.trim_start();
        self.rest = start.trim_start_matches(is_in_word);

        match &start[..start.len() - self.rest.len()] {
            "" => Err(SyntaxError::MissingName),
            word => Ok(word),
        }
    }

    /// The text between quotation marks, if one comes next.
    fn quoted(&mut self) -> Result<Option<&'a str>, SyntaxError> {
        for mark in ['\'', '"'] {
            if self.accept(mark) {
                let (text, rest) = self
                    .rest
                    .split_once(mark)
                    .ok_or(SyntaxError::UnclosedQuote)?;
                self.rest = rest;
                return Ok(Some(text));
            }
        }
        Ok(None)
    }

    /// Reads `sign` if it comes next, and returns whether it did.
    fn accept(&mut self, sign: char) -> bool {
        let Some(rest) = self.rest.trim_start().strip_prefix(sign) else {
            return false;
        };
        self.rest = rest;
        true
    }

    fn require(&mut self, sign: char) -> Result<(), SyntaxError> {
        if self.accept(sign) {
            Ok(())
        } else {
            Err(SyntaxError::MissingSign(sign))
        }
    }
}

/// One enum with the options of all the `alternatives`, if each of them is an enum.
fn join_enums(alternatives: &[Value]) -> Option<Value> {
    let mut options = Vec::new();
    for alternative in alternatives {
        options.extend(alternative["enum"].as_array()?);
    }
    Some(json!({"type": "string", "enum": options}))
}

/// The schema for `name[parts]`.
fn named_type(name: &str, parts: &[Value]) -> Result<Value, SyntaxError> {
    let schema = match (name, parts) {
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
            let length = parts.len();
            json!({"type": "array", "prefixItems": parts, "minItems": length, "maxItems": length})
        }

        _ if TYPE_NAMES.contains(&name) => return Err(SyntaxError::WrongParts(name.to_owned())),
        _ => return Err(SyntaxError::UnknownType(name.to_owned())),
    };
    Ok(schema)
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::schema::Schema;

    #[test]
    fn each_form_takes_its_values_and_no_others() {
        let check = |source, valid: Value, invalid: Value| {
            let schema = Schema::new(parse(source).unwrap()).unwrap();
            assert!(schema.fits(&valid), "{source}");
            assert!(!schema.fits(&invalid), "{source}");
        };

        check("int", json!(3), json!(3.5));
        check("list[str]", json!(["a"]), json!([1]));
        check("set[int]", json!([1, 2]), json!([1, 1]));
        check("map[str, float]", json!({"a": 1.5}), json!({"a": "b"}));
        check("tuple[int, bool]", json!([1, true]), json!([1]));
        check("int | list[int] ?", json!(null), json!("1"));
        check("'a b' | enum[c, d]", json!("a b"), json!("b"));
        check("date", json!("2024-02-29"), json!("2023-02-29"));

        let object = "{name: str, 'the age': int?,}";
        check(object, json!({"name": "a"}), json!({"the age": null}));
    }

    #[test]
    fn an_unknown_type_names_its_place_and_the_nearest_type() {
        assert_eq!(
            parse("list[strr]").unwrap_err().to_string(),
            "in the type `list[strr]`, after character 9: unknown type `strr`; did you mean `str`?"
        );
    }

    #[test]
    fn endless_nesting_is_an_error() {
        let error = parse(&"list[".repeat(10_000)).unwrap_err();
        assert!(error.to_string().contains("nest at most"));
    }

    proptest! {
        #![proptest_config(crate::seeded(500))]

        #[test]
        fn any_text_gives_a_valid_schema_or_an_error(
            source in "([\\[\\]{},:|?' é]|list|map|enum|tuple|int|str){0,12}",
        ) {
            if let Ok(json) = parse(&source) {
                prop_assert!(Schema::new(json).is_ok());
            }
        }
    }
}
