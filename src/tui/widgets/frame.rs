//! Borders, pop-ups and scrolling.

use ratatui::{
    Frame,
    layout::{Constraint, Rect},
    style::Style,
    text::Line,
    widgets::{Block, BorderType, Clear, Padding},
};

use super::wrap;
use crate::tui::{action::Action, layer::Input, theme::Theme};

/// The rows that a border takes.
pub const BORDER_ROWS: usize = 2;

/// The columns that are left of `area` inside a border and its padding.
pub fn inner_width(area: Rect) -> u16 {
    area.width.saturating_sub(4)
}

/// Draws a titled border, and returns the room inside.
pub fn bordered(frame: &mut Frame, area: Rect, title: &str, border: Style, theme: &Theme) -> Rect {
    let mut block = Block::bordered()
        .border_type(BorderType::Rounded)
        .border_style(border)
        .padding(Padding::horizontal(1));
    if !title.is_empty() {
        block = block.title(wrap::span(
            format!(
                " {} ",
                wrap::clip(title, usize::from(area.width.saturating_sub(4)))
            ),
            theme.heading,
        ));
    }
    frame.render_widget(&block, area);
    block.inner(area)
}

/// Clears a centred box with room for `width` by `height`, as far as `area` allows.
pub fn pop_up(
    frame: &mut Frame,
    area: Rect,
    (width, height): (u16, usize),
    title: &str,
    theme: &Theme,
) -> Rect {
    let width = width.saturating_add(4);
    let area = area.centered(
        Constraint::Length(if width + 8 > area.width {
            area.width
        } else {
            width
        }),
        Constraint::Length(rows(height + 2)),
    );
    frame.render_widget(Clear, area);
    frame.buffer_mut().set_style(area, theme.base);
    bordered(frame, area, title, theme.accent, theme)
}

pub fn rows(count: usize) -> u16 {
    count.min(10_000) as u16
}

pub fn lines<'a>(frame: &mut Frame, area: Rect, lines: impl IntoIterator<Item = &'a Line<'a>>) {
    lines
        .into_iter()
        .zip(area.rows())
        .for_each(|(line, row)| frame.render_widget(line, row));
}

// A frame cannot take its cursor back, as a pop-up over an input needs, so the wish is kept until the end.
thread_local!(static CURSOR: std::cell::Cell<Option<(u16, u16)>> = const { std::cell::Cell::new(None) });

pub fn forget_cursor() {
    CURSOR.set(None);
}

pub fn place_cursor(frame: &mut Frame) {
    if let Some(position) = CURSOR.take() {
        frame.set_cursor_position(position);
    }
}

/// Asks for the terminal's cursor at a place inside `area`.
pub fn cursor(area: Rect, row: usize, column: usize) {
    if row < usize::from(area.height) && area.width > 0 {
        CURSOR.set(Some((
            area.x + rows(column).min(area.width - 1),
            area.y + rows(row),
        )));
    }
}

/// How far a text is scrolled.
#[derive(Debug, Default, Clone)]
pub struct Scroll {
    pub top: usize,
    height: usize,
}

impl Scroll {
    /// The lines that `input` scrolls down by in a view of `height`, if it scrolls.
    pub fn distance(input: &Input, height: usize) -> Option<isize> {
        let page = height.saturating_sub(2).max(1) as isize;
        match input {
            Input::Wheel(lines) => Some(*lines),
            Input::Action(Action::PageUp) => Some(-page),
            Input::Action(Action::PageDown) => Some(page),
            Input::Action(Action::Top) => Some(isize::MIN),
            Input::Action(Action::Bottom) => Some(isize::MAX),
            _ => None,
        }
    }

    /// Returns whether `input` was for scrolling.
    pub fn handle(&mut self, input: &Input) -> bool {
        Self::distance(input, self.height)
            .map(|lines| self.top = self.top.saturating_add_signed(lines))
            .is_some()
    }

    /// Scrolls to `line`, with a little before it, unless it is well in view.
    pub fn show(&mut self, line: usize) {
        if !(self.top..self.top + self.height.saturating_sub(2)).contains(&line) {
            self.top = line.saturating_sub(2);
        }
    }

    /// Scrolls as little as shows the lines from `first` to `last`, or at least `first`.
    pub fn reveal(&mut self, first: usize, last: usize, area: Rect) {
        self.top = self
            .top
            .max((last + 1).saturating_sub(area.height.into()))
            .min(first);
    }

    /// Draws the lines in view. `area` is the inside of a border, on whose right edge a bar shows the place.
    pub fn draw(&mut self, frame: &mut Frame, area: Rect, all: &[Line], theme: &Theme) {
        self.height = area.height.into();
        let hidden = all.len().saturating_sub(self.height);
        self.top = self.top.min(hidden);
        lines(frame, area, &all[self.top..]);
        if hidden > 0 && self.height > 0 {
            let length = (self.height * self.height / all.len()).max(1);
            let start = self.top * (self.height - length) / hidden;
            for row in start..start + length {
                if let Some(cell) = frame
                    .buffer_mut()
                    .cell_mut((area.right() + 1, area.y + rows(row)))
                {
                    cell.set_symbol("┃").set_style(theme.accent);
                }
            }
        }
    }
}
