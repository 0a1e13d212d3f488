//! Turns the lines below a header into records.

use anyhow::Result;
use serde_json::{Map, Value};

use super::line::{Line, is_figure};
use crate::{
    annotate::files::{Cells, Notes, Record, Remark},
    text::{count, fold, invalid},
};

const REPEATED_HEADER: Remark = Remark {
    noun: "row",
    sentence: "Left out {} with the header again",
};
const SHORT_ROW: Remark = Remark {
    noun: "row",
    sentence: "The last columns are missing in {}, and were taken as empty",
};

const TOTALS: Remark = Remark {
    noun: "row",
    sentence: "Took {} that may hold only totals; take any such out of the file",
};
/// What a sheet calls a row of totals.
const TOTAL_WORDS: [&str; 6] = [
    "total",
    "totals",
    "subtotal",
    "grand total",
    "sum",
    "average",
];

/// What is known of a table once its header has been read.
pub struct Rows {
    pub name: String,
    pub cells: Cells,
    /// A column without a name has the empty one.
    pub columns: Vec<String>,
    /// The header's own rows, which come again where files were joined.
    pub header: Vec<Line>,
    /// Whether the first column only counts the rows, and is left out.
    pub has_index: bool,
    /// Whether a space follows each delimiter.
    pub is_spaced: bool,
    pub notes: Notes,
    /// Whether the last full row began with an id.
    pub begins_with_id: bool,
}

impl Rows {
    /// `None` for a line that is no data.
    pub fn record(&mut self, line: Line) -> Result<Option<Record>> {
        let place = format!("{}:{}", self.name, line.number);
        if self.is_header_again(&line) {
            self.notes.count(REPEATED_HEADER, &place);
            return Ok(None);
        }
        self.check_width(&line, &place)?;
        if looks_like_totals(&line) {
            self.notes.count(TOTALS, &place);
        }

        let numbers = line.numbers.into_iter();
        let numbers = numbers
            .map(|(index, number)| (self.column_name(index), number))
            .collect();
        let value = self.by_column(line.cells);

        Ok(Some(Record {
            numbers,
            ..Record::new(value, place, self.cells)
        }))
    }

    fn by_column(&self, mut cells: Vec<String>) -> Value {
        cells.resize(self.columns.len(), String::new());
        let skipped = usize::from(self.has_index);

        let mut fields = Map::new();
        for (index, mut cell) in cells.into_iter().enumerate().skip(skipped) {
            if self.is_spaced && index > 0 && cell.starts_with(' ') {
                cell.remove(0);
            }
            if !self.columns[index].is_empty() || !cell.trim().is_empty() {
                fields.insert(self.column_name(index), cell.into());
            }
        }
        fields.into()
    }

    fn column_name(&self, index: usize) -> String {
        match self.columns.get(index) {
            Some(name) if !name.is_empty() => name.clone(),
            _ => format!("column {}", index + 1),
        }
    }

    /// In a single column, that would be too likely to be a text.
    fn is_header_again(&self, line: &Line) -> bool {
        let is_same = |row: &Line| {
            let width = row.cells.len().max(line.cells.len());
            (0..width).all(|index| row.cell(index) == line.cell(index))
        };

        self.columns.len() > 1 && self.header.iter().any(is_same)
    }

    /// A row may have no text beyond the header's end. It may stop short of that, unless it looks
    /// like the rest of the row above, broken off by a line end without quotes.
    fn check_width(&mut self, line: &Line, place: &str) -> Result<()> {
        let last_named = self.columns.iter().rposition(|column| !column.is_empty());
        let named = last_named.map_or(0, |index| index + 1);
        let mismatch = |advice: &str| {
            invalid!(
                "{place}: this row has {} but the header has {}; {advice}",
                count(line.cells.len(), "cell"),
                count(named, "column")
            )
        };

        let mut extra_cells = line.cells.iter().skip(self.columns.len());
        if extra_cells.any(|cell| !cell.trim().is_empty()) {
            return Err(mismatch(
                "quote any cell that holds a separator, or give the right one with --delimiter",
            ));
        }

        let begins_with_id = looks_like_id(line.cell(0));
        if line.cells.len() >= named {
            self.begins_with_id = begins_with_id;
        } else if self.begins_with_id && !begins_with_id {
            return Err(mismatch(
                "quote any cell that holds a line end, or take this line out",
            ));
        } else {
            self.begins_with_id |= begins_with_id;
            self.notes.count(SHORT_ROW, place);
        }
        Ok(())
    }
}

/// Such a row is kept, since "total" may be a word in a list of words and their counts.
fn looks_like_totals(line: &Line) -> bool {
    let cells = (0..line.cells.len()).map(|index| line.cell(index));
    let mut filled = cells.filter(|cell| !cell.is_empty());
    let Some(label) = filled.next() else {
        return false;
    };

    let has_only_figures = filled.clone().next().is_some() && filled.all(is_figure);
    has_only_figures
        && TOTAL_WORDS
            .map(fold)
            .contains(&fold(label.trim_end_matches(':')))
}

fn looks_like_id(cell: &str) -> bool {
    cell.contains(|letter: char| letter.is_ascii_digit()) && !cell.contains(char::is_whitespace)
}
