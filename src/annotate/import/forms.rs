//! Makes answers of the forms that another tool exported.
//!
//! A form's controls have that tool's names. One that has a field's name is that field. For a field
//! that is left, the whole file is looked through for the one control whose values fit it.

use anyhow::Result;
use indexmap::{IndexMap, IndexSet};
use serde_json::{Map, Value};

use super::answer::{AnswerReader, option_columns};
use crate::{
    annotate::{cell, other_tools::Controls},
    schema::{Field, Shape, ShapeKind, is_within},
    text::{invalid, json::plain},
};

/// The field of each control that has one.
pub struct Matching {
    fields: IndexMap<String, (String, Field)>,
    /// The lists that are empty in a form that has nothing for them.
    lists: Vec<(String, Field)>,
    /// The controls that have no field.
    pub left_out: IndexSet<String>,
}

impl Matching {
    /// With `mixes_in_content`, some of the controls may be the item's columns.
    pub fn find(
        forms: &[&Controls],
        answers: &AnswerReader,
        mixes_in_content: bool,
    ) -> Result<Self> {
        let mut left_out: IndexSet<String> =
            forms.iter().flat_map(|form| form.keys().cloned()).collect();
        let mut fields = IndexMap::new();

        left_out.retain(|control| match answers.field_for(control) {
            Some((name, field)) => fields
                .insert(control.clone(), (name.clone(), field.clone()))
                .is_some(),
            None => true,
        });

        let top_level = answers.top_level_fields();
        let is_one_to_one = top_level.len() == 1 && left_out.len() == 1 && !mixes_in_content;
        for (name, field) in &top_level {
            let is_matched = fields.values().any(|(other, _)| is_within(other, name));
            if is_matched
                || (mixes_in_content
                    && matches!(field.shape.kind, ShapeKind::Text | ShapeKind::Number))
            {
                continue;
            }

            let is_candidate =
                |control: &&String| is_one_to_one || mostly_fits(forms, control, &field.shape);
            let candidates: Vec<String> = left_out.iter().filter(is_candidate).cloned().collect();
            let rivals = |control: &str| {
                let is_free = |other: &String| !fields.values().any(|(taken, _)| taken == other);
                let others = top_level
                    .iter()
                    .filter(|(other, _)| other != name && is_free(other));
                others
                    .filter(|(_, other)| mostly_fits(forms, control, &other.shape))
                    .count()
            };

            match &candidates[..] {
                [] => {}
                [only] if rivals(only) == 0 => {
                    left_out.shift_remove(only);
                    fields.insert(only.clone(), (name.clone(), field.clone()));
                }
                [first, ..] => {
                    return Err(invalid!(
                        "it is not clear whether the field `{name}` is the file's `{}`; \
                         say so with --map {first}={name}. Nothing was imported",
                        candidates.join("` or `")
                    ));
                }
            }
        }

        // A list that has no control may be one of those that are left out.
        let is_known_list = |(name, field): &(String, Field)| {
            let is_matched = fields.values().any(|(other, _)| other == name);
            let is_list = matches!(field.shape.kind, ShapeKind::Many(_) | ShapeKind::List(_));
            is_list && field.required && (is_matched || left_out.is_empty())
        };
        let lists = top_level
            .iter()
            .filter(|field| is_known_list(field))
            .cloned()
            .collect();

        Ok(Self {
            fields,
            lists,
            left_out,
        })
    }

    pub fn is_empty(&self) -> bool {
        self.fields.is_empty() && self.lists.is_empty()
    }

    /// Each control that is read as a field of another name, and that name.
    pub fn renamed(&self) -> impl Iterator<Item = (&String, &String)> {
        let pairs = self
            .fields
            .iter()
            .map(|(control, (name, _))| (control, name));
        pairs.filter(|(control, name)| !control.eq_ignore_ascii_case(name))
    }

    /// `None` for a form that says nothing. Where all is lists, an empty form says that none apply.
    pub fn answer(&self, form: &Controls, answers: &AnswerReader) -> Option<Value> {
        let mut values = Vec::new();
        for (control, (name, field)) in &self.fields {
            let value = form
                .get(control)
                .and_then(|given| read(&field.shape, given));
            values.extend(value.map(|value| (name, field, value)));
        }

        let is_required = |(_, field): &&(String, Field)| field.required;
        let required = answers
            .top_level_fields()
            .iter()
            .filter(is_required)
            .count();
        if values.is_empty() && (self.lists.is_empty() || self.lists.len() < required) {
            return None;
        }

        for (name, field) in &self.lists {
            if !values.iter().any(|(given, ..)| *given == name) {
                values.push((name, field, Value::Array(Vec::new())));
            }
        }
        Some(answers.assemble(values))
    }
}

/// Joins the checkboxes of a form that are the options of one field into one control.
pub fn join_checkboxes(form: &mut Controls, answers: &AnswerReader) {
    for (name, field) in answers.top_level_fields() {
        if let Some(boxes) = option_columns(&name, &field.shape, form.keys()) {
            let verdict = |(option, control): (String, String)| {
                (option, form.shift_remove(&control).unwrap_or_default())
            };
            let verdicts: Map<String, Value> = boxes.into_iter().map(verdict).collect();
            form.insert(name, verdicts.into());
        }
    }
}

/// Whether more than half of what is given in a control fits `shape`.
fn mostly_fits(forms: &[&Controls], control: &str, shape: &Shape) -> bool {
    let given = forms.iter().filter_map(|form| form.get(control));
    let values: Vec<Value> = given.filter_map(|given| read(shape, given)).collect();

    let telling = values
        .iter()
        .filter(|value| value.as_array().is_none_or(|list| !list.is_empty()));
    let fitting = telling.clone().filter(|value| cell::fits(shape, value));
    2 * fitting.count() > telling.count()
}

/// As [`cell::read`], and also for what only a tool's form gives: regions, and several texts.
fn read(shape: &Shape, given: &Value) -> Option<Value> {
    let adapted = match (&shape.kind, given) {
        (ShapeKind::Text, Value::Array(texts)) if texts.iter().all(Value::is_string) => {
            Vec::from_iter(texts.iter().map(plain)).join("\n").into()
        }
        (ShapeKind::List(row), Value::Array(regions)) => regions
            .iter()
            .map(|region| region_as(row, region))
            .collect(),
        (_, Value::String(text)) => return cell::read_text(shape, text),
        _ => given.clone(),
    };
    cell::read(shape, &adapted)
}

/// As much of a marked region as a row of that `shape` has a place for.
fn region_as(shape: &Shape, region: &Value) -> Value {
    if !region.is_object() {
        return region.clone();
    }

    match &shape.kind {
        ShapeKind::Text => region.get("text").unwrap_or(region).clone(),
        ShapeKind::Object(fields) => {
            let has_label = fields.iter().any(|field| field.name == "label");
            let part = |field: &Field| {
                let takes_label = !has_label && cell::is_option(&field.shape, &region["label"]);
                let label = takes_label.then(|| &region["label"]);
                Some((
                    field.name.clone(),
                    region.get(&field.name).or(label)?.clone(),
                ))
            };
            fields.iter().filter_map(part).collect()
        }
        _ => region.clone(),
    }
}
