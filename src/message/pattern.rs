//! The one way to pick out messages, shared by views, filters and whatever else chooses among them.

use regex::Regex;
use serde::Deserialize;
use serde_json::{Map, Value};
use wildmatch::WildMatch;

use crate::text::{json, suggest};

/// Matches when all of its parts do.
#[derive(Debug, Clone, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Pattern {
    role: Option<Role>,
    agent: Option<String>,
    mode: Option<String>,
    tool: Option<String>,
    error: Option<bool>,
    words: Vec<String>,
    regex: Option<Expression>,
    json: Option<Value>,
    all: Vec<Pattern>,
    any: Vec<Pattern>,
    not: Option<Box<Pattern>>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Role {
    User,
    Assistant,
    Tool,
    Notice,
}

#[derive(Debug, Clone, Deserialize)]
#[serde(try_from = "String")]
struct Expression(Regex);

impl TryFrom<String> for Expression {
    type Error = String;

    fn try_from(source: String) -> Result<Self, String> {
        let reason = |error: regex::Error| {
            error
                .to_string()
                .lines()
                .last()
                .unwrap_or_default()
                .replace("error: ", "")
        };
        Regex::new(&source)
            .map(Self)
            .map_err(|error| format!("not a valid regex: {}", reason(error)))
    }
}

/// What a pattern looks at.
#[derive(Debug, Clone, Copy)]
pub struct Subject<'a> {
    pub role: Role,
    pub agent: &'a str,
    pub mode: Option<&'a str>,
    pub tool: Option<&'a str>,
    pub error: bool,
    pub text: &'a str,
}

impl<'a> Subject<'a> {
    pub fn new(role: Role, agent: &'a str, mode: Option<&'a str>, text: &'a str) -> Self {
        Self {
            role,
            agent,
            mode,
            tool: None,
            error: false,
            text,
        }
    }
}

impl Pattern {
    /// Reads a pattern as it is typed: `tool`, `errors`, `tool:web*`, plain words, or an inline TOML table.
    pub fn parse(text: &str) -> Result<Self, crate::text::Invalid> {
        Self::bridge_parse(text).map_err(crate::text::Invalid)
    }

    // BRIDGE: fold this into `parse`.
    fn bridge_parse(text: &str) -> Result<Self, String> {
        if text.starts_with('{') {
            let table = toml::de::ValueDeserializer::parse(text).and_then(Self::deserialize);
            return table.map_err(|error| error.message().to_owned());
        }
        let mut pattern = Self::default();
        for term in text.split_whitespace() {
            match term.split_once(':') {
                Some(("tool", glob)) => pattern.tool = Some(glob.to_owned()),
                Some(("agent", glob)) => pattern.agent = Some(glob.to_owned()),
                Some(("mode", glob)) => pattern.mode = Some(glob.to_owned()),
                Some(("regex", source)) => pattern.regex = Some(source.to_owned().try_into()?),
                Some((key, _)) if key.chars().all(char::is_alphabetic) && !term.contains("://") => {
                    return Err(format!(
                        "unknown filter `{key}`{}",
                        suggest(key, ["tool", "agent", "mode", "regex"])
                    ));
                }
                _ => match term {
                    "error" | "errors" => pattern.error = Some(true),
                    "tool" | "tools" => pattern.role = Some(Role::Tool),
                    "user" => pattern.role = Some(Role::User),
                    "assistant" => pattern.role = Some(Role::Assistant),
                    word => pattern.words.push(word.to_owned()),
                },
            }
        }
        Ok(pattern)
    }

    pub fn matches(&self, subject: &Subject) -> bool {
        self.captures(subject).is_some()
    }

