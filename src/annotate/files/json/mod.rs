//! JSON lines and JSON documents.
//!
//! A `document` may hold its records in several ways. A first pass makes an `outline` of it, from
//! which its `layout` is told. `mend` lets through what Python and JavaScript write beyond JSON.

mod document;
mod layout;
mod mend;
mod outline;
mod transpose;

use anyhow::Result;

use self::mend::Mender;
use super::{
    bounded::filled_lines,
    notes::Notes,
    record::{Record, Records},
    source::Text,
};
use crate::text::{invalid, json};

pub use self::{document::document, mend::mended};

/// A record for each line that is not blank.
pub fn lines(text: &Text, notes: &Notes) -> Records {
    let notes = notes.clone();
    let to_record = move |line: Result<(String, String)>| {
        let (line, place) = line?;
        parse_line(&line, &place, &notes)
    };

    Box::new(filled_lines(text).map(to_record))
}

fn parse_line(line: &str, place: &str, notes: &Notes) -> Result<Record> {
    let parsed = serde_json::from_str(line).or_else(|_| {
        let line = line.trim_start_matches('\u{feff}');
        let report = |remark, _| notes.count(remark, place);
        serde_json::from_reader(Mender::new(line.as_bytes(), report))
    });

    match parsed {
        Ok(value) => Ok(Record::given(value, place)),
        Err(error) => Err(invalid!(
            "{place}:{}: not valid JSON: {}; give one whole value on each line, and nothing else",
            error.column(),
            json::reason(&error)
        )),
    }
}
