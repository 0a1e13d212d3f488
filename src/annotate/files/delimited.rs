//! CSV and its kin.

use std::io::Read;

use anyhow::Result;

use super::{
    Options, Records,
    table::{self, Line},
};
use crate::text::invalid;

/// A last row of our own. The parser lets an unclosed quote swallow the rest of the file, and so this too.
const END: &str = "\u{1}end of the table\u{1}";

/// `start` is the beginning of `text`.
pub fn open(
    text: impl Read + Send + 'static,
    start: &str,
    name: String,
    options: &Options,
    notes: &mut Vec<String>,
) -> Result<Records> {
    // Excel's own way to name the separator.
    let declared = start
        .lines()
        .next()
        .and_then(|line| line.trim_matches('"').strip_prefix("sep="))
        .and_then(|rest| rest.bytes().next());
    let delimiter = options
        .delimiter
        .or(declared)
        .unwrap_or_else(|| sniff(start, name.to_lowercase().ends_with(".tsv")));
    let meter = super::bounded::Meter::default();
    let text = meter
        .watch(text)
        .chain(std::io::Cursor::new(format!("\n{END}\n")));
    let mut reader = reader(text, delimiter, delimiter != b'\t' || quotes_are_csv(start));
    let (file, mut record) = (name.clone(), csv::StringRecord::new());
    let lines = std::iter::from_fn(move || match reader.read_record(&mut record) {
        Ok(false) => None,
        Ok(true) if &record[0] == END => None,
        Ok(true) => {
            meter.reset();
            let breaks = record.as_slice().matches('\n').count() as u64;
            let after = reader.position().line();
            Some(if record.as_slice().contains(END) {
                Err(invalid!(
                    "{file}:{}: a quote opens in this row and never closes; close it, or double it",
                    after - breaks
                ))
            } else {
                Ok(Line {
                    number: after - 1 - breaks,
                    cells: record.iter().map(str::to_owned).collect(),
                })
            })
        }
        Err(error) => Some(Err(invalid!(
            "{file}:{}: {error}",
            record.position().map_or(1, csv::Position::line)
        ))),
    });
    table::records(lines.skip(declared.iter().count()), name, options, notes)
}

fn reader<R: Read>(text: R, delimiter: u8, quoting: bool) -> csv::Reader<R> {
    csv::ReaderBuilder::new()
        .delimiter(delimiter)
        .quoting(quoting)
        .has_headers(false)
        .flexible(true)
        .from_reader(text)
}

/// The separator that gives the most rows of one width, header included. With none, a comma.
fn sniff(start: &str, tabs_first: bool) -> u8 {
    let score = |delimiter: &u8| {
        let rows = reader(start.as_bytes(), *delimiter, true)
            .into_records()
            .take(200)
            .flatten();
        let rows: Vec<_> = rows
            .filter(|row| row.iter().any(|cell| !cell.trim().is_empty()))
            .collect();
        let header = rows.iter().take(12).position(|row| row.len() > 1)?;
        let width = rows[header..]
            .iter()
            .take(4)
            .map(csv::StringRecord::len)
            .max_by_key(|width| rows.iter().filter(|row| row.len() == *width).count())?;
        let even = rows.iter().filter(|row| row.len() == width).count();
        (width > 1 && 2 * even >= rows.len() - header).then_some((even, width))
    };
    let candidates: &[u8] = if tabs_first { b"|;,\t" } else { b"|\t;," };
    // A name that stands alone at the top heads a single column, whatever its cells hold.
    let lone = start
        .lines()
        .next()
        .is_some_and(|line| line.trim().eq_ignore_ascii_case("text"));
    let best = candidates
        .iter()
        .filter(|_| !lone)
        .filter_map(|delimiter| Some((score(delimiter)?, *delimiter)))
        .max_by_key(|(score, _)| *score);
    best.map_or(if tabs_first { b'\t' } else { b',' }, |(_, delimiter)| {
        delimiter
    })
}

/// Many tab-separated files use no quoting, and have cells like `"Good" food`.
fn quotes_are_csv(start: &str) -> bool {
    let Ok(quoted_cell) = regex::Regex::new(r#"(?:^|[\t\n])"(?:[^"]|"")*(?:"|$)"#) else {
        return true;
    };
    quoted_cell
        .find_iter(start)
        .all(|cell| matches!(start.as_bytes().get(cell.end()), None | Some(b'\t' | b'\n')))
}
