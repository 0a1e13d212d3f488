//! Reads a JSON document one record at a time.
//!
//! Serde hands a list's entries to a visitor and cannot be paused, so it runs on its own thread.

use std::{
    fmt,
    io::{BufReader, Read},
    sync::mpsc::{SyncSender, sync_channel},
};

use anyhow::Result;
use serde::de::{self, Deserialize, DeserializeSeed, Deserializer, MapAccess, SeqAccess, Visitor};
use serde_json::{Map, Value};

use super::{
    layout::{Document, Layout},
    mend::{Mender, mended},
    outline::{Outline, Outliner},
    transpose::{self, Row},
};
use crate::{
    annotate::files::{
        Format, Notes, Options, Record, Records, bounded::ByteCounter, source::Text,
    },
    text::{fold, invalid, json},
};

/// How many records may be parsed before they are asked for.
const QUEUED_RECORDS: usize = 64;
/// A table that is held by its columns must be read whole, so its size is bounded.
const MAX_TABLE_MB: u64 = 128;
/// The advice for a file whose very first character is wrong.
const BAD_START: &str =
    "take out any comment or code fence, or say what the file holds with --format";

pub fn document(text: &Text, options: &Options, notes: &Notes) -> Result<Records> {
    let layout = match (options.format, &options.list) {
        (_, Some(path)) => Layout::List(path.split('.').map(str::to_owned).collect()),
        (Some(Format::JsonItem), _) => Layout::Values,
        (Some(Format::JsonIndex), _) => Layout::Index,
        (Some(Format::JsonColumns), _) => Layout::Columns,
        _ => detect_layout(text, notes)?,
    };

    let (sender, receiver) = sync_channel(QUEUED_RECORDS);
    let parser = Parser {
        sender,
        text: text.clone(),
        notes: notes.clone(),
        counter: ByteCounter::default(),
    };

    std::thread::spawn(move || {
        if let Err(error) = parser.parse(&layout) {
            // If nobody reads any more, the error is only that the list was left unfinished.
            let _ = parser.sender.send(Err(error));
        }
    });
    Ok(Box::new(receiver.into_iter()))
}

fn detect_layout(text: &Text, notes: &Notes) -> Result<Layout> {
    let sample = text.sample.trim();
    if sample.starts_with('[') {
        return Ok(Layout::List(Vec::new()));
    }

    let counter = ByteCounter::default();
    let mended = mended(BufReader::new(counter.limit(text.with_line_feeds())));
    let mut deserializer = serde_json::Deserializer::from_reader(BufReader::new(mended));
    let outline = Outliner::new(&counter)
        .deserialize(&mut deserializer)
        .map_err(|error| bad_json(text.name(), &error))?;

    let is_only_value = deserializer.end().is_ok();
    match &outline {
        Outline::Object(members) if is_only_value => {
            let document = Document {
                name: text.name(),
                members,
                may_be_line: text.extension() != "json" && !sample.contains('\n'),
            };
            document.layout(notes)
        }
        _ => Ok(Layout::Values),
    }
}

fn bad_json(name: &str, error: &serde_json::Error) -> anyhow::Error {
    let reason = json::reason(error);
    let problem = if error.is_io() || error.is_data() {
        reason
    } else {
        let is_at_start = (error.line(), error.column()) == (1, 1);
        let advice = if is_at_start {
            BAD_START
        } else {
            "mend it there"
        };
        format!("not valid JSON: {reason}; {advice}")
    };

    invalid!("{name}:{}:{}: {problem}", error.line(), error.column())
}

/// Sends each record as it is parsed.
struct Parser {
    sender: SyncSender<Result<Record>>,
    text: Text,
    notes: Notes,
    counter: ByteCounter,
}

impl Parser {
    fn parse(&self, layout: &Layout) -> Result<()> {
        let parsed = match layout {
            Layout::Values => self.parse_values(),
            Layout::List(keys) => self.parse_whole(ListAt { parser: self, keys }),
            Layout::Index => self.parse_whole(ByIndex(self)),
            Layout::Columns | Layout::Split => return self.parse_table(layout),
        };
        parsed.map_err(|error| bad_json(self.text.name(), &error))
    }

    fn mended(&self, text: impl Read) -> impl Read {
        let name = self.text.name();
        let report = move |remark, line| self.notes.count(remark, &format!("{name}:{line}"));
        BufReader::new(Mender::new(BufReader::new(text), report))
    }

    fn bounded_text(&self) -> impl Read {
        self.mended(self.counter.limit(self.text.with_line_feeds()))
    }

    fn parse_values(&self) -> serde_json::Result<()> {
        let values = serde_json::Deserializer::from_reader(self.bounded_text()).into_iter();
        for (value, number) in values.zip(1..) {
            self.send(value?, number)?;
        }
        Ok(())
    }

