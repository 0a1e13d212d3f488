//! Draws a form.
//!
//! Each row is a label and a value. Under it stand its errors and its field's remark, and the
//! focused row also opens to show its options and its help:
//!
//! ```text
//!   name    Ada
//! ›*colour  red  was blue
//!     1 ● red   2 ○ blue
//!     The colour of the cover.
//! ```

use std::slice;

use ratatui::{
    Frame,
    layout::Rect,
    style::Style,
    text::{Line, Span},
};

use super::{
    ErrorsShown, Form,
    row::{Control, FormRow},
    words,
};
use crate::{
    schema::Fault,
    tui::{
        layer::Preferences,
        theme::Theme,
        widgets::{
            editor::Cursor,
            frame,
            wrap::{self, Lines},
        },
    },
};

/// Lines of a long value that are shown while it does not have the focus.
const UNFOCUSED_LINES: usize = 3;
/// Stands between a label and its value.
const LABEL_GAP: &str = "  ";
/// How far the lines under a row are indented, beyond its margin.
const DETAILS_INDENT: usize = 4;
/// A focus that is on no row.
const NO_FOCUS: usize = usize::MAX;

/// The whole form as lines, and where the focus is among them.
#[derive(Default)]
struct Layout {
    lines: Lines,
    first_focused_line: usize,
    last_focused_line: usize,
    cursor: Option<Cursor>,
}

impl Form {
    pub fn height(&self, width: usize, prefs: &Preferences) -> usize {
        self.layout(width, prefs).lines.len()
    }

    /// The form with no focus and no errors, to be read rather than edited.
    pub fn into_lines(mut self, width: usize, prefs: &Preferences) -> Lines {
        self.state.focus = NO_FOCUS;
        self.errors_shown = ErrorsShown::None;
        self.rows
            .retain(|row| !matches!(row.control, Control::AddEntry));
        self.layout(width, prefs).lines
    }

    pub fn draw(&mut self, frame: &mut Frame, area: Rect, prefs: &Preferences) {
        let layout = self.layout(area.width.into(), prefs);
        self.scroll_to_focus(&layout, area);
        self.scroll.draw(frame, area, &layout.lines, &prefs.theme);

        if let Some(Cursor { row, column }) = layout.cursor {
            frame::cursor(area, row.saturating_sub(self.scroll.top), column);
        }
    }

    fn scroll_to_focus(&mut self, layout: &Layout, area: Rect) {
        // The headings above the first row could not be reached in any other way.
        let first = if self.is_focus_at_top() {
            0
        } else {
            layout.first_focused_line
        };
        self.scroll.reveal(first, layout.last_focused_line, area);

        // Where not all of that fits, the line being worked on wins.
        let line = layout
            .cursor
            .map_or(layout.first_focused_line, |cursor| cursor.row);
        self.scroll.reveal(line, line, area);
    }

    fn layout(&self, width: usize, prefs: &Preferences) -> Layout {
        let widest_label = self.rows.iter().map(label_width).max().unwrap_or(0);
        let renderer = Renderer {
            form: self,
            prefs,
            theme: &prefs.theme,
            width,
            label_column: widest_label.min((width / 2).saturating_sub(1)),
            faults: self.shown_faults(),
        };

        let mut layout = Layout::default();
        for (index, row) in self.rows.iter().enumerate() {
            let first_line = layout.lines.len();
            renderer.add_label_and_value(&mut layout, index, row);
            layout.lines.extend(renderer.details(index, row));

            if renderer.is_focused(index) {
                layout.first_focused_line = first_line;
                layout.last_focused_line = layout.lines.len() - 1;
            }
        }
        layout
    }

    /// The faults to draw, each with the index of its row.
    fn shown_faults(&self) -> Vec<(usize, Fault)> {
        let faults = self.schema.faults(&self.state.value).into_iter();
        faults
            .filter(|fault| match self.errors_shown {
                ErrorsShown::None => false,
                ErrorsShown::WrongValues => !fault.missing,
                ErrorsShown::All => true,
            })
            .map(|fault| (self.row_of_fault(&fault.path), fault))
            .collect()
    }
}

/// The cells that a row's margin and label take. A row with no label does not count.
fn label_width(row: &FormRow) -> usize {
    if row.label.is_empty() {
        return 0;
    }
    row.margin.len() + wrap::width(&row.label)
}

/// What all the rows of one layout share.
struct Renderer<'a> {
    form: &'a Form,
    prefs: &'a Preferences,
    theme: &'a Theme,
    width: usize,
    /// The cells that each label is padded or clipped to.
    label_column: usize,
    faults: Vec<(usize, Fault)>,
}