    /// On a match, what the regexes' groups caught, by name.
    pub fn captures(&self, subject: &Subject) -> Option<Map<String, Value>> {
        let named = |glob: &Option<String>, name: Option<&str>| {
            glob.as_ref()
                .is_none_or(|glob| name.is_some_and(|name| WildMatch::new(glob).matches(name)))
        };
        let has_words = || {
            let text =
                format!("{} {}", subject.tool.unwrap_or_default(), subject.text).to_lowercase();
            self.words
                .iter()
                .all(|word| text.contains(&word.to_lowercase()))
        };
        let has_json = |wanted| {
            serde_json::from_str(subject.text).is_ok_and(|value| resembles(&value, wanted))
        };
        let holds = self.role.is_none_or(|role| role == subject.role)
            && self.error.is_none_or(|error| error == subject.error)
            && named(&self.agent, Some(subject.agent))
            && named(&self.mode, subject.mode)
            && named(&self.tool, subject.tool)
            && (self.words.is_empty() || has_words())
            && self.json.as_ref().is_none_or(has_json)
            && self.not.as_ref().is_none_or(|not| !not.matches(subject));
        let mut caught = holds.then(Map::new)?;
        if let Some(Expression(regex)) = &self.regex {
            let groups = regex.captures(subject.text)?;
            for name in regex.capture_names().flatten() {
                caught.insert(
                    name.to_owned(),
                    groups.name(name).map(|group| group.as_str()).into(),
                );
            }
        }
        for part in &self.all {
            caught.extend(part.captures(subject)?);
        }
        if !self.any.is_empty() {
            caught.extend(self.any.iter().find_map(|part| part.captures(subject))?);
        }
        Some(caught)
    }
}

/// An object needs the wanted keys, a list of one pattern needs every entry to fit it, and `$type` is a type.
fn resembles(value: &Value, wanted: &Value) -> bool {
    match (wanted, value) {
        (Value::Object(keys), Value::Object(fields)) => keys.iter().all(|(key, wanted)| {
            fields
                .get(key)
                .is_some_and(|value| resembles(value, wanted))
        }),
        (Value::Array(each), Value::Array(items)) if each.len() == 1 => {
            !items.is_empty() && items.iter().all(|item| resembles(item, &each[0]))
        }
        _ => match wanted.as_str() {
            Some("$any") => true,
            Some("$string") => value.is_string(),
            Some("$number") => value.is_number(),
            Some("$boolean") => value.is_boolean(),
            Some("$null") => value.is_null(),
            Some("$array") => value.is_array(),
            Some("$object") => value.is_object(),
            _ => json::same(value, wanted),
        },
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const CALL: Subject = Subject {
        role: Role::Tool,
        agent: "helper",
        mode: Some("plan"),
        tool: Some("files__read"),
        error: false,
        text: r#"{"city": "Lyon", "days": [{"high": 12}, {"high": 9.0}]}"#,
    };

    #[test]
    fn each_part_matches_and_misses() {
        for (typed, expected) in [
            ("tool", true),
            ("user", false),
            ("errors", false),
            ("tool:files__* agent:helper mode:plan", true),
            ("tool:web*", false),
            ("LYON days", true),
            ("files__read", true),
            ("lyon paris", false),
            (r"regex:high.:\s\d+", true),
            (
                r#"{ json = { city = "Lyon", days = [{ high = "$number" }] } }"#,
                true,
            ),
            (r#"{ json = { days = [{ high = 12 }] } }"#, false),
            (r#"{ json = "$array" }"#, false),
            (
                r#"{ any = [{ error = true }, { role = "tool" }], not = { mode = "ask" } }"#,
                true,
            ),
            (r#"{ all = [{ error = true }, { role = "tool" }] }"#, false),
        ] {
            assert_eq!(
                Pattern::parse(typed).unwrap().matches(&CALL),
                expected,
                "{typed}"
            );
        }
    }

    #[test]
    fn groups_are_caught_from_nested_parts() {
        let pattern =
            Pattern::parse(r#"{ any = [{ regex = "Paris" }, { regex = '"(?<place>L\w+)"' }] }"#)
                .unwrap();
        assert_eq!(pattern.captures(&CALL).unwrap()["place"], "Lyon");
    }
}
