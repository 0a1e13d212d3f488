//! Selecting, folding, filtering and searching a transcript's blocks.

use ratatui::layout::Position;

use super::{Transcript, block::Block, views::Views};
use crate::{message::Pattern, text};

impl Transcript {
    pub fn set_filter(&mut self, filter: Option<Pattern>) {
        self.filter = filter;
        self.selected = None;
        self.follow();
        self.restyle();
    }

    /// Folds the block at `index`, or unfolds it.
    pub fn toggle_fold(&mut self, index: usize) {
        if let Some(block) = self.blocks.get_mut(index) {
            block.edit().unfolded = !block.unfolded;
        }
    }

    /// Folds all blocks, or unfolds them. Later blocks start the same way.
    pub fn toggle_all_folds(&mut self) {
        self.all_unfolded = !self.all_unfolded;
        for block in &mut self.blocks {
            block.edit().unfolded = self.all_unfolded;
        }
    }

    /// Folds or unfolds the block under the mouse.
    pub fn click(&mut self, at: Position) {
        if let Some(index) = self.viewport.block_at(at) {
            self.toggle_fold(index);
        }
    }

    /// Selects the next block above or below. From none, up selects the last.
    pub fn select(&mut self, is_upward: bool, views: &Views) {
        let from = self.selected.unwrap_or(self.blocks.len());
        let is_shown = |index: &usize| views.shows(&self.blocks[*index], self.filter.as_ref());
        let next = if is_upward {
            (0..from).rev().find(is_shown)
        } else {
            (from + 1..self.blocks.len()).find(is_shown)
        };

        self.selected = next.or(self.selected);
        self.viewport.reveal_selection();
    }

    pub fn leave_selection(&mut self) {
        self.selected = None;
        self.search.clear();
        self.follow();
    }

    /// The selected block if it is wanted; with none selected, the last that is.
    pub fn target(&self, is_wanted: impl Fn(&Block) -> bool) -> Option<&Block> {
        match self.selected {
            Some(index) => self.blocks.get(index).filter(|block| is_wanted(block)),
            None => self.blocks.iter().rev().find(|block| is_wanted(block)),
        }
    }

    pub fn is_searching(&self) -> bool {
        !self.search.is_empty()
    }

    /// Selects the next block upwards that has `words`, or the words last searched for. Returns
    /// whether there is one.
    pub fn find(&mut self, words: Option<&str>, views: &Views) -> bool {
        if let Some(words) = words {
            self.search = words.to_owned();
            self.selected = None;
        }

        self.selected = self.next_match(views);
        let Some(index) = self.selected else {
            self.search.clear();
            return false;
        };

        self.blocks[index].edit().unfolded = true;
        self.viewport.reveal_selection();
        true
    }

    /// Looks upwards from the selection, and then goes round from the end.
    fn next_match(&self, views: &Views) -> Option<usize> {
        let wanted = text::fold(&self.search);
        let is_match = |block: &Block| {
            text::fold(&block.searchable_text()).contains(&wanted)
                && views.shows(block, self.filter.as_ref())
        };

        let from = self.selected.unwrap_or(self.blocks.len());
        let mut order = (0..from).rev().chain((from..self.blocks.len()).rev());
        order.find(|index| is_match(&self.blocks[*index]))
    }
}
