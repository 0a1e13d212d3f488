//! Which lines of a transcript are in view, and drawing them.
//!
//! The view is held by a block and a line in it, so it stays put as text streams in. Moving it
//! takes the blocks' heights, which depend on the width. So a scroll is only noted when its key is
//! pressed, and is carried out by the next draw.

use std::mem;

use ratatui::{
    Frame,
    layout::{Position, Rect},
    text::{Line, Span},
};

use super::{Transcript, views::Views};
use crate::{
    text,
    tui::{
        layer::{Input, Preferences},
        widgets::{
            frame::{self, ScrollRequest},
            wrap::{self, Lines},
        },
    },
};

/// The column for the selection's bar on the left, and a blank one on the right.
const MARGIN_COLUMNS: u16 = 2;
/// Lines that are shown above and below a search's match.
const MATCH_CONTEXT_LINES: usize = 2;

/// A line of a transcript. Places are ordered from top to bottom.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
struct Place {
    block: usize,
    line: usize,
}

/// The part of a transcript that is on the screen.
#[derive(Default)]
pub struct Viewport {
    /// The top line, unless the view follows the end.
    anchor: Option<Place>,
    /// Lines to scroll down by at the next draw.
    pending_scroll: isize,
    /// Whether to bring the selected block into view at the next draw.
    reveals_selection: bool,
    area: Rect,
    /// The index of the block on each row of `area`.
    block_on_row: Vec<usize>,
}

impl Viewport {
    pub fn reveal_selection(&mut self) {
        self.reveals_selection = true;
    }

    /// The index of the block that was last drawn at a place on the screen.
    pub fn block_at(&self, at: Position) -> Option<usize> {
        if !self.area.contains(at) {
            return None;
        }
        let row = usize::from(at.y - self.area.y);
        self.block_on_row.get(row).copied()
    }

    fn jump_to(&mut self, anchor: Option<Place>) {
        self.anchor = anchor;
        self.pending_scroll = 0;
    }
}

impl Transcript {
    /// Goes to the end, and stays there as more comes in.
    pub fn follow(&mut self) {
        self.viewport.jump_to(None);
    }

    pub fn is_following(&self) -> bool {
        self.viewport.anchor.is_none()
    }

    /// Returns whether `input` was for scrolling.
    pub fn scroll(&mut self, input: &Input) -> bool {
        let Some(request) = ScrollRequest::of(input, self.viewport.area.height.into()) else {
            return false;
        };

        match request {
            ScrollRequest::ToTop => self.viewport.jump_to(Some(Place::default())),
            ScrollRequest::ToBottom => self.follow(),
            ScrollRequest::Down(lines) => self.viewport.pending_scroll += lines,
        }
        true
    }

    pub fn draw(&mut self, frame: &mut Frame, area: Rect, views: &Views, prefs: &Preferences) {
        let before = mem::take(&mut self.viewport);
        let mut page = Page {
            transcript: self,
            views,
            prefs,
            width: area.width.saturating_sub(MARGIN_COLUMNS).into(),
            height: area.height.into(),
        };

        let last_top = page.last_top();
        let wanted_top = page.wanted_top(&before, last_top);
        // Moving by nothing takes a place at the end of one block to the start of the next, so
        // that the two compare rightly.
        let is_above_end = wanted_top < page.down(last_top, 0);
        let anchor = is_above_end.then_some(wanted_top);
        let (mut rows, block_on_row) = page.rows_from(anchor.unwrap_or(last_top));

        if self.is_searching() {
            for row in &mut rows {
                wrap::mark_words(row, &self.search, prefs.theme.found);
            }
        }
        frame::lines(frame, area, &rows);

        self.viewport = Viewport {
            anchor,
            area,
            block_on_row,
            ..Viewport::default()
        };
    }
}

/// A transcript at one size. It lays out only the blocks that a move passes over.
struct Page<'a> {
    transcript: &'a mut Transcript,
    views: &'a Views,
    prefs: &'a Preferences,
    width: usize,
    height: usize,
}

impl Page<'_> {
    fn block_count(&self) -> usize {
        self.transcript.blocks.len()
    }

    fn lines(&mut self, block: usize) -> &[Line<'static>] {
        let filter = self.transcript.filter.as_ref();
        match self.transcript.blocks.get_mut(block) {
            Some(block) => block.lines(self.width, filter, self.views, self.prefs),
            None => &[],
        }
    }

    fn up(&mut self, mut place: Place, mut by: usize) -> Place {
        while by > place.line && place.block > 0 {
            by -= place.line;
            place.block -= 1;
            place.line = self.lines(place.block).len();
        }
        place.line = place.line.saturating_sub(by);
        place
    }

    fn down(&mut self, mut place: Place, by: usize) -> Place {
        place.line += by;
        while place.block < self.block_count() {
            let height = self.lines(place.block).len();
            if place.line < height {
                break;
            }
            place.line -= height;
            place.block += 1;
        }
        place
    }

    /// The top line when the end is in view.
    fn last_top(&mut self) -> Place {
        let end = Place {
            block: self.block_count(),
            line: 0,
        };
        self.up(end, self.height)
    }

    /// The top line after the moves that were asked for since the last draw.
    fn wanted_top(&mut self, viewport: &Viewport, last_top: Place) -> Place {
        let mut top = last_top;
        if let Some(Place { block, line }) = viewport.anchor {
            // The block may have been folded since.
            let line = line.min(self.lines(block).len());
            top = Place { block, line };
        }

        let distance = viewport.pending_scroll.unsigned_abs();
        top = if viewport.pending_scroll < 0 {
            self.up(top, distance)
        } else {
            self.down(top, distance)
        };

        match self.transcript.selected {
            Some(block) if viewport.reveals_selection => self.top_showing(block, top),
            _ => top,
        }
    }

    /// The top line nearest to `top` that shows `block`, or the search's match in it.
    fn top_showing(&mut self, block: usize, top: Place) -> Place {
        let search = self.transcript.search.clone();
        let height = self.height;
        let lines = self.lines(block);

        let has_match = |line: &Line| !text::find_quote(&search, &line.to_string()).is_empty();
        let wanted = match lines.iter().position(has_match) {
            Some(line) => line.saturating_sub(MATCH_CONTEXT_LINES)..line + 1 + MATCH_CONTEXT_LINES,
            None => 0..height,
        };
        let end = wanted.end.min(lines.len());

        let place = |line| Place { block, line };
        let highest = self.up(place(end), height);
        top.max(highest).min(place(wanted.start))
    }

    /// The rows of the screen, and the index of the block on each.
    fn rows_from(&mut self, top: Place) -> (Lines, Vec<usize>) {
        let bar_style = self.prefs.theme.accent;
        let mut rows = Vec::new();
        let mut block_on_row = Vec::new();

        for block in top.block..self.block_count() {
            let is_selected = self.transcript.selected == Some(block);
            let first = if block == top.block { top.line } else { 0 };
            let room = self.height - rows.len();

            for (index, line) in self.lines(block).iter().enumerate().skip(first).take(room) {
                // A block's first line is the blank one above it.
                let bar = if is_selected && index > 0 { "▌" } else { " " };
                let spans = [&[Span::styled(bar, bar_style)], &line.spans[..]].concat();
                rows.push(Line::from(spans));
                block_on_row.push(block);
            }
            if rows.len() == self.height {
                break;
            }
        }
        (rows, block_on_row)
    }
}
