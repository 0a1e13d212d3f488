//! Finds what a stray quotation mark has done to a row.

use crate::annotate::files::Quotes;

const LINE_ENDS: [char; 2] = ['\r', '\n'];

/// Why a row cannot be trusted.
#[derive(Debug, PartialEq, thiserror::Error)]
pub enum StrayQuote {
    #[error(
        "a quote opens in this row and never closes; close it, or double it, \
         or give --quotes none if the file quotes no cells"
    )]
    Unclosed,
    #[error(
        "a quote opens in this row and closes in the middle of a cell, so it would swallow what \
         is between; close it, or double it, or give --quotes none if the file quotes no cells"
    )]
    ClosedElsewhere,
    #[error(
        "a quote opens in this row, and would make one cell of {0} lines that each look like a \
         row; if they are, give --quotes none, and if not, --quotes csv"
    )]
    SwallowsRows(usize),
    #[error(
        "a quoted cell has a backslash before a quote; give --quotes backslash if that stands \
         for the quote, or --quotes csv if both are text"
    )]
    Backslash,
}

/// Holds a row's cells against the text that they were parsed from.
pub struct QuoteCheck {
    pub delimiter: char,
    /// What the user has said of the file's quotes. Without that, a doubtful row is refused.
    pub stated: Option<Quotes>,
}

impl QuoteCheck {
    /// Gives a cell like `"Bent" lid` its quotation marks back. `written` begins with the row.
    pub fn mend(&self, written: &str, cells: &mut [String]) -> Result<(), StrayQuote> {
        let mut rest = written;

        for cell in cells.iter_mut() {
            let length = match rest.strip_prefix('"') {
                Some(inside) => self.mend_quoted(inside, cell)?,
                None => self.mend_bare(cell),
            };
            rest = rest.get(length + 1..).unwrap_or_default();
        }

        match self.rows_in(written, cells.len()) {
            Some(rows) if self.stated.is_none() => Err(StrayQuote::SwallowsRows(rows)),
            _ => Ok(()),
        }
    }

    /// Returns the length of the cell as it is written.
    fn mend_bare(&self, cell: &mut String) -> usize {
        let length = cell.len();
        if self.stated == Some(Quotes::Backslash) {
            *cell = unescape(cell);
        }
        length
    }

    /// `inside` follows the cell's opening mark. Returns the length of the cell as it is written.
    fn mend_quoted(&self, inside: &str, cell: &mut String) -> Result<usize, StrayQuote> {
        let is_boundary = |letter: char| letter == self.delimiter || LINE_ENDS.contains(&letter);

        let has_backslashes = self.stated == Some(Quotes::Backslash);
        let end = if has_backslashes {
            unescaped_mark(inside)
        } else {
            closing_mark(inside)
        };
        let end = end.ok_or(StrayQuote::Unclosed)?;
        let after = &inside[end + 1..];
        let tail = &after[..after.find(is_boundary).unwrap_or(after.len())];
        let length = 1 + end + 1 + tail.len();

        if tail.trim().is_empty() && has_backslashes {
            *cell = unescape(&inside[..end]);
        } else if tail.trim().is_empty() {
            cell.truncate(cell.len().saturating_sub(tail.len()));
        } else if self.stated.is_none() && inside[..end].ends_with('\\') {
            return Err(StrayQuote::Backslash);
        } else if inside[..end].contains(is_boundary) {
            return Err(StrayQuote::ClosedElsewhere);
        } else {
            *cell = format!("\"{}", &inside[..length - 1]);
        }
        Ok(length)
    }

    /// How many lines `written` has, if there are several and each would be a row of that `width`.
    fn rows_in(&self, written: &str, width: usize) -> Option<usize> {
        let is_row = |line: &str| {
            let mut later_cells = line.split(self.delimiter).skip(1);
            // In prose, a space follows a comma.
            later_cells.clone().count() + 1 == width
                && !later_cells.any(|cell| cell.starts_with(' '))
        };
        let mut lines = written.split(LINE_ENDS).filter(|line| !line.is_empty());

        let count = lines.clone().count();
        (width > 1 && count > 1 && lines.all(is_row)).then_some(count)
    }
}

/// Where the first quotation mark is that is not doubled.
fn closing_mark(inside: &str) -> Option<usize> {
    let mut from = 0;
    loop {
        let mark = from + inside[from..].find('"')?;
        if !inside[mark + 1..].starts_with('"') {
            return Some(mark);
        }
        from = mark + 2;
    }
}

/// Where the first quotation mark is that no backslash escapes.
fn unescaped_mark(inside: &str) -> Option<usize> {
    let mut is_escaped = false;

    for (index, byte) in inside.bytes().enumerate() {
        if byte == b'"' && !is_escaped {
            return Some(index);
        }
        is_escaped = byte == b'\\' && !is_escaped;
    }
    None
}

/// The parser drops every backslash, but some programs leave that of `C:\data` single.
fn unescape(text: &str) -> String {
    let parts = text.split(r"\\").map(|part| part.replace(r#"\""#, "\""));
    Vec::from_iter(parts).join(r"\")
}
