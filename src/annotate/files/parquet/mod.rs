//! Parquet, a few rows at a time.

mod index;

use std::{collections::HashSet, fmt::Display, fs::File};

use anyhow::Result;
use base64::{Engine, engine::general_purpose::STANDARD};
use jiff::{SignedDuration, civil};
use parquet::{
    basic::{Compression, ConvertedType, LogicalType, TimeUnit},
    file::reader::{FileReader, SerializedFileReader},
    record::{Field, Row, reader::RowIter},
    schema::types::{Type, TypePtr},
};
use serde_json::{Map, Number, Value};

use self::index::Index;
use super::{
    notes::{Notes, Remark},
    options::Options,
    record::{Record, Records},
};
use crate::{
    text::{hex, invalid, json::plain},
    work,
};

/// How many values of each column are decoded at once.
const BATCH_ROWS: usize = 64;

const BINARY: Remark = Remark {
    noun: "value",
    sentence: "Wrote bytes that are no text in base 64, in {}",
};

pub fn open(file: File, name: &str, options: &Options, notes: &Notes) -> Result<Records> {
    let reader = guarded(name, || SerializedFileReader::new(file))?;
    let metadata = reader.metadata();

    let mut chunks = metadata
        .row_groups()
        .iter()
        .flat_map(|group| group.columns());
    if chunks.any(|chunk| matches!(chunk.compression(), Compression::BROTLI(_))) {
        return Err(invalid!(
            "{name}: is compressed with Brotli; save it with Snappy, zstd, gzip or LZ4"
        ));
    }

    let schema = metadata.file_metadata().schema_descr();
    let mut columns = schema.columns().iter();
    if let Some(column) = columns.find(|column| column.converted_type() == ConvertedType::INTERVAL)
    {
        return Err(invalid!(
            "{name}: the column `{}` is an interval, which cannot be read; save it as text",
            column.name()
        ));
    }

    let schema = schema.root_schema_ptr();
    let mut seen = HashSet::new();
    let mut names = schema.get_fields().iter().map(|column| column.name());
    if let Some(repeated) = names.find(|column| !seen.insert(*column)) {
        return Err(invalid!(
            "{name}: has two columns called `{repeated}`; rename one, and save it again"
        ));
    }

    let index = Index::of(metadata.file_metadata(), name, options, notes);
    Ok(Box::new(Rows {
        rows: Some(RowIter::from_file_into(Box::new(reader)).with_batch_size(BATCH_ROWS)),
        schema,
        index,
        name: name.to_owned(),
        notes: notes.clone(),
        number: 0,
    }))
}

/// The crate panics on some damaged files, and on types that it does not know.
fn guarded<T, E: Display>(place: &str, read: impl FnOnce() -> Result<T, E>) -> Result<T> {
    let reason = match work::catching(read) {
        Ok(Ok(value)) => return Ok(value),
        Ok(Err(error)) => error.to_string(),
        Err(_) => "it is damaged, or has a type of column that is not supported".to_owned(),
    };

    Err(invalid!(
        "{place}: cannot be read as Parquet ({reason}); save it again, or as JSON lines"
    ))
}

struct Rows {
    /// `None` after an error.
    rows: Option<RowIter<'static>>,
    schema: TypePtr,
    index: Index,
    name: String,
    notes: Notes,
    number: u64,
}

impl Iterator for Rows {
    type Item = Result<Record>;

    fn next(&mut self) -> Option<Self::Item> {
        let mut rows = self.rows.take()?;
        self.number += 1;
        let place = format!("{}, row {}", self.name, self.number);

        let converter = Converter {
            place: &place,
            notes: &self.notes,
        };
        let read = || {
            let row = rows.next().transpose();
            row.map(|row| row.map(|row| converter.object(&row, Some(&self.schema))))
        };
        let mut columns = match guarded(&place, read).transpose()? {
            Ok(columns) => columns,
            Err(error) => return Some(Err(error)),
        };
        self.rows = Some(rows);

        self.index.apply(&mut columns, self.number - 1);
        Some(Ok(Record::given(columns.into(), &place)))
    }
}

/// Turns one row into JSON. Each method takes the value's type in the file, where that is known.
struct Converter<'a> {
    place: &'a str,
    notes: &'a Notes,
}

