//! doccano's JSON lines. It writes a file for each person, so no line names one.
//!
//! Its CSV is read as a plain table, with `#` between the labels.

use serde_json::Value;

use super::{Controls, Submission, span};
use crate::{
    annotate::files::{Notes, Record, Remark},
    text::json::{entries, plain},
};

/// The keys under which its kinds of project keep their answers.
const ANSWER_KEYS: [&str; 5] = ["label", "labels", "cats", "entities", "relations"];
/// All that a line of an older version has. With more keys, it could be anybody's.
const OLDER_KEYS: [&str; 3] = ["id", "data", "label"];
/// The key, or the column, that has what people remarked on an example.
pub const COMMENTS: &str = "Comments";

const UNLABELLED: Remark = Remark {
    noun: "example",
    sentence: "Left out {} without a label",
};

const SHIFTED: Remark = Remark {
    noun: "span",
    sentence: "Moved the offsets of {}, since doccano counts an emoji as two characters",
};

pub fn is_example(record: &Record) -> bool {
    let has_answer = ANSWER_KEYS.iter().any(|key| record.value[key].is_array());
    let has_offsets = record.value["entities"][0].get("start_offset").is_some();
    let is_triple = |span: &Value| span[0].is_number() && span[2].is_string();
    let has_triple = is_triple(&record.value["label"][0]) || is_triple(&record.value["labels"][0]);

    let has_spans = record.has("text") && (has_offsets || has_triple);
    let is_older = record.columns().count() == OLDER_KEYS.len()
        && OLDER_KEYS.iter().all(|key| record.has(key));
    let names_source = record.has("annotator") || record.has("model");

    let is_marked = record.value[COMMENTS].is_array() || record.has("annotation_approver");
    has_answer && (is_marked || (!names_source && (has_spans || is_older)))
}

/// Whether it is a row of doccano's CSV.
pub fn is_row(record: &Record) -> bool {
    let columns = ["id", "text", "label", COMMENTS];
    record.is_text() && columns.iter().all(|name| record.has(name)) && !record.has("annotator")
}

/// `None` for an example without a label, since the export also has those that nobody opened.
pub fn submission(record: &Record, notes: &Notes) -> Option<Submission> {
    let example = &record.value;

    let mut controls = Controls::new();
    for key in ANSWER_KEYS.into_iter().filter(|key| record.has(key)) {
        let labels = entries(&example[key]).iter();
        let labels = labels.map(|label| label_or_span(label, record, notes));
        controls.insert(key.to_owned(), labels.collect());
    }
    if controls.values().all(|labels| entries(labels).is_empty()) {
        notes.count(UNLABELLED, &record.place);
        return None;
    }

    let comment_text = |comment: &Value| plain(comment.get("comment").unwrap_or(comment));
    let comments: Vec<String> = entries(&example[COMMENTS])
        .iter()
        .map(comment_text)
        .collect();

    Some(Submission {
        controls,
        note: (!comments.is_empty()).then(|| comments.join("\n")),
        ..Submission::default()
    })
}

fn label_or_span(label: &Value, record: &Record, notes: &Notes) -> Value {
    let (start, end, name) = match (entries(label), label.get("start_offset")) {
        ([start, end, name], _) => (start, end, name),
        (_, Some(start)) => (start, &label["end_offset"], &label["label"]),
        _ => return label.clone(),
    };

    // Older versions have the text under `data`.
    let text = record.value.get("text").unwrap_or(&record.value["data"]);
    let [own_start, own_end] = [start, end].map(|offset| in_characters(offset, text));
    if own_end != *end {
        notes.count(SHIFTED, &record.place);
    }
    span(text, &own_start, &own_end, name)
}

/// Its offsets come from a browser, which counts in the units of UTF-16.
fn in_characters(offset: &Value, text: &Value) -> Value {
    let (Some(units), Some(text)) = (offset.as_u64(), text.as_str()) else {
        return offset.clone();
    };

    let before = text.encode_utf16().take(units as usize);
    let second_halves = before
        .filter(|unit| (0xdc00..=0xdfff).contains(unit))
        .count();
    (units - second_halves as u64).into()
}
