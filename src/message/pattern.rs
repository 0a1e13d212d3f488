//! The one way to pick out messages, shared by views, filters, hooks and breakpoints.

use regex::Regex;
use serde::Deserialize;
use serde_json::{Map, Value};
use wildmatch::WildMatch;

use crate::text::{Invalid, json, suggest};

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

/// Who a message is from.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Role {
    User,
    Assistant,
    Tool,
    Notice,
}

/// A regex that can be read from the configuration.
#[derive(Debug, Clone, Deserialize)]
#[serde(try_from = "String")]
struct Expression(Regex);

impl TryFrom<String> for Expression {
    type Error = Invalid;

    fn try_from(source: String) -> Result<Self, Invalid> {
        Regex::new(&source).map(Self).map_err(|error| {
            // The lines before the last only draw the regex and point into it.
            let report = error.to_string();
            let reason = report.lines().last().unwrap_or_default();
            Invalid(format!(
                "not a valid regex: {}",
                reason.replace("error: ", "")
            ))
        })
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
    /// Reads what a user enters: `tool`, `errors`, `tool:web*`, plain words, or an inline table.
    pub fn parse(text: &str) -> Result<Self, Invalid> {
        if text.starts_with('{') {
            let table = toml::de::ValueDeserializer::parse(text).and_then(Self::deserialize);
            return table.map_err(|error| Invalid(error.message().to_owned()));
        }

        let mut pattern = Self::default();
        for term in text.split_whitespace() {
            pattern.add_term(term)?;
        }
        Ok(pattern)
    }

    fn add_term(&mut self, term: &str) -> Result<(), Invalid> {
        let is_url = term.contains("://");

        match term.split_once(':') {
            Some(("tool", glob)) => self.tool = Some(glob.to_owned()),
            Some(("agent", glob)) => self.agent = Some(glob.to_owned()),
            Some(("mode", glob)) => self.mode = Some(glob.to_owned()),
            Some(("regex", source)) => self.regex = Some(source.to_owned().try_into()?),
            Some((key, _)) if key.chars().all(char::is_alphabetic) && !is_url => {
                let suggestion = suggest(key, ["tool", "agent", "mode", "regex"]);
                return Err(Invalid(format!("unknown filter `{key}`{suggestion}")));
            }
            _ => self.add_word(term),
        }
        Ok(())
    }

    fn add_word(&mut self, word: &str) {
        match word {
            "error" | "errors" => self.error = Some(true),
            "tool" | "tools" => self.role = Some(Role::Tool),
            "user" => self.role = Some(Role::User),
            "assistant" => self.role = Some(Role::Assistant),
            _ => self.words.push(word.to_owned()),
        }
    }

    pub fn matches(&self, subject: &Subject) -> bool {
        self.captures(subject).is_some()
    }

    /// On a match, what the regexes' groups captured, by name.
    pub fn captures(&self, subject: &Subject) -> Option<Map<String, Value>> {
        if !self.plain_parts_match(subject) {
            return None;
        }

        let mut captured = Map::new();
        if let Some(Expression(regex)) = &self.regex {
            let groups = regex.captures(subject.text)?;
            for name in regex.capture_names().flatten() {
                let text = groups.name(name).map(|group| group.as_str());
                captured.insert(name.to_owned(), text.into());
            }
        }

        for part in &self.all {
            captured.extend(part.captures(subject)?);
        }
        if !self.any.is_empty() {
            captured.extend(self.any.iter().find_map(|part| part.captures(subject))?);
        }
        Some(captured)
    }

    /// The parts that capture nothing.
    fn plain_parts_match(&self, subject: &Subject) -> bool {
        self.role.is_none_or(|role| role == subject.role)
            && self.error.is_none_or(|error| error == subject.error)
            && glob_matches(self.agent.as_deref(), Some(subject.agent))
            && glob_matches(self.mode.as_deref(), subject.mode)
            && glob_matches(self.tool.as_deref(), subject.tool)
            && self.words_match(subject)
            && self.json_matches(subject.text)
            && self.not.as_ref().is_none_or(|not| !not.matches(subject))
    }

    fn words_match(&self, subject: &Subject) -> bool {
        if self.words.is_empty() {
            return true;
        }

        let tool = subject.tool.unwrap_or_default();
        let text = format!("{tool} {}", subject.text).to_lowercase();
        self.words
            .iter()
            .all(|word| text.contains(&word.to_lowercase()))
    }

    fn json_matches(&self, text: &str) -> bool {
        let Some(wanted) = &self.json else {
            return true;
        };
        serde_json::from_str(text).is_ok_and(|value| resembles(&value, wanted))
    }
}

fn glob_matches(glob: Option<&str>, name: Option<&str>) -> bool {
    match (glob, name) {
        (None, _) => true,
        (Some(_), None) => false,
        (Some(glob), Some(name)) => WildMatch::new(glob).matches(name),
    }
}

/// An object needs the wanted keys, a list of one pattern needs every entry to fit that pattern,
/// and `$type` stands for any value of that type.
fn resembles(value: &Value, wanted: &Value) -> bool {
    match (wanted, value) {
        (Value::Object(keys), Value::Object(fields)) => keys.iter().all(|(key, wanted)| {
            let field = fields.get(key);
            field.is_some_and(|value| resembles(value, wanted))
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
        for (source, expected) in [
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
                Pattern::parse(source).unwrap().matches(&CALL),
                expected,
                "{source}"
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
