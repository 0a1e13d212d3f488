//! Reads a file's rows as lines: which item each is about, who gave it, and what kind it is.
//!
//! A row has a column for each field of the answer, or is *whole*: it has all of the answer in the
//! column `answer`, as an export does.

use std::collections::BTreeSet;

use anyhow::Result;
use indexmap::IndexMap;
use serde_json::{Map, Value};

use super::{
    answer::AnswerReader,
    columns::{Columns, refusal},
    details::{Details, LineKind},
    line::{About, Line},
};
use crate::{
    annotate::{
        consensus::Ballot,
        definition::Definition,
        entry::{EntryBody, Origin, Shown},
        files::Records,
        ids::EntryId,
    },
    schema::Field,
    text::{fold, time},
};

/// What a file's answers count as.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum ImportAs {
    /// Whatever each row says: a person's answer, a model's guess, and so on.
    Answers,
    /// Answers that are known to be right.
    Gold,
}

/// All that a file says.
pub struct FileLines {
    /// By the id that users see, in the order of the file.
    pub by_item: IndexMap<String, Vec<Line>>,
    /// Columns that are no field of the schema.
    pub ignored_columns: BTreeSet<String>,
}

/// Blocks until the file is read. `versions` has the task's latest version with each fingerprint.
pub fn read_lines(
    records: Records,
    definition: &Definition,
    versions: IndexMap<String, i64>,
    import_as: ImportAs,
) -> Result<FileLines> {
    let fields = definition.schema.shape.fields();
    let mut reader = RowReader {
        fields: &fields,
        is_gold: import_as == ImportAs::Gold,
        answers: AnswerReader::new(definition, &fields, versions),
    };

    let mut by_item = IndexMap::<String, Vec<Line>>::new();
    for record in records {
        for row in record?.into_answers(&fields) {
            for line in reader.read(Columns::of(row)?)? {
                by_item.entry(line.item.clone()).or_default().push(line);
            }
        }
    }

    Ok(FileLines {
        by_item,
        ignored_columns: reader.answers.ignored_columns,
    })
}

struct RowReader<'a> {
    fields: &'a IndexMap<String, Field>,
    is_gold: bool,
    answers: AnswerReader<'a>,
}

