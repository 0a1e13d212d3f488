//! What each key does in a form.

use crossterm::event::{KeyCode, KeyModifiers};

use super::{
    Form, FormOutcome,
    digits::SHORT_LIST,
    focus::{AtEnd, wrapping_step},
    row::{Control, FormRow},
};
use crate::tui::{action::Action, layer::Input};

impl Form {
    /// The actions that apply to the focused row. Of two with the same key, the first wins.
    pub fn actions(&self) -> Vec<Action> {
        let Some(row) = self.focused_row() else {
            return vec![Action::Submit, Action::SubmitNow];
        };
        let is_editing = self.edit.is_some();

        let mut actions = if is_editing {
            vec![Action::EndEdit, Action::Cancel]
        } else {
            vec![Action::Submit, Action::Left, Action::Right, Action::Clear]
        };
        if is_editing && matches!(row.control, Control::Text | Control::Json) {
            actions.push(Action::Newline);
        }
        actions.extend([
            Action::NextField,
            Action::PreviousField,
            Action::Up,
            Action::Down,
            Action::SubmitNow,
        ]);

        if !is_editing && row.control.has_checkboxes() {
            actions.push(Action::Toggle);
        }
        if row.collection.is_some() {
            actions.push(Action::AddRow);
        }
        if !is_editing && row.entry.is_some() {
            actions.push(Action::RemoveRow);
        }
        if is_editing || !self.history.is_empty() {
            actions.push(Action::Undo);
        }
        actions
    }

    /// Whether plain keys are text, rather than shortcuts.
    pub fn is_typing(&self) -> bool {
        self.edit.is_some() || !self.focused_control().is_some_and(Control::has_checkboxes)
    }

    pub fn handle(&mut self, input: Input) -> FormOutcome {
        let before = self.draft();
        let last_number = self.last_number.take();

        match input {
            Input::Action(Action::Submit | Action::SubmitNow) => return self.submit(),
            Input::Action(Action::EndEdit) => {
                self.end_edit();
            }
            Input::Action(Action::Cancel) => self.edit = None,
            Input::Action(Action::Undo) => self.undo(),
            Input::Action(Action::NextField) => self.move_focus(1, AtEnd::Wrap),
            Input::Action(Action::PreviousField) => self.move_focus(-1, AtEnd::Wrap),
            Input::Action(Action::Down) => self.move_vertically(1),
            Input::Action(Action::Up) => self.move_vertically(-1),
            Input::Action(Action::Right) => self.move_sideways(1),
            Input::Action(Action::Left) => self.move_sideways(-1),
            Input::Action(Action::Toggle) => self.toggle(),
            Input::Action(Action::Clear) => self.clear(),
            Input::Action(Action::AddRow) => {
                if self.end_edit() {
                    self.add_entry();
                }
            }
            Input::Action(Action::RemoveRow) => self.remove_entry(),
            other => self.handle_text(&other, last_number),
        }

        if self.draft() == before {
            FormOutcome::Unchanged
        } else {
            FormOutcome::Changed
        }
    }

    /// Moves among the filtered options, or in the text being edited, or else to another row.
    fn move_vertically(&mut self, by: isize) {
        let offered = self.offered_options().len();
        if let Some(edit) = &mut self.edit {
            if offered > 0 {
                self.option_cursor = wrapping_step(self.option_cursor, by, offered);
                return;
            }
            if edit.editor.step(by) {
                return;
            }
        }
        self.move_focus(by, AtEnd::Stop);
    }

    /// Opens a text for editing, or moves among options.
    fn move_sideways(&mut self, by: isize) {
        let Some(row) = self.focused_row() else {
            return;
        };
        let options = row.options();

        match row.control {
            Control::Text | Control::Number | Control::Json | Control::MapKey => {
                self.edit_in_place();
            }
            Control::PickMany(_) => {
                self.option_cursor = wrapping_step(self.option_cursor, by, options.len());
            }
            Control::PickOne(_) | Control::Variant { .. } => {
                let picked = options
                    .iter()
                    .position(|option| self.is_picked(row, option));
                let next = picked.map_or(0, |picked| wrapping_step(picked, by, options.len()));
                self.pick_at(next);
            }
            Control::Switch | Control::AddEntry | Control::Heading(_) => {}
        }
    }

    fn toggle(&mut self) {
        match self.focused_control() {
            Some(Control::PickMany(options)) => {
                let last = options.len().saturating_sub(1);
                self.pick_at(self.option_cursor.min(last));
            }
            Some(Control::Switch) => self.flip_switch(),
            Some(Control::AddEntry) => self.add_entry(),
            _ => self.move_sideways(1),
        }
    }

    /// Takes a paste, or a key that stands for no action of the form's.
    fn handle_text(&mut self, input: &Input, last_number: Option<String>) {
        let character = plain_character(input);
        if let Some(key) = character
            && self.pick_by_key(key, input, last_number)
        {
            return;
        }

        let Some(row) = self.focused_row() else {
            return;
        };
        if self.edit.is_none() {
            let is_plus_on_add = character == Some('+') && matches!(row.control, Control::AddEntry);
            if character == Some(' ') || is_plus_on_add {
                self.toggle();
                return;
            }

            if starts_new_text(row, input) {
                self.begin_edit("");
            } else if row.control.is_edited_as_text() && is_home_or_end(input) {
                self.edit_in_place();
            }
        }

        if let Some(edit) = &mut self.edit {
            edit.editor.handle(input);
            edit.error = None;
            self.option_cursor = 0;
        }
    }
}

/// The character of a key that was pressed with no modifier but shift.
fn plain_character(input: &Input) -> Option<char> {
    match input {
        Input::Key(key) if (key.modifiers - KeyModifiers::SHIFT).is_empty() => key.code.as_char(),
        _ => None,
    }
}

fn is_home_or_end(input: &Input) -> bool {
    matches!(input, Input::Key(key) if matches!(key.code, KeyCode::Home | KeyCode::End))
}

/// Whether `input` begins a text that replaces the row's value, or filters its options.
fn starts_new_text(row: &FormRow, input: &Input) -> bool {
    let character = plain_character(input);
    if character.is_none() && !matches!(input, Input::Paste(_)) {
        return false;
    }
    if row.options().is_empty() {
        return row.control.is_edited_as_text();
    }

    // In a short list digits pick, so one that picked nothing was a slip.
    let is_digit = character.is_some_and(|character| character.is_ascii_digit());
    !is_digit || row.options().len() > SHORT_LIST
}
