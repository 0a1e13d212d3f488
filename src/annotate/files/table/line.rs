//! One row of a table, before it is known whether it is a title, a header or data.

use crate::text::fold;

/// The names that a header is recognised by, beside that of `--id`.
const USUAL_NAMES: [&str; 3] = ["id", "item", "text"];

/// One row of cells.
#[derive(Default)]
pub struct Line {
    /// From 1. In a text file, it is the line on which the row begins.
    pub number: u64,
    pub cells: Vec<String>,
    /// For each cell in which a sheet shows a number in some format: its index, and that number.
    pub numbers: Vec<(usize, String)>,
}

impl Line {
    pub fn new(number: u64, cells: Vec<String>) -> Self {
        Self {
            number,
            cells,
            numbers: Vec::new(),
        }
    }

    /// Without the spaces around it. Past the end, it is empty.
    pub fn cell(&self, index: usize) -> &str {
        let cell = self.cells.get(index).map_or("", String::as_str);
        // Where files were joined, a byte-order mark stands before each one's header.
        cell.trim_start_matches('\u{feff}').trim()
    }

    pub fn is_blank(&self) -> bool {
        self.cells.iter().all(|cell| cell.trim().is_empty())
    }

    /// Whether the cell is empty, or is merged with the one to its left.
    pub fn is_gap(&self, index: usize) -> bool {
        let cell = self.cell(index);
        cell.is_empty() || (index > 0 && cell == self.cell(index - 1))
    }

    /// How many cells have a text of their own.
    pub fn filled_cells(&self) -> usize {
        let indexes = 0..self.cells.len();
        indexes.filter(|index| !self.is_gap(*index)).count()
    }

    /// How many of the usual names of columns it has.
    pub fn usual_names(&self, id_column: Option<&str>) -> usize {
        let mut names: Vec<String> = USUAL_NAMES.map(fold).into();
        names.extend(
            id_column
                .map(fold)
                .filter(|name| !USUAL_NAMES.contains(&&**name)),
        );

        let has_name = |name: &&String| self.cells.iter().any(|cell| fold(cell) == **name);
        names.iter().filter(has_name).count()
    }
}

/// Whether a cell is a number, an amount, a date or a time.
pub fn is_figure(cell: &str) -> bool {
    let is_part = |letter: char| letter.is_ascii_digit() || " +-.,:/%$€£".contains(letter);
    cell.contains(|letter: char| letter.is_ascii_digit()) && cell.chars().all(is_part)
}
