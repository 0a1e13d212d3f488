//! Spreadsheets in the .xlsx format.
//!
//! The crate calamine reads the cells. `shown` gives each the text that the sheet shows, and `grid`
//! holds them, and fills those that are merged. Where calamine refuses a workbook, `repair` may
//! help.

mod grid;
mod repair;
mod shown;

use std::{
    fs::File,
    io::{self, BufReader, Read},
};

use anyhow::Result;
use calamine::{DataRef, Reader, SheetType, SheetVisible, Xlsx, XlsxError};

use self::{
    grid::{Grid, MAX_BYTES, MAX_MEGABYTES, TooLarge},
    shown::Formats,
};
use super::{
    notes::{Notes, Remark},
    options::Options,
    record::{Cells, Records},
    table::Table,
};
use crate::{
    text::{invalid, suggest},
    work,
};

const NO_VALUE: Remark = Remark {
    noun: "cell",
    sentence: "A formula has no value in {}, so that is empty; \
               open the workbook in a spreadsheet, and save it",
};

/// Why a workbook cannot be read.
enum Problem {
    Unreadable(XlsxError),
    TooLarge,
    SeveralSheets(Vec<String>),
    NoSuchSheet {
        wanted: String,
        visible: Vec<String>,
    },
}

impl From<XlsxError> for Problem {
    fn from(error: XlsxError) -> Self {
        Self::Unreadable(error)
    }
}

impl From<TooLarge> for Problem {
    fn from(_: TooLarge) -> Self {
        Self::TooLarge
    }
}

impl Problem {
    fn in_file(self, name: &str) -> anyhow::Error {
        let problem = match self {
            Self::Unreadable(error) => format!(
                "cannot be read as a spreadsheet ({error}); save it as .xlsx or CSV, \
                 or unpack it if it is a ZIP archive"
            ),
            Self::TooLarge => format!("unpacks to over {MAX_MEGABYTES} MB; save it as CSV"),
            Self::SeveralSheets(sheets) => {
                format!(
                    "has several sheets ({}); choose one with --sheet",
                    sheets.join(", ")
                )
            }
            Self::NoSuchSheet { wanted, visible } => {
                format!("there is no sheet `{wanted}`{}", suggest(&wanted, visible))
            }
        };
        invalid!("{name}: {problem}")
    }
}

/// Reads the sheet that `options` name, or else the only visible one that has any cells.
pub fn open(file: File, name: &str, options: &Options, notes: &Notes) -> Result<Records> {
    let lines = read_grid(&file, name, options, notes)
        .and_then(|grid| Ok(grid.into_lines()?))
        .map_err(|problem| problem.in_file(name))?;

    let table = Table {
        name,
        cells: Cells::Shown,
        options,
        notes,
    };
    table.records(lines.map(Ok))
}

fn read_grid(file: &File, name: &str, options: &Options, notes: &Notes) -> Result<Grid, Problem> {
    if unpacks_too_large(file) {
        return Err(Problem::TooLarge);
    }

    let read = |file: &File| {
        let read = || {
            let xlsx = Xlsx::new(BufReader::new(file))?;
            Workbook { xlsx, name, notes }.read(options)
        };
        let damaged = || XlsxError::Unexpected("it is damaged").into();
        work::catching(read).unwrap_or_else(|_| Err(damaged()))
    };

    match read(file) {
        Err(Problem::Unreadable(error)) => match repair::repaired(file) {
            Ok(repaired) => read(&repaired),
            Err(_) => Err(error.into()),
        },
        outcome => outcome,
    }
}

/// Unpacks the archive without keeping anything, since the sizes that it states may be false. What
/// is damaged is passed over here, and reported when it is read.
fn unpacks_too_large(file: &File) -> bool {
    let Ok(mut archive) = zip::ZipArchive::new(BufReader::new(file)) else {
        return false;
    };

    let mut room = MAX_BYTES as u64;
    for index in 0..archive.len() {
        let Ok(part) = archive.by_index(index) else {
            continue;
        };
        let Ok(size) = io::copy(&mut part.take(room + 1), &mut io::sink()) else {
            continue;
        };
        if size > room {
            return true;
        }
        room -= size;
    }
    false
}

