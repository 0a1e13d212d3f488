//! Writes an export as xlsx. Its methods block, since rows go to a temporary file as they come.

use anyhow::Result;
use rust_xlsxwriter::{Workbook, Worksheet};
use serde_json::Value;

use super::{columns::TableColumns, lines::ExportLines};
use crate::{
    annotate::item::Item,
    text::{count, invalid, json::plain},
};

// The limits of the format.
const LONGEST_CELL: usize = 32_767;
const MOST_ROWS: u32 = 1_048_576;
const MOST_DIGITS: usize = 15;

/// A workbook of one sheet that is being filled.
pub struct Spreadsheet {
    workbook: Workbook,
    lines: ExportLines,
    columns: TableColumns,
    next_row: u32,
    cut_cells: usize,
}

impl Spreadsheet {
    /// It begins with the row of headings.
    pub fn new(lines: ExportLines, columns: TableColumns) -> Result<Self> {
        let mut workbook = Workbook::new();
        workbook.add_worksheet_with_constant_memory()?;

        let headings: Vec<Value> = columns.headings().into_iter().map(Value::from).collect();
        let mut spreadsheet = Self {
            workbook,
            lines,
            columns,
            next_row: 0,
            cut_cells: 0,
        };

        spreadsheet.add_row(&headings)?;
        Ok(spreadsheet)
    }

    pub fn add(&mut self, item: &Item) -> Result<()> {
        for line in self.lines.of(item) {
            self.add_row(&self.columns.cells(&line))?;
        }
        Ok(())
    }

    pub fn warnings(&self) -> Vec<String> {
        let mut warnings = self.lines.warnings();
        if self.cut_cells > 0 {
            warnings.push(format!(
                "{} had to be cut to {LONGEST_CELL} characters; CSV and JSONL keep them whole",
                count(self.cut_cells, "cell")
            ));
        }
        warnings
    }

    pub fn into_bytes(mut self) -> Result<Vec<u8>> {
        Ok(self.workbook.save_to_buffer()?)
    }

    fn add_row(&mut self, cells: &[Value]) -> Result<()> {
        let row = self.next_row;
        if row == MOST_ROWS {
            return Err(invalid!(
                "a spreadsheet holds at most {MOST_ROWS} rows; export as CSV or JSONL"
            ));
        }

        let sheet: &mut Worksheet = self.workbook.worksheet_from_index(0)?;
        for (column, cell) in (0..).zip(cells) {
            if let Value::Bool(truth) = cell {
                sheet.write_boolean(row, column, *truth)?;
            } else if let Some(number) = exact_number(cell) {
                sheet.write_number(row, column, number)?;
            } else if !cell.is_null() {
                let text = xml_text(cell);
                let kept: String = text.chars().take(LONGEST_CELL).collect();
                self.cut_cells += usize::from(kept.len() < text.len());
                sheet.write_string(row, column, kept)?;
            }
        }

        self.next_row += 1;
        Ok(())
    }
}

/// The cell as a number, if a spreadsheet keeps all of its digits.
fn exact_number(cell: &Value) -> Option<f64> {
    match cell {
        Value::Number(number) if number.to_string().len() <= MOST_DIGITS => number.as_f64(),
        _ => None,
    }
}

/// XML cannot hold these two characters, even escaped.
fn xml_text(cell: &Value) -> String {
    plain(cell).replace(['\u{fffe}', '\u{ffff}'], "\u{fffd}")
}