impl Converter<'_> {
    fn object(&self, row: &Row, kind: Option<&Type>) -> Map<String, Value> {
        let mut object = Map::new();
        for (index, (name, field)) in row.get_column_iter().enumerate() {
            object.insert(name.clone(), self.value(field, part(kind, index)));
        }
        object
    }

    fn value(&self, field: &Field, kind: Option<&Type>) -> Value {
        let logical = kind.and_then(|kind| kind.get_basic_info().logical_type_ref());

        match field {
            Field::Null => Value::Null,
            Field::Bool(truth) => (*truth).into(),
            Field::Str(text) if is_json(kind) => {
                serde_json::from_str(text).unwrap_or_else(|_| text.as_str().into())
            }
            Field::Str(text) => text.as_str().into(),
            Field::Bytes(bytes) => self.bytes(bytes.data(), logical),

            Field::Float16(real) => number(&format!("{:?}", real.to_f32())),
            Field::Float(real) => number(&format!("{real:?}")),
            Field::Double(real) => number(&format!("{real:?}")),

            Field::Date(days) => date(*days),
            Field::TimeMillis(count) => time(SignedDuration::from_millis((*count).into())),
            Field::TimeMicros(count) => time(SignedDuration::from_micros(*count)),
            Field::TimestampMillis(count) => moment(SignedDuration::from_millis(*count), logical),
            Field::TimestampMicros(count) => moment(SignedDuration::from_micros(*count), logical),
            Field::Long(count) => long(*count, logical),

            Field::Group(row) => self.object(row, kind).into(),
            Field::ListInternal(list) => {
                let kind = element(kind);
                let values = list.elements().iter();
                values.map(|value| self.value(value, kind)).collect()
            }
            Field::MapInternal(map) => {
                let pair = part(kind, 0);
                let member = |(key, value): &(Field, Field)| {
                    let key = plain(&self.value(key, part(pair, 0)));
                    (key, self.value(value, part(pair, 1)))
                };
                map.entries().iter().map(member).collect()
            }

            whole_or_decimal => number(whole_or_decimal.to_string().trim_end_matches('.')),
        }
    }

    fn bytes(&self, bytes: &[u8], logical: Option<&LogicalType>) -> Value {
        if logical == Some(&LogicalType::Uuid) && bytes.len() == 16 {
            let groups = [0..4, 4..6, 6..8, 8..10, 10..16].map(|group| hex(&bytes[group]));
            return groups.join("-").into();
        }

        match str::from_utf8(bytes) {
            Ok(text) => text.into(),
            Err(_) => {
                self.notes.count(BINARY, self.place);
                STANDARD.encode(bytes).into()
            }
        }
    }
}

fn part(kind: Option<&Type>, index: usize) -> Option<&Type> {
    let group = kind.filter(|kind| kind.is_group())?;
    group.get_fields().get(index).map(|part| &**part)
}

/// A list has a repeated group around its element. In old files it has only the element.
fn element(list: Option<&Type>) -> Option<&Type> {
    let repeated = part(list, 0);
    match part(repeated, 1) {
        Some(_) => repeated,
        None => part(repeated, 0).or(repeated),
    }
}

fn is_json(kind: Option<&Type>) -> bool {
    kind.is_some_and(|kind| kind.get_basic_info().converted_type() == ConvertedType::JSON)
}

/// NaN stands for a missing value. Infinity has no form in JSON but text.
fn number(digits: &str) -> Value {
    match digits {
        "NaN" => Value::Null,
        "inf" => "Infinity".into(),
        "-inf" => "-Infinity".into(),
        _ => digits
            .parse::<Number>()
            .map_or_else(|_| digits.into(), Value::from),
    }
}

/// The crate gives a time in nanoseconds, which is how pandas keeps them, as a plain number.
fn long(count: i64, logical: Option<&LogicalType>) -> Value {
    let span = |unit: &TimeUnit| match unit {
        TimeUnit::MILLIS => SignedDuration::from_millis(count),
        TimeUnit::MICROS => SignedDuration::from_micros(count),
        TimeUnit::NANOS => SignedDuration::from_nanos(count),
    };

    match logical {
        Some(LogicalType::Timestamp(kind)) => moment(span(&kind.unit), logical),
        Some(LogicalType::Time(kind)) => time(span(&kind.unit)),
        _ => count.into(),
    }
}

fn date(days: i32) -> Value {
    let since_1970 = SignedDuration::from_hours(i64::from(days) * 24);
    match civil::date(1970, 1, 1).checked_add(since_1970) {
        Ok(date) => date.to_string().into(),
        Err(_) => days.into(),
    }
}

fn time(since_midnight: SignedDuration) -> Value {
    let time = civil::Time::midnight().wrapping_add(since_midnight);
    time.to_string().into()
}

fn moment(since_1970: SignedDuration, logical: Option<&LogicalType>) -> Value {
    let Ok(moment) = civil::date(1970, 1, 1)
        .at(0, 0, 0, 0)
        .checked_add(since_1970)
    else {
        return since_1970.as_secs().into();
    };

    match logical {
        Some(LogicalType::Timestamp(kind)) if !kind.is_adjusted_to_u_t_c => {
            moment.to_string().into()
        }
        _ => format!("{moment}Z").into(),
    }
}
