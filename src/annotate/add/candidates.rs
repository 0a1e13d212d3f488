//! Turns records into items that may be added: finds each one's id, and checks it.

use anyhow::Result;
use serde_json::Value;

use super::sameness::hashed_id;
use crate::{
    annotate::files::{LARGEST_ITEM, Record, Records},
    store::BATCH,
    text::{excerpt, fold, invalid, json, suggest},
    work,
};

/// In bytes.
const LONGEST_ID: usize = 1000;
/// How much of a bad id an error quotes.
const QUOTED_CHARACTERS: usize = 40;

/// Where the items' ids come from.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Ids {
    /// The column `id`, or else a hash of the content.
    Usual,
    Column(String),
    /// A hash of the content, whatever columns it has.
    Content,
}

/// An item that is fit to be stored, and that the task may have already.
pub struct Candidate {
    /// The id that users see.
    pub name: String,
    pub value: Value,
    /// `value` as JSON.
    pub input: String,
    /// `file:line`, for errors.
    pub place: String,
}

/// Reads candidates on a thread that may block.
pub struct CandidateReader {
    records: Records,
    ids: Ids,
    /// The columns that the task shows, which every item must have.
    required_columns: Vec<String>,
}

impl CandidateReader {
    pub fn new(records: Records, ids: Ids, required_columns: &[String]) -> Self {
        Self {
            records: Box::new(records.fuse()),
            ids,
            required_columns: required_columns.to_vec(),
        }
    }

    /// The next batch, and the reader for those after it. `None` at the end.
    pub async fn next_batch(mut self) -> Result<Option<(Vec<Candidate>, Self)>> {
        let read = move || {
            let batch = self.read_batch()?;
            Ok((!batch.is_empty()).then_some((batch, self)))
        };
        work::blocking(read).await?
    }

    fn read_batch(&mut self) -> Result<Vec<Candidate>> {
        let mut batch = Vec::new();
        let mut bytes = 0;

        while batch.len() < BATCH
            && bytes <= LARGEST_ITEM
            && let Some(record) = self.records.next()
        {
            let candidate = self.candidate(record?)?;
            bytes += candidate.input.len();
            batch.push(candidate);
        }
        Ok(batch)
    }

    fn candidate(&self, record: Record) -> Result<Candidate> {
        let name = self.name_of(&record)?;
        let is_lacking = |column: &&String| record.value.get(column).is_none();
        if let Some(column) = self.required_columns.iter().find(is_lacking) {
            let error = no_such_column(&record, column);
            return Err(error.context("the task's `show` names a column that an item lacks"));
        }

        let Record { value, place, .. } = record;
        json::check_depth(&value).map_err(|problem| invalid!("{place}: the item {problem}"))?;

        let input = value.to_string();
        if input.len() > LARGEST_ITEM {
            let megabytes = LARGEST_ITEM >> 20;
            return Err(invalid!(
                "{place}: the item is over {megabytes} MB; split it"
            ));
        }

        Ok(Candidate {
            name,
            value,
            input,
            place,
        })
    }

    /// The id that users will see.
    fn name_of(&self, record: &Record) -> Result<String> {
        let beside = record.id.as_deref().map(Value::from);
        let id = match &self.ids {
            Ids::Usual => beside.as_ref().or_else(|| find_column(&record.value, "id")),
            Ids::Column(column) => {
                let id = find_column(&record.value, column);
                Some(id.ok_or_else(|| no_such_column(record, column))?)
            }
            Ids::Content => None,
        };
        let Some(id) = id else {
            return Ok(hashed_id(&record.value, record.is_text()));
        };

        if id.is_string() || id.is_number() {
            let name = json::plain(id).trim().to_owned();
            if is_short_line(&name) {
                return Ok(name);
            }
        }

        Err(invalid!(
            "{}: the id must be a short line of text or a number (not {}); \
             mend it, choose another column with --id, or give --no-id",
            record.place,
            excerpt(&id.to_string(), QUOTED_CHARACTERS)
        ))
    }
}

fn is_short_line(text: &str) -> bool {
    !text.is_empty() && text.len() <= LONGEST_ID && !text.contains(char::is_control)
}

/// The column with that heading, or else with one that differs only in case or spacing.
fn find_column<'a>(item: &'a Value, wanted: &str) -> Option<&'a Value> {
    let columns = item.as_object()?;
    if let Some(exact) = columns.get(wanted) {
        return Some(exact);
    }

    let wanted = fold(wanted);
    let (_, similar) = columns
        .iter()
        .find(|(heading, _)| fold(heading) == wanted)?;
    Some(similar)
}

fn no_such_column(record: &Record, column: &str) -> anyhow::Error {
    let headings: Vec<&String> = match &record.value {
        Value::Object(columns) => columns.keys().collect(),
        _ => Vec::new(),
    };

    let suggestion = suggest(column, headings);
    invalid!(
        "{}: there is no column `{column}`{suggestion}",
        record.place
    )
}
