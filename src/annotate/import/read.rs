//! Reads a file's rows as answers: with a column for each field, or with the whole answer in one.

use std::collections::BTreeSet;

use anyhow::Result;
use indexmap::IndexMap;
use serde_json::{Map, Value, json};

use super::{
    columns::Columns,
    details::{Details, LineKind},
    line::{About, Line},
};
use crate::{
    annotate::{
        Act, Definition, Shown,
        consensus::{Ballot, VoterKind},
        entry::Origin,
        evolve::has_field,
        files::Record,
        history, partial,
    },
    schema::{Field, Kind, Path, coerce},
    text::{fold, json::same, suggest, time},
};

pub struct Reader<'a> {
    task: &'a Definition,
    fields: IndexMap<String, Field>,
    /// The latest version with each fingerprint, by which an export says whose names it has.
    versions: IndexMap<String, i64>,
    is_gold: bool,
    /// Columns that are no field of the schema.
    pub ignored: BTreeSet<String>,
}

impl<'a> Reader<'a> {
    pub fn new(task: &'a Definition, versions: IndexMap<String, i64>, is_gold: bool) -> Self {
        Self {
            task,
            fields: task.schema.shape.fields(),
            versions,
            is_gold,
            ignored: BTreeSet::new(),
        }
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
        let is_whole = self.is_whole(&columns);
        if is_whole && columns.is_text && has_time(&columns) {
            columns.unguard();
        }

        let item = self.item(&mut columns)?;
        let details = if is_whole {
            Details::take_all(&mut columns)?
        } else {
            Details::take_basics(&mut columns, |column| {
                self.fields.keys().all(|name| fold(name) != column)
            })
        };
        let (kind, source) = self.source(&mut columns, details.kind)?;

        let origin = Origin {
            place: columns.place.clone(),
            at: details.at,
            version: details.version,
            saw_guess: details.saw_guess,
            lacks: Vec::new(),
        };
        let note = details
            .note
            .clone()
            .filter(|_| kind == LineKind::Answer)
            .map(|text| Line {
                is_attached: true,
                ..Line::new(&item, &source, Act::Note { text }, origin.clone())
            });

        let mut line = Line::new(&item, &source, Act::Skip {}, origin);
        if kind.has_answer() {
            let value = if is_whole {
                self.whole(columns)
            } else {
                self.gather(columns)
            };
            self.set_answer(&mut line, kind, value, details);
        } else {
            set_other_act(&mut line, kind, details)?;
        }
        Ok([line].into_iter().chain(note).collect())
    }

