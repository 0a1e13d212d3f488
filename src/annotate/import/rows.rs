//! Reads a plain row: which item it is about, who gave it, and what kind it is.
//!
//! A row has a column for each field of the answer, or is *whole*: it has all of the answer in the
//! column `answer`, as an export does.

use std::collections::HashSet;

use anyhow::Result;
use serde_json::{Map, Value};

use super::{
    answer::{AnswerReader, BLANK},
    columns::Columns,
    details::{Details, LineKind},
    given::{Given, Row},
    options::{ImportAs, ImportOptions},
    sought::{Print, Sought, Trust},
};
use crate::{
    annotate::{
        add::sameness::hashed_id,
        export::read_back,
        files::{Notes, Record, Remark},
        other_tools::doccano,
    },
    text::{fold, json::plain, time},
};

const BAD_CONFIDENCE: Remark = Remark {
    noun: "guess",
    sentence: "Left out the `confidence` of {}, since it is no number from 0 to 1",
};

const BAD_TIME: Remark = Remark {
    noun: "row",
    sentence: "Warning: could not read the time in `at` of {}, so the order of the rows decides \
               which is later; write it like 2025-01-31T14:30:00Z",
};

/// Reads the plain rows of one file.
pub struct RowReader<'a> {
    pub options: &'a ImportOptions,
    pub notes: &'a Notes,
}

impl RowReader<'_> {
    /// `None` for a row that is blank.
    pub fn read(&self, mut record: Record, answers: &mut AnswerReader) -> Result<Option<Row>> {
        self.unguard(&mut record);
        if self.options.import_as != ImportAs::Answers
            && let Some(parts) = read_back::input_and_result(&record, answers.definition)
        {
            return self.read_result(record, parts, answers);
        }

        let as_item = record.value.clone();
        let is_doccanos = doccano::is_row(&record);
        let mut columns = Columns::of(record)?;
        columns.rename(&self.options.renames);

        let is_whole = is_whole(&columns, answers);
        let own_columns = items_own_columns(&columns, answers);
        let is_free =
            |column: &str| !answers.has_field_like(column) && !own_columns.contains(column);
        let mut details = if is_whole {
            Details::take_all(&mut columns)?
        } else {
            Details::take_basics(&mut columns, is_free)
        };

        if is_whole || is_free("at") {
            self.take_bad_time(&mut columns);
        }
        if is_doccanos && is_free("comments") && details.note.is_none() {
            details.note = columns.take_text(doccano::COMMENTS);
        }

        let (kind, source) = self.take_source(&mut columns, &details, answers)?;
        if kind == LineKind::Guess && (is_whole || is_free("confidence")) {
            details.confidence = self.take_confidence(&mut columns);
        }
        let mut sought = sought(&mut columns, &as_item, self.options, answers);
        if is_doccanos && let Ok(sought) = &mut sought {
            sought.doubt_id();
        }

        let place = columns.place.clone();
        let value = match (kind.has_answer(), is_whole) {
            (false, _) => None,
            (true, true) => answers.read_whole(columns, details.schema.is_some()),
            (true, false) => answers.read_by_field(columns),
        };
        if kind.has_answer() && value.is_none() {
            self.notes.count(BLANK, &place);
            return Ok(None);
        }

        answers.has_matched |= !kind.has_answer();
        let given = Given {
            kind,
            source,
            value,
            details,
        };
        Ok(Some(Row {
            sought: sought?,
            given: vec![given],
        }))
    }

    /// Gives a row of one of Tandem's own exports its texts back.
    fn unguard(&self, record: &mut Record) {
        let has_answers =
            record.has("item") && record.has("answer") && has_time(record.value.get("at"));
        if (has_answers || read_back::is_exported(record)) && !self.options.is_raw {
            read_back::unguard_all(record);
        }
    }

    /// For a row of an export of results, in which the input's columns may have any name.
    fn read_result(
        &self,
        record: Record,
        (input, result): (Value, Value),
        answers: &mut AnswerReader,
    ) -> Result<Option<Row>> {
        let sought = Sought {
            place: record.place.clone(),
            id: Some((plain(&record.value["id"]), Trust::Likely)),
            hashed_id: None,
            prints: Print::of_input(&input),
        };
        answers.has_matched = true;

        let value = if read_back::is_line(&record) {
            Some(result).filter(|result| !result.is_null())
        } else {
            let mut columns = Columns::of(Record {
                value: result,
                ..record
            })?;
            if !answers.has_field("result") {
                columns.rename(&[("result".to_owned(), "answer".to_owned())]);
            }
            let is_blank = columns.filled_headings().next().is_none();
            answers.read_any(columns).filter(|_| !is_blank)
        };
        if value.is_none() {
            self.notes.count(BLANK, &sought.place);
            return Ok(None);
        }

        let is_gold = self.options.import_as == ImportAs::Gold;
        let given = Given {
            kind: if is_gold {
                LineKind::Gold
            } else {
                LineKind::Answer
            },
            source: None,
            value,
            details: Details::default(),
        };
        Ok(Some(Row {
            sought,
            given: vec![given],
        }))
    }

    /// The row's kind, and whose it is.
    fn take_source(
        &self,
        columns: &mut Columns,
        details: &Details,
        answers: &AnswerReader,
    ) -> Result<(LineKind, Option<String>)> {
        let import_as = &self.options.import_as;
        let is_gold = *import_as == ImportAs::Gold;
        let stated = details.kind;

        let annotator = columns.take_name("annotator");
        let is_by_person = annotator.is_some() || *import_as != ImportAs::Answers;
        // Under --as, only an export's own rows are a model's. Any other may be about a car.
        let is_claimed = matches!(import_as, ImportAs::Person(_)) && details.schema.is_none();
        let model = if is_claimed || (answers.has_field("model") && is_by_person) {
            None
        } else {
            columns.take_name("model")
        };

        match (annotator, model) {
            (None, None) if is_gold || stated == Some(LineKind::Gold) => Ok((LineKind::Gold, None)),
            _ if is_gold => Err(columns.refusal(
                "gold answers have no `annotator` or `model`; \
                 take that column out, or leave out --gold",
            )),
            (person, None) => Ok((stated.unwrap_or(LineKind::Answer), person)),
            (None, model) => Ok((stated.unwrap_or(LineKind::Guess), model)),
            _ => Err(columns.refusal("give either an `annotator` or a `model`, not both")),
        }
    }

    /// A cell `at` without a digit is no time at all, and is left to be reported as ignored.
    fn take_bad_time(&self, columns: &mut Columns) {
        let has_digit = |cell: &str| cell.contains(char::is_numeric).then_some(());
        if columns.take_if("at", has_digit).is_some() {
            self.notes.count(BAD_TIME, &columns.place);
        } else if !columns.has("at") {
            columns.take("at");
        }
    }

    fn take_confidence(&self, columns: &mut Columns) -> Option<f64> {
        let given = columns.take_number("confidence")?;
        let share = given.trim().parse().ok();

        let share = share.filter(|share| (0.0..=1.0).contains(share));
        if share.is_none() {
            self.notes.count(BAD_CONFIDENCE, &columns.place);
        }
        share
    }
}

