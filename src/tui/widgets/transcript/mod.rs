//! A conversation on the screen.
//!
//! 1. **Messages to blocks.** `messages` turns each recorded message into blocks (`block`): a
//!    prompt, a reply, a tool call with its result (`call`), a notice. A reply that is streaming
//!    in grows in blocks at the end, which the recorded reply then replaces.
//! 2. **Blocks to cached lines.** `layout` makes a block's lines when they are first needed, and
//!    keeps them until the block or the width changes. Its text is drawn by `body`, in the view
//!    that `views` chooses, and `panel` draws the box around a tool call.
//! 3. **Scrolling.** `scroll` holds its place as a block and a line in it, never as a line of the
//!    whole. So only the blocks in view are laid out, and a long session draws as fast as a short
//!    one.
//!
//! `browse` selects, folds, filters and searches the blocks.

mod block;
mod body;
mod browse;
mod call;
mod layout;
mod messages;
mod panel;
mod scroll;
mod views;

use std::collections::HashMap;

use self::scroll::Viewport;
pub use self::{
    block::{Block, BlockContent},
    call::CallState,
    views::Views,
};
use crate::message::{Mark, Pattern};

/// The blocks of one conversation, and which of them are selected, folded and in view.
#[derive(Default)]
pub struct Transcript {
    pub blocks: Vec<Block>,
    /// How many messages it has been given.
    pub message_count: usize,
    /// The index of the selected block.
    pub selected: Option<usize>,
    /// The marks of messages, by their position in the record.
    marks: HashMap<usize, Mark>,
    /// Only the blocks that match it are shown.
    filter: Option<Pattern>,
    /// The words being searched for. Empty when there is no search.
    search: String,
    all_unfolded: bool,
    /// The index of the first of the blocks that are streaming in.
    streaming_from: Option<usize>,
    viewport: Viewport,
}

impl Transcript {
    pub fn mark_at(&self, position: usize) -> Option<Mark> {
        self.marks.get(&position).copied()
    }

    /// Lays everything out afresh, as after a change of theme.
    pub fn restyle(&mut self) {
        for block in &mut self.blocks {
            block.cache = None;
        }
    }
}
