//! Flattens a value and its shape into the rows of a form.

use std::{collections::HashMap, mem};

use serde_json::Value;

use super::row::{Collection, Control, FormRow, NO_VALUE};
use crate::{
    schema::{Choice, Field, Path, Shape, ShapeKind, is_within},
    text::{count, json},
};

const INDENT: &str = "  ";

/// `variants` holds the variant that was picked for each union.
pub fn rows(shape: &Shape, value: &Value, variants: &HashMap<Path, usize>) -> Vec<FormRow> {
    let mut builder = Builder {
        root: value,
        variants,
        rows: Vec::new(),
        margin: String::new(),
        entry: None,
        collection: None,
    };
    builder.add(Slot::required(shape, &Path::default(), ""));
    builder.rows
}

/// Keeps the rows of `fields`, or all rows if none of those can be edited. The other fields of a
/// list's entry stay as headings, to tell which entry it is.
pub fn keep_only(rows: Vec<FormRow>, value: &Value, fields: &[String]) -> Vec<FormRow> {
    let is_wanted = |path: &Path| {
        fields
            .iter()
            .any(|field| is_within(&path.field_name(), field))
    };
    let holds_wanted = |path: &Path| {
        fields
            .iter()
            .any(|field| is_within(field, &path.field_name()))
    };
    let can_be_edited = |row: &FormRow| row.takes_focus() && is_wanted(&row.path);
    if !rows.iter().any(can_be_edited) {
        return rows;
    }

    let mut kept = Vec::new();
    for mut row in rows {
        if !is_wanted(&row.path) {
            let is_context =
                holds_wanted(&row.path) || row.entry.as_ref().is_some_and(holds_wanted);
            if !is_context || matches!(row.control, Control::AddEntry) {
                continue;
            }
            row.control = Control::Heading(scalar_text(row.path.get(value)));
        }

        row.entry.take_if(|entry| !is_wanted(entry));
        row.collection.take_if(|list| !is_wanted(&list.path));
        kept.push(row);
    }
    kept
}

fn scalar_text(value: Option<&Value>) -> String {
    match value {
        None | Some(Value::Object(_) | Value::Array(_)) => String::new(),
        Some(scalar) => json::plain(scalar),
    }
}

/// A place in the value, to make rows for.
#[derive(Clone, Copy)]
struct Slot<'a> {
    shape: &'a Shape,
    path: &'a Path,
    label: &'a str,
    /// Whether its key may be absent.
    optional: bool,
}

impl<'a> Slot<'a> {
    fn required(shape: &'a Shape, path: &'a Path, label: &'a str) -> Self {
        Self {
            shape,
            path,
            label,
            optional: false,
        }
    }

    fn may_be_empty(&self) -> bool {
        self.optional || self.shape.nullable
    }
}

/// The rows so far, and the surroundings of the next one.
struct Builder<'a> {
    root: &'a Value,
    variants: &'a HashMap<Path, usize>,
    rows: Vec<FormRow>,
    margin: String,
    entry: Option<Path>,
    collection: Option<Collection>,
}

impl<'a> Builder<'a> {
    /// Adds the rows of `slot` and of all that is inside it.
    fn add(&mut self, slot: Slot) {
        let value = self.value_at(slot.path);
        let is_misshapen = || value.is_some_and(|value| !slot.shape.holds(value));

        match &slot.shape.kind {
            ShapeKind::Text => self.push(slot, Control::Text),
            ShapeKind::Number => self.push(slot, Control::Number),
            ShapeKind::Json => self.push(slot, Control::Json),
            ShapeKind::One(options) => self.push(slot, Control::PickOne(options.clone())),
            ShapeKind::Union(_) => self.add_union(slot),
            _ if is_misshapen() => self.push(slot, Control::Json),
            ShapeKind::Many(options) => self.push(slot, Control::PickMany(options.clone())),
            ShapeKind::Const(_) if self.leaves_no_choice(slot) => {}
            ShapeKind::List(item) | ShapeKind::Map(item) => self.add_collection(slot, item),
            ShapeKind::Object(_) | ShapeKind::Tuple(_) if value.is_some() => self.add_group(slot),
            ShapeKind::Const(_) | ShapeKind::Object(_) | ShapeKind::Tuple(_) => {
                self.push(slot, Control::Switch)
            }
        }
    }

