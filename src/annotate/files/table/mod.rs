//! Turns the lines of a table into records, with the header's names as their keys.
//!
//! `header` finds the first row of the header, which may have a title above it. `names` finds its
//! further rows, and names the columns. `rows` reads each `line` below it.

mod header;
mod line;
mod names;
mod rows;

use anyhow::Result;

use self::rows::Rows;
use super::{
    notes::Notes,
    options::{Header, Options},
    record::{Cells, Records, no_records},
};
use crate::text::{fold, invalid, listed};

pub use self::{header::MAX_HEADER_DEPTH, line::Line, names::looks_like_data};

/// How many lines the header is told from.
const TOP_LINES: usize = 50;
/// What pandas calls its index, once it has read a file in which that had no name.
const UNNAMED_INDEX: &str = "Unnamed: 0";

/// A table that is about to be read.
pub struct Table<'a> {
    /// That of its file.
    pub name: &'a str,
    pub cells: Cells,
    pub options: &'a Options,
    pub notes: &'a Notes,
}

impl Table<'_> {
    /// A record for each line below the header that is not blank.
    pub fn records(
        &self,
        lines: impl Iterator<Item = Result<Line>> + Send + 'static,
    ) -> Result<Records> {
        let first_number = match &self.options.header {
            Header::Lines(numbers) => *numbers.start(),
            Header::Detect | Header::Absent => 0,
        };
        let mut lines = lines.filter(move |line| match line {
            Ok(line) => !line.is_blank() && line.number >= first_number,
            Err(_) => true,
        });

        let mut top: Vec<Line> = lines.by_ref().take(TOP_LINES).collect::<Result<_>>()?;
        if top.is_empty() && first_number > 1 {
            let name = self.name;
            return Err(invalid!(
                "{name}: ends before line {first_number}; check --header"
            ));
        }
        if top.is_empty() {
            return Ok(no_records());
        }

        let header = self.take_header(&mut top)?;
        let mut rows = self.rows(header, &top);

        let body = top.into_iter().map(Ok).chain(lines);
        let to_record = move |line: Result<Line>| line.and_then(|line| rows.record(line));
        Ok(Box::new(body.map(to_record).filter_map(Result::transpose)))
    }

    /// Takes the header's rows, and any title, off the `top` lines.
    fn take_header(&self, top: &mut Vec<Line>) -> Result<Vec<Line>> {
        let height = match &self.options.header {
            Header::Absent => 0,
            Header::Lines(numbers) => {
                let is_within = |line: &&Line| numbers.contains(&line.number);
                top.iter().take_while(is_within).count().max(1)
            }
            Header::Detect => {
                self.drop_title(top)?;
                self.detect_height(&top[0], &top[1..])
            }
        };

        Ok(top.drain(..height).collect())
    }

    fn drop_title(&self, top: &mut Vec<Line>) -> Result<()> {
        let candidates = &top[..top.len().min(MAX_HEADER_DEPTH)];
        let title_lines = header::find(candidates, self.name, self.options)?;
        top.drain(..title_lines);

        if title_lines > 0 {
            self.notes.say(format!(
                "{}: took line {} as the header, and what is above it as a title; \
                 --header chooses another",
                self.name, top[0].number
            ));
        }
        Ok(())
    }

    /// How many rows the header has that begins with `first`.
    fn detect_height(&self, first: &Line, below: &[Line]) -> usize {
        let name = self.name;
        let number = first.number;

        let further = names::further_rows(first, below);
        if let Some(last) = below[..further].last() {
            self.notes.say(format!(
                "{name}: took lines {number} to {} as the header; --header {number} takes only \
                 the first.",
                last.number
            ));
        } else if looks_like_data(first, below) {
            self.notes.say(format!(
                "{name}:{number}: took {} as the header, but it looks like data; \
                 if it is, give --no-header.",
                names::quote(first)
            ));
        } else if let [next, rest @ ..] = below
            && names::may_be_second_row(first, next, rest)
        {
            self.notes.say(format!(
                "{name}:{second}: took {} as data, but it looks like part of the header; \
                 if it is, give --header {number}-{second}.",
                names::quote(next),
                second = next.number
            ));
        }
        1 + further
    }

    fn rows(&self, header: Vec<Line>, body: &[Line]) -> Rows {
        let columns = self.columns(&header, body);

        Rows {
            name: self.name.to_owned(),
            cells: self.cells,
            has_index: self.has_index(&columns, body),
            is_spaced: self.is_spaced(&header),
            columns,
            header,
            notes: self.notes.clone(),
            begins_with_id: false,
        }
    }

    fn columns(&self, header: &[Line], body: &[Line]) -> Vec<String> {
        if header.is_empty() {
            let width = body.iter().map(|line| line.cells.len()).max().unwrap_or(0);
            return (1..=width)
                .map(|number| format!("column{number}"))
                .collect();
        }

        let mut columns = names::of(header);
        let renamed = names::number_repeats(&mut columns);
        if !renamed.is_empty() {
            self.notes.say(format!(
                "{}: columns that repeat a name got a number: {}.",
                self.name,
                listed(renamed)
            ));
        }
        columns
    }

    /// Whether the first column is the unnamed one in which pandas and R count the rows.
    fn has_index(&self, columns: &[String], body: &[Line]) -> bool {
        let [first, _, ..] = columns else {
            return false;
        };
        let flag_name = if first.is_empty() { "column 1" } else { first };
        let is_chosen = self.options.id_column.as_deref().map(fold) == Some(fold(flag_name));

        let has_index = (first.is_empty() || first == UNNAMED_INDEX)
            && !is_chosen
            && !body.is_empty()
            && body.iter().all(|line| line.cell(0).parse::<u64>().is_ok());
        if has_index {
            self.notes.say(format!(
                "{}: left out the first column, an unnamed index; --id \"{flag_name}\" takes it \
                 for the ids.",
                self.name
            ));
        }
        has_index
    }

    fn is_spaced(&self, header: &[Line]) -> bool {
        let Some([_, others @ ..]) = header.first().map(|row| &row.cells[..]) else {
            return false;
        };

        self.cells == Cells::Written
            && !others.is_empty()
            && others.iter().all(|cell| cell.starts_with(' '))
    }
}
