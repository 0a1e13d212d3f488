//! Finds what a stray quotation mark has done to a row.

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
}

/// Holds a row's cells against the text that they were parsed from.
pub struct QuoteCheck {
    pub delimiter: char,
    /// Whether even proper quotes are refused, if they stand around whole rows.
    pub doubts_whole_rows: bool,
}

impl QuoteCheck {
    /// Gives a cell like `"Bent" lid` its quotation marks back. `written` begins with the row.
    pub fn mend(&self, written: &str, cells: &mut [String]) -> Result<(), StrayQuote> {
        let mut rest = written;

        for cell in cells.iter_mut() {
            let length = match rest.strip_prefix('"') {
                Some(inside) => self.mend_quoted(inside, cell)?,
                None => cell.len(),
            };
            rest = rest.get(length + 1..).unwrap_or_default();
        }

        match self.rows_in(written, cells.len()) {
            Some(rows) if self.doubts_whole_rows => Err(StrayQuote::SwallowsRows(rows)),
            _ => Ok(()),
        }
    }

    /// `inside` follows the cell's opening mark. Returns the length of the cell as it is written.
    fn mend_quoted(&self, inside: &str, cell: &mut String) -> Result<usize, StrayQuote> {
        let is_boundary = |letter: char| letter == self.delimiter || LINE_ENDS.contains(&letter);

        let end = closing_mark(inside).ok_or(StrayQuote::Unclosed)?;
        let after = &inside[end + 1..];
        let tail = &after[..after.find(is_boundary).unwrap_or(after.len())];
        let length = 1 + end + 1 + tail.len();

        if tail.trim().is_empty() {
            cell.truncate(cell.len().saturating_sub(tail.len()));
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
