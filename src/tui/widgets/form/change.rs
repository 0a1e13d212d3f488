//! The changes that a form makes to its value, and undoing them.

use serde_json::Value;

use super::{
    Form, State,
    row::{Collection, Control, FormRow},
};
use crate::schema::{Path, ShapeKind};

impl Form {
    /// Makes a change that can be undone.
    pub(super) fn change(&mut self, apply: impl FnOnce(&mut State)) {
        let before = self.state.clone();
        apply(&mut self.state);

        if before.value != self.state.value || before.variants != self.state.variants {
            self.history.push(before);
        }
        self.rebuild_rows();
    }

    /// Drops the edit that is open, or else takes back the last change.
    pub(super) fn undo(&mut self) {
        if self.edit.is_some() {
            self.edit = None;
        } else if let Some(state) = self.history.pop() {
            self.state = state;
            self.rebuild_rows();
        }
    }

    /// Sets the focused row's value.
    pub(super) fn set(&mut self, value: Value) {
        if let Some(path) = self.focused_path().cloned() {
            self.change(|state| *path.reach(&mut state.value) = value);
        }
    }

    /// Empties the focused row.
    pub(super) fn clear(&mut self) {
        let Some(row) = self.focused_row() else {
            return;
        };
        if !self.can_clear(row) {
            return;
        }

        let path = row.path.clone();
        let empty = empty_value(row);
        // A variant's value has the same path as the row that picks it, and is cleared alone.
        let keeps_variant = !matches!(row.control, Control::Variant { .. });

        self.change(|state| {
            state.forget_variants_inside(&path);
            if !keeps_variant {
                state.variants.remove(&path);
            }

            if let Some(empty) = empty {
                *path.reach(&mut state.value) = empty;
            } else {
                path.remove(&mut state.value);
            }
        });
    }

    /// A key cannot be empty, and a list is cleared only once it has no entries.
    fn can_clear(&self, row: &FormRow) -> bool {
        match row.control {
            Control::MapKey => false,
            Control::AddEntry => self
                .focused_value()
                .is_none_or(|list| *list == row.shape.blank_present()),
            _ => true,
        }
    }

    pub(super) fn flip_switch(&mut self) {
        let Some(row) = self.focused_row() else {
            return;
        };

        if row.value_in(&self.state.value).is_some() {
            self.clear();
        } else {
            self.set(row.shape.blank_present());
        }
    }

    /// Adds an entry to the list or map around the focus, and goes to it.
    pub(super) fn add_entry(&mut self) {
        let collection = self.focused_row().and_then(|row| row.collection.clone());
        let Some(Collection { path, shape }) = collection else {
            return;
        };

        let existing = path.get(&self.state.value);
        let (entry, item) = match &shape.kind {
            ShapeKind::List(item) => {
                let length = existing.and_then(Value::as_array).map_or(0, Vec::len);
                (path.index(length), item)
            }
            ShapeKind::Map(item) => (path.key(&unused_key(existing)), item),
            _ => return,
        };
        let value = item.default.clone().unwrap_or_else(|| item.blank_present());

        self.change(|state| *entry.reach(&mut state.value) = value);
        self.focus_first(|row| row.path.starts_with(&entry));
    }

    /// Removes the entry that the focus is in.
    pub(super) fn remove_entry(&mut self) {
        let Some(entry) = self.focused_row().and_then(|row| row.entry.clone()) else {
            return;
        };
        let list = entry.split_last().map(|(list, _)| list).unwrap_or_default();
        let mut rows = self.rows.iter();
        let first_row = rows.position(|row| row.path.starts_with(&entry));

        self.change(|state| {
            entry.remove(&mut state.value);
            // The later entries move up, so the paths of their unions no longer hold.
            state.forget_variants_inside(&list);
            state.focus = first_row.unwrap_or(0);

            if let Some(baseline) = &mut state.baseline
                && entry.remove(baseline).is_some()
            {
                *state.removed.entry(list).or_default() += 1;
            }
        });
    }
}

impl State {
    /// Forgets the picks of the unions below `path`, but not of one at `path` itself.
    pub(super) fn forget_variants_inside(&mut self, path: &Path) {
        self.variants
            .retain(|union, _| union == path || !union.starts_with(path));
    }
}

/// What a cleared row holds. `None` means that its key is removed.
fn empty_value(row: &FormRow) -> Option<Value> {
    if row.optional {
        return None;
    }
    if row.shape.nullable {
        return Some(Value::Null);
    }

    Some(match row.control {
        Control::Text => "".into(),
        Control::PickMany(_) | Control::AddEntry | Control::Switch => row.shape.blank_present(),
        _ => Value::Null,
    })
}

/// The first of `key1`, `key2` and so on that `map` does not have.
fn unused_key(map: Option<&Value>) -> String {
    (1..)
        .map(|number| format!("key{number}"))
        .find(|key| map.and_then(|map| map.get(key)).is_none())
        .unwrap_or_default()
}
