//! What each key does in a form.

use crossterm::event::{KeyCode, KeyModifiers};

use super::{Form, Outcome, digits::SHORT_LIST, rows::Control};
use crate::tui::{action::Action, layer::Input};

impl Form {
    pub fn actions(&self) -> Vec<Action> {
        use Action::*;
        let Some(row) = self.row() else {
            return vec![Submit, SubmitNow];
        };
        let mut actions = if self.edit.is_some() {
            vec![EndEdit, Cancel]
        } else {
            vec![Submit, Left, Right, Clear]
        };
        let holds_text = matches!(row.control, Control::Text | Control::Json);
        actions.extend((self.edit.is_some() && holds_text).then_some(Newline));
        actions.extend([NextField, PreviousField, Up, Down, SubmitNow]);
        if self.edit.is_none() {
            actions.extend(
                matches!(row.control, Control::Many(_) | Control::Switch).then_some(Toggle),
            );
        }
        actions.extend(row.list.as_ref().map(|_| AddRow));
        actions.extend((self.edit.is_none() && row.entry.is_some()).then_some(RemoveRow));
        actions.extend((self.edit.is_some() || !self.undo.is_empty()).then_some(Undo));
        actions
    }

    pub fn is_typing(&self) -> bool {
        self.edit.is_some()
            || self
                .row()
                .is_none_or(|row| !matches!(row.control, Control::Many(_) | Control::Switch))
    }

    pub fn handle(&mut self, input: Input) -> Outcome {
        let before = self.draft();
        let spelled = self.spelled.take();

        match input {
            Input::Action(Action::Submit | Action::SubmitNow) => return self.submit(),
            Input::Action(Action::EndEdit) => drop(self.end_edit()),
            Input::Action(Action::Cancel) => self.edit = None,
            Input::Action(Action::Undo) => self.undo(),
            Input::Action(Action::NextField) => self.step(1, true),
            Input::Action(Action::PreviousField) => self.step(-1, true),
            Input::Action(Action::Down) => self.vertical(1),
            Input::Action(Action::Up) => self.vertical(-1),
            Input::Action(Action::Right) => self.horizontal(1),
            Input::Action(Action::Left) => self.horizontal(-1),
            Input::Action(Action::Toggle) => self.toggle(),
            Input::Action(Action::Clear) => self.clear(),
            Input::Action(Action::AddRow) => {
                if self.end_edit() {
                    self.add_row();
                }
            }
            Input::Action(Action::RemoveRow) => self.remove_row(),
            typing => self.take_typing(&typing, spelled),
        }
        if self.draft() == before {
            Outcome::Unchanged
        } else {
            Outcome::Changed
        }
    }

    fn step(&mut self, by: isize, wraps: bool) {
        if !self.end_edit() {
            return;
        }
        let stops: Vec<usize> = (0..self.rows.len())
            .filter(|index| self.rows[*index].takes_focus())
            .collect();
        let Some(at) = stops.iter().position(|index| *index == self.state.focus) else {
            return;
        };
        let to = if wraps {
            around(at, by, stops.len())
        } else {
            at.saturating_add_signed(by).min(stops.len() - 1)
        };
        (self.state.focus, self.cursor) = (stops[to], 0);
    }

    fn vertical(&mut self, by: isize) {
        let offered = self.offered().len();
        match &mut self.edit {
            Some(_) if offered > 0 => self.cursor = around(self.cursor, by, offered),
            Some(edit) => {
                if !edit.editor.step(by) {
                    self.step(by, false);
                }
            }
            None => self.step(by, false),
        }
    }

    fn horizontal(&mut self, by: isize) {
        let Some(row) = self.row() else { return };
        let options = row.options();
        match row.control {
            Control::Text | Control::Number | Control::Json | Control::Key => self.begin_edit(true),
            Control::Many(_) => self.cursor = around(self.cursor, by, options.len()),
            Control::One(_) | Control::Variant { .. } => {
                let picked = options
                    .iter()
                    .position(|option| self.is_picked(row, option));
                let next = picked.map_or(0, |picked| around(picked, by, options.len()));
                self.pick(&options[next].clone());
            }
            _ => {}
        }
    }

    fn toggle(&mut self) {
        match self.row().map(|row| &row.control) {
            Some(Control::Many(options)) => {
                self.pick(&options[self.cursor.min(options.len() - 1)].clone())
            }
            Some(Control::Switch) => self.switch(),
            Some(Control::Add) => self.add_row(),
            _ => self.horizontal(1),
        }
    }

    fn take_typing(&mut self, input: &Input, spelled: Option<String>) {
        let typed = match input {
            Input::Key(key) if (key.modifiers - KeyModifiers::SHIFT).is_empty() => {
                key.code.as_char()
            }
            _ => None,
        };
        if typed.is_some_and(|key| self.pick_by_key(key, input, spelled)) {
            return;
        }

        let Some(row) = self.row() else { return };
        let (has_options, is_text) = (
            !row.options().is_empty(),
            matches!(
                row.control,
                Control::Text | Control::Number | Control::Json | Control::Key
            ),
        );
        let is_stray_digit = typed.is_some_and(|c| c.is_ascii_digit())
            && has_options
            && row.options().len() <= SHORT_LIST;
        match (typed, input) {
            _ if self.edit.is_some() => {}
            (Some(' '), _) => return self.toggle(),
            (Some('+'), _) if matches!(row.control, Control::Add) => return self.add_row(),
            (Some(_), _) | (_, Input::Paste(_)) if (is_text || has_options) && !is_stray_digit => {
                self.begin_edit(false)
            }
            (_, Input::Key(key)) if is_text && matches!(key.code, KeyCode::Home | KeyCode::End) => {
                self.begin_edit(true)
            }
            _ => {}
        }
        if let Some(edit) = &mut self.edit {
            edit.editor.handle(input);
            (edit.problem, self.cursor) = (None, 0);
        }
    }
}

fn around(index: usize, by: isize, length: usize) -> usize {
    (index as isize + by).rem_euclid(length.max(1) as isize) as usize
}
