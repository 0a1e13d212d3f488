//! Label Studio's JSON export.
//!
//! It calls an item a *task*. Each task has its `data`, people's `annotations` and models'
//! `predictions`. Each of those has a `result`, with an entry for each control of the form.

use indexmap::IndexMap;
use serde_json::{Value, json};

use super::record::Record;
use crate::{
    schema::{Field, ShapeKind},
    text::json::{entries, plain},
};

/// The name of a person or a model that the export does not name.
const UNNAMED_SOURCE: &str = "label-studio";
/// The keys under which the different controls keep their value.
const VALUE_KEYS: [&str; 4] = ["choices", "text", "number", "rating"];

impl Record {
    /// The record itself, or the data of a Label Studio task.
    pub fn into_item(mut self) -> Self {
        if !self.is_label_studio() {
            return self;
        }

        let id = self.task_id().cloned();
        self.value = self.value["data"].take();
        if let Some(id) = id {
            self.value["id"] = id;
        }
        self
    }

    /// The record itself, or one row for each prediction and annotation of a Label Studio task.
    pub fn into_answers(self, fields: &IndexMap<String, Field>) -> Vec<Self> {
        if !self.is_label_studio() {
            return vec![self];
        }

        let mut answers = Vec::new();
        for prediction in entries(&self.value["predictions"]) {
            let model = prediction["model_version"].as_str();
            let row = json!({"item": self.task_id(), "model": model.unwrap_or(UNNAMED_SOURCE)});
            answers.extend(self.answer(row, prediction, fields));
        }
        for annotation in entries(&self.value["annotations"]) {
            let row = json!({"item": self.task_id(), "annotator": annotator(annotation)});
            answers.extend(self.answer(row, annotation, fields));
        }
        answers
    }

    fn is_label_studio(&self) -> bool {
        let has_answers =
            self.value["annotations"].is_array() || self.value["predictions"].is_array();
        self.value["data"].is_object() && has_answers
    }

    /// The data's own id, or else Label Studio's.
    fn task_id(&self) -> Option<&Value> {
        self.value["data"].get("id").or(self.value.get("id"))
    }

    /// `row` with a cell for each control of an annotation or a prediction, unless that is empty.
    fn answer(
        &self,
        mut row: Value,
        given: &Value,
        fields: &IndexMap<String, Field>,
    ) -> Option<Self> {
        let controls = entries(&given["result"]);
        if controls.is_empty() || given["was_cancelled"] == true {
            return None;
        }

        // A form with one field takes the one control, whatever its name.
        let is_one_to_one = fields.len() == 1 && controls.len() == 1;
        for control in controls {
            let name = match fields.first() {
                Some((name, _)) if is_one_to_one => name.clone(),
                _ => plain(&control["from_name"]),
            };
            row[&name] = cell(control, fields.get(&name)).into();
        }

        Some(Self {
            value: row,
            place: self.place.clone(),
            is_text: true,
        })
    }
}

/// `completed_by` is an object with an email address and an id, or just the id.
fn annotator(annotation: &Value) -> String {
    let person = &annotation["completed_by"];
    let name = [&person["email"], &person["id"], person]
        .into_iter()
        .find(|name| !name.is_null());

    name.map_or(UNNAMED_SOURCE.to_owned(), plain)
}

/// A control's value as a table's cell would have it. Label Studio puts even one choice in a list.
fn cell(control: &Value, field: Option<&Field>) -> String {
    let value = &control["value"];
    let value = VALUE_KEYS
        .iter()
        .find_map(|key| value.get(key))
        .unwrap_or(value);
    let takes_list = field
        .is_some_and(|field| matches!(field.shape.kind, ShapeKind::Many(_) | ShapeKind::List(_)));

    match entries(value) {
        [only] if !takes_list => plain(only),
        _ => plain(value),
    }
}
