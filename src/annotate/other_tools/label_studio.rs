//! Label Studio's exports.
//!
//! It calls an item a *task*. In JSON, each task has its `data`, people's `annotations` and models'
//! `predictions`. Each of those has a `result`, with an entry for each control of the form, or for
//! each region that was marked. Its other formats have a flat row for each annotation.

use std::ops::Range;

use indexmap::IndexMap;
use serde_json::{Map, Value};

use super::{Author, Controls, Submission, controls_of, person};
use crate::{
    annotate::files::{Notes, Record, Remark},
    text::{
        json::{entries, plain},
        time,
    },
};

/// The name of a person or a model that the export does not name.
pub const UNNAMED_SOURCE: &str = "label-studio";
/// Where a task has people's answers. The second is from before version 1.
const ANNOTATION_KEYS: [&str; 2] = ["annotations", "completions"];
/// All that a task without answers may have beside its `data`.
const TASK_KEYS: [&str; 6] = [
    "id",
    "meta",
    "project",
    "inner_id",
    "created_at",
    "updated_at",
];
/// The columns that a flat row has beside the data and the controls.
const ROW_KEYS: [&str; 6] = [
    "annotator",
    "annotation_id",
    "created_at",
    "updated_at",
    "lead_time",
    "agreement",
];
/// The keys under which the different controls keep their value.
const VALUE_KEYS: [&str; 8] = [
    "choices", "taxonomy", "rating", "number", "datetime", "selected", "ranker", "text",
];
/// A value with one of these is about a region of the item.
const REGION_KEYS: [&str; 4] = ["start", "x", "points", "rle"];

const CANCELLED: Remark = Remark {
    noun: "annotation",
    sentence: "Left out {} that somebody skipped",
};
const REJECTED: Remark = Remark {
    noun: "annotation",
    sentence: "Left out {} that a reviewer rejected",
};
const DRAFT: Remark = Remark {
    noun: "draft",
    sentence: "Left out {} that nobody submitted",
};
const ONLY_ID: Remark = Remark {
    noun: "prediction",
    sentence: "Left out {} of which the export has only the number",
};
const RELATION: Remark = Remark {
    noun: "relation",
    sentence: "Left out {} between regions",
};

/// Whether it has `data`, and a list for answers.
pub fn is_task_with_answers(record: &Record) -> bool {
    let mut lists = ANNOTATION_KEYS.iter().chain(&["predictions"]);
    record.value["data"].is_object() && lists.any(|key| record.value[key].is_array())
}

pub fn is_task(record: &Record) -> bool {
    let is_known = |(key, _): (&String, _)| key == "data" || TASK_KEYS.contains(&key.as_str());
    let is_bare_task = record.value["data"].is_object() && record.columns().all(is_known);

    is_bare_task || is_task_with_answers(record)
}

pub fn is_row(record: &Record) -> bool {
    record.has("annotation_id") && record.has("annotator") && record.has("lead_time")
}

/// Its `data`, with the data's own id, or else Label Studio's.
pub fn item_of_task(mut record: Record) -> Record {
    let task = &mut record.value;
    let id = task["data"].get("id").or(task.get("id")).cloned();

    record.value = task["data"].take();
    if let Some(id) = id {
        record.value["id"] = id;
    }
    record
}

pub fn item_of_row(mut record: Record) -> Record {
    record.keep_columns(|name| !ROW_KEYS.contains(&name));
    record
}

/// `None` for the row of a task that nobody has answered.
pub fn submission_of_row(record: &Record) -> Option<Submission> {
    let row = &record.value;
    if row["annotation_id"].is_null() || row["annotation_id"] == "" {
        return None;
    }

    let mut controls = controls_of(row);
    controls.retain(|name, _| name != "id" && !ROW_KEYS.contains(&name.as_str()));
    for value in controls.values_mut() {
        *value = flat_value(value.take());
    }

    Some(Submission {
        author: person(&row["annotator"]),
        controls,
        at: moment(row),
        ..Submission::default()
    })
}

/// A cell has a single choice as it is, and anything else as the JSON of its values.
fn flat_value(cell: Value) -> Value {
    let parsed = cell
        .as_str()
        .and_then(|text| serde_json::from_str(text).ok());
    let values = match parsed.as_ref().unwrap_or(&cell) {
        value @ Value::Object(_) => std::slice::from_ref(value),
        Value::Array(values) if values.iter().all(Value::is_object) => values,
        _ => return cell,
    };

    match values {
        [only] if !is_region(only) => own_value(only).clone(),
        _ => values.iter().flat_map(region_rows).collect(),
    }
}

