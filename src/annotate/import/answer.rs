//! Reads a row's answer, and brings it into today's names.

use std::collections::{BTreeSet, HashSet};

use indexmap::IndexMap;
use serde_json::{Map, Value, json};

use super::{
    columns::Columns,
    details::{Details, LineKind},
};
use crate::{
    annotate::{
        cell,
        consensus::{Ballot, VoterKind},
        definition::Definition,
        files::Remark,
        partial,
    },
    schema::{Choice, Field, Path, Shape, ShapeKind},
    text::{fold, json::plain, python},
};

/// The column that has all of an answer.
const WHOLE: &str = "answer";

pub const BLANK: Remark = Remark {
    noun: "blank answer",
    sentence: "Left out {}",
};

/// Reads the answers of one file.
pub struct AnswerReader<'a> {
    pub definition: &'a Definition,
    pub fields: &'a IndexMap<String, Field>,
    /// The latest version with each fingerprint, by which an export says whose names it has.
    versions: &'a IndexMap<String, i64>,
    /// The columns of the task's items, folded, apart from the one that has their ids.
    pub item_columns: &'a HashSet<String>,
    /// Columns that are no field of the schema.
    pub ignored_columns: BTreeSet<String>,
    /// Whether any column has been one, though it may have been blank.
    pub has_matched: bool,
}

impl<'a> AnswerReader<'a> {
    pub fn new(
        definition: &'a Definition,
        fields: &'a IndexMap<String, Field>,
        versions: &'a IndexMap<String, i64>,
        item_columns: &'a HashSet<String>,
    ) -> Self {
        Self {
            definition,
            fields,
            versions,
            item_columns,
            ignored_columns: BTreeSet::new(),
            has_matched: false,
        }
    }

    pub fn has_field(&self, name: &str) -> bool {
        self.fields.contains_key(name)
    }

    /// Whether a field has that name, but for case and spacing.
    pub fn has_field_like(&self, name: &str) -> bool {
        self.fields.keys().any(|field| fold(field) == name)
    }

    /// Whether a cell that stands among an item's columns may be part of an answer instead.
    pub fn may_be_answer(&self, column: &str, cell: &Value) -> bool {
        let is_option = |field: &Field| cell::is_option(&field.shape, cell);
        self.field_for(column).is_some() || self.fields.values().any(is_option)
    }

    /// Whether `value` fits a field that does not take just any text.
    pub fn is_option_or_number(&self, value: &Value) -> bool {
        let is_narrow = |shape: &&Shape| {
            cell::options(shape).is_some() || matches!(shape.kind, ShapeKind::Number)
        };

        let shapes = self.fields.values().map(|field| &field.shape);
        shapes
            .chain([&self.definition.schema.shape])
            .filter(is_narrow)
            .any(|shape| cell::fits(shape, value))
    }

    /// An answer that is no object counts as the one field `answer`.
    pub fn top_level_fields(&self) -> Vec<(String, Field)> {
        let shape = &self.definition.schema.shape;
        let fields = match &shape.kind {
            ShapeKind::Object(fields) => fields.clone(),
            _ => vec![Field {
                name: WHOLE.to_owned(),
                required: true,
                shape: shape.clone(),
            }],
        };

        fields
            .into_iter()
            .map(|field| (field.name.clone(), field))
            .collect()
    }

    /// The answer that has these values, each after its field's full name.
    pub fn assemble(&self, values: Vec<(&String, &Field, Value)>) -> Value {
        let mut answer = Value::Object(Map::new());

        for (name, field, value) in values {
            let path = if self.has_field(name) {
                path_to(name, field)
            } else {
                Path::default()
            };
            *path.reach(&mut answer) = value;
        }
        answer
    }

    /// For a row that has nothing but one answer. `None` if that is blank.
    pub fn read_any(&mut self, columns: Columns) -> Option<Value> {
        if columns.get(WHOLE).is_some() && !self.has_field(WHOLE) {
            self.read_whole(columns, false)
        } else {
            self.read_by_field(columns)
        }
    }

    /// Reads an answer that is all in the column `answer`. `None` if that is blank. One that
    /// `is_exported` is taken exactly as it is, since it may have the names of another version.
    pub fn read_whole(&mut self, mut columns: Columns, is_exported: bool) -> Option<Value> {
        let answer = columns.take_even_if_empty(WHOLE).unwrap_or_default();
        self.ignored_columns.extend(columns.filled_headings());
        self.has_matched = true;

        let shape = &self.definition.schema.shape;
        let is_null_answer = answer.is_null() && shape.nullable;
        if is_null_answer || (is_exported && !columns.is_text && !answer.is_null()) {
            return Some(answer);
        }

        // A table's cell holds JSON, or the bare value of a schema's only field.
        let parsed = answer
            .as_str()
            .filter(|_| columns.is_text)
            .and_then(python::literal);
        let answer = match parsed {
            Some(value) if is_exported => return Some(value),
            Some(value) if value.is_null() && shape.nullable => return Some(value),
            Some(value) if shape.holds(&value) => value,
            _ => answer,
        };

        match (&shape.kind, &answer) {
            (ShapeKind::Object(fields), _) if fields.len() == 1 && !answer.is_object() => {
                let only = &fields[0];
                Some(json!({&only.name: read_cell(only, &answer, &columns, WHOLE)?}))
            }
            (_, Value::String(text)) if columns.is_text => cell::read_text(shape, text),
            _ => cell::read(shape, &answer),
        }
    }

