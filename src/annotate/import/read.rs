//! Reads a file's rows as answers: with a column for each field, or as `task export --answers` wrote them.

use std::collections::BTreeSet;

use anyhow::Result;
use indexmap::IndexMap;
use serde_json::{Map, Value, json};

use super::columns::{self, Columns};
use crate::{
    annotate::{
        Act, Definition, Entry, Shown,
        consensus::{Ballot, VoterKind},
        entry::Origin,
        evolve::has_field,
        files::Record,
        partial,
    },
    schema::{Field, Kind, Path, coerce},
    text::{fold, suggest, time},
};

/// The kinds of line that `export --answers --all` writes: those with an answer, and those without.
const KINDS_WITH_ANSWER: [&str; 4] = ["answer", "guess", "ruling", "gold"];
const OTHER_KINDS: [&str; 6] = ["check", "restore", "failure", "skip", "note", "flag"];

/// An entry as a file has it.
pub struct Line {
    pub item: String,
    pub source: String,
    pub act: Act,
    pub origin: Origin,
    /// The answer that a check or a restoring is about.
    pub about: Option<About>,
    /// Why its value does not fit the schema.
    pub problem: Option<String>,
    /// Whether it is the note on an answer's row, rather than a row of its own.
    pub is_attached: bool,
}

#[derive(Clone, PartialEq, Eq, Hash)]
pub struct About {
    pub person: String,
    pub fields: Vec<String>,
}

impl Line {
    /// Whether the lines before it must be stored before it can be.
    pub fn builds_on_record(&self) -> bool {
        self.about.is_some() || !self.act.only().is_empty()
    }

    pub fn is_before(&self, entry: &Entry) -> bool {
        self.origin.at.is_some_and(|at| at < entry.given_at())
    }

    pub fn set_answer(&mut self, id: i64) {
        if let Act::Check { answer, .. } | Act::Restore { answer, .. } = &mut self.act {
            *answer = id;
        }
    }

    pub fn refusal(&self, problem: impl std::fmt::Display) -> anyhow::Error {
        columns::refusal(&self.origin.place, problem)
    }
}

/// The columns that only an export has.
#[derive(Default)]
struct Exported {
    kind: Option<String>,
    version: Option<i64>,
    fields: Vec<String>,
    context: Option<Value>,
    lacks: Option<Vec<String>>,
    saw_guess: Option<bool>,
    about: Option<String>,
    flagged: bool,
    why: String,
}

pub struct Reader<'a> {
    task: &'a Definition,
    fields: IndexMap<String, Field>,
    is_gold: bool,
    /// Columns that are no field of the schema.
    pub ignored: BTreeSet<String>,
}

impl<'a> Reader<'a> {
    pub fn new(task: &'a Definition, is_gold: bool) -> Self {
        Self { task, fields: task.schema.shape.fields(), is_gold, ignored: BTreeSet::new() }
    }

    pub fn lines(&mut self, record: Record) -> Result<Vec<Line>> {
        let mut lines = Vec::new();
        for record in record.into_answers(&self.fields) {
            lines.extend(self.row(Columns::of(record)?)?);
        }
        Ok(lines)
    }

    /// The row's line, and its note if it has one.
    fn row(&mut self, mut columns: Columns) -> Result<Vec<Line>> {
        let is_export = self.is_export(&columns);
        if is_export && columns.is_text {
            columns.unguard();
        }

        let item = self.item(&mut columns)?;
        let exported = if is_export { self.exported(&mut columns)? } else { Exported::default() };
        let (kind, source) = self.source(&mut columns, exported.kind.as_deref())?;

        let is_free = |name| is_export || !self.has_field(name);
        let at = if is_free("at") { take_time(&mut columns) } else { None };
        let note = if is_free("note") && ["answer", "note"].contains(&kind) {
            columns.take_text("note")
        } else {
            None
        };

        let mut line = Line {
            item,
            source,
            act: Act::Skip {},
            origin: Origin { place: columns.place.clone(), at, ..Origin::default() },
            about: None,
            problem: None,
            is_attached: false,
        };
        let attached = note.clone().filter(|_| kind == "answer").map(|text| Line {
            item: line.item.clone(),
            source: line.source.clone(),
            act: Act::Note { text },
            origin: line.origin.clone(),
            about: None,
            problem: None,
            is_attached: true,
        });

        line.origin.version = exported.version;
        line.act = if KINDS_WITH_ANSWER.contains(&kind) {
            let value = self.value(columns, is_export);
            self.act_with_answer(kind, value, exported, &mut line)
        } else {
            line.about =
                exported.about.clone().map(|person| About { person, fields: exported.fields.clone() });
            other_act(kind, exported, note, &columns)?
        };
        Ok([line].into_iter().chain(attached).collect())
    }