pub fn submissions(record: &Record, notes: &Notes) -> Vec<Submission> {
    let task = &record.value;
    let leave_out = |remark| notes.count(remark, &record.place);
    let mut submissions = Vec::new();

    for prediction in entries(&task["predictions"]) {
        if !prediction.is_object() {
            leave_out(ONLY_ID);
            continue;
        }
        let model = prediction["model_version"].as_str();
        let model = model
            .filter(|name| !name.is_empty())
            .unwrap_or(UNNAMED_SOURCE);

        submissions.push(Submission {
            author: Author::Model(model.to_owned()),
            controls: controls(&prediction["result"], &leave_out),
            confidence: prediction["score"].as_f64(),
            ..Submission::default()
        });
    }

    for annotation in ANNOTATION_KEYS.iter().flat_map(|key| entries(&task[key])) {
        if annotation["was_cancelled"] == true || annotation["skipped"] == true {
            leave_out(CANCELLED);
            continue;
        }
        if annotation["last_action"] == "rejected" {
            leave_out(REJECTED);
            continue;
        }

        submissions.push(Submission {
            author: annotator(annotation),
            controls: controls(&annotation["result"], &leave_out),
            at: moment(annotation),
            is_ground_truth: annotation["ground_truth"] == true,
            ..Submission::default()
        });
    }

    for _ in entries(&task["drafts"]) {
        leave_out(DRAFT);
    }
    submissions
}

/// `completed_by` is an object with an email address and an id, or just the id.
fn annotator(annotation: &Value) -> Author {
    let by = &annotation["completed_by"];
    let names = [&by["email"], &by["id"], by].map(person);

    let is_name = |name: &Author| *name != Author::Unnamed;
    names.into_iter().find(is_name).unwrap_or_default()
}

fn moment(annotation: &Value) -> Option<i64> {
    let mut times = ["updated_at", "created_at"].into_iter();
    times.find_map(|key| time::parse(annotation[key].as_str()?))
}

/// A control that marks regions has a list of them for its value.
fn controls(result: &Value, leave_out: &impl Fn(Remark)) -> Controls {
    let mut controls = Controls::new();
    // For each region's id: the control that marked it, and where its rows are in that list.
    let mut regions = IndexMap::<String, (String, Range<usize>)>::new();

    for part in entries(result) {
        let value = &part["value"];
        let Some(name) = part["from_name"].as_str() else {
            leave_out(RELATION);
            continue;
        };
        if !is_region(value) {
            controls.insert(name.to_owned(), own_value(value).clone());
            continue;
        }

        let known = part.get("id").and_then(|id| regions.get(&plain(id)));
        if let Some((owner, rows)) = known.filter(|(owner, _)| owner != name) {
            // This control asks something about a region that another has marked.
            let list = controls[owner].as_array_mut();
            for row in list
                .and_then(|list| list.get_mut(rows.clone()))
                .into_iter()
                .flatten()
            {
                if let Value::Object(row) = row {
                    row.insert(name.to_owned(), only_entry(own_value(value)).clone());
                }
            }
            continue;
        }

        let list = controls.entry(name.to_owned()).or_default();
        let mut rows = match list.take() {
            Value::Array(rows) => rows,
            _ => Vec::new(),
        };
        let first = rows.len();
        rows.extend(region_rows(value));

        regions.insert(plain(&part["id"]), (name.to_owned(), first..rows.len()));
        *list = rows.into();
    }
    controls
}

fn is_region(value: &Value) -> bool {
    REGION_KEYS.iter().any(|key| value.get(key).is_some())
}

fn own_value(value: &Value) -> &Value {
    let own = VALUE_KEYS.iter().find_map(|key| value.get(key));
    own.unwrap_or(value)
}

fn only_entry(value: &Value) -> &Value {
    match entries(value) {
        [only] => only,
        _ => value,
    }
}

/// A row for each label of a region. The key of the labels ends in `labels`, whatever the control.
fn region_rows(region: &Value) -> Vec<Value> {
    let mut row: Map<String, Value> = region.as_object().cloned().unwrap_or_default();
    let labels_key = row.keys().find(|key| key.ends_with("labels")).cloned();
    let labels = labels_key
        .and_then(|key| row.shift_remove(&key))
        .unwrap_or_default();

    if entries(&labels).is_empty() {
        return vec![row.into()];
    }

    let with_label = |label: &Value| {
        let mut row = row.clone();
        row.insert("label".to_owned(), label.clone());
        row.into()
    };
    entries(&labels).iter().map(with_label).collect()
}
