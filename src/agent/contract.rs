//! Holds a reply to a brief: what the model is told, and how its answer is found and checked. Nothing is made up.

use serde_json::{Map, Value, json};

use super::{OutputSpec, citations};
use crate::{
    knowledge::base::Hit,
    message::{Body, Reply},
    schema::{self, Kind, Schema, coerce, dialect},
    text::{excerpt, fold, json},
};

pub const TRIES: u32 = 3;
const WRAPPER: &str = "value";

#[derive(Clone)]
pub struct Contract {
    brief: OutputSpec,
    schema: Schema,
    /// What the provider is given, which is always an object.
    pub wire: Value,
    /// What citations are checked against.
    pub sources: Vec<Hit>,
}

#[derive(Debug, Clone, PartialEq)]
pub enum Verdict {
    Value(Value),
    /// Why the model is asked again.
    InvalidOutput(String),
    /// An error that the brief declares.
    Raised(String),
}

/// What the model is told about its answer.
#[derive(Default)]
pub struct Terms {
    /// What every call of a task repeats, and a provider can therefore cache.
    pub shared: String,
    pub own: String,
}

impl Contract {
    pub fn new(brief: OutputSpec) -> Result<Self, String> {
        let mut contract = Self {
            schema: Schema::new(brief.schema.clone())?,
            wire: brief.schema.clone(),
            sources: Vec::new(),
            brief,
        };
        if !contract.brief.errors.is_empty() {
            let nullable = |schema: Value| json!({"anyOf": [schema, {"type": "null"}]});
            let error = nullable(
                json!({"type": "string", "enum": contract.brief.errors.keys().collect::<Vec<_>>()}),
            );
            contract.wire = schema::wrap(
                &contract.wire,
                WRAPPER,
                [("error", error), ("message", json!({"type": "string"}))],
            );
            contract.wire["properties"][WRAPPER] =
                nullable(contract.wire["properties"][WRAPPER].take());
        } else if contract.wrapper().is_some() {
            contract.wire = schema::wrap(&contract.wire, WRAPPER, []);
        }
        Ok(contract)
    }

