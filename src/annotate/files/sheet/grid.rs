//! The cells of one sheet, in memory.

use std::collections::BTreeMap;

use calamine::Dimensions;

use super::shown::Shown;
use crate::annotate::files::table::Line;

/// A sheet is read into memory, so its size is bounded.
pub const MAX_MEGABYTES: usize = 512;
pub const MAX_BYTES: usize = MAX_MEGABYTES << 20;
/// What a cell takes in memory beside its text.
const CELL_BYTES: usize = size_of::<String>();
/// Excel's own limit.
const MAX_COLUMNS: usize = 16_384;

/// A sheet would take more than [`MAX_BYTES`].
pub struct TooLarge;

/// The rows that have any text, each as long as its last cell with text.
#[derive(Default)]
pub struct Grid {
    /// By their index, from 0.
    rows: BTreeMap<u32, Line>,
    bytes: usize,
}

impl Grid {
    pub fn is_empty(&self) -> bool {
        self.rows.is_empty()
    }

    pub fn set(&mut self, row: u32, column: usize, shown: Shown) -> Result<(), TooLarge> {
        if shown.text.is_empty() || column >= MAX_COLUMNS {
            return Ok(());
        }

        let empty = || Line::new(u64::from(row) + 1, Vec::new());
        let line = self.rows.entry(row).or_insert_with(empty);
        let width = line.cells.len().max(column + 1);
        let new_cells = width - line.cells.len();

        self.bytes += shown.text.len() + new_cells.max(1) * CELL_BYTES;
        if self.bytes > MAX_BYTES {
            return Err(TooLarge);
        }

        line.cells.resize(width, String::new());
        line.cells[column] = shown.text;
        line.numbers
            .extend(shown.number.map(|number| (column, number)));
        Ok(())
    }

    /// Gives each cell of a merged range the text of its first. That adds no row and no column.
    pub fn fill_merged(&mut self, ranges: &[Dimensions]) -> Result<(), TooLarge> {
        let width = self.width();

        for Dimensions { start, end } in ranges {
            let first_column = start.1 as usize;
            let Some(shown) = self.get(start.0, first_column) else {
                continue;
            };
            if end.0 < start.0 {
                continue;
            }
            let last_column = if self.is_title(start.0) {
                first_column
            } else {
                end.1 as usize
            };

            let rows = self.rows.range(start.0..=end.0).map(|(row, _)| *row);
            for row in rows.collect::<Vec<_>>() {
                for column in first_column..width.min(last_column + 1) {
                    self.set(row, column, shown.clone())?;
                }
            }
        }
        Ok(())
    }

    /// Whether a row has just one text, which would pass for a header if it filled its range.
    fn is_title(&self, row: u32) -> bool {
        self.rows.get(&row).is_some_and(|line| {
            let filled = line.cells.iter().filter(|cell| !cell.is_empty());
            filled.count() == 1
        })
    }

    fn get(&self, row: u32, column: usize) -> Option<Shown> {
        let line = self.rows.get(&row)?;
        let number = line.numbers.iter().find(|(index, _)| *index == column);

        Some(Shown {
            text: line.cells.get(column)?.clone(),
            number: number.map(|(_, number)| number.clone()),
        })
    }

    fn width(&self) -> usize {
        let widths = self.rows.values().map(|line| line.cells.len());
        widths.max().unwrap_or(0)
    }

    /// Lines that are all equally long, without the empty columns to the left of the table.
    pub fn into_lines(self) -> Result<impl Iterator<Item = Line>, TooLarge> {
        let width = self.width();
        if self.rows.len() * width * CELL_BYTES > MAX_BYTES {
            return Err(TooLarge);
        }

        let first_column = |line: &Line| line.cells.iter().position(|cell| !cell.is_empty());
        let margin = self.rows.values().filter_map(first_column).min();
        let margin = margin.unwrap_or(0);

        Ok(self.rows.into_values().map(move |mut line| {
            line.cells.resize(width, String::new());
            line.cells.drain(..margin);
            for (index, _) in &mut line.numbers {
                *index -= margin;
            }
            line
        }))
    }
}
