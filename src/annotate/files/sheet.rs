//! Spreadsheets.

use std::{fs::File, io::BufReader};

use anyhow::Result;
use calamine::{Data, Reader, SheetVisible, Xlsx};

use super::{
    Options, Records,
    table::{self, Line},
};
use crate::text::{invalid, suggest};

/// A sheet is read into memory, so its size is bounded.
const MOST_BYTES: usize = 512 << 20;

fn too_large(name: &str) -> anyhow::Error {
    invalid!(
        "{name}: unpacks to over {} MB; save it as CSV",
        MOST_BYTES >> 20
    )
}

/// Unpacks into nothing first, since an archive's own word on its size may be false.
fn is_small_enough(file: &File) -> bool {
    let Ok(mut archive) = zip::ZipArchive::new(BufReader::new(file)) else {
        return true;
    };
    let mut room = MOST_BYTES as u64;
    (0..archive.len()).all(|index| {
        let size = archive.by_index(index).ok().and_then(|part| {
            std::io::copy(
                &mut std::io::Read::take(part, room + 1),
                &mut std::io::sink(),
            )
            .ok()
        });
        room.checked_sub(size.unwrap_or(0))
            .map(|left| room = left)
            .is_some()
    })
}

pub fn open(file: File, name: &str, options: &Options, notes: &mut Vec<String>) -> Result<Records> {
    let broken = |error| {
        invalid!("{name}: cannot be read as a spreadsheet ({error}); save it as .xlsx or CSV")
    };
    if !is_small_enough(&file) {
        return Err(too_large(name));
    }
    let mut workbook = Xlsx::new(BufReader::new(file)).map_err(broken)?;
    let visible = workbook
        .sheets_metadata()
        .iter()
        .filter(|sheet| sheet.visible == SheetVisible::Visible);
    let mut sheets: Vec<String> = visible.map(|sheet| sheet.name.clone()).collect();
    if let Some(wanted) = &options.sheet {
        if !workbook.sheet_names().contains(wanted) {
            return Err(invalid!(
                "{name}: there is no sheet `{wanted}`{}",
                suggest(wanted, &sheets)
            ));
        }
        sheets = vec![wanted.clone()];
    }

    let mut filled = Vec::new();
    for sheet in sheets {
        // Cell by cell: a range would be as large as its farthest cell.
        let Ok(mut cells) = workbook.worksheet_cells_reader(&sheet) else {
            continue;
        };
        let (mut lines, mut size) = (Vec::<Line>::new(), 0);
        while let Some(cell) = cells.next_cell().map_err(broken)? {
            let ((row, column), text) =
                (cell.get_position(), text(cell.get_value().clone().into()));
            let (number, column) = (u64::from(row) + 1, column as usize);
            if text.is_empty() || column >= 1 << 14 {
                continue;
            }
            if lines.last().is_none_or(|line| line.number != number) {
                lines.push(Line {
                    number,
                    cells: Vec::new(),
                });
            }
            if let Some(Line { cells, .. }) = lines.last_mut() {
                size += text.len() + size_of::<String>() * (column + 1).saturating_sub(cells.len());
                cells.resize(cells.len().max(column + 1), String::new());
                cells[column] = text;
            }
            if size > MOST_BYTES {
                return Err(too_large(name));
            }
        }
        filled.extend((!lines.is_empty()).then_some((sheet, lines)));
    }
    if filled.len() > 1 {
        let names: Vec<&str> = filled.iter().map(|(sheet, _)| sheet.as_str()).collect();
        return Err(invalid!(
            "{name}: has several sheets ({}); choose one with --sheet",
            names.join(", ")
        ));
    }
    let lines = filled.pop().map(|(_, lines)| lines).unwrap_or_default();
    let width = lines.iter().map(|line| line.cells.len()).max().unwrap_or(0);
    if lines.len() * width * size_of::<String>() > MOST_BYTES {
        return Err(too_large(name));
    }
    let margin = lines
        .iter()
        .filter_map(|line| line.cells.iter().position(|cell| !cell.is_empty()))
        .min()
        .unwrap_or(0);
    let squared = move |mut line: Line| {
        line.cells.resize(width, String::new());
        line.cells.drain(..margin);
        Ok(line)
    };
    table::records(
        lines.into_iter().map(squared),
        name.to_owned(),
        options,
        notes,
    )
}

/// A cell as the same table saved as CSV would have it, with dates in ISO form.
fn text(cell: Data) -> String {
    match cell {
        Data::String(text) => text.replace("\r\n", "\n"),
        Data::DateTime(moment) if moment.is_datetime() => match moment.to_ymd_hms_milli() {
            (.., hour, minute, second, _) if moment.as_f64() < 1.0 => {
                format!("{hour:02}:{minute:02}:{second:02}")
            }
            (year, month, day, 0, 0, 0, _) => format!("{year:04}-{month:02}-{day:02}"),
            (year, month, day, hour, minute, second, _) => {
                format!("{year:04}-{month:02}-{day:02}T{hour:02}:{minute:02}:{second:02}")
            }
        },
        other => other.to_string(),
    }
}
