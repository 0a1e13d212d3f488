//! JSON lines and JSON lists, both read one record at a time.

use std::{
    io::{self, BufRead, BufReader, Read},
    sync::mpsc::{SyncSender, sync_channel},
};

use anyhow::Result;
use serde::de::{Deserialize, Deserializer, SeqAccess, Visitor};
use serde_json::Value;

use super::{
    bounded::ByteCounter,
    record::{Record, Records},
};
use crate::text::{decode, invalid, json};

/// How many records of a list may be parsed before they are asked for.
const QUEUED_RECORDS: usize = 64;

/// What a JSON document is as a whole.
#[derive(Debug, Clone, Copy)]
pub enum TopLevel {
    List,
    OneValue,
}

/// A record for each line that is not blank.
pub fn lines(text: impl Read + Send + 'static, name: String) -> Records {
    let counter = ByteCounter::default();
    let lines = BufReader::new(counter.limit(text)).lines();

    Box::new(lines.zip(1..).filter_map(move |(line, number)| {
        counter.reset();
        parse_line(line, &format!("{name}:{number}")).transpose()
    }))
}

fn parse_line(line: io::Result<String>, place: &str) -> Result<Option<Record>> {
    let line = line.map_err(|error| decode::unreadable(place, &error))?;
    if line.trim().is_empty() {
        return Ok(None);
    }

    match serde_json::from_str(&line) {
        Ok(value) => Ok(Some(Record::given(value, place))),
        Err(error) => Err(invalid!(
            "{place}:{}: not valid JSON: {}; give one whole value on each line",
            error.column(),
            json::reason(&error)
        )),
    }
}

/// A record for each entry of a list, or for the document's one value.
///
/// Serde hands a list's entries to a visitor and cannot be paused, so it runs on its own thread.
pub fn document(text: impl Read + Send + 'static, name: String, top_level: TopLevel) -> Records {
    let (sender, receiver) = sync_channel(QUEUED_RECORDS);
    let parser = DocumentParser {
        sender,
        name,
        counter: ByteCounter::default(),
    };

    std::thread::spawn(move || {
        if let Err(error) = parser.parse(text, top_level) {
            parser.send_error(&error);
        }
    });
    Box::new(receiver.into_iter())
}

/// Sends each record as it is parsed. Sending fails only when nobody wants any more.
struct DocumentParser {
    sender: SyncSender<Result<Record>>,
    name: String,
    counter: ByteCounter,
}

impl DocumentParser {
    fn parse(&self, text: impl Read, top_level: TopLevel) -> serde_json::Result<()> {
        let text = BufReader::new(self.counter.limit(text));
        let mut deserializer = serde_json::Deserializer::from_reader(text);

        match top_level {
            TopLevel::List => deserializer.deserialize_seq(self)?,
            TopLevel::OneValue => {
                self.send(Value::deserialize(&mut deserializer)?, 1);
            }
        }
        deserializer.end()
    }

    /// Returns whether more records are wanted.
    fn send(&self, value: Value, number: usize) -> bool {
        self.counter.reset();
        let record = Record::given(value, &format!("{}, entry {number}", self.name));
        self.sender.send(Ok(record)).is_ok()
    }

    fn send_error(&self, error: &serde_json::Error) {
        let problem = if error.is_io() {
            error.to_string()
        } else {
            format!("not valid JSON: {}; mend it there", json::reason(error))
        };
        let place = format!("{}:{}:{}", self.name, error.line(), error.column());

        // If nobody reads any more, the error is only that the list was left unfinished.
        let _ = self.sender.send(Err(invalid!("{place}: {problem}")));
    }
}

impl<'de> Visitor<'de> for &DocumentParser {
    type Value = ();

    fn expecting(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        f.write_str("a list")
    }

    fn visit_seq<List: SeqAccess<'de>>(self, mut list: List) -> Result<(), List::Error> {
        let mut number = 1;
        while let Some(value) = list.next_element()? {
            let wants_more = self.send(value, number);
            if !wants_more {
                break;
            }
            number += 1;
        }
        Ok(())
    }
}
