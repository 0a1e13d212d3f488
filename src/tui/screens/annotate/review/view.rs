//! The part of a case's table that is in view. The headings stay above it.

use ratatui::{
    Frame,
    layout::{Constraint, Layout, Rect},
};

use super::{layout::TableLines, table::ReviewTable};
use crate::tui::{
    theme::Theme,
    widgets::frame::{self, Scroll},
};

/// How far ↑ and ↓ scroll within a field that does not fit.
const SCROLL_STEP: usize = 3;
/// How many lines stand above a difference that is scrolled to.
const CONTEXT_LINES: usize = 2;

/// Follows the focus, and scrolls within a field that is taller than the view.
#[derive(Default)]
pub struct TableView {
    scroll: Scroll,
    /// How many of that field's screen lines have been scrolled past. `None` until it is drawn.
    lines_above: Option<usize>,
    /// How many more lie below.
    lines_below: usize,
}

impl TableView {
    /// For when the focus has moved.
    pub fn leave_field(&mut self) {
        self.lines_above = None;
        self.lines_below = 0;
    }

    /// Returns whether the field in focus had more above.
    pub fn scroll_up(&mut self) -> bool {
        let Some(above @ 1..) = self.lines_above else {
            return false;
        };

        self.lines_above = Some(above.saturating_sub(SCROLL_STEP));
        true
    }

    /// Returns whether the field in focus had more below.
    pub fn scroll_down(&mut self) -> bool {
        let step = self.lines_below.min(SCROLL_STEP);
        self.lines_above = self.lines_above.map(|above| above + step);
        self.lines_below -= step;
        step > 0
    }

    pub fn draw(&mut self, frame: &mut Frame, area: Rect, table: &ReviewTable, theme: &Theme) {
        let width = area.width.into();
        let mut laid_out = table.lay_out(width, theme);

        let heading_rows = frame::rows(table.headings(width, false, theme).len());
        let [top, body] = Layout::vertical([
            Constraint::Length(heading_rows.min(area.height / 2)),
            Constraint::Fill(1),
        ])
        .areas(area);

        let above = self.place_field(&laid_out, body.height.into());
        frame::lines(frame, top, &table.headings(width, above > 0, theme));

        let first = laid_out.first_in_focus + above;
        let column = laid_out
            .answer_starts
            .iter()
            .rposition(|start| *start <= above);
        if above > 0
            && let Some(reminder) = column.and_then(|column| table.reminder(column, width, theme))
        {
            laid_out.lines[first] = reminder;
        }

        self.scroll.reveal(first, laid_out.last_in_focus, body);
        self.scroll.draw(frame, body, &laid_out.lines, theme);
    }

    /// Returns how many of the field's lines are above the view. It opens at its first difference.
    fn place_field(&mut self, laid_out: &TableLines, rows: usize) -> usize {
        let height = laid_out.last_in_focus + 1 - laid_out.first_in_focus;
        let hidden = height.saturating_sub(rows);

        let out_of_view = laid_out.first_difference.filter(|line| *line >= rows);
        let opening = out_of_view.map_or(0, |line| line.saturating_sub(CONTEXT_LINES));
        let above = self.lines_above.unwrap_or(opening).min(hidden);

        self.lines_above = Some(above);
        self.lines_below = hidden - above;
        above
    }
}