    fn parse_whole(
        &self,
        seed: impl for<'de> DeserializeSeed<'de, Value = ()>,
    ) -> serde_json::Result<()> {
        let mut deserializer = serde_json::Deserializer::from_reader(self.bounded_text());
        seed.deserialize(&mut deserializer)?;
        deserializer.end()
    }

    fn parse_table(&self, layout: &Layout) -> Result<()> {
        let name = self.text.name();
        let mut text = self.text.with_line_feeds().take(MAX_TABLE_MB << 20);
        let mut deserializer = serde_json::Deserializer::from_reader(self.mended(&mut text));
        let table = Map::deserialize(&mut deserializer);
        let table = table.and_then(|table| deserializer.end().map(|()| table));
        drop(deserializer);

        if text.limit() == 0 {
            return Err(invalid!(
                "{name}: a table in this layout can have at most {MAX_TABLE_MB} MB; \
                 save it as JSON lines"
            ));
        }
        let table = table.map_err(|error| bad_json(name, &error))?;
        let rows = match layout {
            Layout::Split => transpose::from_split(table),
            _ => transpose::from_columns(table),
        };
        let rows = rows.map_err(|problem| invalid!("{name}: {problem}; mend it there"))?;

        // An index that does not just count the rows names them.
        let has_ids = rows
            .iter()
            .zip(0_usize..)
            .any(|(row, count)| row.key != count.to_string());
        for (Row { key, cells }, number) in rows.into_iter().zip(1..) {
            let value = if has_ids {
                with_id(key, cells.into())
            } else {
                cells.into()
            };
            self.send::<serde_json::Error>(value, number)?;
        }
        Ok(())
    }

    /// Fails when no more records are wanted.
    fn send<E: de::Error>(&self, value: Value, number: usize) -> Result<(), E> {
        self.counter.reset();
        let record = Record::given(value, &format!("{}, entry {number}", self.text.name()));
        self.sender.send(Ok(record)).map_err(E::custom)
    }
}

/// A record that has no id of its own gets `key` for one.
fn with_id(key: String, value: Value) -> Value {
    let mut record = Map::from_iter([("id".to_owned(), Value::from(key))]);

    match value {
        Value::Object(cells) if cells.keys().any(|name| fold(name) == "id") => return cells.into(),
        Value::Object(cells) => record.extend(cells),
        text => record.extend([("text".to_owned(), text)]),
    }
    record.into()
}

/// Sends the entries of the list that `keys` lead to.
struct ListAt<'a> {
    parser: &'a Parser,
    keys: &'a [String],
}

impl<'de> DeserializeSeed<'de> for ListAt<'_> {
    type Value = ();

    fn deserialize<D: Deserializer<'de>>(self, value: D) -> Result<(), D::Error> {
        if self.keys.is_empty() {
            value.deserialize_seq(self)
        } else {
            value.deserialize_map(self)
        }
    }
}

impl<'de> Visitor<'de> for ListAt<'_> {
    type Value = ();

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("a list, or the object around it; check --list")
    }

    fn visit_seq<List: SeqAccess<'de>>(self, mut list: List) -> Result<(), List::Error> {
        let mut number = 1;
        while let Some(value) = list.next_element()? {
            self.parser.send(value, number)?;
            number += 1;
        }
        Ok(())
    }

    fn visit_map<Object: MapAccess<'de>>(self, mut object: Object) -> Result<(), Object::Error> {
        let Self { parser, keys } = self;
        let whole_path = keys.join(".");
        let mut is_found = false;

        while let Some(key) = object.next_key::<String>()? {
            // A key may have a dot in it.
            let inner_keys = match keys.split_first() {
                _ if key == whole_path => &[],
                Some((first, rest)) if key == *first => rest,
                _ => {
                    object.next_value_seed(Outliner::new(&parser.counter))?;
                    continue;
                }
            };

            is_found = true;
            object.next_value_seed(ListAt {
                parser,
                keys: inner_keys,
            })?;
        }

        if !is_found {
            let problem = format!("there is no key `{whole_path}`; check --list");
            return Err(de::Error::custom(problem));
        }
        Ok(())
    }
}

/// Sends the members of an object, each with its key for an id.
struct ByIndex<'a>(&'a Parser);

impl<'de> DeserializeSeed<'de> for ByIndex<'_> {
    type Value = ();

    fn deserialize<D: Deserializer<'de>>(self, value: D) -> Result<(), D::Error> {
        value.deserialize_map(self)
    }
}

impl<'de> Visitor<'de> for ByIndex<'_> {
    type Value = ();

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("an object with an item under each id; check --format")
    }

    fn visit_map<Object: MapAccess<'de>>(self, mut object: Object) -> Result<(), Object::Error> {
        let mut number = 1;
        while let Some((key, value)) = object.next_entry()? {
            self.0.send(with_id(key, value), number)?;
            number += 1;
        }
        Ok(())
    }
}
