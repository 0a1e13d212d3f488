//! The exports of other annotation tools, in which one record has an item and answers to it.
//!
//! Each tool's file tells its records from any other, and takes them apart: into the item, and into
//! [`Submission`]s. Those still have the tool's own names and values. An import matches them with
//! the schema.

pub(super) mod doccano;
pub(super) mod label_studio;
pub(super) mod prodigy;
pub(super) mod turk;

use indexmap::IndexMap;
use serde_json::{Value, json};

use super::files::{Notes, Record};
use crate::text::json::plain;

/// The tools, and the layouts of their exports.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Tool {
    LabelStudio,
    /// Label Studio's CSV, TSV and JSON-MIN, with a row for each annotation.
    LabelStudioTable,
    Prodigy,
    Doccano,
    MechanicalTurk,
}

/// The value of each part of a form, by the tool's name for that part.
pub type Controls = IndexMap<String, Value>;

/// One filled-in form.
#[derive(Debug, Clone, Default)]
pub struct Submission {
    pub author: Author,
    pub controls: Controls,
    pub at: Option<i64>,
    pub confidence: Option<f64>,
    pub note: Option<String>,
    /// Whether the tool marks it as the right answer.
    pub is_ground_truth: bool,
}

/// Who filled a form in.
#[derive(Debug, Clone, Default, PartialEq, Eq, Hash)]
pub enum Author {
    Person(String),
    Model(String),
    /// A person whom the file does not name.
    #[default]
    Unnamed,
}

/// What a record says of the item that it is about.
pub struct Subject {
    pub id: Option<Value>,
    /// Whether `id` is the tool's own number for the item, which may mean another one here.
    pub is_tools_id: bool,
    /// The item's columns, and perhaps others.
    pub content: Controls,
}

impl Tool {
    pub fn of(record: &Record) -> Option<Self> {
        if label_studio::is_task(record) {
            Some(Self::LabelStudio)
        } else if label_studio::is_row(record) {
            Some(Self::LabelStudioTable)
        } else if prodigy::is_example(record) {
            Some(Self::Prodigy)
        } else if doccano::is_example(record) {
            Some(Self::Doccano)
        } else {
            turk::is_assignment(record).then_some(Self::MechanicalTurk)
        }
    }

    /// The record as an item, without what the tool has added to it.
    pub fn item(self, record: Record) -> Record {
        match self {
            Self::LabelStudio => label_studio::item_of_task(record),
            Self::LabelStudioTable => label_studio::item_of_row(record),
            Self::Prodigy => prodigy::item(record),
            Self::Doccano | Self::MechanicalTurk => record,
        }
    }

    pub fn subject(self, record: &Record) -> Subject {
        let item = match self {
            Self::MechanicalTurk => turk::input(record),
            _ => controls_of(&self.item(record.clone()).value),
        };
        let is_tools_id = match self {
            Self::LabelStudio => record.value["data"].get("id").is_none(),
            Self::LabelStudioTable | Self::Doccano => true,
            Self::Prodigy | Self::MechanicalTurk => false,
        };

        let is_id = |name: &&String| name.eq_ignore_ascii_case("id");
        Subject {
            id: item.keys().find(is_id).map(|name| item[name].clone()),
            is_tools_id,
            content: item,
        }
    }

    /// `notes` gets what the record has that is no answer.
    pub fn submissions(self, record: &Record, notes: &Notes) -> Vec<Submission> {
        match self {
            Self::LabelStudio => label_studio::submissions(record, notes),
            Self::LabelStudioTable => Vec::from_iter(label_studio::submission_of_row(record)),
            Self::Prodigy => Vec::from_iter(prodigy::submission(record, notes)),
            Self::Doccano => Vec::from_iter(doccano::submission(record, notes)),
            Self::MechanicalTurk => Vec::from_iter(turk::submission(record, notes)),
        }
    }

    /// Whether its controls may be columns of the item, since the file does not tell them apart.
    pub fn mixes_in_content(self) -> bool {
        self == Self::LabelStudioTable
    }

    /// What to call a person whom its export does not name. `None` if the user must say.
    pub fn stand_in_name(self) -> Option<&'static str> {
        match self {
            Self::LabelStudio | Self::LabelStudioTable => Some(label_studio::UNNAMED_SOURCE),
            Self::Prodigy => Some("prodigy"),
            Self::Doccano | Self::MechanicalTurk => None,
        }
    }
}

fn controls_of(object: &Value) -> Controls {
    object.as_object().cloned().into_iter().flatten().collect()
}

/// The person whom a cell names, if it names one.
fn person(name: &Value) -> Author {
    match plain(name).trim() {
        _ if name.is_null() => Author::Unnamed,
        "" => Author::Unnamed,
        name => Author::Person(name.to_owned()),
    }
}

/// A span of `text` by its offsets in characters, as a row of a list.
fn span(text: &Value, start: &Value, end: &Value, label: &Value) -> Value {
    let mut span = json!({"start": start, "end": end, "label": label});

    if let (Some(text), Some(start), Some(end)) = (text.as_str(), start.as_u64(), end.as_u64()) {
        let letters = text.chars().take(end as usize).skip(start as usize);
        span["text"] = String::from_iter(letters).into();
    }
    span
}