impl Renderer<'_> {
    fn is_focused(&self, index: usize) -> bool {
        index == self.form.state.focus && self.form.focused_row().is_some()
    }

    fn add_label_and_value(&self, layout: &mut Layout, index: usize, row: &FormRow) {
        let theme = self.theme;
        let is_focused = self.is_focused(index);
        let change = words::change_note(row, &self.form.state);

        let label_style = if is_focused { theme.heading } else { theme.dim };
        let head = [
            Span::styled(if is_focused { "›" } else { " " }, theme.accent),
            Span::styled(if change.is_some() { "*" } else { " " }, theme.warning),
            Span::styled(self.label(row), label_style),
        ];
        let head_width = wrap::total_width(&head);
        let room = self.width.saturating_sub(head_width);

        let value = match &self.form.edit {
            Some(edit) if is_focused => {
                let (lines, cursor) = edit.editor.layout(room);
                layout.cursor = Some(Cursor {
                    row: layout.lines.len() + cursor.row,
                    column: head_width + cursor.column,
                });
                lines
            }
            _ => self.value_lines(index, row, change, room),
        };
        let lines = wrap::hang(value, &head, &[wrap::blank(head_width)]);
        layout.lines.extend(lines);
    }

    fn label(&self, row: &FormRow) -> String {
        if row.label.is_empty() {
            return row.margin.clone();
        }
        let label = format!("{}{}", row.margin, row.label);
        wrap::pad(&label, self.label_column) + LABEL_GAP
    }

    fn value_lines(
        &self,
        index: usize,
        row: &FormRow,
        change: Option<String>,
        width: usize,
    ) -> Lines {
        let is_focused = self.is_focused(index);
        let style = if is_focused {
            self.theme.selected.bold()
        } else if matches!(row.control, Control::Heading(_) | Control::AddEntry) {
            self.theme.dim
        } else if change.is_some() {
            self.theme.warning
        } else {
            Style::new()
        };

        let value = row.value_in(&self.form.state.value);
        let text = words::value_text(row, value, row.picked_variant());
        let mut spans = vec![Span::styled(text, style)];
        if let Some(change) = change {
            spans.push(Span::styled(format!("  {change}"), self.theme.dim));
        }

        let mut lines = wrap::spans(&spans, width);
        if !is_focused && lines.len() > UNFOCUSED_LINES {
            lines.truncate(UNFOCUSED_LINES - 1);
            lines.push(Line::from("…"));
        }
        lines
    }

    /// The lines under a row.
    fn details(&self, index: usize, row: &FormRow) -> Lines {
        let is_focused = self.is_focused(index);
        // However deep the row is, its margin takes at most a quarter of the width.
        let indent = DETAILS_INDENT + row.margin.len().min(self.width / 4);
        let room = self.width.saturating_sub(indent);

        let mut lines = Vec::new();
        if is_focused {
            lines.extend(self.form.option_lines(row, room, self.theme));
        }
        for error in self.errors(index, row) {
            let sign = Span::styled("✗ ", self.theme.error);
            let error = Span::styled(error, self.theme.error);
            lines.extend(wrap::labelled(&[sign], &[error], room));
        }
        if let Some(remark) = self.remark(index, row) {
            lines.extend(wrap::spans(slice::from_ref(remark), room));
        }
        if is_focused {
            lines.extend(self.help(row, room));
        }

        wrap::indent(lines, wrap::blank(indent))
    }

    fn errors(&self, index: usize, row: &FormRow) -> Vec<String> {
        // The faults are those of the value that the edit is about to replace.
        if let Some(edit) = &self.form.edit
            && self.is_focused(index)
        {
            return edit.error.iter().map(ToString::to_string).collect();
        }

        let mut errors = Vec::new();
        for (_, fault) in self.faults.iter().filter(|(at, _)| *at == index) {
            if fault.path == row.path {
                errors.push(fault.message.clone());
            } else {
                errors.push(fault.to_string());
            }
        }
        errors
    }

    /// A field's remark stands under the focused row in it, or, if urgent, under its first row.
    fn remark(&self, index: usize, row: &FormRow) -> Option<&Span<'static>> {
        let field = row.top_field();
        let remark = self.form.remarks.get(field)?;

        let is_here = if remark.urgent {
            let mut rows = self.form.rows.iter();
            rows.position(|row| row.top_field() == field) == Some(index)
        } else {
            self.is_focused(index)
        };
        is_here.then_some(&remark.text)
    }

    fn help(&self, row: &FormRow, width: usize) -> Lines {
        let mut paragraphs = words::help(row, &self.prefs.keymap);
        let is_label_clipped = label_width(row) > self.label_column;
        if is_label_clipped {
            paragraphs.insert(0, row.label.clone());
        }

        paragraphs
            .iter()
            .flat_map(|text| wrap::text(text, self.theme.dim, width))
            .collect()
    }
}
