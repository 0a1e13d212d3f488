//! Text that is being entered in the focused row, and how it gets into the value.

use std::mem;

use serde_json::Value;

use super::{
    Form,
    row::{Control, FormRow},
};
use crate::{
    schema::{Path, Step, coerce},
    text::json,
    tui::widgets::editor::Editor,
};

/// Input that is not yet in the value: a text, a number, JSON, a key, or a filter on options.
pub struct Edit {
    pub editor: Editor,
    /// Why the last try to end it failed.
    pub error: Option<EditError>,
}

/// Why an edit cannot end.
#[derive(Debug, thiserror::Error)]
pub enum EditError {
    #[error("not JSON: {0}")]
    NotJson(serde_json::Error),
    #[error("no option matches")]
    NoMatchingOption,
    #[error("another row has this key")]
    DuplicateKey,
}

impl Form {
    pub(super) fn begin_edit(&mut self, text: &str) {
        self.edit = Some(Edit {
            editor: Editor::new(text),
            error: None,
        });
        self.option_cursor = 0;
    }

    /// Begins an edit with what the focused row holds.
    pub(super) fn edit_in_place(&mut self) {
        let Some(row) = self.focused_row() else {
            return;
        };

        let text = match (&row.control, self.focused_value()) {
            (Control::MapKey, _) => row.key().to_owned(),
            (Control::Json, Some(value)) => json::pretty(value),
            (_, None | Some(Value::Null)) => String::new(),
            (_, Some(value)) => json::plain(value),
        };
        self.begin_edit(&text);
    }

    /// The value that the open edit stands for so far, if any.
    pub(super) fn entered_value(&self) -> Option<Value> {
        let row = self.focused_row()?;
        let edit = self.edit.as_ref()?;
        if !row.control.takes_value_as_text() {
            return None;
        }

        // Half-written JSON is no error until the edit ends.
        parse_input(row, &edit.editor.text()).unwrap_or(None)
    }

    /// Puts what was entered into the value. Returns false, and goes on editing, if it cannot.
    pub(super) fn end_edit(&mut self) -> bool {
        let Some(edit) = &self.edit else {
            return true;
        };

        let text = edit.editor.text();
        match (self.apply_input(&text), &mut self.edit) {
            (Err(error), Some(edit)) => edit.error = Some(error),
            _ => self.edit = None,
        }
        self.edit.is_none()
    }

    fn apply_input(&mut self, text: &str) -> Result<(), EditError> {
        match self.focused_row() {
            Some(row) if row.control.takes_value_as_text() => {
                match parse_input(row, text)? {
                    Some(value) => self.set(value),
                    None => self.clear(),
                }
                Ok(())
            }
            Some(row) if matches!(row.control, Control::MapKey) => self.rename_key(text),
            _ => self.pick_filtered_option(text),
        }
    }

    fn pick_filtered_option(&mut self, filter: &str) -> Result<(), EditError> {
        let has_chosen = !filter.is_empty() || self.option_cursor > 0;
        if !has_chosen {
            return Ok(());
        }

        let under_cursor = self.offered_options().get(self.option_cursor).copied();
        let option = under_cursor.cloned().ok_or(EditError::NoMatchingOption)?;
        self.pick(&option);
        Ok(())
    }

    fn rename_key(&mut self, new_key: &str) -> Result<(), EditError> {
        let Some((map, Step::Key(old_key))) = self.focused_path().and_then(Path::split_last) else {
            return Ok(());
        };
        let old_key = old_key.clone();
        if new_key != old_key && map.key(new_key).get(&self.state.value).is_some() {
            return Err(EditError::DuplicateKey);
        }

        self.change(|state| {
            let Value::Object(fields) = map.reach(&mut state.value) else {
                return;
            };
            // All are put in again, so that the entry keeps its place.
            for (mut key, value) in mem::take(fields) {
                if key == old_key {
                    key = new_key.to_owned();
                }
                fields.insert(key, value);
            }
        });
        Ok(())
    }
}

/// The value that `text` stands for in a row of text, number or JSON. `None` empties the row.
fn parse_input(row: &FormRow, text: &str) -> Result<Option<Value>, EditError> {
    match row.control {
        Control::Text if !text.is_empty() => Ok(Some(text.into())),
        _ if text.trim().is_empty() => Ok(None),
        Control::Number => Ok(Some(coerce::from_text(&row.shape, text))),
        _ => serde_json::from_str(text)
            .map(Some)
            .map_err(EditError::NotJson),
    }
}
