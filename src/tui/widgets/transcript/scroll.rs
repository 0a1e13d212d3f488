//! Which lines of a transcript are in view. The view is held by a block and a line in it, so it stays put as text streams in.

use ratatui::{
    Frame,
    layout::Rect,
    text::{Line, Span},
};

use super::{Transcript, Views};
use crate::tui::{
    layer::{Input, Preferences},
    widgets::{
        frame::{self, Scroll},
        wrap,
    },
};

/// A block's index, and a line in it.
type Place = (usize, usize);

#[derive(Default)]
pub struct View {
    /// The top line, unless the view follows the end.
    anchor: Option<Place>,
    /// Lines to scroll by at the next draw, when the layout is at hand.
    pending: isize,
    /// Whether to bring the selected block into view at the next draw.
    pub reveal: bool,
    pub area: Rect,
    /// The block on each row.
    pub owners: Vec<usize>,
}

struct Page<'a> {
    transcript: &'a mut Transcript,
    views: &'a Views,
    prefs: &'a Preferences,
    width: usize,
}

impl Page<'_> {
    fn lines(&mut self, index: usize) -> &[Line<'static>] {
        let Transcript { blocks, filter, .. } = &mut *self.transcript;
        blocks.get_mut(index).map_or(&[], |block| {
            block.lines(self.width, filter.as_ref(), self.views, self.prefs)
        })
    }

    fn up(&mut self, (mut index, mut line): Place, mut by: usize) -> Place {
        while by > line && index > 0 {
            by -= line;
            index -= 1;
            line = self.lines(index).len();
        }
        (index, line.saturating_sub(by))
    }

    fn down(&mut self, (mut index, mut line): Place, by: usize) -> Place {
        line += by;
        while index < self.transcript.blocks.len() && line >= self.lines(index).len() {
            line -= self.lines(index).len();
            index += 1;
        }
        (index, line)
    }

    /// The top line that shows the selected block, or the match in it.
    fn revealing(&mut self, index: usize, top: Place, height: usize) -> Place {
        let search = self.transcript.search.clone();
        let lines = self.lines(index);
        let found = lines
            .iter()
            .position(|line| !crate::text::find(&search, &line.to_string()).is_empty());
        let (first, end) = found.map_or((0, lines.len().min(height)), |line| {
            (line.saturating_sub(2), (line + 3).min(lines.len()))
        });
        top.max(self.up((index, end), height)).min((index, first))
    }
}

impl Transcript {
    pub fn follow(&mut self) {
        (self.view.anchor, self.view.pending) = (None, 0);
    }

    pub fn is_following(&self) -> bool {
        self.view.anchor.is_none()
    }

    /// Returns whether `input` was for scrolling.
    pub fn scroll(&mut self, input: &Input) -> bool {
        match Scroll::distance(input, self.view.area.height.into()) {
            None => return false,
            Some(isize::MAX) => self.follow(),
            Some(isize::MIN) => (self.view.anchor, self.view.pending) = (Some((0, 0)), 0),
            Some(lines) => self.view.pending += lines,
        }
        true
    }

    pub fn draw(&mut self, frame: &mut Frame, area: Rect, views: &Views, prefs: &Preferences) {
        let View {
            anchor,
            pending,
            reveal,
            ..
        } = std::mem::take(&mut self.view);
        let (height, count, selected) =
            (usize::from(area.height), self.blocks.len(), self.selected);
        let mut page = Page {
            transcript: self,
            views,
            prefs,
            width: area.width.saturating_sub(2).into(),
        };

        let last = page.up((count, 0), height);
        let mut top = anchor.map_or(last, |(index, line)| {
            (index, line.min(page.lines(index).len()))
        });
        top = if pending < 0 {
            page.up(top, pending.unsigned_abs())
        } else {
            page.down(top, pending.unsigned_abs())
        };
        if let Some(index) = selected.filter(|_| reveal) {
            top = page.revealing(index, top, height);
        }
        let anchor = (top < page.down(last, 0)).then_some(top);
        let top = anchor.unwrap_or(last);

        let (mut rows, mut owners) = (Vec::new(), Vec::new());
        for index in top.0..count {
            let lines = page.lines(index);
            let visible = lines
                .iter()
                .enumerate()
                .skip(if index == top.0 { top.1 } else { 0 })
                .take(height - rows.len());
            for (number, line) in visible {
                let is_marked = selected == Some(index) && number > 0;
                rows.push(Line::from(
                    [
                        &[Span::styled(
                            if is_marked { "▌" } else { " " },
                            prefs.theme.accent,
                        )],
                        &line.spans[..],
                    ]
                    .concat(),
                ));
                owners.push(index);
            }
            if rows.len() == height {
                break;
            }
        }
        if self.is_searching() {
            rows.iter_mut()
                .for_each(|row| wrap::mark_words(row, &self.search, prefs.theme.found));
        }
        frame::lines(frame, area, &rows);
        self.view = View {
            anchor,
            area,
            owners,
            ..View::default()
        };
    }
}
