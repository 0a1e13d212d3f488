//! A text with an item on each line.

use anyhow::Result;
use serde_json::json;

use super::{
    bounded::filled_lines,
    record::{Cells, Record, Records},
    source::Text,
};

pub fn open(text: &Text) -> Records {
    let to_record = |line: Result<(String, String)>| {
        let (text, place) = line?;
        Ok(Record::new(json!({"text": text}), place, Cells::Written))
    };

    Box::new(filled_lines(text).map(to_record))
}
