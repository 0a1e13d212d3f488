//! Label Studio's JSON export: each task has its `data`, its `annotations` and its `predictions`.

use indexmap::IndexMap;
use serde_json::{Value, json};

use super::Record;
use crate::{
    schema::{Field, Kind},
    text::json::plain,
};

impl Record {
    fn is_label_studio(&self) -> bool {
        self.value["data"].is_object()
            && (self.value["annotations"].is_array() || self.value["predictions"].is_array())
    }

    /// The data's own id, or else Label Studio's.
    fn task_id(&self) -> Option<&Value> {
        self.value["data"].get("id").or(self.value.get("id"))
    }

    /// The record itself, or the data of a Label Studio task.
    pub fn into_item(mut self) -> Self {
        if self.is_label_studio() {
            let id = self.task_id().cloned();
            self.value = self.value["data"].take();
            id.into_iter().for_each(|id| self.value["id"] = id);
        }
        self
    }

    /// The record itself, or one row for each annotation and prediction of a Label Studio task.
    pub fn into_answers(self, fields: &IndexMap<String, Field>) -> Vec<Self> {
        if !self.is_label_studio() {
            return vec![self];
        }
        let made = |key: &'static str| {
            self.value[key]
                .as_array()
                .into_iter()
                .flatten()
                .map(move |made| (key, made))
        };
        let row = |(key, made): (&str, &Value)| {
            let results = made["result"]
                .as_array()
                .filter(|results| !results.is_empty() && made["was_cancelled"] != true)?;
            let person = [
                &made["completed_by"]["email"],
                &made["completed_by"]["id"],
                &made["completed_by"],
            ]
            .into_iter()
            .find(|v| !v.is_null());
            let mut row = match key {
                "annotations" => {
                    json!({"item": self.task_id(), "annotator": person.map_or("label-studio".to_owned(), plain)})
                }
                _ => {
                    json!({"item": self.task_id(), "model": made["model_version"].as_str().unwrap_or("label-studio")})
                }
            };
            for result in results {
                // A form with one field takes the one control, whatever its name.
                let only = fields
                    .first()
                    .filter(|_| fields.len() == 1 && results.len() == 1)
                    .map(|(name, _)| name.clone());
                let name = only.unwrap_or_else(|| plain(&result["from_name"]));
                let many = fields
                    .get(&name)
                    .is_some_and(|field| matches!(field.shape.kind, Kind::Many(_) | Kind::List(_)));
                let given = ["choices", "text", "number", "rating"]
                    .iter()
                    .find_map(|kind| result["value"].get(kind));
                row[&name] = match given.unwrap_or(&result["value"]) {
                    Value::Array(one) if one.len() == 1 && !many => plain(&one[0]),
                    value => plain(value),
                }
                .into();
            }
            Some(Self {
                value: row,
                place: self.place.clone(),
                is_text: true,
            })
        };
        made("predictions")
            .chain(made("annotations"))
            .filter_map(row)
            .collect()
    }
}
