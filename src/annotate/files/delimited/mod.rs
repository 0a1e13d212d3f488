//! CSV, and the same with tabs, semicolons or bars between the cells.
//!
//! `sniff` guesses how the cells are written. The crate csv parses them, and finds a reading for
//! any text at all. So `quotes` holds each row against its source, to see what a stray quote did.

mod quotes;
mod sniff;

use std::io::{self, Read};

use anyhow::Result;
use csv::StringRecord;

use self::quotes::QuoteCheck;
use super::{
    bounded::ByteCounter,
    notes::{Notes, Remark},
    options::{Options, Quotes},
    record::{Cells, Records},
    source::Text,
    table::{Line, Table},
};
use crate::text::invalid;

pub use self::sniff::{Resemblance, resemblance};

const SEVERAL_LINES: Remark = Remark {
    noun: "row",
    sentence: "Quotes join several lines in {}; --quotes none takes each line by itself",
};

pub fn open(text: &Text, options: &Options, notes: &Notes) -> Result<Records> {
    let sample = &text.sample;
    let declared = sniff::declared_delimiter(sample);
    let delimiter = match options.delimiter.or(declared) {
        Some(delimiter) => delimiter,
        None => sniff::guess_delimiter(sample, &text.extension()),
    };
    let has_quoting = match options.quotes {
        Some(quotes) => quotes != Quotes::None,
        None => delimiter != b'\t' || sniff::quotes_whole_cells(sample),
    };
    let has_backslashes = options.quotes == Some(Quotes::Backslash);

    let counter = ByteCounter::default();
    let reader = sniff::reader_builder(delimiter)
        .quoting(has_quoting)
        .escape(has_backslashes.then_some(b'\\'))
        .double_quote(!has_backslashes)
        .from_reader(Recorder::new(counter.limit(text.as_written())));
    let check = QuoteCheck {
        delimiter: delimiter.into(),
        stated: options.quotes,
    };
    let lines = Lines {
        reader,
        counter,
        check: has_quoting.then_some(check),
        name: text.name().to_owned(),
        notes: notes.clone(),
        row: StringRecord::new(),
        numbering: Numbering::default(),
    };

    let table = Table {
        name: text.name(),
        cells: Cells::Written,
        options,
        notes,
    };
    table.records(lines.skip(usize::from(declared.is_some())))
}

/// The rows of a file, each with the number of the line on which it begins.
struct Lines<R> {
    reader: csv::Reader<Recorder<R>>,
    counter: ByteCounter,
    /// `None` where quotes mean nothing.
    check: Option<QuoteCheck>,
    name: String,
    notes: Notes,
    /// The last row that was read. Its memory is used again for the next.
    row: StringRecord,
    numbering: Numbering,
}

impl<R: Read> Lines<R> {
    fn read_line(&mut self) -> Result<Option<Line>> {
        let name = &self.name;
        let has_row = self.reader.read_record(&mut self.row).map_err(|error| {
            let line = self.row.position().map_or(1, csv::Position::line);
            invalid!("{name}:{line}: {error}")
        })?;
        if !has_row {
            return Ok(None);
        }
        self.counter.reset();

        let end = self.reader.position().byte();
        let source = String::from_utf8_lossy(self.reader.get_mut().take_until(end));
        let written = source.trim_start_matches(['\r', '\n']);
        let number = self.numbering.pass(&source[..source.len() - written.len()]);
        self.numbering.pass(written);

        let mut cells: Vec<String> = self.row.iter().map(str::to_owned).collect();
        if let Some(check) = &self.check
            && written.contains(['"', '\\'])
        {
            let checked = check.mend(written, &mut cells);
            checked.map_err(|problem| invalid!("{name}:{number}: {problem}"))?;

            // With no other cell, nothing can show whether that was meant.
            if matches!(&cells[..], [only] if only.contains(['\r', '\n'])) {
                self.notes.count(SEVERAL_LINES, &format!("{name}:{number}"));
            }
        }
        Ok(Some(Line::new(number, cells)))
    }
}

impl<R: Read> Iterator for Lines<R> {
    type Item = Result<Line>;

    fn next(&mut self) -> Option<Self::Item> {
        self.read_line().transpose()
    }
}

/// Counts lines that end in LF, CR LF or CR.
#[derive(Default)]
struct Numbering {
    ended_lines: u64,
    is_after_return: bool,
}

impl Numbering {
    /// Returns the number of the line that goes on after `text`.
    fn pass(&mut self, text: &str) -> u64 {
        for byte in text.bytes() {
            let ends_line = byte == b'\r' || (byte == b'\n' && !self.is_after_return);
            self.ended_lines += u64::from(ends_line);
            self.is_after_return = byte == b'\r';
        }
        self.ended_lines + 1
    }
}

/// Keeps what the parser has read, until it is asked for.
struct Recorder<R> {
    inner: R,
    bytes: Vec<u8>,
    /// How many of `bytes` have been asked for.
    taken: usize,
    /// Where in the file the rest of them begin.
    position: u64,
}

impl<R> Recorder<R> {
    fn new(inner: R) -> Self {
        Self {
            inner,
            bytes: Vec::new(),
            taken: 0,
            position: 0,
        }
    }

    /// The bytes from the last `end` up to this one.
    fn take_until(&mut self, end: u64) -> &[u8] {
        let start = self.taken;
        self.taken += (end - self.position) as usize;
        self.position = end;
        &self.bytes[start..self.taken]
    }
}

impl<R: Read> Read for Recorder<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.bytes.drain(..std::mem::take(&mut self.taken));

        let length = self.inner.read(buffer)?;
        self.bytes.extend_from_slice(&buffer[..length]);
        Ok(length)
    }
}
