//! Keeps laid-out text from one frame to the next.

use ratatui::text::Line;

use super::wrap::Lines;

/// Lines that are laid out again only when the width changes, or after [`Self::clear`].
#[derive(Default)]
pub struct LineCache {
    /// What the lines are wrapped to, if they are up to date.
    width: Option<u16>,
    lines: Lines,
}

impl LineCache {
    pub fn clear(&mut self) {
        self.width = None;
    }

    pub fn is_fresh(&self, width: u16) -> bool {
        self.width == Some(width)
    }

    pub fn set(&mut self, width: u16, lines: Lines) {
        self.width = Some(width);
        self.lines = lines;
    }

    pub fn lines(&self) -> &[Line<'static>] {
        &self.lines
    }
}
