//! Draws on a frame: borders, pop-ups, the cursor, and text that scrolls.

use std::cell::Cell;

use ratatui::{
    Frame,
    layout::{Constraint, Position, Rect},
    style::Style,
    text::Line,
    widgets::{Block, BorderType, Clear, Padding},
};

use super::wrap;
use crate::tui::{action::Action, layer::Input, theme::Theme};

/// The rows that a border takes.
pub const BORDER_ROWS: usize = 2;
/// The blank columns inside each side of a border.
const PADDING: u16 = 1;
/// The columns that a border and its padding take.
const BORDER_COLUMNS: u16 = 2 * (1 + PADDING);
/// A pop-up that would leave fewer columns than this beside it takes the whole width.
const LEAST_COLUMNS_BESIDE_POP_UP: u16 = 8;
/// More than any terminal has, and few enough that sums of them fit a `u16`.
const MOST_ROWS: usize = 10_000;
/// Lines that stay in view when a page is turned, or above a line that is jumped to.
const CONTEXT_LINES: usize = 2;

/// The columns that are left of `area` inside a border and its padding.
pub fn inner_width(area: Rect) -> u16 {
    area.width.saturating_sub(BORDER_COLUMNS)
}

/// Draws a titled border, and returns the room inside.
pub fn bordered(frame: &mut Frame, area: Rect, title: &str, border: Style, theme: &Theme) -> Rect {
    let mut block = Block::bordered()
        .border_type(BorderType::Rounded)
        .border_style(border)
        .padding(Padding::horizontal(PADDING));
    if !title.is_empty() {
        let title = wrap::clip(title, inner_width(area).into());
        block = block.title(wrap::span(format!(" {title} "), theme.heading));
    }

    frame.render_widget(&block, area);
    block.inner(area)
}

/// Clears a centred box with room for `width` by `height`, as far as `area` allows, and returns
/// that room.
pub fn pop_up(
    frame: &mut Frame,
    area: Rect,
    (width, height): (u16, usize),
    title: &str,
    theme: &Theme,
) -> Rect {
    let mut outer_width = width.saturating_add(BORDER_COLUMNS);
    if area.width.saturating_sub(outer_width) < LEAST_COLUMNS_BESIDE_POP_UP {
        outer_width = area.width;
    }
    let area = area.centered(
        Constraint::Length(outer_width),
        Constraint::Length(rows(height + BORDER_ROWS)),
    );

    frame.render_widget(Clear, area);
    frame.buffer_mut().set_style(area, theme.base);
    bordered(frame, area, title, theme.accent, theme)
}

/// A count of lines as a length on the screen.
pub fn rows(count: usize) -> u16 {
    count.min(MOST_ROWS) as u16
}

/// Draws as many of `lines` as fit.
pub fn lines<'a>(frame: &mut Frame, area: Rect, lines: impl IntoIterator<Item = &'a Line<'a>>) {
    for (line, row) in lines.into_iter().zip(area.rows()) {
        frame.render_widget(line, row);
    }
}

thread_local! {
    /// Where the cursor was asked for. A frame cannot take its cursor back, as a pop-up over an
    /// input needs, so it is told only once all is drawn.
    static CURSOR: Cell<Option<Position>> = const { Cell::new(None) };
}

/// Asks for the terminal's cursor at a place inside `area`.
pub fn cursor(area: Rect, row: usize, column: usize) {
    if row >= usize::from(area.height) || area.width == 0 {
        return;
    }

    let column = column.min(usize::from(area.width - 1)) as u16;
    CURSOR.set(Some(Position::new(area.x + column, area.y + rows(row))));
}

/// Takes back what was asked of [`cursor`].
pub fn forget_cursor() {
    CURSOR.set(None);
}

/// Puts the cursor where it was last asked for.
pub fn place_cursor(frame: &mut Frame) {
    if let Some(position) = CURSOR.take() {
        frame.set_cursor_position(position);
    }
}

/// Where an input asks to scroll.
pub enum ScrollRequest {
    /// By this many lines; up if negative.
    Down(isize),
    ToTop,
    ToBottom,
}

impl ScrollRequest {
    /// What `input` asks of a view of `height`, if it scrolls.
    pub fn of(input: &Input, height: usize) -> Option<Self> {
        let page = height.saturating_sub(CONTEXT_LINES).max(1) as isize;
        match input {
            Input::Wheel(lines) => Some(Self::Down(*lines)),
            Input::Action(Action::PageUp) => Some(Self::Down(-page)),
            Input::Action(Action::PageDown) => Some(Self::Down(page)),
            Input::Action(Action::Top) => Some(Self::ToTop),
            Input::Action(Action::Bottom) => Some(Self::ToBottom),
            _ => None,
        }
    }
}

/// How far a text is scrolled.
#[derive(Debug, Default, Clone)]
pub struct Scroll {
    /// The first line in view. It may be past the end, until the next draw brings it back.
    pub top: usize,
    /// Of the view, when it was last drawn.
    height: usize,
}

impl Scroll {
    /// Below the end of any text, with room to add to it.
    const PAST_THE_END: usize = usize::MAX / 2;

    /// Returns whether `input` was for scrolling.
    pub fn handle(&mut self, input: &Input) -> bool {
        let Some(request) = ScrollRequest::of(input, self.height) else {
            return false;
        };

        self.top = match request {
            ScrollRequest::Down(lines) => self.top.saturating_add_signed(lines),
            ScrollRequest::ToTop => 0,
            ScrollRequest::ToBottom => Self::PAST_THE_END,
        };
        true
    }

    /// Scrolls to `line`, with a little before it, unless it is well in view.
    pub fn show(&mut self, line: usize) {
        let well_in_view = self.top..self.top + self.height.saturating_sub(CONTEXT_LINES);
        if !well_in_view.contains(&line) {
            self.top = line.saturating_sub(CONTEXT_LINES);
        }
    }

    /// Scrolls as little as shows the lines from `first` to `last`, or at least `first`.
    pub fn reveal(&mut self, first: usize, last: usize, area: Rect) {
        let top_showing_last = (last + 1).saturating_sub(area.height.into());
        self.top = self.top.max(top_showing_last).min(first);
    }

    /// Draws the lines in view. `area` is the inside of a border, on whose right edge a bar shows
    /// the place.
    pub fn draw(&mut self, frame: &mut Frame, area: Rect, all: &[Line], theme: &Theme) {
        self.height = area.height.into();
        let hidden = all.len().saturating_sub(self.height);
        self.top = self.top.min(hidden);

        lines(frame, area, &all[self.top..]);
        if hidden > 0 && self.height > 0 {
            self.draw_bar(frame, area, all.len(), theme);
        }
    }

    /// `total` is the number of lines, which must be more than are in view.
    fn draw_bar(&self, frame: &mut Frame, area: Rect, total: usize, theme: &Theme) {
        let length = (self.height * self.height / total).max(1);
        let start = self.top * (self.height - length) / (total - self.height);

        for row in start..start + length {
            let position = Position::new(area.right() + PADDING, area.y + rows(row));
            if let Some(cell) = frame.buffer_mut().cell_mut(position) {
                cell.set_symbol("┃").set_style(theme.accent);
            }
        }
    }
}
