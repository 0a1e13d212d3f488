//! Prodigy's `db-out`: an example with the `answer` accept, reject or ignore.
//!
//! With options, the chosen ones are in `accept`. Without, the answer is about the one `label` that
//! the example has, or about its `spans`.

use serde_json::{Value, json};

use super::{Author, Controls, Submission, controls_of, person, span};
use crate::{
    annotate::files::{Notes, Record, Remark},
    text::{
        json::{entries, plain},
        listed,
    },
};

/// The control that has the chosen options, or else a verdict on one label.
const CHOICE: &str = "accept";
/// The screens that ask about one span at a time.
const ONE_SPAN_VIEWS: [&str; 3] = ["ner", "spans", "pos"];

const ANSWERS: [&str; 3] = ["accept", "reject", "ignore"];
/// An example that has one of these is Prodigy's.
const MARKS: [&str; 6] = [
    "_input_hash",
    "_task_hash",
    "_view_id",
    "_session_id",
    "_annotator_id",
    "accept",
];
/// What a recipe adds to an example to ask about it, beside the keys that begin with `_`.
const QUESTION_KEYS: [&str; 5] = ["answer", "options", "config", "tokens", "flagged"];
/// The keys that have what the person gave.
const ANSWER_KEYS: [&str; 5] = ["accept", "label", "spans", "relations", "user_input"];
/// The keys that have the item itself.
const CONTENT_KEYS: [&str; 6] = ["id", "text", "html", "image", "audio", "meta"];

const IGNORED: Remark = Remark {
    noun: "example",
    sentence: "Left out {} that somebody ignored",
};
const REJECTED: Remark = Remark {
    noun: "example",
    sentence: "Left out {} that somebody rejected",
};

pub fn is_example(record: &Record) -> bool {
    let has_answer = ANSWERS
        .iter()
        .any(|answer| record.value["answer"] == *answer);
    let is_binary = record.has("text") && record.has("label") && !record.has("annotator");

    has_answer && (is_binary || MARKS.iter().any(|mark| record.has(mark)))
}

pub fn item(mut record: Record) -> Record {
    // Beside options, spans are what is asked about.
    let has_options = record.has(CHOICE);
    let is_answer = |key: &str| ANSWER_KEYS.contains(&key) && !(has_options && key == "spans");

    record.keep_columns(|key| !is_prodigys(key) && !is_answer(key));
    record
}

/// Whether the example asks about one label or one span, so that a person's answer to the item may
/// be spread over several.
pub fn is_part_of_answer(record: &Record) -> bool {
    let has_one_span = ONE_SPAN_VIEWS
        .iter()
        .any(|view| record.value["_view_id"] == *view);
    has_one_span || (record.has("label") && !record.has(CHOICE))
}

fn is_prodigys(key: &str) -> bool {
    key.starts_with('_') || QUESTION_KEYS.contains(&key)
}

pub fn submission(record: &Record, notes: &Notes) -> Option<Submission> {
    let example = &record.value;
    let is_accepted = example["answer"] == "accept";
    let asked_label = example["label"].as_str().filter(|_| !record.has("accept"));

    let controls = match asked_label {
        _ if example["answer"] == "ignore" => Err(IGNORED),
        Some(label) if !record.has("user_input") => Ok(Controls::from([(
            CHOICE.to_owned(),
            json!({label: is_accepted}),
        )])),
        _ if is_accepted => Ok(given(example)),
        _ => Err(REJECTED),
    };
    let controls = controls
        .inspect_err(|why| notes.count(*why, &record.place))
        .ok()?;

    let names = ["_annotator_id", "_session_id"].map(|key| person(&example[key]));
    let seconds = example["_timestamp"].as_i64();
    Some(Submission {
        author: names
            .into_iter()
            .find(|name| *name != Author::Unnamed)
            .unwrap_or_default(),
        controls,
        at: seconds.and_then(|seconds| seconds.checked_mul(1000)),
        ..Submission::default()
    })
}

/// `accept` has the ids of the chosen options, and those may only be their positions. So the texts
/// that people saw are meant, unless more of the ids are values that fit.
pub fn has_telling_texts(record: &Record, fits: impl Fn(&Value) -> bool) -> bool {
    let options = entries(&record.value["options"]);
    let ids = options.iter().filter(|option| fits(&option["id"]));
    let texts = options
        .iter()
        .filter_map(|option| fitting_text(option, &fits));

    texts.count() >= ids.count().max(1)
}

/// The option's text, without an emoji before or after it if only that makes it fit.
fn fitting_text(option: &Value, fits: impl Fn(&Value) -> bool) -> Option<Value> {
    let text = plain(option.get("text")?);
    let is_ornament = |letter: char| !letter.is_alphanumeric() && !letter.is_ascii_punctuation();

    let spellings = [&*text, text.trim_matches(is_ornament)];
    spellings.map(Value::from).into_iter().find(fits)
}

/// Like `0 for “Bad”, 1 for “Good”`, if any option's id is a number that stands for a text.
pub fn numbered_options(record: &Record) -> Option<String> {
    let describe = |option: &Value| {
        let number = option["id"].as_number()?;
        Some(format!("{number} for “{}”", option["text"].as_str()?))
    };

    let options = entries(&record.value["options"]).iter();
    let described = listed(options.filter_map(describe));
    (!described.is_empty()).then_some(described)
}

/// Puts the chosen options' texts in place of their ids.
pub fn spell_choices(controls: &mut Controls, record: &Record, fits: impl Fn(&Value) -> bool) {
    let options = entries(&record.value["options"]);
    let Some(Value::Array(chosen)) = controls.get_mut(CHOICE) else {
        return;
    };
    for choice in chosen {
        if let Some(option) = options.iter().find(|option| option["id"] == *choice)
            && let Some(text) = option.get("text")
        {
            // A text that does not fit is for the refusal to quote.
            *choice = fitting_text(option, &fits).unwrap_or_else(|| text.clone());
        }
    }
}

/// A text field's value may stand under any key.
fn given(example: &Value) -> Controls {
    let mut controls = controls_of(example);
    controls.retain(|key, _| !is_prodigys(key) && !CONTENT_KEYS.contains(&key.as_str()));
    controls.shift_remove("label");
    if controls.contains_key(CHOICE) {
        controls.shift_remove("spans");
    }

    if let Some(spans) = controls.get_mut("spans") {
        let as_row = |marked: &Value| {
            span(
                &example["text"],
                &marked["start"],
                &marked["end"],
                &marked["label"],
            )
        };
        *spans = entries(spans).iter().map(as_row).collect();
    }
    controls
}
