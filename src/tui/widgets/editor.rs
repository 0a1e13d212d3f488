//! A text being edited.
//!
//! `TextArea` does the editing. This moves by graphemes where that moves by characters, and wraps
//! like the rest of the screen. A *line* ends at a line feed, and is wrapped into *rows*.

use std::{cell::Cell, ops::Range};

use crossterm::event::{KeyCode, KeyEvent, KeyModifiers};
use ratatui::{Frame, layout::Rect, style::Style};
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

/// Rows are this wide until the editor is first laid out.
const DEFAULT_WIDTH: usize = 80;

/// A text of any number of lines, with a cursor in it.
pub struct Editor {
    area: TextArea<'static>,
    /// The width that it was last laid out in.
    width: Cell<usize>,
}

/// Where the cursor is among wrapped rows.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Cursor {
    pub row: usize,
    /// In cells.
    pub column: usize,
}

/// The part of a line that is on one row of the screen.
struct WrappedRow {
    line: usize,
    bytes: Range<usize>,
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
            width: Cell::new(DEFAULT_WIDTH),
        }
    }

    pub fn text(&self) -> String {
        self.area.lines().join("\n")
    }

    pub fn is_empty(&self) -> bool {
        self.area.is_empty()
    }

    fn line(&self, index: usize) -> &str {
        &self.area.lines()[index]
    }

    /// The cursor's line, and its offset there in bytes.
    fn cursor_offset(&self) -> (usize, usize) {
        let cursor = self.area.cursor();
        let line = cursor.0;
        let before = self.line(line).chars().take(cursor.1);
        (line, before.map(char::len_utf8).sum())
    }

    /// The cursor's line, split at the cursor.
    pub fn around_cursor(&self) -> (&str, &str) {
        let (line, offset) = self.cursor_offset();
        self.line(line).split_at(offset)
    }

    /// Replaces the last `length` characters before the cursor.
    pub fn replace_before(&mut self, length: usize, text: &str) {
        for _ in 0..length {
            self.area.delete_char();
        }
        self.area.insert_str(text);
    }

    pub fn handle(&mut self, input: &Input) {
        match input {
            Input::Paste(text) => {
                self.area.insert_str(clean(text));
            }
            Input::Action(Action::Newline) => self.area.insert_newline(),
            Input::Key(key) => self.handle_key(*key),
            _ => {}
        }
    }

    fn handle_key(&mut self, key: KeyEvent) {
        let (before, after) = self.around_cursor();

        match (key.code, key.modifiers) {
            // What these do is up to the screen around the editor.
            (KeyCode::Enter | KeyCode::Tab | KeyCode::BackTab, _)
            | (KeyCode::Char('m'), KeyModifiers::CONTROL) => {}
            (KeyCode::Left | KeyCode::Backspace, KeyModifiers::NONE) => {
                self.press(key, presses_to_cross(before.graphemes(true).next_back()));
            }
            (KeyCode::Right | KeyCode::Delete, KeyModifiers::NONE) => {
                self.press(key, presses_to_cross(after.graphemes(true).next()));
            }
            (KeyCode::Char('u'), KeyModifiers::CONTROL) => {
                self.area.delete_line_by_head();
            }
            (KeyCode::Char('z'), KeyModifiers::CONTROL) => {
                self.area.undo();
            }
            _ => self.press(key, 1),
        }
    }

    fn press(&mut self, key: KeyEvent, times: usize) {
        for _ in 0..times {
            self.area.input(key);
            // A selection would not be drawn.
            self.area.cancel_selection();
        }
    }

    fn rows(&self) -> Vec<WrappedRow> {
        let mut rows = Vec::new();
        for (line, text) in self.area.lines().iter().enumerate() {
            for bytes in wrap::rows(text, self.width.get()) {
                rows.push(WrappedRow { line, bytes });
            }
        }
        rows
    }

    fn cursor_in(&self, rows: &[WrappedRow]) -> Cursor {
        let (line, offset) = self.cursor_offset();
        let row = rows
            .iter()
            .rposition(|row| row.line == line && row.bytes.start <= offset)
            .unwrap_or(0);

        let column = wrap::width(&self.line(line)[rows[row].bytes.start..offset]);
        Cursor { row, column }
    }

    /// Moves up or down a row. Returns false at the edge.
    pub fn step(&mut self, rows_down: isize) -> bool {
        let rows = self.rows();
        let cursor = self.cursor_in(&rows);
        let index = cursor.row.checked_add_signed(rows_down);
        let Some(row) = index.and_then(|index| rows.get(index)) else {
            return false;
        };

        let offset = self.offset_at_column(row, cursor.column);
        let characters = self.line(row.line)[..offset].chars().count();
        let jump = CursorMove::Jump(saturating_u16(row.line), saturating_u16(characters));
        self.area.move_cursor(jump);
        true
    }

    /// The last place in `row` for the cursor that is not right of `column`.
    fn offset_at_column(&self, row: &WrappedRow, column: usize) -> usize {
        let text = self.line(row.line);
        let Range { start, end } = row.bytes;

        let graphemes = text[start..end].grapheme_indices(true);
        let mut stops: Vec<usize> = graphemes.map(|(offset, _)| start + offset).collect();
        // The end of any other row is the start of the next.
        if end == text.len() {
            stops.push(end);
        }

        stops
            .into_iter()
            .take_while(|stop| wrap::width(&text[start..*stop]) <= column)
            .last()
            .unwrap_or(start)
    }

    /// The wrapped rows, and where the cursor is among them.
    pub fn layout(&self, width: usize) -> (Lines, Cursor) {
        // One cell is kept for the cursor.
        self.width.set(width.saturating_sub(1).max(1));
        let rows = self.rows();

        let texts = rows
            .iter()
            .map(|row| &self.line(row.line)[row.bytes.clone()]);
        let lines = texts.map(|text| wrap::span(text, Style::new()).into());
        (lines.collect(), self.cursor_in(&rows))
    }

    /// Draws the rows, scrolled so that the cursor is in view.
    pub fn draw(&self, frame: &mut Frame, area: Rect) {
        let (lines, cursor) = self.layout(area.width.into());
        let top = (cursor.row + 1).saturating_sub(area.height.into());

        frame::lines(frame, area, lines.iter().skip(top));
        frame::cursor(area, cursor.row.saturating_sub(top), cursor.column);
    }
}

/// One for each character of `grapheme`. With none, one press crosses the end of the line.
fn presses_to_cross(grapheme: Option<&str>) -> usize {
    grapheme.map_or(1, |grapheme| grapheme.chars().count())
}

fn saturating_u16(number: usize) -> u16 {
    number.try_into().unwrap_or(u16::MAX)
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

        assert_eq!(editor.text(), "e\u{301}語");
        assert_eq!(editor.layout(20).1, Cursor { row: 0, column: 1 });
    }

    #[test]
    fn up_moves_through_wrapped_rows_and_stops_at_the_top() {
        let mut editor = Editor::new("日本語 abcd");
        assert_eq!(editor.layout(8).1, Cursor { row: 1, column: 4 });

        assert!(editor.step(-1));
        assert!(!editor.step(-1));
        assert_eq!(editor.around_cursor().0, "日本");
    }
}
