//! Turns rows of cells into records: finds the header, and holds each row to it.

use std::collections::HashSet;

use anyhow::Result;
use serde_json::Value;

use super::{Options, Record, Records};
use crate::text::{count, excerpt, fold, invalid};

/// How far down a header is looked for.
const TITLE_ROWS: usize = 12;

pub struct Line {
    pub number: u64,
    pub cells: Vec<String>,
}

impl Line {
    fn filled(&self) -> usize {
        self.cells
            .iter()
            .filter(|cell| !cell.trim().is_empty())
            .count()
    }

    /// How many of its cells are a usual name of a column.
    fn usual_names(&self, options: &Options) -> usize {
        let known: HashSet<String> = ["id", "item", "text"]
            .into_iter()
            .chain(options.id_column.as_deref())
            .map(fold)
            .collect();
        known
            .iter()
            .filter(|name| self.cells.iter().any(|cell| fold(cell) == **name))
            .count()
    }

    fn names_a_column(&self, options: &Options) -> bool {
        self.usual_names(options) > 0
    }
}

pub fn records(
    lines: impl Iterator<Item = Result<Line>> + Send + 'static,
    name: String,
    options: &Options,
    notes: &mut Vec<String>,
) -> Result<Records> {
    let from = options.header.unwrap_or(0);
    let mut lines = lines.filter(move |line| {
        line.as_ref()
            .map_or(true, |line| line.filled() > 0 && line.number >= from)
    });
    let mut top: Vec<Line> = lines.by_ref().take(TITLE_ROWS).collect::<Result<_>>()?;
    if top.is_empty() {
        return Ok(Box::new(std::iter::empty()));
    }
    let titles = if options.header.is_some() {
        0
    } else {
        count_titles(&top, &name, options)?
    };
    let mut rest = top.split_off(titles).into_iter();
    let Some(header) = rest.next() else {
        return Ok(Box::new(std::iter::empty()));
    };
    if titles > 0 {
        notes.push(format!(
            "{name}: took line {} as the header, and what is above it as a title; --header chooses another",
            header.number
        ));
    }
    let columns: Vec<String> = header
        .cells
        .iter()
        .map(|cell| cell.trim().to_owned())
        .collect();
    if let Some(twice) = columns
        .iter()
        .enumerate()
        .find(|(index, column)| !column.is_empty() && columns[..*index].contains(column))
    {
        return Err(invalid!(
            "{name}:{}: two columns are named `{}`; rename one",
            header.number,
            twice.1
        ));
    }
    Ok(Box::new(
        rest.map(Ok)
            .chain(lines)
            .map(move |line| record(line?, &columns, &name)),
    ))
}

/// How many rows stand above the header. A title has fewer cells than the table under it.
fn count_titles(top: &[Line], name: &str, options: &Options) -> Result<usize> {
    let first = &top[0];
    if first.names_a_column(options) {
        return Ok(0);
    }
    let is_title = |line: &Line| line.filled() == 1 && !line.cells[0].trim().is_empty();
    let titles = top.iter().take_while(|line| is_title(line)).count();
    let named = top.iter().position(|line| line.names_a_column(options));
    let set_apart = |index: usize| top[index].number > top[index - 1].number + 1;
    match named {
        Some(index)
            if index <= titles
                || top[index].usual_names(options) > 1
                || top[..index]
                    .iter()
                    .all(|line| line.filled() < top[index].filled()) =>
        {
            Ok(index)
        }
        Some(index) if fold(&top[index].cells[0]) == "id" => Err(invalid!(
            "{name}: line {} or line {} could be the header; give its line with --header",
            first.number,
            top[index].number
        )),
        _ if titles == 0 => Ok(0),
        _ if titles < top.len() && (set_apart(titles) || first.cells.len() > 1) => Ok(titles),
        // One column, with nothing to suggest a title.
        _ if titles == top.len()
            && !(titles > 1 && set_apart(1) && first.cells[0].trim().contains(' ')) =>
        {
            Ok(0)
        }
        _ => Err(invalid!(
            "{name}:{}: “{}” could be a title or the header of a single column (whose cells then need quotes around any \
             separator); give the header's line with --header",
            first.number,
            excerpt(&first.cells[0], 40)
        )),
    }
}

fn record(Line { number, cells }: Line, columns: &[String], name: &str) -> Result<Record> {
    let place = format!("{name}:{number}");
    let named = columns
        .iter()
        .rposition(|column| !column.is_empty())
        .map_or(0, |last| last + 1);
    if cells.len() < named
        || cells
            .iter()
            .skip(columns.len())
            .any(|cell| !cell.trim().is_empty())
    {
        let (cells, columns) = (count(cells.len(), "cell"), count(named, "column"));
        return Err(invalid!(
            "{place}: this row has {cells} but the header has {columns}; quote any cell that holds a separator"
        ));
    }
    let cell = |(index, (column, cell)): (usize, (&String, String))| match column.is_empty() {
        true => (!cell.trim().is_empty())
            .then(|| (format!("column {}", index + 1), Value::String(cell))),
        false => Some((column.clone(), Value::String(cell))),
    };
    Ok(Record {
        value: Value::Object(
            columns
                .iter()
                .zip(cells)
                .enumerate()
                .filter_map(cell)
                .collect(),
        ),
        place,
        is_text: true,
    })
}
