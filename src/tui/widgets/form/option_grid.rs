//! Lays out the focused row's options: side by side, or one to a line while they are filtered.

use ratatui::{
    style::Style,
    text::{Line, Span},
};

use super::{
    Form,
    digits::SHORT_LIST,
    row::{Control, FormRow},
};
use crate::{
    schema::Choice,
    tui::{
        theme::Theme,
        widgets::wrap::{self, Lines},
    },
};

/// Options that are numbers are shown up to this many, so that 0 to 10 and a few more are whole.
const LONGEST_SCALE: usize = 14;
/// The most cells before an option's label, as in `1 [x] `.
const PREFIX_WIDTH: usize = 6;
const COLUMN_GAP: usize = 2;

impl Form {
    pub(super) fn option_lines(&self, row: &FormRow, width: usize, theme: &Theme) -> Lines {
        let offered = self.offered_options();
        let shortcuts = self.digit_shortcuts();
        let is_filtering = self.edit.is_some();
        let has_cursor = is_filtering || matches!(row.control, Control::PickMany(_));

        let first = if has_cursor {
            (self.option_cursor + 1).saturating_sub(SHORT_LIST)
        } else {
            0
        };
        let most = if self.has_numeric_options() && !is_filtering {
            LONGEST_SCALE
        } else {
            SHORT_LIST
        };

        let mut cells = Vec::new();
        for (index, option) in offered.iter().enumerate().skip(first).take(most) {
            let digit = match shortcuts.iter().find(|(_, known)| known == option) {
                Some((digit, _)) => format!("{digit} "),
                None => String::new(),
            };
            let mut label = self.option_label(row, option, width);
            if has_cursor && index == self.option_cursor {
                label.style = theme.selected.patch(label.style);
            }
            cells.push(Line::from(vec![Span::styled(digit, theme.accent), label]));
        }

        let hidden = offered.len() - cells.len();
        let grid_width = if is_filtering { 0 } else { width };
        let mut lines = grid(&cells, grid_width);
        if hidden > 0 {
            lines.push(Span::styled(format!("{hidden} more; type to filter"), theme.dim).into());
        }
        lines
    }

    fn option_label(&self, row: &FormRow, option: &Choice, width: usize) -> Span<'static> {
        let is_picked = self.is_picked(row, option);
        let mark = match row.control {
            Control::PickMany(_) if is_picked => "[x]",
            Control::PickMany(_) => "[ ]",
            _ if is_picked => "●",
            _ => "○",
        };
        let style = if is_picked {
            Style::new().bold()
        } else {
            Style::new()
        };

        let label = wrap::clip(&option.label, width.saturating_sub(PREFIX_WIDTH));
        Span::styled(format!("{mark} {label}"), style)
    }
}

/// Puts `cells` in as many equal columns as fit in `width`, and at least one.
fn grid(cells: &[Line<'static>], width: usize) -> Lines {
    let column_width = cells.iter().map(Line::width).max().unwrap_or(0) + COLUMN_GAP;
    // The last column needs no gap after it.
    let columns = ((width + COLUMN_GAP) / column_width).max(1);

    let mut lines = Vec::new();
    for across in cells.chunks(columns) {
        let mut line = Line::default();
        for cell in across {
            line.extend(cell.spans.iter().cloned());
            line.push_span(wrap::blank(column_width - cell.width()));
        }
        lines.push(line);
    }
    lines
}
