//! CSV, and the same with tabs, semicolons or bars between the cells.

use std::io::{Cursor, Read};

use anyhow::Result;
use csv::StringRecord;

use super::{
    bounded::ByteCounter,
    header::{Line, MAX_HEADER_DEPTH},
    record::{Options, Records},
    table,
};
use crate::text::invalid;

/// A last row that is added to the text. The parser lets a quote that never closes run to the end
/// without an error, and this marker then shows up inside a cell.
const END_MARKER: &str = "\u{1}end of the table\u{1}";

/// How many rows a delimiter is guessed from.
const SAMPLED_ROWS: usize = 200;
/// The table's width is taken to be that of one of this many rows from the header on.
const WIDTH_CANDIDATES: usize = 4;

/// `sample` is the beginning of `text`.
pub fn open(
    text: impl Read + Send + 'static,
    sample: &str,
    name: String,
    options: &Options,
    notes: &mut Vec<String>,
) -> Result<Records> {
    let declared = declared_delimiter(sample);
    let delimiter = match options.delimiter.or(declared) {
        Some(delimiter) => delimiter,
        None => guess_delimiter(sample, &name),
    };
    let has_quoting = delimiter != b'\t' || quotes_whole_cells(sample);

    let counter = ByteCounter::default();
    let ending = Cursor::new(format!("\n{END_MARKER}\n"));
    let reader = reader_builder(delimiter)
        .quoting(has_quoting)
        .from_reader(counter.limit(text).chain(ending));
    let lines = Lines {
        reader,
        counter,
        name: name.clone(),
        row: StringRecord::new(),
    };

    let declaration_lines = usize::from(declared.is_some());
    table::records(lines.skip(declaration_lines), name, options, notes)
}

fn reader_builder(delimiter: u8) -> csv::ReaderBuilder {
    let mut builder = csv::ReaderBuilder::new();
    builder
        .delimiter(delimiter)
        .has_headers(false)
        .flexible(true);
    builder
}

/// The rows of a file, each with the number of the line on which it begins.
struct Lines<R> {
    reader: csv::Reader<R>,
    counter: ByteCounter,
    name: String,
    /// The last row that was read. Its memory is used again for the next.
    row: StringRecord,
}

impl<R: Read> Lines<R> {
    fn read_line(&mut self) -> Result<Option<Line>> {
        let name = &self.name;
        let has_row = self.reader.read_record(&mut self.row).map_err(|error| {
            let line = self.row.position().map_or(1, csv::Position::line);
            invalid!("{name}:{line}: {error}")
        })?;
        if !has_row || self.row.get(0) == Some(END_MARKER) {
            return Ok(None);
        }
        self.counter.reset();

        // Counted back from the row's end, since its own position may be a blank line before it.
        let next_line = self.reader.position().line();
        let line_feeds_inside = self.row.as_slice().matches('\n').count() as u64;
        if self.row.as_slice().contains(END_MARKER) {
            let line = next_line - line_feeds_inside;
            return Err(invalid!(
                "{name}:{line}: a quote opens in this row and never closes; close it, or double it"
            ));
        }

        Ok(Some(Line {
            number: next_line - 1 - line_feeds_inside,
            cells: self.row.iter().map(str::to_owned).collect(),
        }))
    }
}

impl<R: Read> Iterator for Lines<R> {
    type Item = Result<Line>;

    fn next(&mut self) -> Option<Self::Item> {
        self.read_line().transpose()
    }
}

/// Excel's way to name the delimiter is a first line such as `sep=;`.
fn declared_delimiter(sample: &str) -> Option<u8> {
    let first_line = sample.lines().next()?.trim_matches('"');
    first_line.strip_prefix("sep=")?.bytes().next()
}

/// The delimiter that gives the most rows of one width. With none, what the file's name suggests.
fn guess_delimiter(sample: &str, name: &str) -> u8 {
    let is_tsv = name.to_lowercase().ends_with(".tsv");
    // Of delimiters that fit equally well, the last wins.
    let candidates = if is_tsv { *b"|;,\t" } else { *b"|\t;," };
    let [.., usual] = candidates;

    // This header stands over a single column, whatever its cells hold.
    let first_line = sample.lines().next().unwrap_or_default();
    if first_line.trim().eq_ignore_ascii_case("text") {
        return usual;
    }

    let best = candidates
        .into_iter()
        .filter_map(|delimiter| Some((delimiter, fit_of(delimiter, sample)?)))
        .max_by_key(|(_, fit)| *fit);
    best.map_or(usual, |(delimiter, _)| delimiter)
}

/// How well a delimiter makes a table of a sample. The greater is the better.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Fit {
    rows_of_width: usize,
    width: usize,
}

/// `None` unless `delimiter` gives at least half of the rows the same number of cells, over one.
fn fit_of(delimiter: u8, sample: &str) -> Option<Fit> {
    // Reading from a string cannot fail.
    let widths: Vec<usize> = reader_builder(delimiter)
        .from_reader(sample.as_bytes())
        .into_records()
        .take(SAMPLED_ROWS)
        .flatten()
        .filter(|row| row.iter().any(|cell| !cell.trim().is_empty()))
        .map(|row| row.len())
        .collect();

    let header = widths
        .iter()
        .take(MAX_HEADER_DEPTH)
        .position(|width| *width > 1)?;
    let table = &widths[header..];

    let fit_with = |&width: &usize| Fit {
        rows_of_width: widths.iter().filter(|other| **other == width).count(),
        width,
    };
    let fit = table
        .iter()
        .take(WIDTH_CANDIDATES)
        .map(fit_with)
        .max_by_key(|fit| fit.rows_of_width)?;

    let is_table = fit.width > 1 && 2 * fit.rows_of_width >= table.len();
    is_table.then_some(fit)
}

/// Whether each cell that begins with a quotation mark also ends with one. Many tab-separated files
/// use no quoting, and have cells like `"Good" food`.
fn quotes_whole_cells(sample: &str) -> bool {
    // The pattern is fixed, and always compiles.
    let Ok(quoted_start) = regex::Regex::new(r#"(?:^|[\t\n])"(?:[^"]|"")*(?:"|$)"#) else {
        return true;
    };

    quoted_start.find_iter(sample).all(|quoted| {
        let next_byte = sample.as_bytes().get(quoted.end());
        matches!(next_byte, None | Some(b'\t' | b'\n'))
    })
}
