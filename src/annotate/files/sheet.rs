//! Spreadsheets in the .xlsx format.

use std::{
    fs::File,
    io::{self, BufReader, Read},
};

use anyhow::Result;
use calamine::{Data, ExcelDateTime, Reader, SheetVisible, Xlsx, XlsxError};

use super::{
    header::Line,
    record::{Options, Records},
    table,
};
use crate::text::{invalid, suggest};

/// A sheet is read into memory, so its size is bounded.
const MAX_MEGABYTES: usize = 512;
const MAX_BYTES: usize = MAX_MEGABYTES << 20;
/// What a cell takes in memory beside its text.
const CELL_BYTES: usize = size_of::<String>();
/// Excel's own limit.
const MAX_COLUMNS: usize = 16_384;

type Workbook = Xlsx<BufReader<File>>;

/// Reads the sheet that `options` name, or else the only visible one that has any cells.
pub fn open(file: File, name: &str, options: &Options, notes: &mut Vec<String>) -> Result<Records> {
    if unpacks_too_large(&file) {
        return Err(too_large(name));
    }
    let mut workbook = Xlsx::new(BufReader::new(file)).map_err(|error| unreadable(name, &error))?;

    let mut filled_sheets = Vec::new();
    let mut lines = Vec::new();
    for sheet in sheets_to_read(&workbook, name, options)? {
        let sheet_lines = read_sheet(&mut workbook, &sheet, name)?;
        if !sheet_lines.is_empty() {
            filled_sheets.push(sheet);
            lines = sheet_lines;
        }
    }
    if filled_sheets.len() > 1 {
        return Err(invalid!(
            "{name}: has several sheets ({}); choose one with --sheet",
            filled_sheets.join(", ")
        ));
    }

    let lines = into_rectangle(lines, name)?;
    table::records(lines.map(Ok), name.to_owned(), options, notes)
}

fn too_large(name: &str) -> anyhow::Error {
    invalid!("{name}: unpacks to over {MAX_MEGABYTES} MB; save it as CSV")
}

fn unreadable(name: &str, error: &XlsxError) -> anyhow::Error {
    invalid!("{name}: cannot be read as a spreadsheet ({error}); save it as .xlsx or CSV")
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

fn sheets_to_read(workbook: &Workbook, name: &str, options: &Options) -> Result<Vec<String>> {
    let visible: Vec<String> = workbook
        .sheets_metadata()
        .iter()
        .filter(|sheet| sheet.visible == SheetVisible::Visible)
        .map(|sheet| sheet.name.clone())
        .collect();

    let Some(wanted) = &options.sheet else {
        return Ok(visible);
    };
    if !workbook.sheet_names().contains(wanted) {
        let suggestion = suggest(wanted, &visible);
        return Err(invalid!("{name}: there is no sheet `{wanted}`{suggestion}"));
    }
    Ok(vec![wanted.clone()])
}

/// The rows that have any text, each as long as its last cell with text.
fn read_sheet(workbook: &mut Workbook, sheet: &str, name: &str) -> Result<Vec<Line>> {
    // Cell by cell, because a range would be as large as its farthest cell.
    let mut reader = match workbook.worksheet_cells_reader(sheet) {
        Ok(reader) => reader,
        Err(error) => {
            // A sheet that is only a chart has no cells to read.
            tracing::warn!(file = name, sheet, %error, "skipped a sheet");
            return Ok(Vec::new());
        }
    };

    let mut lines = Vec::new();
    let mut size = 0;
    while let Some(cell) = reader
        .next_cell()
        .map_err(|error| unreadable(name, &error))?
    {
        let (row, column) = cell.get_position();
        let column = column as usize;
        let text = cell_text(cell.get_value().clone().into());
        if text.is_empty() || column >= MAX_COLUMNS {
            continue;
        }

        size += add_cell(&mut lines, u64::from(row) + 1, column, text);
        if size > MAX_BYTES {
            return Err(too_large(name));
        }
    }
    Ok(lines)
}

/// Puts `text` into the last line, or into a new one. Returns how many bytes that takes.
fn add_cell(lines: &mut Vec<Line>, number: u64, column: usize, text: String) -> usize {
    let mut line = lines.pop_if(|last| last.number == number).unwrap_or(Line {
        number,
        cells: Vec::new(),
    });
    let new_cells = (column + 1).saturating_sub(line.cells.len());
    let size = text.len() + new_cells * CELL_BYTES;

    line.cells
        .resize(line.cells.len() + new_cells, String::new());
    line.cells[column] = text;
    lines.push(line);
    size
}

/// Makes all the lines equally long, and cuts off the empty columns to the left of the table.
fn into_rectangle(lines: Vec<Line>, name: &str) -> Result<impl Iterator<Item = Line> + use<>> {
    let width = lines.iter().map(|line| line.cells.len()).max().unwrap_or(0);
    if lines.len() * width * CELL_BYTES > MAX_BYTES {
        return Err(too_large(name));
    }

    let first_column = |line: &Line| line.cells.iter().position(|cell| !cell.is_empty());
    let margin = lines.iter().filter_map(first_column).min().unwrap_or(0);

    Ok(lines.into_iter().map(move |mut line| {
        line.cells.resize(width, String::new());
        line.cells.drain(..margin);
        line
    }))
}

/// A cell as the same table would have it if it were saved as CSV, but with dates in ISO form.
fn cell_text(cell: Data) -> String {
    match cell {
        Data::String(text) => text.replace("\r\n", "\n"),
        Data::DateTime(moment) if moment.is_datetime() => iso_text(moment),
        other => other.to_string(),
    }
}

fn iso_text(moment: ExcelDateTime) -> String {
    let (year, month, day, hour, minute, second, _) = moment.to_ymd_hms_milli();
    let date = format!("{year:04}-{month:02}-{day:02}");
    let time = format!("{hour:02}:{minute:02}:{second:02}");

    // Excel counts in days, so a time without a date is less than 1.
    if moment.as_f64() < 1.0 {
        time
    } else if (hour, minute, second) == (0, 0, 0) {
        date
    } else {
        format!("{date}T{time}")
    }
}