    fn value_at(&self, path: &Path) -> Option<&'a Value> {
        path.get(self.root).filter(|value| !value.is_null())
    }

    /// Whether a constant is a field that must be there, and is.
    fn leaves_no_choice(&self, constant: Slot) -> bool {
        let is_present = constant.path.get(self.root).is_some();
        is_present && !constant.may_be_empty() && !constant.label.is_empty()
    }

    fn push(&mut self, slot: Slot, control: Control) {
        // An entry's number stands only before its first row.
        let blank = " ".repeat(self.margin.len());
        let margin = mem::replace(&mut self.margin, blank);

        self.rows.push(FormRow {
            path: slot.path.clone(),
            margin,
            label: slot.label.to_owned(),
            shape: slot.shape.clone(),
            control,
            optional: slot.optional,
            entry: self.entry.clone(),
            collection: self.collection.clone(),
        });
    }

    fn indented(&mut self, indent: &str, add_rows: impl FnOnce(&mut Self)) {
        let length = self.margin.len();
        self.margin.push_str(indent);
        add_rows(self);
        self.margin.truncate(length);
    }

    /// An object or a tuple that is present: its title, then its parts.
    fn add_group(&mut self, slot: Slot) {
        let rows_before = self.rows.len();
        if slot.may_be_empty() {
            self.push(slot, Control::Switch);
        } else if !slot.label.is_empty() {
            self.push(slot, Control::Heading(String::new()));
        }

        let has_title = self.rows.len() > rows_before;
        let indent = if has_title { INDENT } else { "" };
        self.indented(indent, |builder| builder.add_parts(slot.shape, slot.path));

        // With no row at all, it could not be seen or removed.
        if self.rows.len() == rows_before {
            self.push(slot, Control::Switch);
        }
    }

    fn add_parts(&mut self, shape: &Shape, path: &Path) {
        match &shape.kind {
            ShapeKind::Object(fields) => {
                self.add_fields(fields, path);
                self.add_unlisted_fields(fields, path);
            }
            ShapeKind::Tuple(parts) => {
                for (index, part) in parts.iter().enumerate() {
                    let numbered = format!("part {}", index + 1);
                    let label = part.title.as_ref().unwrap_or(&numbered);
                    self.add(Slot::required(part, &path.index(index), label));
                }
            }
            _ => {}
        }
    }

    fn add_fields(&mut self, fields: &[Field], path: &Path) {
        for field in fields {
            self.add(Slot {
                shape: &field.shape,
                path: &path.key(&field.name),
                label: field.shape.title.as_ref().unwrap_or(&field.name),
                optional: !field.required,
            });
        }
    }

    /// The keys that the value has and the schema does not list.
    fn add_unlisted_fields(&mut self, listed: &[Field], path: &Path) {
        let Some(Value::Object(given)) = path.get(self.root) else {
            return;
        };

        for key in given.keys() {
            if listed.iter().all(|field| field.name != *key) {
                self.add(Slot {
                    shape: &Shape::anything(),
                    path: &path.key(key),
                    label: key,
                    optional: true,
                });
            }
        }
    }

    /// A row that picks the variant, then the rows of the variant that is picked.
    fn add_union(&mut self, slot: Slot) {
        let ShapeKind::Union(variants) = &slot.shape.kind else {
            return;
        };

        // What is entered tells a number from a text, so there is nothing to pick.
        let mut kinds = variants.iter().map(|variant| &variant.shape.kind);
        if kinds.all(|kind| matches!(kind, ShapeKind::Number | ShapeKind::Text)) {
            self.push(slot, Control::Number);
            return;
        }

        let value = self.value_at(slot.path);
        let picked = match self.variants.get(slot.path) {
            Some(&index) if index < variants.len() => Some(index),
            _ => value.and_then(|value| slot.shape.variant_of(value)),
        };
        if picked.is_none() && value.is_some() {
            self.push(slot, Control::Json);
            return;
        }

        let mut options = Vec::new();
        for (index, variant) in variants.iter().enumerate() {
            options.push(Choice {
                label: variant.label.clone(),
                value: index.into(),
            });
        }
        let label = match slot.label {
            "" => slot.shape.title.as_deref().unwrap_or("kind"),
            label => label,
        };
        self.push(Slot { label, ..slot }, Control::Variant { options, picked });

        if let Some(variant) = picked.and_then(|index| variants.get(index)) {
            let indent = if slot.label.is_empty() { "" } else { INDENT };
            self.indented(indent, |builder| {
                builder.add_variant(&variant.shape, slot.path);
            });
        }
    }

    fn add_variant(&mut self, shape: &Shape, path: &Path) {
        match shape.kind {
            ShapeKind::Object(_) | ShapeKind::Tuple(_) => self.add_parts(shape, path),
            ShapeKind::Const(_) => {}
            _ => self.add(Slot::required(shape, path, "value")),
        }
    }

    /// A list or a map: a heading, its numbered entries, and a row that adds one.
    fn add_collection(&mut self, slot: Slot, item: &Shape) {
        let entries = self.entries_at(slot.path);
        let heading = match &entries {
            Some(entries) => count(entries.len(), "row"),
            None => NO_VALUE.to_owned(),
        };
        self.push(slot, Control::Heading(heading));

        let outer_entry = self.entry.clone();
        let outer_collection = self.collection.replace(Collection {
            path: slot.path.clone(),
            shape: slot.shape.clone(),
        });

        let entries = entries.unwrap_or_default();
        let digits = entries.len().to_string().len();
        for (entry, number) in entries.iter().zip(1..) {
            self.entry = Some(entry.clone());
            self.indented(&format!(" {number:>digits$}. "), |builder| {
                builder.add_entry(slot.shape, item, entry);
            });
        }

        self.entry = outer_entry;
        self.indented(" ", |builder| {
            builder.push(Slot { label: "", ..slot }, Control::AddEntry);
        });
        self.collection = outer_collection;
    }

    fn entries_at(&self, path: &Path) -> Option<Vec<Path>> {
        match path.get(self.root)? {
            Value::Array(items) => Some((0..items.len()).map(|index| path.index(index)).collect()),
            Value::Object(fields) => Some(fields.keys().map(|key| path.key(key)).collect()),
            _ => None,
        }
    }

    fn add_entry(&mut self, collection: &Shape, item: &Shape, path: &Path) {
        if matches!(collection.kind, ShapeKind::Map(_)) {
            let key_shape = Shape::anything();
            self.push(Slot::required(&key_shape, path, "key"), Control::MapKey);
            self.add(Slot::required(item, path, "value"));
        } else {
            self.add(Slot::required(item, path, ""));
        }
    }
}
