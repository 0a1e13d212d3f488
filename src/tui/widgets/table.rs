//! Tables that wrap their cells to fit.

use ratatui::{
    style::Stylize,
    text::{Line, Span},
};

use super::wrap::{self, Lines};
use crate::tui::theme::Theme;

const COLUMN_GAP: usize = 2;
/// A column is not squeezed below this.
const NARROWEST_COLUMN: usize = 6;

/// The text of one cell, before it is wrapped.
pub type Cell = Vec<Span<'static>>;

/// The side of its column that a text keeps to.
#[derive(Clone, Copy)]
pub enum Align {
    Left,
    Right,
}

pub fn plain_cell(text: impl Into<String>) -> Cell {
    vec![Span::raw(text.into())]
}

/// A table of unstyled text. The first row is the heading.
pub fn of_text(rows: &[Vec<String>], width: usize, theme: &Theme) -> Lines {
    let rows: Vec<Vec<Cell>> = rows
        .iter()
        .map(|row| row.iter().map(plain_cell).collect())
        .collect();
    lines(&rows, &[], width, theme)
}

/// The first row is the heading. A column that `aligns` leaves out keeps to the left.
pub fn lines(rows: &[Vec<Cell>], aligns: &[Align], width: usize, theme: &Theme) -> Lines {
    let Some((heading, body)) = rows.split_first() else {
        return Vec::new();
    };
    let Some(widths) = column_widths(rows, width) else {
        return stacked(heading, body, width, theme);
    };

    let bold_heading: Vec<Cell> = heading
        .iter()
        .map(|cell| cell.iter().cloned().map(Span::bold).collect())
        .collect();
    let mut lines = row_lines(&bold_heading, &widths, aligns);

    let rules: Vec<String> = widths.iter().map(|width| "─".repeat(*width)).collect();
    lines.push(Span::styled(rules.join(&" ".repeat(COLUMN_GAP)), theme.border).into());

    for row in body {
        lines.extend(row_lines(row, &widths, aligns));
    }
    lines
}

/// Gives each column the width of its text, then narrows the widest until all fit. `None` if they
/// cannot.
fn column_widths(rows: &[Vec<Cell>], width: usize) -> Option<Vec<usize>> {
    let columns = rows.iter().map(Vec::len).max().unwrap_or(0);
    let mut widths = vec![0; columns];
    for row in rows {
        for (widest, cell) in widths.iter_mut().zip(row) {
            let lines = wrap::spans(cell, width);
            *widest = lines.iter().map(Line::width).fold(*widest, usize::max);
        }
    }

    let gaps = COLUMN_GAP * columns.saturating_sub(1);
    while widths.iter().sum::<usize>() + gaps > width {
        let widest = widths.iter_mut().max()?;
        if *widest <= NARROWEST_COLUMN {
            return None;
        }
        *widest -= 1;
    }
    Some(widths)
}

/// One row, in as many lines as its tallest cell takes.
fn row_lines(row: &[Cell], widths: &[usize], aligns: &[Align]) -> Lines {
    let cells: Vec<Lines> = row
        .iter()
        .zip(widths)
        .map(|(cell, width)| wrap::spans(cell, *width))
        .collect();
    let height = cells.iter().map(Vec::len).max().unwrap_or(0);

    let mut lines = vec![Line::default(); height];
    for (column, cell) in cells.into_iter().enumerate() {
        let is_last = column + 1 == widths.len();
        let mut texts = cell.into_iter();

        for line in &mut lines {
            let text = texts.next().unwrap_or_default();
            let padding = widths[column].saturating_sub(text.width());
            let before = match aligns.get(column) {
                Some(Align::Right) => padding,
                Some(Align::Left) | None => 0,
            };

            line.push_span(wrap::blank(before));
            line.extend(text.spans);
            if !is_last {
                line.push_span(wrap::blank(padding - before + COLUMN_GAP));
            }
        }
    }
    lines
}

/// With too many columns for the width, each row becomes a list of headings and cells.
fn stacked(heading: &[Cell], body: &[Vec<Cell>], width: usize, theme: &Theme) -> Lines {
    let mut lines = Vec::new();
    for (index, row) in body.iter().enumerate() {
        if index > 0 {
            lines.push(Line::default());
        }

        for (name, cell) in heading.iter().zip(row) {
            let label = format!("{}: ", Line::from(name.clone()));
            let mut spans = vec![Span::styled(label, theme.dim)];
            spans.extend_from_slice(cell);
            lines.extend(wrap::spans(&spans, width));
        }
    }
    lines
}
