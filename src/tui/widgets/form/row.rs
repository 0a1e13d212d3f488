//! One row of a form: a place in the value, and the control that edits it.

use serde_json::Value;

use crate::schema::{Choice, Path, Shape, Step};

/// Stands for a value that is null or absent.
pub const NO_VALUE: &str = "–";

/// A labelled line of a form.
pub struct FormRow {
    pub path: Path,
    /// Indentation, and the numbers of the list entries that start here.
    pub margin: String,
    pub label: String,
    pub shape: Shape,
    pub control: Control,
    /// Whether its key may be absent.
    pub optional: bool,
    /// The innermost entry of a list or map that it is part of.
    pub entry: Option<Path>,
    /// The innermost list or map that it is part of.
    pub collection: Option<Collection>,
}

/// A list or a map in the value.
#[derive(Clone)]
pub struct Collection {
    pub path: Path,
    pub shape: Shape,
}

/// How a row is edited.
#[derive(Clone)]
pub enum Control {
    Text,
    Number,
    Json,
    PickOne(Vec<Choice>),
    PickMany(Vec<Choice>),
    /// Picks a union's variant. The options' values are the variants' indexes.
    Variant {
        options: Vec<Choice>,
        picked: Option<usize>,
    },
    /// The name of a map's entry.
    MapKey,
    /// Turns an object or a constant on and off.
    Switch,
    /// Ends a list or a map, and adds to it.
    AddEntry,
    /// Only shows this text.
    Heading(String),
}

impl Control {
    /// Whether what is entered becomes the row's value.
    pub fn takes_value_as_text(&self) -> bool {
        matches!(self, Self::Text | Self::Number | Self::Json)
    }

    pub fn is_edited_as_text(&self) -> bool {
        self.takes_value_as_text() || matches!(self, Self::MapKey)
    }

    pub fn has_checkboxes(&self) -> bool {
        matches!(self, Self::PickMany(_) | Self::Switch)
    }
}

impl FormRow {
    pub fn takes_focus(&self) -> bool {
        !matches!(self.control, Control::Heading(_))
    }

    pub fn options(&self) -> &[Choice] {
        match &self.control {
            Control::PickOne(options)
            | Control::PickMany(options)
            | Control::Variant { options, .. } => options,
            _ => &[],
        }
    }

    pub fn picked_variant(&self) -> Option<usize> {
        match self.control {
            Control::Variant { picked, .. } => picked,
            _ => None,
        }
    }

    pub fn may_be_empty(&self) -> bool {
        self.optional || self.shape.nullable
    }

    /// Its part of `root`, unless that is null or absent.
    pub fn value_in<'a>(&self, root: &'a Value) -> Option<&'a Value> {
        self.path.get(root).filter(|value| !value.is_null())
    }

    /// The top-level field that it is part of. Empty if the value is not an object.
    pub fn top_field(&self) -> &str {
        key_of(self.path.0.first())
    }

    /// Its key in the object or map around it.
    pub fn key(&self) -> &str {
        key_of(self.path.0.last())
    }
}

fn key_of(step: Option<&Step>) -> &str {
    match step {
        Some(Step::Key(key)) => key,
        _ => "",
    }
}