    /// Whether a column of that name belongs to the answer.
    fn has_field(&self, column: &str) -> bool {
        self.fields.keys().any(|name| fold(name) == column)
    }

    /// An export has the whole answer in one column, even where a field is called `answer` too.
    fn is_export(&self, columns: &Columns) -> bool {
        let is_object = |cell: &Value| match cell {
            Value::String(text) => serde_json::from_str::<Map<String, Value>>(text).is_ok(),
            cell => cell.is_object(),
        };
        let has_whole_answer =
            columns.get("answer").is_some_and(|cell| !self.fields.contains_key("answer") || is_object(cell));

        let kind = columns.get("kind").and_then(Value::as_str).unwrap_or_default();
        let needs_no_answer = OTHER_KINDS.contains(&kind) && columns.get("version").is_some();

        let has_time = columns.get("at").and_then(Value::as_str).and_then(time::parse).is_some();
        (has_whole_answer && (has_time || columns.get("version").is_some())) || (needs_no_answer && has_time)
    }

    fn item(&self, columns: &mut Columns) -> Result<String> {
        let mut item = columns.take_name("item");
        if item.is_none() && !self.fields.contains_key("id") {
            item = columns.take_name("id");
        }
        item.ok_or_else(|| {
            columns.refusal("there is no `item`; name that column `item` and fill it with the ids")
        })
    }