    pub fn wrapper(&self) -> Option<&'static str> {
        (self.brief.schema["type"] != "object" || !self.brief.errors.is_empty()).then_some(WRAPPER)
    }

    /// Whether the reply's text is the value, so that its fields can be followed as they stream.
    pub fn is_literal(&self) -> bool {
        self.brief.labels.is_empty() && self.sources.is_empty()
    }

    /// How many options there are, where just one is to be chosen.
    pub fn options(&self) -> Option<usize> {
        Some(self.brief.labels.len())
            .filter(|count| *count > 0 && self.brief.schema["type"] == "integer")
    }

    pub fn instructions(&self, misfits: u32) -> Terms {
        let OutputSpec {
            instructions,
            examples,
            labels,
            errors,
            ensure,
            ..
        } = &self.brief;
        let listed = |(name, about): (&String, &String)| {
            if about.is_empty() {
                name.clone()
            } else {
                format!("{name}: {about}")
            }
        };
        let mut parts = vec![instructions.clone()];
        parts.extend((!labels.is_empty()).then(|| {
            labels
                .iter()
                .map(listed)
                .zip(0..)
                .map(|(label, number)| format!("{number}. {label}"))
                .collect::<Vec<_>>()
                .join("\n")
        }));
        parts.extend(
            (!ensure.is_empty())
                .then(|| format!("These must not be empty: {}.", ensure.join(", "))),
        );
        if !errors.is_empty() {
            let errors: Vec<String> = errors.iter().map(listed).collect();
            parts.push(format!("If one of these applies, set `error` to its name and say why in `message`; otherwise `error` is null:\n{}", errors.join("\n")));
        }

        let mut own = vec![examples.as_str()];
        match self.options() {
            Some(_) if misfits == 0 => own.push("Reply with the option's number alone."),
            _ => parts.push(format!(
                "Reply with one JSON value that fits this JSON Schema, and nothing else:\n{}",
                self.wire
            )),
        }
        Terms {
            shared: parts.join("\n\n").trim().to_owned(),
            own: own.join("\n\n").trim().to_owned(),
        }
    }

    pub async fn judge(&self, reply: &Reply) -> Verdict {
        let value = match self.read(reply) {
            Verdict::Value(value) => value,
            other => return other,
        };
        if let Some(validator) = &self.brief.validator
            && let Err(problem) = validator.run(&format!("{value}\n")).await.text()
        {
            return Verdict::InvalidOutput(excerpt(&problem.to_string(), 1000));
        }
        Verdict::Value(value)
    }

    fn read(&self, reply: &Reply) -> Verdict {
        if reply.cut_off {
            return Verdict::InvalidOutput("the token limit cut it off".to_owned());
        }
        let text = after_thinking(&reply.text).trim();
        let found = candidates(text);
        if let Some(raised) = found.iter().rfind(|value| {
            value["error"]
                .as_str()
                .is_some_and(|name| self.brief.errors.contains_key(name))
        }) {
            return Verdict::Raised(format!(
                "{}: {}",
                json::plain(&raised["error"]),
                raised["message"].as_str().unwrap_or_default()
            ));
        }
        let checked = if self.brief.labels.is_empty() {
            self.value(found, text)
        } else {
            self.labelled(found, text, &reply.logprobs)
        };
        let checked = checked.and_then(|value| {
            self.brief
                .ensure
                .iter()
                .try_for_each(|path| ensure(&value, path))
                .map(|()| value)
        });
        let checked = if self.sources.is_empty() {
            checked
        } else {
            checked.and_then(|value| citations::verify(value, &self.sources))
        };
        checked.map_or_else(Verdict::InvalidOutput, Verdict::Value)
    }

    fn value(&self, mut found: Vec<Value>, text: &str) -> Result<Value, String> {
        // A model may give the bare value where it was asked for a wrapped one.
        found = found
            .into_iter()
            .map(|value| {
                self.wrapper()
                    .and_then(|key| value.get(key))
                    .cloned()
                    .unwrap_or(value)
            })
            .collect();
        found
            .iter_mut()
            .for_each(|value| dialect::drop_absent(&self.schema.shape, value));
        let is_bare = !text.is_empty()
            && !text.starts_with(['{', '[', '`'])
            && matches!(
                self.schema.shape.kind,
                Kind::Text | Kind::Number | Kind::One(_)
            );
        let bare = is_bare.then(|| coerce::from_text(&self.schema.shape, text));

        let mut fitting = found
            .iter()
            .chain(&bare)
            .filter(|value| self.schema.fits(value));
        if let Some(value) = fitting.next() {
            let is_alone =
                fitting.all(|other| json::same(other, value) || Some(other) == bare.as_ref());
            return if is_alone {
                Ok(value.clone())
            } else {
                Err("it has several different answers".to_owned())
            };
        }
        match found
            .iter()
            .max_by_key(|value| value.to_string().len())
            .or(bare.as_ref())
        {
            Some(value) => Err(self
                .schema
                .check(value)
                .err()
                .map(String::from)
                .unwrap_or_default()),
            None => Err(format!("it is not JSON: “{}”", excerpt(text, 80))),
        }
    }

    fn labelled(
        &self,
        found: Vec<Value>,
        text: &str,
        logprobs: &[(String, f64)],
    ) -> Result<Value, String> {
        let labels: Vec<&String> = self.brief.labels.keys().collect();
        let index = |given: &Value| match given {
            Value::String(name) => labels
                .iter()
                .position(|label| fold(label) == fold(name))
                .or_else(|| name.trim().trim_end_matches('.').parse().ok()),
            number => number
                .as_u64()
                .and_then(|index| usize::try_from(index).ok()),
        };
        let label = |given: &Value| labels.get(index(given)?).copied();
        let given = found.last().map_or(text.into(), |last| {
            last.as_object()
                .filter(|only| only.len() == 1)
                .and_then(|only| only.values().next())
                .unwrap_or(last)
                .clone()
        });
        let wrong = || format!("“{}” is not the number of an option", excerpt(text, 80));
        if self.options().is_none() {
            let chosen = given
                .as_array()
                .and_then(|all| all.iter().map(label).collect::<Option<Vec<_>>>())
                .ok_or_else(wrong)?;
            return Ok(
                json!({"labels": labels.iter().filter(|label| chosen.contains(label)).collect::<Vec<_>>()}),
            );
        }
        let chance = |number: usize| {
            logprobs
                .iter()
                .filter(|(token, _)| token.trim() == number.to_string())
                .map(|(_, log)| log.exp())
                .sum::<f64>()
        };
        let chances: Vec<f64> = (0..labels.len()).map(chance).collect();
        let total: f64 = chances.iter().sum();
        match chances
            .iter()
            .zip(&labels)
            .rev()
            .max_by(|a, b| a.0.total_cmp(b.0))
        {
            // A number that was unlikely to be said at all tells nothing about the options.
            Some((_, likeliest)) if total > 0.0 && (label(&given).is_some() || total > 0.5) => {
                let shares: Map<String, Value> = labels
                    .iter()
                    .zip(&chances)
                    .map(|(label, chance)| {
                        (
                            (*label).clone(),
                            json!((chance.abs() / total * 1e4).round() / 1e4),
                        )
                    })
                    .collect();
                Ok(json!({"label": likeliest, "probabilities": shares}))
            }
            _ => Ok(json!({"label": label(&given).ok_or_else(wrong)?, "probabilities": null})),
        }
    }
}

pub fn correction(reason: &str) -> Body {
    Body::user(format!(
        "That reply cannot be used: {reason}. Reply again with only the corrected JSON."
    ))
}

/// Some templates open the `<think>` block themselves, so that only its end is in the reply.
fn after_thinking(text: &str) -> &str {
    let is_json = serde_json::from_str::<Value>(text).is_ok();
    text.split_once("</think>")
        .filter(|_| !is_json)
        .map_or(text, |(_, answer)| answer)
}

