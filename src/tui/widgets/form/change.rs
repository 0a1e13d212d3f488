//! The changes that a form can make to its value.

use serde_json::Value;

use super::{Edit, Form, Outcome, digits, rows::Control};
use crate::{
    schema::{Choice, Kind, Path, Step, coerce},
    text::{fold, json},
    tui::widgets::editor::Editor,
};

impl Form {
    /// Makes a change that can be undone.
    fn change(&mut self, change: impl FnOnce(&mut super::State)) {
        let before = self.state.clone();
        change(&mut self.state);
        if before.value != self.state.value || before.variants != self.state.variants {
            self.undo.push(before);
        }
        self.rebuild();
    }

    pub(super) fn undo(&mut self) {
        if self.edit.take().is_none()
            && let Some(state) = self.undo.pop()
        {
            self.state = state;
            self.rebuild();
        }
    }

    fn set(&mut self, value: Value) {
        let Some(path) = self.focused_path().cloned() else {
            return;
        };
        self.change(|state| *path.reach(&mut state.value) = value);
    }

    pub(super) fn clear(&mut self) {
        let Some(row) = self.row() else { return };
        let empty = match &row.control {
            Control::Key => return,
            Control::Add
                if self
                    .current()
                    .is_some_and(|list| *list != row.shape.blank_present()) =>
            {
                return;
            }
            _ if row.optional => None,
            _ if row.shape.nullable => Some(Value::Null),
            Control::Text => Some("".into()),
            Control::Many(_) | Control::Add | Control::Switch => Some(row.shape.blank_present()),
            _ => Some(Value::Null),
        };
        let path = row.path.clone();
        let is_variant = matches!(row.control, Control::Variant { .. });
        self.change(|state| {
            state
                .variants
                .retain(|union, _| !union.starts_with(&path) || (*union == path && !is_variant));
            match empty {
                Some(empty) => *path.reach(&mut state.value) = empty,
                None => drop(path.remove(&mut state.value)),
            }
        });
    }

    pub(super) fn switch(&mut self) {
        let Some(row) = self.row() else { return };
        match self.current() {
            Some(value) if !value.is_null() => self.clear(),
            _ => self.set(row.shape.blank_present()),
        }
    }

    pub(super) fn is_picked(&self, row: &super::Row, option: &Choice) -> bool {
        match (&row.control, row.path.get(&self.state.value)) {
            (Control::Variant { picked, .. }, _) => {
                picked.is_some_and(|index| option.value == index)
            }
            (Control::Many(_), Some(Value::Array(picked))) => {
                picked.iter().any(|value| json::same(value, &option.value))
            }
            (_, value) => value.is_some_and(|value| json::same(value, &option.value)),
        }
    }

    /// The focused row's options that match what has been typed, those that start with it first.
    pub(super) fn offered(&self) -> Vec<&Choice> {
        let filter = self
            .edit
            .as_ref()
            .map(|edit| fold(&edit.editor.text()))
            .unwrap_or_default();
        let options = self
            .row()
            .map(super::Row::options)
            .unwrap_or_default()
            .iter();
        let mut offered: Vec<&Choice> = options
            .filter(|option| digits::matches(option, &filter))
            .collect();
        offered.sort_by_key(|option| {
            (
                fold(&option.label) != filter,
                !fold(&option.label).starts_with(&filter),
            )
        });
        offered
    }

    /// Picks an option, or toggles it where there may be several.
    pub(super) fn pick(&mut self, option: &Choice) {
        self.edit = None;
        let Some(row) = self.row() else { return };
        let position = row
            .options()
            .iter()
            .position(|known| known == option)
            .unwrap_or(0);
        match (&row.control, &row.shape.kind) {
            (Control::Variant { .. }, _) if self.is_picked(row, option) => {}
            (Control::Variant { .. }, Kind::Union(variants)) => {
                let (path, shape) = (row.path.clone(), &variants[position].shape);
                let mut value = shape.blank_present();
                if let (Kind::Object(fields), Some(old)) = (&shape.kind, self.current()) {
                    // What the variants have in common is kept.
                    for field in fields.iter().filter(|field| field.shape.default.is_none()) {
                        old.get(&field.name)
                            .filter(|kept| field.shape.holds(kept))
                            .into_iter()
                            .for_each(|kept| value[&field.name] = kept.clone());
                    }
                }
                self.change(|state| {
                    state.variants.retain(|union, _| !union.starts_with(&path));
                    state.variants.insert(path.clone(), position);
                    *path.reach(&mut state.value) = value;
                });
            }
            (Control::Many(_), _) => {
                let mut picked = self
                    .current()
                    .and_then(Value::as_array)
                    .cloned()
                    .unwrap_or_default();
                if self.is_picked(row, option) {
                    picked.retain(|value| !json::same(value, &option.value));
                } else {
                    picked.push(option.value.clone());
                }
                self.set(picked.into());
            }
            _ => self.set(option.value.clone()),
        }
        self.cursor = position;
    }