    fn exported(&self, columns: &mut Columns) -> Result<Exported> {
        // A file of the user's own may have a `version` and a `kind` that mean something else.
        let Some(version) = columns.take_text("version").and_then(|text| text.parse().ok()) else {
            return Ok(Exported::default());
        };

        Ok(Exported {
            kind: columns.take_name("kind"),
            version: Some(version),
            fields: self.field_names(columns, "fields")?.unwrap_or_default(),
            context: columns.take_json("context", r#"{"rows": [{"name": "a"}]}"#)?,
            lacks: self.field_names(columns, "lacks")?,
            saw_guess: columns.take_json("saw_guess", "true")?,
            about: columns.take_name("about"),
            flagged: columns.take_json("flagged", "true")?.unwrap_or_default(),
            why: columns.take_text("why").unwrap_or_default(),
        })
    }

    fn field_names(&self, columns: &mut Columns, column: &str) -> Result<Option<Vec<String>>> {
        let names: Option<Vec<String>> = columns.take_json(column, r#"["name"]"#)?;

        for name in names.iter().flatten() {
            if self.field_once_called(name).is_none() {
                let hint = suggest(name, self.fields.keys());
                return Err(columns.refusal(format!("`{column}` names `{name}`, which is no field{hint}")));
            }
        }
        Ok(names)
    }

    /// The line's kind, and whose it is.
    fn source(&self, columns: &mut Columns, kind: Option<&str>) -> Result<(&'static str, String)> {
        let annotator = columns.take_name("annotator");
        let is_field = self.fields.contains_key("model") && (annotator.is_some() || self.is_gold);
        let model = if is_field { None } else { columns.take_name("model") };

        let kinds = || KINDS_WITH_ANSWER.into_iter().chain(OTHER_KINDS);
        let kind = match kind {
            Some(word) => kinds().find(|known| *known == word).ok_or_else(|| {
                columns.refusal(format!("`{word}` is no `kind` of line{}", suggest(word, kinds())))
            })?,
            None if self.is_gold => "gold",
            None if annotator.is_some() => "answer",
            None => "guess",
        };

        match (annotator, model) {
            (None, None) if kind == "gold" => Ok((kind, "gold".to_owned())),
            _ if self.is_gold => Err(columns.refusal(
                "gold answers have no `annotator` or `model`; take that column out, or leave out --gold",
            )),
            (Some(name), None) | (None, Some(name)) => Ok((kind, name)),
            _ => Err(columns.refusal("give either an `annotator` or a `model`, or pass --gold")),
        }
    }

    fn value(&mut self, mut columns: Columns, is_export: bool) -> Value {
        let whole = match is_export {
            true => columns.take_any("answer"),
            false if self.fields.contains_key("answer") => None,
            false => columns.take("answer"),
        };

        match whole {
            Some(Value::String(text)) if columns.is_text => self.whole_answer(&text),
            Some(value) => value,
            None => self.gather(columns),
        }
    }

    /// Also notes in `line` what the answer lacks, and what is wrong with it.
    fn act_with_answer(&self, kind: &str, given: Value, exported: Exported, line: &mut Line) -> Act {
        let mut value = given;
        if let Some(mut context) = exported.context {
            partial::lay_over(&mut context, value);
            value = context;
        }

        line.origin.saw_guess = exported.saw_guess;
        line.origin.lacks = exported.lacks.unwrap_or_else(|| {
            let mut later =
                exported.version.map(|version| self.task.added_since(version)).unwrap_or_default();
            later.retain(|name| !has_field(&value, name));
            later
        });

        let only = if kind == "answer" { exported.fields } else { Vec::new() };
        let ballot = Ballot {
            silent: line.origin.lacks.clone(),
            only: only.clone(),
            ..Ballot::new(VoterKind::Person, "", value)
        };
        let faults: Vec<String> = self.task.faults(&ballot).iter().take(8).map(ToString::to_string).collect();
        line.problem = (!faults.is_empty()).then(|| faults.join("; "));

        let value = ballot.value;
        match kind {
            "guess" => Act::Guess { value, evidence: IndexMap::new(), sureness: None, call: None },
            "ruling" => Act::Ruling { value, why: exported.why },
            "gold" => Act::Gold { value },
            _ => Act::Answer { value, only, shown: Shown::default(), duration_ms: None },
        }
    }

    /// JSON, or the bare value of a schema's only field.
    fn whole_answer(&self, text: &str) -> Value {
        let shape = &self.task.schema.shape;
        match (serde_json::from_str(text), &shape.kind) {
            (Ok(value), _) if shape.holds(&value) => value,
            (_, Kind::Object(fields)) if fields.len() == 1 => {
                json!({&fields[0].name: coerce::from_text(&fields[0].shape, text)})
            }
            _ => coerce::from_text(shape, text),
        }
    }

    /// The field that has `name` today, or had it in an earlier version.
    fn field_once_called(&self, name: &str) -> Option<(&String, &Field)> {
        let today = |version| self.fields.get_key_value(&self.task.carry_name(name, version));
        (1..=self.task.version).rev().find_map(today)
    }

    /// Builds an answer from one column for each field.
    fn gather(&mut self, Columns { cells, is_text, .. }: Columns) -> Value {
        let mut answer = Value::Object(Map::new());

        for (column, cell) in cells {
            let found = self
                .field_once_called(&column)
                .or_else(|| self.fields.iter().find(|(name, _)| fold(name) == fold(&column)));
            let Some((name, field)) = found else {
                self.ignored.insert(column);
                continue;
            };

            let value = match (cell.as_str().filter(|_| is_text), &field.shape.kind) {
                (None, _) => cell,
                (Some(""), _) if !field.required => continue,
                (Some(""), _) if field.shape.nullable => Value::Null,
                (Some(""), Kind::Many(_) | Kind::List(_)) => Value::Array(Vec::new()),
                (Some(text), _) => coerce::from_text(&field.shape, text),
            };
            let path = if *name == field.name {
                Path::default().key(name)
            } else {
                name.split('.').fold(Path::default(), |path, key| path.key(key))
            };
            *path.reach(&mut answer) = value;
        }
        answer
    }
}

/// A column `at` that holds something else is left for the list of those that were ignored.
fn take_time(columns: &mut Columns) -> Option<i64> {
    let at = time::parse(columns.get("at")?.as_str()?)?;
    columns.take("at");
    Some(at)
}

/// The id of the answer that a check is about is set once that answer is stored.
fn other_act(kind: &str, exported: Exported, note: Option<String>, columns: &Columns) -> Result<Act> {
    let Exported { about, flagged, why, .. } = exported;

    Ok(match kind {
        "check" | "restore" if about.is_none() => {
            return Err(columns.refusal("say in `about` whose answer this is about"));
        }
        "check" => Act::Check { answer: 0, flagged, reason: why, call: None },
        "restore" => Act::Restore { answer: 0, why },
        "failure" => Act::Failure { reason: why, call: None },
        "note" => Act::Note { text: note.unwrap_or_default() },
        "flag" => Act::Flag { raised: true },
        _ => Act::Skip {},
    })
}