/// The whole text if it is JSON, and otherwise each outermost object or list in it.
fn candidates(text: &str) -> Vec<Value> {
    let fenced = text
        .split("```")
        .nth(1)
        .map(|block| block.strip_prefix("json").unwrap_or(block));
    if let Some(whole) = [text]
        .into_iter()
        .chain(fenced)
        .find_map(|text| serde_json::from_str(text).ok())
    {
        return vec![whole];
    }
    json::bracketed(text)
        .iter()
        .filter_map(|span| serde_json::from_str(span).ok())
        .collect()
}

/// Every place that `path` names must hold something.
fn ensure(root: &Value, path: &str) -> Result<(), String> {
    let mut places = vec![schema::Path::default()];
    for step in schema::Path::parse(path.trim_start_matches('$')).0 {
        let each = |place: &schema::Path| {
            (0..place
                .get(root)
                .and_then(Value::as_array)
                .map_or(1, Vec::len))
                .map(|index| place.index(index))
                .collect()
        };
        let is_every = step == schema::Step::Key("*]".into());
        places = places
            .iter()
            .flat_map(|place| {
                if is_every {
                    each(place)
                } else {
                    vec![place.then(step.clone())]
                }
            })
            .collect();
    }
    let is_empty = |value: &Value| {
        value.is_null()
            || value.as_str().is_some_and(|text| text.trim().is_empty())
            || *value == json!([])
            || *value == json!({})
    };
    places
        .iter()
        .find(|place| place.get(root).is_none_or(is_empty))
        .map_or(Ok(()), |place| Err(format!("`{place}` must not be empty")))
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::schema::short;

    fn brief(form: &str) -> OutputSpec {
        OutputSpec::new("", &short::parse(form).unwrap())
    }

    fn read(brief: &OutputSpec, text: &str) -> Verdict {
        Contract::new(brief.clone()).unwrap().read(&Reply {
            text: text.into(),
            ..Reply::default()
        })
    }

    #[test]
    fn a_malformed_reply_is_mended_where_nothing_must_be_made_up() {
        for (form, text, expected) in [
            ("{n: int}", "```json\n{\"n\": 1}\n```", json!({"n": 1})),
            (
                "{n: int}",
                r#"Sure [see below]: {"n": 1,} Hope that "helps"!"#,
                json!({"n": 1}),
            ),
            (
                "{n: int}",
                r#"<think>{"n": 2}</think>{"n": 1}"#,
                json!({"n": 1}),
            ),
            (
                "{n: int}",
                r#"{"n": "two"} no wait {"n": 1}"#,
                json!({"n": 1}),
            ),
            ("list[str]", r#"["a,]", "b",]"#, json!(["a,]", "b"])),
            ("list[int]", r#"{"value": [1]}"#, json!([1])),
            (
                "{s: str}",
                r#"{"s": "a </think> b"}"#,
                json!({"s": "a </think> b"}),
            ),
            ("int", "42", json!(42)),
            ("str", "42", json!("42")),
            ("'yes' | 'no'", "Yes", json!("yes")),
        ] {
            assert_eq!(read(&brief(form), text), Verdict::Value(expected), "{text}");
        }
    }

    #[test]
    fn anything_else_is_a_misfit_with_its_reason() {
        let ensured = OutputSpec {
            ensure: vec!["todos[*].title".into()],
            ..brief("{todos: list[{title: str}]}")
        };
        for (brief, text, reason) in [
            (brief("{n: int}"), "{}", "`n` needs a value"),
            (
                brief("{n: int}"),
                r#"{"n": "1"}"#,
                "`n` must be a whole number",
            ),
            (
                brief("{n: int}"),
                r#"{"rows": [{"n": 1}, {"n""#,
                "it is not JSON",
            ),
            (
                brief("list[int]"),
                "It is [4, 5] (see [1]).",
                "it has several different answers",
            ),
            (brief("{n: int}"), "", "it is not JSON"),
            (brief("str"), r#"{"value": "cut of"#, "it is not JSON"),
            (
                brief("int"),
                "about seven",
                "the value must be a whole number",
            ),
            (
                ensured,
                r#"{"todos": [{"title": "a"}, {"title": " "}]}"#,
                "`todos[1].title` must not be empty",
            ),
        ] {
            assert!(
                matches!(read(&brief, text), Verdict::InvalidOutput(given) if given.starts_with(reason)),
                "{text}: {:?}",
                read(&brief, text)
            );
        }
    }

    proptest! {
        #![proptest_config(crate::seeded(300))]

        #[test]
        fn whatever_is_accepted_fits(text in "([\\[\\]{},:\" 1é\\\\]|\"n\":|\"value\":|```){0,14}") {
            let brief = brief("{n: int} | list[int]");
            if let Verdict::Value(value) = read(&brief, &text) {
                prop_assert!(Schema::new(brief.schema).unwrap().fits(&value));
            }
        }
    }
}
