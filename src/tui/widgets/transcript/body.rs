//! A block's text: drawn in its view, and cut short while it is folded.

use ratatui::{
    style::Style,
    text::{Line, Span},
};

use super::{block::Block, views::Views};
use crate::{
    text::count,
    tui::{
        theme::Theme,
        widgets::wrap::{self, Lines},
    },
};

/// As a number of lines: all of them.
pub const NEVER_FOLDED: usize = usize::MAX;
/// Bytes of a plain text that are laid out, folded and unfolded. Copying gives all of it.
pub const FOLDED_BYTES: usize = 16 * 1024;
const UNFOLDED_BYTES: usize = 512 * 1024;

/// The text in its view, cut to `folded_lines` unless the block is unfolded.
pub fn lines(
    block: &Block,
    width: usize,
    folded_lines: usize,
    views: &Views,
    theme: &Theme,
) -> Lines {
    let view = views.choose(block);
    let limit = match &view {
        _ if block.unfolded => NEVER_FOLDED,
        Some(view) if view.is_collapsed() => 0,
        _ => folded_lines,
    };

    let Some(view) = view else {
        return plain(block, width, limit, theme);
    };
    match view.draw(block, width, theme) {
        Ok(mut lines) => {
            let hidden = cut(&mut lines, limit);
            lines.extend(hidden_note(block, hidden, theme));
            lines
        }
        Err(error) => {
            let warning = format!("! Shown plainly, as {} failed: {error}", view.name());
            let mut lines = plain(block, width, limit, theme);
            lines.extend(wrap::text(&warning, theme.warning, width));
            lines
        }
    }
}

/// Wraps only the start of a long text, so that its length costs little.
fn plain(block: &Block, width: usize, limit: usize, theme: &Theme) -> Lines {
    let most_bytes = if limit == NEVER_FOLDED {
        UNFOLDED_BYTES
    } else {
        FOLDED_BYTES
    };
    let text = block.text();
    let (start, rest) = text.split_at(text.floor_char_boundary(most_bytes));

    let mut lines = wrap::text(start.trim_end_matches('\n'), Style::new(), width);
    let hidden = cut(&mut lines, limit) + rest.lines().count();
    lines.extend(hidden_note(block, hidden, theme));
    lines
}

/// Cuts `lines` to `limit`, and returns how many that removed.
fn cut(lines: &mut Lines, limit: usize) -> usize {
    let excess = lines.len().saturating_sub(limit);
    // One line over would only give way to a line that says so.
    if excess == 1 && limit > 0 {
        return 0;
    }

    lines.truncate(limit);
    excess
}

fn hidden_note(block: &Block, hidden: usize, theme: &Theme) -> Option<Line<'static>> {
    if hidden == 0 {
        return None;
    }

    let lines = count(hidden, "line");
    let note = if block.unfolded {
        format!("… {lines} more; copy the message for all of it")
    } else {
        format!("▸ {lines} folded")
    };
    Some(Span::styled(note, theme.dim).into())
}
