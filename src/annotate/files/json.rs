//! JSON lines, and a JSON list, both a record at a time.

use std::{
    io::{BufRead, BufReader, Read},
    sync::mpsc::{SyncSender, sync_channel},
};

use anyhow::Result;
use serde::de::{Deserializer, SeqAccess, Visitor};
use serde_json::Value;

use super::{Record, Records, bounded::Meter};
use crate::text::{decode, invalid, json};

pub fn lines(text: impl Read + Send + 'static, name: String) -> Records {
    let meter = Meter::default();
    Box::new(
        BufReader::new(meter.watch(text))
            .lines()
            .zip(1..)
            .filter_map(move |(line, number)| {
                meter.reset();
                let place = format!("{name}:{number}");
                let value = match line {
                    Ok(line) if line.trim().is_empty() => return None,
                    Ok(line) => serde_json::from_str(&line).map_err(|error| {
                        invalid!(
                            "{place}:{}: not valid JSON: {}; give one whole value on each line",
                            error.column(),
                            json::reason(&error)
                        )
                    }),
                    Err(error) => Err(decode::unreadable(&place, &error)),
                };
                Some(value.map(|value| Record {
                    value,
                    place,
                    is_text: false,
                }))
            }),
    )
}

/// Serde pushes a list's entries rather than let them be pulled, so it runs on a thread of its own.
pub fn document(text: impl Read + Send + 'static, name: String, is_list: bool) -> Records {
    let (records, received) = sync_channel(64);
    std::thread::spawn(move || {
        let entries = Entries {
            records,
            name,
            meter: Meter::default(),
        };
        let mut reader =
            serde_json::Deserializer::from_reader(BufReader::new(entries.meter.watch(text)));
        let read = match is_list {
            true => reader.deserialize_seq(&entries),
            false => {
                serde::Deserialize::deserialize(&mut reader).map(|only| _ = entries.send(only, 1))
            }
        };
        if let Err(error) = read.and_then(|()| reader.end()) {
            let what = if error.is_io() {
                error.to_string()
            } else {
                format!("not valid JSON: {}; mend it there", json::reason(&error))
            };
            drop(entries.records.send(Err(invalid!(
                "{}:{}:{}: {what}",
                entries.name,
                error.line(),
                error.column()
            ))));
        }
    });
    Box::new(received.into_iter())
}

struct Entries {
    records: SyncSender<Result<Record>>,
    name: String,
    meter: Meter,
}

impl Entries {
    /// Returns whether anyone still reads.
    fn send(&self, value: Value, number: usize) -> bool {
        self.meter.reset();
        self.records
            .send(Ok(Record::given(
                value,
                &format!("{}, entry {number}", self.name),
            )))
            .is_ok()
    }
}

impl<'de> Visitor<'de> for &Entries {
    type Value = ();

    fn expecting(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        f.write_str("a list")
    }

    fn visit_seq<List: SeqAccess<'de>>(self, mut list: List) -> Result<(), List::Error> {
        let mut number = 1;
        while list
            .next_element()?
            .is_some_and(|value| self.send(value, number))
        {
            number += 1;
        }
        Ok(())
    }
}