    /// Whether the row has its answer in the one column `answer`, or is of a kind that has none.
    fn is_whole(&self, columns: &Columns) -> bool {
        let needs_no_answer = LineKind::of(columns).is_some_and(|kind| !kind.has_answer());
        if needs_no_answer {
            return !self.fields.contains_key("kind") || columns.has("schema");
        }

        let Some(cell) = columns.get("answer") else {
            return false;
        };
        if !self.fields.contains_key("answer") {
            return columns.has("answer") || has_time(columns);
        }

        // A field has that name too, so only the form of an export tells.
        let is_object = match cell {
            Value::String(text) => serde_json::from_str::<Map<String, Value>>(text).is_ok(),
            cell => cell.is_object(),
        };
        is_object && has_time(columns)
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

    /// The line's kind, and whose it is.
    fn source(&self, columns: &mut Columns, kind: Option<LineKind>) -> Result<(LineKind, String)> {
        let annotator = columns.take_name("annotator");
        let is_field = self.fields.contains_key("model") && (annotator.is_some() || self.is_gold);
        let model = if is_field {
            None
        } else {
            columns.take_name("model")
        };

        match (annotator, model) {
            (None, None) if self.is_gold || kind == Some(LineKind::Gold) => {
                Ok((LineKind::Gold, "gold".to_owned()))
            }
            _ if self.is_gold => Err(columns.refusal(
                "gold answers have no `annotator` or `model`; take that column out, or leave out --gold",
            )),
            (Some(person), None) => Ok((kind.unwrap_or(LineKind::Answer), person)),
            (None, Some(model)) => Ok((kind.unwrap_or(LineKind::Guess), model)),
            _ => Err(columns.refusal("give either an `annotator` or a `model`, or pass --gold")),
        }
    }

    fn whole(&mut self, mut columns: Columns) -> Value {
        let answer = columns.take_any("answer").unwrap_or_default();
        self.ignored.extend(columns.filled_headings());

        match answer {
            Value::String(text) if columns.is_text => self.whole_answer(&text),
            value => value,
        }
    }

    fn set_answer(&self, line: &mut Line, kind: LineKind, given: Value, details: Details) {
        let ballot = self.in_todays_names(kind, given, &details);
        line.problem = self
            .unknown_names(&ballot.value, &details)
            .or_else(|| self.misfit(&ballot, &details));
        line.origin.lacks = ballot.silent;

        let Ballot { value, only, .. } = ballot;
        line.act = match kind {
            LineKind::Guess => Act::Guess {
                value,
                evidence: IndexMap::new(),
                sureness: None,
                call: None,
            },
            LineKind::Ruling => Act::Ruling {
                value,
                why: details.why,
            },
            LineKind::Gold => Act::Gold { value },
            _ => Act::Answer {
                value,
                only,
                shown: Shown::default(),
                duration_ms: None,
            },
        };
    }

    /// The answer, with the fields that it was asked for and those that it lacks.
    fn in_todays_names(&self, kind: LineKind, given: Value, details: &Details) -> Ballot {
        let task = self.task;
        let known = details
            .schema
            .as_ref()
            .and_then(|schema| self.versions.get(schema));
        let written_in = known.copied().unwrap_or(task.version);

        let mut value = details.context.clone().unwrap_or_default();
        partial::lay_over(&mut value, given);
        let value = task.carry(&value, written_in);

        let mut lacks = task.added_since(written_in);
        match (&details.lacks, details.version) {
            (Some(stated), _) => lacks.extend(task.carry_names(stated, written_in)),
            (None, Some(version)) if details.schema.is_none() => {
                lacks.extend(
                    task.added_since(version)
                        .into_iter()
                        .filter(|name| !has_field(&value, name)),
                );
            }
            (None, _) => {}
        }

        let asked = if kind == LineKind::Answer {
            &details.fields[..]
        } else {
            &[]
        };
        let only = task.carry_names(asked, written_in);
        Ballot {
            silent: lacks,
            only,
            ..Ballot::new(VoterKind::Person, "", value)
        }
    }

    /// An export from a version that this store has never had may be from before the task's renames or
    /// from after them. Where that makes a difference, it is no use guessing.
    fn unknown_names(&self, value: &Value, details: &Details) -> Option<String> {
        details
            .schema
            .as_ref()
            .filter(|schema| !self.versions.contains_key(*schema))?;
        let renamed = history::declared_renames(&self.task.spec).carry(value.clone(), "");

        (!same(&renamed, value)).then(|| {
            "this was exported under another schema, and may be in the names from before the task's renames. \
             Import it under the task file as it was then, and change the file afterwards; or, if its names \
             are today's, take its `schema` out"
                .to_owned()
        })
    }

    fn misfit(&self, ballot: &Ballot, details: &Details) -> Option<String> {
        if let Some(name) = ballot
            .only
            .iter()
            .find(|name| !self.fields.contains_key(*name))
        {
            return Some(format!(
                "`fields` names `{name}`, which is no field{}",
                suggest(name, self.fields.keys())
            ));
        }

        let faults = self.task.faults(ballot);
        let mut problems: Vec<String> = faults.iter().take(8).map(ToString::to_string).collect();

        let may_be_old_export = details.at.is_some() && details.schema.is_none();
        if may_be_old_export && faults.iter().any(|fault| fault.missing) {
            problems.push(
                "if an earlier release exported this, export it again with this one".to_owned(),
            );
        }
        (!problems.is_empty()).then(|| problems.join("; "))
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
        let today = |version| {
            self.fields
                .get_key_value(&self.task.carry_name(name, version))
        };
        (1..=self.task.version).rev().find_map(today)
    }

    /// Builds an answer from one column for each field.
    fn gather(&mut self, Columns { cells, is_text, .. }: Columns) -> Value {
        let mut answer = Value::Object(Map::new());

        for (column, cell) in cells {
            let found = self.field_once_called(&column).or_else(|| {
                self.fields
                    .iter()
                    .find(|(name, _)| fold(name) == fold(&column))
            });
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
                name.split('.')
                    .fold(Path::default(), |path, key| path.key(key))
            };
            *path.reach(&mut answer) = value;
        }
        answer
    }
}

fn has_time(columns: &Columns) -> bool {
    columns
        .get("at")
        .and_then(Value::as_str)
        .and_then(time::parse)
        .is_some()
}

/// For the kinds without an answer. The id of the answer that a check is about is set once that is stored.
fn set_other_act(line: &mut Line, kind: LineKind, details: Details) -> Result<()> {
    let Details {
        about,
        fields,
        flagged,
        why,
        note,
        ..
    } = details;

    if matches!(kind, LineKind::Check | LineKind::Restore) {
        let person =
            about.ok_or_else(|| line.refusal("say in `about` whose answer this is about"))?;
        line.about = Some(About { person, fields });
    }

    line.act = match kind {
        LineKind::Check => Act::Check {
            answer: 0,
            flagged,
            reason: why,
            call: None,
        },
        LineKind::Restore => Act::Restore { answer: 0, why },
        LineKind::Failure => Act::Failure {
            reason: why,
            call: None,
        },
        LineKind::Note => Act::Note {
            text: note.unwrap_or_default(),
        },
        LineKind::Flag => Act::Flag { raised: true },
        _ => Act::Skip {},
    };
    Ok(())
}
