//! Tells from the beginning of a text whether it is a table, and how its cells are written.

use crate::annotate::files::table::{Line, MAX_HEADER_DEPTH, looks_like_data};

/// How many rows a delimiter is guessed from.
const SAMPLED_ROWS: usize = 200;
/// The table's width is taken to be that of one of this many rows from the header on.
const WIDTH_CANDIDATES: usize = 4;

/// How much a text is like a table.
pub enum Resemblance {
    Table,
    /// Each line has as many tabs as the next, but the first is no header.
    HeaderlessTable,
    None,
}

pub fn reader_builder(delimiter: u8) -> csv::ReaderBuilder {
    let mut builder = csv::ReaderBuilder::new();
    builder
        .delimiter(delimiter)
        .has_headers(false)
        .flexible(true);
    builder
}

/// A text is plainly a table if a spreadsheet could have saved it, with a header and with tabs. Any
/// other delimiter is common in prose, and counts only under a header with a usual name.
pub fn resemblance(sample: &str) -> Resemblance {
    let has_known_header = |delimiter: u8| {
        let lines = sample_lines(sample, delimiter);
        let is_header = |line: &Line| line.filled_cells() > 1 && line.usual_names(None) > 0;
        let is_bare = |cell: &String| !cell.starts_with(' ');

        // Only a spreadsheet's own format may have a title.
        let depth = if delimiter == b'\t' {
            MAX_HEADER_DEPTH
        } else {
            1
        };
        let header = lines.iter().take(depth).find(|line| is_header(line));
        header.is_some_and(|header| header.cells.iter().all(is_bare))
    };
    if declared_delimiter(sample).is_some() || b"\t,;|".iter().copied().any(has_known_header) {
        return Resemblance::Table;
    }

    let lines = sample_lines(sample, b'\t');
    let [first, below @ ..] = &lines[..] else {
        return Resemblance::None;
    };
    let is_rectangle = below
        .iter()
        .all(|line| line.cells.len() == first.cells.len());

    if !is_rectangle || below.is_empty() || first.filled_cells() < 2 {
        Resemblance::None
    } else if looks_like_data(first, below) {
        Resemblance::HeaderlessTable
    } else {
        Resemblance::Table
    }
}

/// The first rows that are not blank.
fn sample_lines(sample: &str, delimiter: u8) -> Vec<Line> {
    // Reading from a string cannot fail.
    reader_builder(delimiter)
        .quoting(delimiter != b'\t' || quotes_whole_cells(sample))
        .from_reader(sample.as_bytes())
        .into_records()
        .take(SAMPLED_ROWS)
        .flatten()
        .map(|row| Line::new(0, row.iter().map(str::to_owned).collect()))
        .filter(|line| !line.is_blank())
        .collect()
}

/// Excel's way to name the delimiter is a first line such as `sep=;`.
pub fn declared_delimiter(sample: &str) -> Option<u8> {
    let first_line = sample.lines().next()?.trim_matches('"');
    first_line.strip_prefix("sep=")?.bytes().next()
}

/// The delimiter that gives the most rows of one width. With none, what the file's name suggests.
pub fn guess_delimiter(sample: &str, extension: &str) -> u8 {
    let is_tsv = matches!(extension, "tsv" | "txt");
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
    if let Some((delimiter, _)) = best {
        return delimiter;
    }

    // Rows that omit their last columns have no one width, so only the header tells.
    let in_header = |delimiter: &u8| first_line.matches(char::from(*delimiter)).count();
    candidates
        .into_iter()
        .max_by_key(in_header)
        .unwrap_or(usual)
}

/// How well a delimiter makes a table of a sample. The greater is the better.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Fit {
    /// Comes first, since a wrong delimiter makes more rows of a cell that has line ends.
    is_rectangle: bool,
    rows_of_width: usize,
    width: usize,
}

/// `None` unless `delimiter` gives at least half of the rows the same number of cells, over one.
fn fit_of(delimiter: u8, sample: &str) -> Option<Fit> {
    let lines = sample_lines(sample, delimiter);
    let widths: Vec<usize> = lines.iter().map(|line| line.cells.len()).collect();

    let header = widths
        .iter()
        .take(MAX_HEADER_DEPTH)
        .position(|width| *width > 1)?;
    let table = &widths[header..];

    let fit_with = |&width: &usize| Fit {
        is_rectangle: widths.len() > 1 && widths.iter().all(|other| *other == width),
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
pub fn quotes_whole_cells(sample: &str) -> bool {
    // The pattern is fixed, and always compiles.
    let Ok(quoted_start) = regex::Regex::new(r#"(?:^|[\t\n])"(?:[^"]|"")*(?:"|$)"#) else {
        return true;
    };

    quoted_start.find_iter(sample).all(|quoted| {
        let next_byte = sample.as_bytes().get(quoted.end());
        matches!(next_byte, None | Some(b'\t' | b'\n'))
    })
}
