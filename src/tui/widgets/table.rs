//! Tables that wrap their cells to fit.

use ratatui::{
    style::Stylize,
    text::{Line, Span},
};

use super::wrap::{self, Lines};
use crate::tui::theme::Theme;

const GAP: usize = 2;
const NARROWEST: usize = 6;

pub type Cell = Vec<Span<'static>>;

pub fn of_text(rows: &[Vec<String>], width: usize, theme: &Theme) -> Lines {
    let cells = |row: &Vec<String>| {
        row.iter()
            .map(|text| vec![Span::raw(text.clone())])
            .collect()
    };
    lines(
        &rows.iter().map(cells).collect::<Vec<_>>(),
        &[],
        width,
        theme,
    )
}

/// The first row is the heading. `right` says which columns are aligned to the right.
pub fn lines(rows: &[Vec<Cell>], right: &[bool], width: usize, theme: &Theme) -> Lines {
    let columns = rows.iter().map(Vec::len).max().unwrap_or(0);
    let natural = |cell: &Cell| {
        wrap::spans(cell, width)
            .iter()
            .map(Line::width)
            .max()
            .unwrap_or(0)
    };
    let mut widths: Vec<usize> = (0..columns)
        .map(|column| {
            rows.iter()
                .filter_map(|row| row.get(column))
                .map(natural)
                .max()
                .unwrap_or(0)
        })
        .collect();
    while widths.iter().map(|column| column + GAP).sum::<usize>() > width + GAP {
        match widths.iter_mut().max() {
            Some(widest) if *widest > NARROWEST => *widest -= 1,
            _ => return stacked(rows, width, theme),
        }
    }

    let mut lines = Vec::new();
    for (index, row) in rows.iter().enumerate() {
        let cells: Vec<Lines> = row
            .iter()
            .zip(&widths)
            .map(|(cell, width)| wrap::spans(cell, *width))
            .collect();
        for depth in 0..cells.iter().map(Vec::len).max().unwrap_or(0) {
            let mut line = Line::default();
            for (column, cell) in cells.iter().enumerate() {
                let text = cell.get(depth).cloned().unwrap_or_default();
                let slack = widths[column].saturating_sub(text.width());
                let before = if right.get(column) == Some(&true) {
                    slack
                } else {
                    0
                };
                line.push_span(" ".repeat(before));
                line.extend(
                    text.spans
                        .into_iter()
                        .map(|span| if index == 0 { span.bold() } else { span }),
                );
                line.push_span(" ".repeat(if column + 1 < columns {
                    slack - before + GAP
                } else {
                    0
                }));
            }
            lines.push(line);
        }
        if index == 0 {
            let rules: Vec<String> = widths.iter().map(|width| "─".repeat(*width)).collect();
            lines.push(Span::styled(rules.join(&" ".repeat(GAP)), theme.border).into());
        }
    }
    lines
}

/// With too many columns for the width, each row becomes a list of headings and cells.
fn stacked(rows: &[Vec<Cell>], width: usize, theme: &Theme) -> Lines {
    let Some((heading, rows)) = rows.split_first() else {
        return Vec::new();
    };
    let pair = |(name, cell): (&Cell, &Cell)| {
        let name = Span::styled(format!("{}: ", Line::from(name.clone())), theme.dim);
        wrap::spans(&[&[name], &cell[..]].concat(), width)
    };
    rows.iter()
        .map(|row| heading.iter().zip(row).flat_map(pair).collect::<Lines>())
        .collect::<Vec<_>>()
        .join(&Line::default())
}
