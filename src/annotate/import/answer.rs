//! Reads a row's answer, brings it into today's names, and checks it against the schema.

use std::collections::BTreeSet;

use indexmap::IndexMap;
use serde_json::{Map, Value, json};

use super::{
    columns::Columns,
    details::{Details, LineKind},
};
use crate::{
    annotate::{
        consensus::{Ballot, VoterKind},
        definition::Definition,
        partial,
        versions::{history, loss::ballot_faults},
    },
    schema::{Field, Path, ShapeKind, coerce},
    text::{fold, json::same, suggest},
};

const MOST_FAULTS_SHOWN: usize = 8;

/// Reads the answers of one file.
pub struct AnswerReader<'a> {
    definition: &'a Definition,
    fields: &'a IndexMap<String, Field>,
    /// The latest version with each fingerprint, by which an export says whose names it has.
    versions: IndexMap<String, i64>,
    /// Columns that are no field of the schema.
    pub ignored_columns: BTreeSet<String>,
}

impl<'a> AnswerReader<'a> {
    pub fn new(
        definition: &'a Definition,
        fields: &'a IndexMap<String, Field>,
        versions: IndexMap<String, i64>,
    ) -> Self {
        Self {
            definition,
            fields,
            versions,
            ignored_columns: BTreeSet::new(),
        }
    }

    /// Reads an answer that is all in the column `answer`.
    pub fn read_whole(&mut self, mut columns: Columns) -> Value {
        let answer = columns.take_even_if_empty("answer").unwrap_or_default();
        self.ignored_columns.extend(columns.filled_headings());

        match answer {
            Value::String(text) if columns.is_text => self.parse_whole(&text),
            value => value,
        }
    }

    /// A table's cell holds JSON, or the bare value of a schema's only field.
    fn parse_whole(&self, text: &str) -> Value {
        let shape = &self.definition.schema.shape;
        if let Ok(value) = serde_json::from_str(text)
            && shape.holds(&value)
        {
            return value;
        }

        if let ShapeKind::Object(fields) = &shape.kind
            && let [only] = &fields[..]
        {
            return json!({&only.name: coerce::from_text(&only.shape, text)});
        }

        coerce::from_text(shape, text)
    }

    /// Builds an answer from one column for each field.
    pub fn read_by_field(&mut self, columns: Columns) -> Value {
        let mut answer = Value::Object(Map::new());

        for (heading, cell) in columns.cells {
            let Some((name, field)) = self.field_for(&heading) else {
                self.ignored_columns.insert(heading);
                continue;
            };

            let value = match cell {
                Value::String(text) if columns.is_text => parse_cell(field, &text),
                cell => Some(cell),
            };
            if let Some(value) = value {
                *path_to(name, field).reach(&mut answer) = value;
            }
        }
        answer
    }

    /// The field that is called `heading`, or once was, or that differs only in case or spacing.
    fn field_for(&self, heading: &str) -> Option<(&'a String, &'a Field)> {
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
    fn version_of_names(&self, details: &Details) -> Option<i64> {
        self.versions.get(details.schema.as_ref()?).copied()
    }

    /// Why the answer cannot be stored, if it cannot.
    pub fn problem(&self, ballot: &Ballot, details: &Details) -> Option<String> {
        if self.has_ambiguous_names(&ballot.value, details) {
            let problem = "this was exported under another schema, and may be in the names from \
                           before the task's renames. Import it under the task file as it was \
                           then, and change the file afterwards; or, if its names are today's, \
                           take its `schema` out";
            return Some(problem.to_owned());
        }

        let is_unknown = |name: &&String| !self.fields.contains_key(*name);
        if let Some(name) = ballot.asked_fields.iter().find(is_unknown) {
            let suggestion = suggest(name, self.fields.keys());
            return Some(format!(
                "`fields` names `{name}`, which is no field{suggestion}"
            ));
        }

        self.schema_problem(ballot, details)
    }

    /// An export from a version that this store has never had may be from before the task's renames
    /// or from after them. Where that makes a difference, it is no use guessing.
    fn has_ambiguous_names(&self, value: &Value, details: &Details) -> bool {
        let is_foreign = details.schema.is_some() && self.version_of_names(details).is_none();
        if !is_foreign {
            return false;
        }

        let renamed = history::declared_renames(&self.definition.spec).carry(value.clone());
        !same(&renamed, value)
    }

    fn schema_problem(&self, ballot: &Ballot, details: &Details) -> Option<String> {
        let faults = ballot_faults(self.definition, ballot);
        if faults.is_empty() {
            return None;
        }

        let shown = faults.iter().take(MOST_FAULTS_SHOWN);
        let mut problems: Vec<String> = shown.map(ToString::to_string).collect();

        let may_be_old_export = details.at.is_some() && details.schema.is_none();
        if may_be_old_export && faults.iter().any(|fault| fault.missing) {
            let advice = "if an earlier release exported this, export it again with this one";
            problems.push(advice.to_owned());
        }

        Some(problems.join("; "))
    }
}

/// A table's cell as a field's value. `None` leaves the field out.
fn parse_cell(field: &Field, text: &str) -> Option<Value> {
    if text.is_empty() {
        if !field.required {
            return None;
        }
        if field.shape.nullable {
            return Some(Value::Null);
        }
        if matches!(field.shape.kind, ShapeKind::Many(_) | ShapeKind::List(_)) {
            return Some(Value::Array(Vec::new()));
        }
    }

    Some(coerce::from_text(&field.shape, text))
}

/// `name` is the field's full name. A dot in that parts its keys, unless it is in the field's own.
fn path_to(name: &str, field: &Field) -> Path {
    if name == field.name {
        return Path::default().key(name);
    }

    name.split('.')
        .fold(Path::default(), |path, key| path.key(key))
}