impl RowReader<'_> {
    /// The row's line, and its note if it has one.
    fn read(&mut self, mut columns: Columns) -> Result<Vec<Line>> {
        let is_whole = self.is_whole(&columns);
        let is_exported_table = is_whole && columns.is_text && has_time(&columns);
        if is_exported_table {
            columns.unguard();
        }

        let item = self.take_item(&mut columns)?;
        let details = if is_whole {
            Details::take_all(&mut columns)?
        } else {
            Details::take_basics(&mut columns, |column| !self.has_field_like(column))
        };
        let (kind, source) = self.take_source(&mut columns, details.kind)?;
        let origin = details.origin(&columns.place);

        if !kind.has_answer() {
            let about = about(kind, &details, &origin)?;
            let line = Line::new(&item, &source, body_without_answer(kind, details), origin);
            return Ok(vec![Line { about, ..line }]);
        }

        let given = if is_whole {
            self.answers.read_whole(columns)
        } else {
            self.answers.read_by_field(columns)
        };
        let mut ballot = self.answers.in_todays_names(kind, given, &details);
        let problem = self.answers.problem(&ballot, &details);
        let lacks = std::mem::take(&mut ballot.silent);

        let body = body_with_answer(kind, ballot, details.why);
        let line = Line::new(
            &item,
            &source,
            body,
            Origin {
                lacks,
                ..origin.clone()
            },
        );
        let mut lines = vec![Line { problem, ..line }];

        if kind == LineKind::Answer
            && let Some(text) = details.note
        {
            let mut note = Line::new(&item, &source, EntryBody::Note { text }, origin);
            note.is_attached = true;
            lines.push(note);
        }
        Ok(lines)
    }

    fn has_field(&self, name: &str) -> bool {
        self.fields.contains_key(name)
    }

    /// Whether a field has that name, but for case and spacing.
    fn has_field_like(&self, name: &str) -> bool {
        self.fields.keys().any(|field| fold(field) == name)
    }

    /// Whether the row has its answer in the one column `answer`, or is of a kind that has none.
    fn is_whole(&self, columns: &Columns) -> bool {
        let needs_no_answer = LineKind::of(columns).is_some_and(|kind| !kind.has_answer());
        if needs_no_answer {
            return !self.has_field("kind") || columns.has("schema");
        }

        let Some(cell) = columns.get("answer") else {
            return false;
        };
        if !self.has_field("answer") {
            return columns.has("answer") || has_time(columns);
        }

        // A field has that name too, so only the form of an export tells.
        let is_object = match cell {
            Value::String(text) => serde_json::from_str::<Map<String, Value>>(text).is_ok(),
            cell => cell.is_object(),
        };

        is_object && has_time(columns)
    }

    fn take_item(&self, columns: &mut Columns) -> Result<String> {
        let mut item = columns.take_name("item");
        if item.is_none() && !self.has_field("id") {
            item = columns.take_name("id");
        }

        item.ok_or_else(|| {
            columns.refusal("there is no `item`; name that column `item` and fill it with the ids")
        })
    }

    /// The line's kind, and whose it is. `stated` is the kind that the row gives, if it gives one.
    fn take_source(
        &self,
        columns: &mut Columns,
        stated: Option<LineKind>,
    ) -> Result<(LineKind, String)> {
        let annotator = columns.take_name("annotator");
        let is_model_a_field = self.has_field("model") && (annotator.is_some() || self.is_gold);
        let model = if is_model_a_field {
            None
        } else {
            columns.take_name("model")
        };

        match (annotator, model) {
            (None, None) if self.is_gold || stated == Some(LineKind::Gold) => {
                Ok((LineKind::Gold, "gold".to_owned()))
            }
            _ if self.is_gold => Err(columns.refusal(
                "gold answers have no `annotator` or `model`; \
                 take that column out, or leave out --gold",
            )),
            (Some(person), None) => Ok((stated.unwrap_or(LineKind::Answer), person)),
            (None, Some(model)) => Ok((stated.unwrap_or(LineKind::Guess), model)),
            _ => Err(columns.refusal("give either an `annotator` or a `model`, or pass --gold")),
        }
    }
}

fn has_time(columns: &Columns) -> bool {
    let text = columns.get("at").and_then(Value::as_str);
    text.and_then(time::parse).is_some()
}

/// Whose answer a check or a restoring is about. Other kinds are about none.
fn about(kind: LineKind, details: &Details, origin: &Origin) -> Result<Option<About>> {
    if !matches!(kind, LineKind::Check | LineKind::Restore) {
        return Ok(None);
    }
    let Some(person) = details.about.clone() else {
        return Err(refusal(
            &origin.place,
            "say in `about` whose answer this is about",
        ));
    };

    let fields = details.fields.clone();
    Ok(Some(About { person, fields }))
}

fn body_with_answer(kind: LineKind, ballot: Ballot, why: String) -> EntryBody {
    let Ballot {
        value,
        asked_fields,
        ..
    } = ballot;

    match kind {
        LineKind::Guess => EntryBody::Guess {
            value,
            evidence: IndexMap::new(),
            sureness: None,
            call: None,
        },
        LineKind::Ruling => EntryBody::Ruling { value, why },
        LineKind::Gold => EntryBody::Gold { value },
        _ => EntryBody::Answer {
            value,
            asked_fields,
            shown: Shown::default(),
            duration_ms: None,
        },
    }
}

fn body_without_answer(kind: LineKind, details: Details) -> EntryBody {
    // The answer that a check is about gets its id only once it is stored.
    let answer = EntryId::default();
    let why = details.why;

    match kind {
        LineKind::Check => EntryBody::Check {
            answer,
            flagged: details.flagged,
            reason: why,
            call: None,
        },
        LineKind::Restore => EntryBody::Restore { answer, why },
        LineKind::Failure => EntryBody::Failure {
            reason: why,
            call: None,
        },
        LineKind::Note => EntryBody::Note {
            text: details.note.unwrap_or_default(),
        },
        LineKind::Flag => EntryBody::Flag { raised: true },
        _ => EntryBody::Skip {},
    }
}
