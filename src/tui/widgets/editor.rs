//! A text being edited. The text area does the editing; this moves by graphemes and wraps like the rest of the screen.

use std::{cell::Cell, ops::Range};

use crossterm::event::{KeyCode, KeyModifiers};
use ratatui::{Frame, layout::Rect, style::Style, text::Line};
use ratatui_textarea::{CursorMove, TextArea};
use unicode_segmentation::UnicodeSegmentation;

use super::{
    frame,
    wrap::{self, Lines},
};
use crate::{
    text::safe::clean,
    tui::{action::Action, layer::Input},
};

pub struct Editor {
    area: TextArea<'static>,
    /// The width that it was last laid out in.
    width: Cell<usize>,
}

impl Default for Editor {
    fn default() -> Self {
        Self::new("")
    }
}

impl Editor {
    /// With the cursor at the end.
    pub fn new(text: &str) -> Self {
        let mut area = TextArea::new(text.split('\n').map(str::to_owned).collect());
        area.move_cursor(CursorMove::Bottom);
        area.move_cursor(CursorMove::End);
        Self {
            area,
            width: Cell::new(80),
        }
    }

    pub fn text(&self) -> String {
        self.area.lines().join("\n")
    }

    pub fn is_empty(&self) -> bool {
        self.area.is_empty()
    }

    /// The cursor's line, and its place there in bytes.
    fn place(&self) -> (usize, usize) {
        let cursor = self.area.cursor();
        (
            cursor.0,
            self.area.lines()[cursor.0]
                .chars()
                .take(cursor.1)
                .map(char::len_utf8)
                .sum(),
        )
    }

    /// The cursor's line, split at the cursor.
    pub fn around_cursor(&self) -> (&str, &str) {
        let (line, at) = self.place();
        self.area.lines()[line].split_at(at)
    }

    /// Replaces the last `length` characters before the cursor.
    pub fn replace_before(&mut self, length: usize, text: &str) {
        (0..length).for_each(|_| _ = self.area.delete_char());
        self.area.insert_str(text);
    }

    pub fn handle(&mut self, input: &Input) {
        let key = match input {
            Input::Paste(text) => return self.replace_before(0, &clean(text)),
            Input::Action(Action::Newline) => return self.area.insert_newline(),
            Input::Key(key) => key,
            _ => return,
        };
        let (before, after) = self.around_cursor();
        let length =
            |grapheme: Option<&str>| grapheme.map_or(1, |grapheme| grapheme.chars().count());
        let (back, forward) = (
            length(before.graphemes(true).next_back()),
            length(after.graphemes(true).next()),
        );
        let times = match (key.code, key.modifiers) {
            (KeyCode::Enter | KeyCode::Tab | KeyCode::BackTab, _)
            | (KeyCode::Char('m'), KeyModifiers::CONTROL) => 0,
            (KeyCode::Left | KeyCode::Backspace, KeyModifiers::NONE) => back,
            (KeyCode::Right | KeyCode::Delete, KeyModifiers::NONE) => forward,
            (KeyCode::Char('u'), KeyModifiers::CONTROL) => {
                self.area.delete_line_by_head();
                0
            }
            (KeyCode::Char('z'), KeyModifiers::CONTROL) => {
                self.area.undo();
                0
            }
            _ => 1,
        };
        for _ in 0..times {
            self.area.input(*key);
            // A selection would not be drawn.
            self.area.cancel_selection();
        }
    }

    /// Each row on the screen, as a line's index and a part of it.
    fn rows(&self) -> Vec<(usize, Range<usize>)> {
        let lines = self.area.lines().iter().enumerate();
        lines
            .flat_map(|(index, line)| {
                wrap::rows(line, self.width.get())
                    .into_iter()
                    .map(move |row| (index, row))
            })
            .collect()
    }

    fn cursor_in(&self, rows: &[(usize, Range<usize>)]) -> (usize, usize) {
        let (line, at) = self.place();
        let row = rows
            .iter()
            .rposition(|(index, range)| *index == line && range.start <= at)
            .unwrap_or(0);
        (
            row,
            wrap::width(&self.area.lines()[line][rows[row].1.start..at]),
        )
    }

    /// Moves up or down a row. Returns false at the edge.
    pub fn step(&mut self, rows_down: isize) -> bool {
        let rows = self.rows();
        let (row, column) = self.cursor_in(&rows);
        let Some((line, range)) = row
            .checked_add_signed(rows_down)
            .and_then(|row| rows.get(row))
        else {
            return false;
        };
        let text = &self.area.lines()[*line];
        let stops = text[range.clone()]
            .grapheme_indices(true)
            .map(|(at, _)| range.start + at)
            .chain((range.end == text.len()).then_some(range.end));
        let at = stops
            .take_while(|at| wrap::width(&text[range.start..*at]) <= column)
            .last()
            .unwrap_or(range.start);
        let small = |number: usize| number.try_into().unwrap_or(u16::MAX);
        self.area.move_cursor(CursorMove::Jump(
            small(*line),
            small(text[..at].chars().count()),
        ));
        true
    }

    /// The wrapped lines, and the cursor's row and column among them.
    pub fn layout(&self, width: usize) -> (Lines, (usize, usize)) {
        // One cell is kept for the cursor.
        self.width.set(width.saturating_sub(1).max(1));
        let rows = self.rows();
        let line = |(index, range): &(usize, Range<usize>)| {
            Line::from(wrap::span(
                &self.area.lines()[*index][range.clone()],
                Style::new(),
            ))
        };
        (rows.iter().map(line).collect(), self.cursor_in(&rows))
    }

    pub fn draw(&self, frame: &mut Frame, area: Rect) {
        let (lines, (row, column)) = self.layout(area.width.into());
        let top = (row + 1).saturating_sub(area.height.into());
        frame::lines(frame, area, lines.iter().skip(top));
        frame::cursor(area, row.saturating_sub(top), column);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_grapheme_is_edited_as_one() {
        let mut editor = Editor::new("e\u{301}👩‍🔬語");
        for code in [KeyCode::Left, KeyCode::Backspace] {
            editor.handle(&Input::Key(code.into()));
        }
        assert_eq!(
            (editor.text().as_str(), editor.layout(20).1),
            ("e\u{301}語", (0, 1))
        );
    }

    #[test]
    fn up_moves_through_wrapped_rows_and_stops_at_the_top() {
        let mut editor = Editor::new("日本語 abcd");
        assert_eq!(editor.layout(8).1, (1, 4));
        assert!(editor.step(-1) && !editor.step(-1));
        assert_eq!(editor.around_cursor().0, "日本");
    }
}
