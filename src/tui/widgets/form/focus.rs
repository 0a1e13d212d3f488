//! Which row has the focus, and how it moves.

use serde_json::Value;

use super::{
    Form,
    row::{Control, FormRow},
};
use crate::schema::Path;

/// What the focus does at the first or the last row.
#[derive(Clone, Copy)]
pub enum AtEnd {
    Wrap,
    Stop,
}

impl Form {
    pub fn focused_path(&self) -> Option<&Path> {
        self.focused_row().map(|row| &row.path)
    }

    pub(super) fn focused_row(&self) -> Option<&FormRow> {
        let row = self.rows.get(self.state.focus)?;
        row.takes_focus().then_some(row)
    }

    pub(super) fn focused_control(&self) -> Option<&Control> {
        self.focused_row().map(|row| &row.control)
    }

    pub(super) fn focused_value(&self) -> Option<&Value> {
        self.focused_path()?.get(&self.state.value)
    }

    /// Whether only headings stand above the focus.
    pub(super) fn is_focus_at_top(&self) -> bool {
        let mut above = self.rows.iter().take(self.state.focus);
        !above.any(FormRow::takes_focus)
    }

    /// If the focus is on a heading or past the end, moves it down to a row that takes it, or
    /// failing that, up.
    pub(super) fn settle_focus(&mut self) {
        let from = self.state.focus.min(self.rows.len());
        let mut candidates = (from..self.rows.len()).chain((0..from).rev());
        let found = candidates.find(|index| self.rows[*index].takes_focus());
        self.state.focus = found.unwrap_or(0);
    }

    pub(super) fn focus_first(&mut self, is_wanted: impl Fn(&FormRow) -> bool) {
        let mut rows = self.rows.iter();
        if let Some(index) = rows.position(|row| row.takes_focus() && is_wanted(row)) {
            self.state.focus = index;
        }
    }

    /// Ends any edit first, and stays put if that fails.
    pub(super) fn move_focus(&mut self, by: isize, at_end: AtEnd) {
        if !self.end_edit() {
            return;
        }

        let stops: Vec<usize> = (0..self.rows.len())
            .filter(|index| self.rows[*index].takes_focus())
            .collect();
        let Some(from) = stops.iter().position(|index| *index == self.state.focus) else {
            return;
        };

        let to = match at_end {
            AtEnd::Wrap => wrapping_step(from, by, stops.len()),
            AtEnd::Stop => from.saturating_add_signed(by).min(stops.len() - 1),
        };
        self.state.focus = stops[to];
        self.option_cursor = 0;
    }

    /// The index of the row that shows a fault at `path`: the value's own row, or else the first
    /// inside it, or else the nearest around it.
    pub(super) fn row_of_fault(&self, path: &Path) -> usize {
        let holds_fault =
            |row: &FormRow| path.starts_with(&row.path) && !matches!(row.control, Control::MapKey);
        let around = self.rows.iter().enumerate();
        let nearest = around
            .filter(|(_, row)| holds_fault(row))
            .max_by_key(|(_, row)| row.path.0.len());
        if let Some((index, row)) = nearest
            && row.path == *path
        {
            return index;
        }

        let inside = self.rows.iter().position(|row| row.path.starts_with(path));
        inside.or(nearest.map(|(index, _)| index)).unwrap_or(0)
    }
}

/// Moves `index` in a list of `length`, going round at its ends.
pub fn wrapping_step(index: usize, by: isize, length: usize) -> usize {
    (index as isize + by).rem_euclid(length.max(1) as isize) as usize
}