    /// Builds an answer from one column for each field. `None` if all of those are blank.
    pub fn read_by_field(&mut self, mut columns: Columns) -> Option<Value> {
        self.join_option_columns(&mut columns);

        let mut values = Vec::new();
        let mut is_blank = true;
        for (heading, cell) in &columns.cells {
            let Some((name, field)) = self.field_for(heading) else {
                self.ignored_columns.insert(heading.clone());
                continue;
            };
            self.has_matched = true;

            let value = read_cell(field, cell, &columns, heading);
            let is_stated_null = cell.is_null() && field.shape.nullable && field.required;
            is_blank &= value.is_none() && !is_stated_null;

            let value = value.or_else(|| value_of_blank(field, cell, columns.is_text));
            values.extend(value.map(|value| (name, field, value)));
        }

        (!is_blank).then(|| self.assemble(values))
    }

    /// Makes a column for each option, with 1 or 0 in it, one column for their field.
    fn join_option_columns(&self, columns: &mut Columns) {
        for (name, field) in self.fields {
            let Some(headings) = option_columns(name, &field.shape, columns.cells.keys()) else {
                continue;
            };

            let renames: Vec<_> = headings
                .into_iter()
                .map(|(option, heading)| (heading, option))
                .collect();
            let verdicts = columns.split_off(&renames).cells;
            let is_blank = verdicts.values().all(cell::is_blank);
            let joined = if is_blank { "".into() } else { verdicts.into() };
            columns.cells.insert(name.clone(), joined);
        }
    }

    /// The field that is called `heading`, or once was, or that differs only in case or spacing.
    pub fn field_for(&self, heading: &str) -> Option<(&'a String, &'a Field)> {
        for version in (1..=self.definition.version).rev() {
            let name_today = self.definition.carry_name(heading, version);
            if let Some(found) = self.fields.get_key_value(&name_today) {
                return Some(found);
            }
        }

        let heading = fold(heading);
        self.fields.iter().find(|(name, _)| fold(name) == heading)
    }

    /// The answer, with the fields that it was asked for and those that it lacks.
    pub fn in_todays_names(&self, kind: LineKind, given: Value, details: &Details) -> Ballot {
        let definition = self.definition;
        let written_in = self.version_of_names(details).unwrap_or(definition.version);

        let mut value = details.context.clone().unwrap_or_default();
        partial::merge_into(&mut value, given);
        let mut ballot = Ballot::new(VoterKind::Person, "", definition.carry(&value, written_in));

        ballot.silent = definition.added_since(written_in);
        if let Some(stated) = &details.lacks {
            ballot
                .silent
                .extend(definition.carry_names(stated, written_in));
        } else if let Some(version) = details.version
            && details.schema.is_none()
        {
            let mut added = definition.added_since(version);
            added.retain(|name| !partial::has_field(&ballot.value, name));
            ballot.silent.extend(added);
        }

        if kind == LineKind::Answer {
            ballot.asked_fields = definition.carry_names(&details.fields, written_in);
        }
        ballot
    }

    /// The version in whose names an export was written, if this store has had it.
    pub fn version_of_names(&self, details: &Details) -> Option<i64> {
        self.versions.get(details.schema.as_ref()?).copied()
    }
}

/// Each option of the field `name` with its heading, if each has one and the field has none.
pub fn option_columns<'a>(
    name: &str,
    shape: &Shape,
    headings: impl Iterator<Item = &'a String> + Clone,
) -> Option<Vec<(String, String)>> {
    let options = cell::options(shape)?;
    if headings
        .clone()
        .any(|heading| heading.trim().eq_ignore_ascii_case(name))
    {
        return None;
    }

    let with_heading = |option: &Choice| {
        let option = plain(&option.value);
        let spellings = [
            option.clone(),
            format!("{name}.{option}"),
            format!("{name}_{option}"),
        ];
        let spellings = spellings.map(|spelling| fold(&spelling));

        let heading = headings
            .clone()
            .find(|heading| spellings.contains(&fold(heading)))?;
        Some((option, heading.clone()))
    };
    options.iter().map(with_heading).collect()
}

/// `None` where the cell says nothing.
fn read_cell(field: &Field, cell: &Value, columns: &Columns, heading: &str) -> Option<Value> {
    let shape = &field.shape;
    let Some(text) = cell.as_str().filter(|_| columns.is_text) else {
        return cell::read(shape, cell);
    };

    // A sheet's format may round a number, or make it a percentage.
    let wants_number = matches!(shape.kind, ShapeKind::Number) || !cell::fits(shape, cell);
    let number = columns.number_in(heading).filter(|_| wants_number);
    cell::read_text(shape, number.unwrap_or(text))
}

/// What a blank cell means in a row that has others. `None` leaves the field out.
fn value_of_blank(field: &Field, cell: &Value, is_text: bool) -> Option<Value> {
    let shape = &field.shape;
    if !is_text && shape.holds(cell) {
        return Some(cell.clone());
    }

    match &shape.kind {
        _ if !field.required => None,
        _ if shape.nullable => Some(Value::Null),
        ShapeKind::Many(_) | ShapeKind::List(_) if is_text => Some(Value::Array(Vec::new())),
        ShapeKind::Text if is_text => Some(cell.clone()),
        _ => None,
    }
}

/// `name` is the field's full name. A dot in that parts its keys, unless it is in the field's own.
fn path_to(name: &str, field: &Field) -> Path {
    if name == field.name {
        return Path::default().key(name);
    }

    name.split('.')
        .fold(Path::default(), |path, key| path.key(key))
}