struct Workbook<'a> {
    xlsx: Xlsx<BufReader<&'a File>>,
    name: &'a str,
    notes: &'a Notes,
}

impl Workbook<'_> {
    fn read(mut self, options: &Options) -> Result<Grid, Problem> {
        let mut filled_sheets = Vec::new();
        let mut grid = Grid::default();
        for sheet in self.sheets_to_read(options)? {
            let cells = self.read_cells(&sheet)?;
            if !cells.is_empty() {
                filled_sheets.push(sheet);
                grid = cells;
            }
        }
        if filled_sheets.len() > 1 {
            return Err(Problem::SeveralSheets(filled_sheets));
        }

        if let Some(sheet) = filled_sheets.first() {
            grid.fill_merged(&self.xlsx.merge_cells_by_sheet_name(sheet)?)?;
            self.report_formulas(sheet)?;
        }
        Ok(grid)
    }

    fn sheets_to_read(&self, options: &Options) -> Result<Vec<String>, Problem> {
        let sheets = self.xlsx.sheets_metadata();
        let visible: Vec<String> = sheets
            .iter()
            .filter(|sheet| sheet.typ == SheetType::WorkSheet)
            .filter(|sheet| sheet.visible == SheetVisible::Visible)
            .map(|sheet| sheet.name.clone())
            .collect();

        match options.sheet.clone() {
            None => Ok(visible),
            Some(wanted) if sheets.iter().any(|sheet| sheet.name == wanted) => Ok(vec![wanted]),
            Some(wanted) => Err(Problem::NoSuchSheet { wanted, visible }),
        }
    }

    fn read_cells(&mut self, sheet: &str) -> Result<Grid, Problem> {
        // Cell by cell, because a range would be as large as its farthest cell.
        let mut reader = match self.xlsx.worksheet_cells_reader(sheet) {
            Err(XlsxError::NotAWorksheet(_)) => return Ok(Grid::default()),
            reader => reader?,
        };
        let formats = Formats::of(reader.styles());

        let mut grid = Grid::default();
        while let Some((cell, style)) = reader.next_cell_with_style_id()? {
            let (row, column) = cell.get_position();
            grid.set(row, column as usize, formats.show(cell.get_value(), style))?;
        }
        Ok(grid)
    }

    /// Programs that write a workbook do not work its formulas out. They leave no value, or 0.
    fn report_formulas(&mut self, sheet: &str) -> Result<(), Problem> {
        let name = self.name;
        let mut without_value = Vec::new();
        let mut first_zero = None;
        let mut has_result = false;

        let mut reader = self.xlsx.worksheet_cells_reader(sheet)?;
        while let Some(cell) = reader.next_cell_with_formula_metadata()? {
            match cell.value {
                _ if cell.formula.is_none() => {}
                DataRef::Empty => without_value.push(cell.pos),
                DataRef::Float(0.0) => first_zero = first_zero.or(Some(cell.pos)),
                _ => has_result = true,
            }
        }

        let place = |position| format!("{name}, cell {}", cell_name(position));
        for position in without_value {
            self.notes.count(NO_VALUE, &place(position));
        }
        if let Some(place) = first_zero.map(place)
            && !has_result
        {
            self.notes.say(format!(
                "{place}: this formula and any other have the value 0, so they may never have been \
                 worked out; if so, open the workbook in a spreadsheet, and save it."
            ));
        }
        Ok(())
    }
}

/// Such as `B7`.
fn cell_name((row, column): (u32, u32)) -> String {
    let column = u16::try_from(column).unwrap_or(u16::MAX - 1);
    let letters = rust_xlsxwriter::utility::column_number_to_name(column);
    format!("{letters}{}", u64::from(row) + 1)
}
