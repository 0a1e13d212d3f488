//! Turns the lines of a table into records, with the header's names as their keys.

use anyhow::Result;
use serde_json::{Map, Value};

use super::{
    header::{self, Line, MAX_HEADER_DEPTH},
    record::{Options, Record, Records, no_records},
};
use crate::text::{count, invalid};

/// A record for each line below the header that is not blank.
pub fn records(
    lines: impl Iterator<Item = Result<Line>> + Send + 'static,
    name: String,
    options: &Options,
    notes: &mut Vec<String>,
) -> Result<Records> {
    let first_number = options.header.unwrap_or(0);
    let mut lines = lines.filter(move |line| match line {
        Ok(line) => line.filled_cells() > 0 && line.number >= first_number,
        Err(_) => true,
    });

    let top = lines.by_ref().take(MAX_HEADER_DEPTH);
    let top = top.collect::<Result<Vec<Line>>>()?;
    let title_lines = match options.header {
        Some(_) => 0,
        None => header::find(&top, &name, options)?,
    };

    let mut top = top.into_iter().skip(title_lines);
    let Some(header) = top.next() else {
        return Ok(no_records());
    };
    if title_lines > 0 {
        notes.push(format!(
            "{name}: took line {} as the header, and what is above it as a title; \
             --header chooses another",
            header.number
        ));
    }

    let columns = column_names(&header, &name)?;
    let body = top.map(Ok).chain(lines);
    let to_record = move |line: Result<Line>| record(line?, &columns, &name);
    Ok(Box::new(body.map(to_record)))
}

/// A column without a name has the empty one.
fn column_names(header: &Line, name: &str) -> Result<Vec<String>> {
    let mut columns: Vec<String> = Vec::new();

    for cell in &header.cells {
        let column = cell.trim().to_owned();
        if !column.is_empty() && columns.contains(&column) {
            let line = header.number;
            return Err(invalid!(
                "{name}:{line}: two columns are named `{column}`; rename one"
            ));
        }
        columns.push(column);
    }
    Ok(columns)
}

fn record(line: Line, columns: &[String], name: &str) -> Result<Record> {
    let place = format!("{name}:{}", line.number);
    check_width(&line.cells, columns, &place)?;

    let mut fields = Map::new();
    for (index, (column, cell)) in columns.iter().zip(line.cells).enumerate() {
        if !column.is_empty() {
            fields.insert(column.clone(), cell.into());
        } else if !cell.trim().is_empty() {
            fields.insert(format!("column {}", index + 1), cell.into());
        }
    }

    Ok(Record {
        value: Value::Object(fields),
        place,
        is_text: true,
    })
}

/// A row must reach the last column that has a name, and have no text beyond the header's end.
fn check_width(cells: &[String], columns: &[String], place: &str) -> Result<()> {
    let last_named = columns.iter().rposition(|column| !column.is_empty());
    let needed = last_named.map_or(0, |index| index + 1);

    let mut extra_cells = cells.iter().skip(columns.len());
    let has_extra_text = extra_cells.any(|cell| !cell.trim().is_empty());
    if cells.len() < needed || has_extra_text {
        return Err(invalid!(
            "{place}: this row has {} but the header has {}; quote any cell that holds a separator",
            count(cells.len(), "cell"),
            count(needed, "column")
        ));
    }
    Ok(())
}