    pub(super) fn add_row(&mut self) {
        let Some((list, shape)) = self.row().and_then(|row| row.list.clone()) else {
            return;
        };
        let existing = list.get(&self.state.value);
        let (path, item) = match &shape.kind {
            Kind::List(item) => (
                list.index(existing.and_then(Value::as_array).map_or(0, Vec::len)),
                item,
            ),
            Kind::Map(item) => {
                let free = (1..)
                    .map(|number| format!("key{number}"))
                    .find(|key| existing.and_then(|map| map.get(key)).is_none());
                (list.key(&free.unwrap_or_default()), item)
            }
            _ => return,
        };
        self.change(|state| {
            *path.reach(&mut state.value) =
                item.default.clone().unwrap_or_else(|| item.blank_present())
        });
        self.focus_where(|row| row.path.starts_with(&path));
    }

    pub(super) fn remove_row(&mut self) {
        let Some(entry) = self.row().and_then(|row| row.entry.clone()) else {
            return;
        };
        let list = entry.split_last().map(|(list, _)| list).unwrap_or_default();
        let first = self
            .rows
            .iter()
            .position(|row| row.path.starts_with(&entry))
            .unwrap_or(0);
        self.change(|state| {
            entry.remove(&mut state.value);
            state
                .variants
                .retain(|union, _| !union.starts_with(&list) || *union == list);
            if state
                .baseline
                .as_mut()
                .and_then(|baseline| entry.remove(baseline))
                .is_some()
            {
                *state.removed.entry(list).or_default() += 1;
            }
            state.focus = first;
        });
    }

    /// Starts typing, over the value or `in_place`.
    pub(super) fn begin_edit(&mut self, in_place: bool) {
        let Some(row) = self.row() else { return };
        let text = match (&row.control, self.current(), row.path.0.last()) {
            _ if !in_place => String::new(),
            (Control::Key, _, Some(Step::Key(key))) => key.clone(),
            (Control::Json, Some(value), _) => json::pretty(value),
            (_, value, _) => value
                .filter(|value| !value.is_null())
                .map(json::plain)
                .unwrap_or_default(),
        };
        (self.edit, self.cursor) = (
            Some(Edit {
                editor: Editor::new(&text),
                problem: None,
            }),
            0,
        );
    }

    /// What is being typed into a value: nothing, the value, or why it is none.
    pub(super) fn typed_value(&self) -> Option<Result<Option<Value>, String>> {
        let (row, text) = (self.row()?, self.edit.as_ref()?.editor.text());
        Some(match row.control {
            Control::Text if !text.is_empty() => Ok(Some(text.into())),
            Control::Text | Control::Number | Control::Json if text.trim().is_empty() => Ok(None),
            Control::Number => Ok(Some(coerce::from_text(&row.shape, &text))),
            Control::Json => serde_json::from_str(&text)
                .map(Some)
                .map_err(|error| format!("not JSON: {error}")),
            _ => return None,
        })
    }

    /// Puts what was typed into the value. Returns false, and goes on editing, if it cannot.
    pub(super) fn end_edit(&mut self) -> bool {
        let Some(text) = self.edit.as_ref().map(|edit| edit.editor.text()) else {
            return true;
        };
        let ended = match self.typed_value() {
            Some(typed) => typed.map(|typed| match typed {
                Some(value) => self.set(value),
                None => self.clear(),
            }),
            None if self
                .row()
                .is_some_and(|row| matches!(row.control, Control::Key)) =>
            {
                self.rename_key(text)
            }
            None if text.is_empty() && self.cursor == 0 => Ok(()),
            None => self
                .offered()
                .get(self.cursor)
                .map(|option| (*option).clone())
                .map(|option| self.pick(&option))
                .ok_or("no option matches".to_owned()),
        };
        match (ended, &mut self.edit) {
            (Err(problem), Some(edit)) => edit.problem = Some(problem),
            _ => self.edit = None,
        }
        self.edit.is_none()
    }

    fn rename_key(&mut self, name: String) -> Result<(), String> {
        let Some((map, Step::Key(old))) = self.focused_path().and_then(Path::split_last) else {
            return Ok(());
        };
        let old = old.clone();
        if name != old && map.key(&name).get(&self.state.value).is_some() {
            return Err("another row has this key".to_owned());
        }
        self.change(|state| {
            if let Value::Object(fields) = map.reach(&mut state.value) {
                *fields = std::mem::take(fields)
                    .into_iter()
                    .map(|(key, value)| (if key == old { name.clone() } else { key }, value))
                    .collect();
            }
        });
        Ok(())
    }

    /// Gives the value if it is valid, and otherwise goes to its first fault.
    pub(super) fn submit(&mut self) -> Outcome {
        if !self.end_edit() {
            return Outcome::Unchanged;
        }
        let faults = self.schema.faults(&self.state.value);
        let Some(first) = faults
            .iter()
            .map(|fault| self.row_of_fault(&fault.path))
            .min()
        else {
            return Outcome::Submitted(self.state.value.clone());
        };
        (self.insisting, self.state.focus) = (true, first);
        self.rebuild();
        Outcome::Changed
    }
}
