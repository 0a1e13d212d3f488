//! Reads a table that has a row for each item, and a column for each person.
//!
//! With several fields, a person has a column for each, like `ana.tone` or `tone_ana`.

use anyhow::Result;
use indexmap::IndexMap;
use serde_json::{Map, Value};

use super::{
    answer::{AnswerReader, BLANK},
    columns::Columns,
    details::{Details, LineKind},
    given::{Given, Row},
    options::ImportOptions,
    rows::sought,
};
use crate::{
    annotate::{
        cell,
        files::{Notes, Record},
    },
    schema::Field,
    text::{fold, invalid},
};

/// What may stand between a person's name and a field's.
const JOINTS: [char; 7] = ['.', '_', ' ', '-', ':', '(', ')'];
/// The columns that are nobody's, whatever they hold.
const OTHER_COLUMNS: [&str; 7] = ["id", "item", "text", "note", "notes", "comment", "comments"];

/// For each person, their columns, each with the name to read it under.
type People = IndexMap<String, Vec<(String, String)>>;

/// One file, which is read once it has ended: only all of a column tells whose it is.
pub struct WideTable<'a> {
    pub records: Vec<Record>,
    pub options: &'a ImportOptions,
    pub notes: &'a Notes,
}

impl WideTable<'_> {
    pub fn read(self, answers: &mut AnswerReader) -> Result<Vec<Row>> {
        let people = self.people(answers);
        if people.is_empty() && !self.records.is_empty() {
            return Err(invalid!(
                "{}: no column has a person's answers; name each as the person, or as \
                 PERSON.FIELD. Nothing was imported",
                self.records[0].place
            ));
        }
        let names = Vec::from_iter(people.keys().cloned()).join(", ");
        self.notes
            .say(format!("Took a column for each of: {names}."));

        let mut rows = Vec::new();
        for record in self.records {
            let whole = record.clone();
            let mut columns = Columns::of(record)?;

            let mut given = Vec::new();
            for (person, own_columns) in &people {
                let Some(value) = answers.read_any(columns.split_off(own_columns)) else {
                    self.notes.count(BLANK, &columns.place);
                    continue;
                };
                given.push(Given {
                    kind: LineKind::Answer,
                    source: Some(person.clone()),
                    value: Some(value),
                    details: Details::default(),
                });
            }

            let sought = sought(&mut columns, &whole.value, self.options, answers)?;
            answers.ignored_columns.extend(columns.filled_headings());
            if !given.is_empty() {
                rows.push(Row { sought, given });
            }
        }
        Ok(rows)
    }

    fn people(&self, answers: &AnswerReader) -> People {
        let fields = answers.top_level_fields();
        let headings: Map<String, Value> = self
            .records
            .iter()
            .flat_map(|record| {
                record
                    .columns()
                    .map(|(heading, _)| (heading.clone(), Value::Null))
            })
            .collect();

        let mut people = People::new();
        for heading in headings
            .keys()
            .filter(|heading| !self.is_nobodys(heading, answers))
        {
            let is_items = answers.item_columns.contains(&fold(heading));
            let is_theirs = |name: &String| {
                let field = answers.field_for(name);
                !is_items
                    || field.is_some_and(|(_, field)| self.has_answers_to(heading, field, is_items))
            };
            let split = split_heading(heading, &fields).filter(|(_, name)| is_theirs(name));

            let (person, name) = match (split, &fields[..]) {
                (Some(split), _) => split,
                (None, [(name, field)]) if self.has_answers_to(heading, field, is_items) => {
                    (heading.clone(), name.clone())
                }
                (None, [_, _, ..]) if !is_items && self.has_whole_answers(heading) => {
                    (heading.clone(), "answer".to_owned())
                }
                (None, _) => continue,
            };
            people
                .entry(person)
                .or_default()
                .push((heading.clone(), name));
        }
        people
    }

    fn is_nobodys(&self, heading: &str, answers: &AnswerReader) -> bool {
        let folded = fold(heading);
        let is_id = self.options.id_column.as_deref().map(fold) == Some(folded.clone());

        is_id || OTHER_COLUMNS.contains(&folded.as_str()) || answers.field_for(heading).is_some()
    }

    fn cells<'a>(&'a self, heading: &'a str) -> impl Iterator<Item = &'a Value> {
        self.records
            .iter()
            .filter_map(move |record| record.value.get(heading))
    }

    /// Any text fits a field without options, so there an item's own column is not a person's.
    fn has_answers_to(&self, heading: &str, field: &Field, is_items: bool) -> bool {
        let mut filled = self.cells(heading).filter(|value| !cell::is_blank(value));

        match (is_items, cell::options(&field.shape)) {
            (true, None) => false,
            (true, Some(_)) => filled.all(|value| cell::fits(&field.shape, value)),
            (false, _) => filled.any(|value| cell::fits(&field.shape, value)),
        }
    }

    fn has_whole_answers(&self, heading: &str) -> bool {
        let is_object = |value: &Value| {
            value.is_object() || value.as_str().is_some_and(|text| text.starts_with('{'))
        };
        self.cells(heading).any(is_object)
    }
}

/// The person and the field in a heading like `ana.tone`, `tone_ana` or `tone (ana)`.
fn split_heading(heading: &str, fields: &[(String, Field)]) -> Option<(String, String)> {
    let person_beside = |name: &str| {
        let is_name = |part: Option<&str>| part.is_some_and(|part| part.eq_ignore_ascii_case(name));
        let start = heading.len().checked_sub(name.len())?;

        let rest =
            if is_name(heading.get(..name.len())) && heading[name.len()..].starts_with(JOINTS) {
                &heading[name.len()..]
            } else if is_name(heading.get(start..)) && heading[..start].ends_with(JOINTS) {
                &heading[..start]
            } else {
                return None;
            };
        Some(rest.trim_matches(JOINTS).to_owned()).filter(|person| !person.is_empty())
    };

    let splits = fields
        .iter()
        .filter_map(|(name, _)| Some((person_beside(name)?, name.clone())));
    splits.max_by_key(|(_, name)| name.len())
}