/// Takes the row's id. `as_item` is the whole row, and `columns` is what is left of it.
pub fn sought(
    columns: &mut Columns,
    as_item: &Value,
    options: &ImportOptions,
    answers: &AnswerReader,
) -> Result<Sought> {
    let is_exported = as_item.get("answer").is_some() && has_time(as_item.get("at"));
    let id = take_id(columns, is_exported, options, answers)?;
    let mut sought = Sought {
        place: columns.place.clone(),
        id,
        hashed_id: None,
        prints: Vec::new(),
    };
    if matches!(sought.id, Some((_, Trust::Sure))) {
        return Ok(sought);
    }

    let is_content =
        |(name, _): &(&String, &Value)| answers.field_for(name).is_none() && fold(name) != "answer";
    sought.prints = Print::of_cells(columns.cells.iter().filter(is_content));
    if sought.id.is_none() || !sought.prints.is_empty() {
        sought.hashed_id = Some(hashed_id(as_item, columns.is_text));
    }
    Ok(sought)
}

fn take_id(
    columns: &mut Columns,
    is_exported: bool,
    options: &ImportOptions,
    answers: &AnswerReader,
) -> Result<Option<(String, Trust)>> {
    if options.ignores_ids {
        return Ok(None);
    }
    if let Some(column) = &options.id_column
        && let Some(id) = columns.take_name(column.trim())
    {
        return Ok(Some((id, Trust::Sure)));
    }
    let is_content = answers.item_columns.contains("item") && !is_exported;
    if !is_content && let Some(id) = columns.take_name("item") {
        return Ok(Some((id, Trust::Sure)));
    }
    if let Some(column) = &options.id_column {
        return Err(columns.refusal(format!("there is no id in `{column}`; check --id")));
    }

    let id = (!answers.has_field("id")).then(|| columns.take_name("id"));
    let id = id.flatten().or_else(|| columns.get("item").map(plain));
    Ok(id.filter(|id| !id.is_empty()).map(|id| (id, Trust::Likely)))
}

/// The row's columns that are the item's, folded. One alone, such as `at`, may be the answer's.
fn items_own_columns(columns: &Columns, answers: &AnswerReader) -> HashSet<String> {
    let headings = columns.cells.keys().map(|heading| fold(heading));
    let own: HashSet<String> = headings
        .filter(|heading| answers.item_columns.contains(heading))
        .collect();

    if own.len() > 1 { own } else { HashSet::new() }
}

/// Whether the row has its answer in the one column `answer`, or is of a kind that has none.
fn is_whole(columns: &Columns, answers: &AnswerReader) -> bool {
    let needs_no_answer = LineKind::of(columns).is_some_and(|kind| !kind.has_answer());
    if needs_no_answer {
        return !answers.has_field("kind") || columns.has("schema");
    }

    let Some(cell) = columns.get("answer") else {
        return false;
    };
    if !answers.has_field("answer") {
        let has_field_column = columns
            .filled_headings()
            .any(|name| answers.field_for(&name).is_some());
        let is_item_answer = answers.item_columns.contains("answer")
            && columns
                .cells
                .keys()
                .any(|name| answers.field_for(name).is_some());
        // Beside the fields' own columns, `answer` is likelier to be one of the item's.
        return has_time(columns.get("at")) || !(has_field_column || is_item_answer);
    }

    // A field has that name too, so only the form of an export tells.
    let is_object = match cell {
        Value::String(text) => serde_json::from_str::<Map<String, Value>>(text).is_ok(),
        cell => cell.is_object(),
    };

    is_object && has_time(columns.get("at"))
}

fn has_time(cell: Option<&Value>) -> bool {
    cell.and_then(Value::as_str).and_then(time::parse).is_some()
}
