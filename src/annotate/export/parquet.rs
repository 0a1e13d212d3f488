//! Writes an export as Parquet. Its methods block.
//!
//! A column's type is known only once all its cells are. So the rows go to a temporary file first.

use std::{
    fs::File,
    io::{BufRead, BufReader, BufWriter, Seek, Write},
    sync::Arc,
};

use anyhow::Result;
use parquet::{
    basic::{Compression, LogicalType, Repetition, Type as Physical},
    data_type::{BoolType, ByteArray, ByteArrayType, DataType, DoubleType, Int64Type},
    file::{
        properties::WriterProperties,
        writer::{SerializedColumnWriter, SerializedFileWriter},
    },
    schema::types::{Type, TypePtr},
};
use serde_json::Value;

use super::{columns::TableColumns, lines::ExportLines};
use crate::{
    annotate::item::Item,
    text::json::{entries, same},
};

/// A group of rows is held in memory. It ends once its JSON has this many bytes.
const GROUP_BYTES: usize = 8 << 20;

/// The narrowest type that holds each of a column's cells exactly.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Kind {
    /// There has been no cell but null yet.
    Unknown,
    Boolean,
    /// `fits_real` is whether a real number would hold each exactly too.
    Integer {
        fits_real: bool,
    },
    Real,
    Text,
    ListOfText,
    Json,
}

/// A Parquet file that is being filled.
pub struct ParquetTable {
    lines: ExportLines,
    columns: TableColumns,
    kinds: Vec<Kind>,
    /// Each row as a line of JSON.
    spool: BufWriter<File>,
}

impl ParquetTable {
    pub fn new(lines: ExportLines, columns: TableColumns) -> Result<Self> {
        Ok(Self {
            kinds: vec![Kind::Unknown; columns.headings().len()],
            lines,
            columns,
            spool: BufWriter::new(tempfile::tempfile()?),
        })
    }

    pub fn add(&mut self, item: &Item) -> Result<()> {
        for line in self.lines.of(item) {
            let cells = self.columns.values(&line);
            for (kind, cell) in self.kinds.iter_mut().zip(&cells) {
                *kind = kind.widened(Kind::of(cell));
            }
            writeln!(self.spool, "{}", Value::from(cells))?;
        }
        Ok(())
    }

    pub fn warnings(&self) -> Vec<String> {
        self.lines.warnings()
    }

    /// A temporary file with the finished table, from its start.
    pub fn finish(self) -> Result<File> {
        let headings = self.columns.headings();
        let fields = headings
            .iter()
            .zip(&self.kinds)
            .map(|(name, kind)| kind.field(name));
        let schema = Type::group_type_builder("schema")
            .with_fields(fields.collect::<Result<_>>()?)
            .build()?;
        let properties = WriterProperties::builder()
            .set_compression(Compression::SNAPPY)
            .build();
        let mut writer = SerializedFileWriter::new(
            tempfile::tempfile()?,
            Arc::new(schema),
            Arc::new(properties),
        )?;

        let mut spool = self.spool.into_inner()?;
        spool.rewind()?;
        let mut lines = BufReader::new(spool).lines();
        while let Some(rows) = next_group(&mut lines)? {
            write_group(&mut writer, &self.kinds, &rows)?;
        }

        let mut file = writer.into_inner()?;
        file.rewind()?;
        Ok(file)
    }
}

fn next_group(
    lines: &mut impl Iterator<Item = std::io::Result<String>>,
) -> Result<Option<Vec<Value>>> {
    let mut rows = Vec::new();
    let mut bytes = 0;

    while bytes < GROUP_BYTES
        && let Some(line) = lines.next().transpose()?
    {
        bytes += line.len();
        rows.push(serde_json::from_str(&line)?);
    }
    Ok((!rows.is_empty()).then_some(rows))
}

fn write_group(
    writer: &mut SerializedFileWriter<File>,
    kinds: &[Kind],
    rows: &[Value],
) -> Result<()> {
    let mut group = writer.next_row_group()?;

    for (index, kind) in kinds.iter().enumerate() {
        if let Some(mut column) = group.next_column()? {
            let cells: Vec<&Value> = rows.iter().map(|row| &row[index]).collect();
            kind.write(&mut column, &cells)?;
            column.close()?;
        }
    }

    group.close()?;
    Ok(())
}

impl Kind {
    fn of(cell: &Value) -> Self {
        match cell {
            Value::Null => Self::Unknown,
            Value::Bool(_) => Self::Boolean,
            Value::String(_) => Self::Text,
            Value::Array(entries) if entries.iter().all(Value::is_string) => Self::ListOfText,
            Value::Number(number) => {
                let fits_real = number.as_f64().is_some_and(|real| same(&real.into(), cell));
                match (number.is_i64(), fits_real) {
                    (true, _) => Self::Integer { fits_real },
                    (false, true) => Self::Real,
                    (false, false) => Self::Json,
                }
            }
            Value::Array(_) | Value::Object(_) => Self::Json,
        }
    }

    fn widened(self, other: Self) -> Self {
        use Kind::{Integer, Json, Real, Unknown};

        match (self, other) {
            (Unknown, kind) | (kind, Unknown) => kind,
            (Integer { fits_real: a }, Integer { fits_real: b }) => Integer { fits_real: a && b },
            (Integer { fits_real: true }, Real) | (Real, Integer { fits_real: true }) => Real,
            _ if self == other => self,
            _ => Json,
        }
    }

    fn field(self, name: &str) -> Result<TypePtr> {
        let (physical, logical) = match self {
            Self::Boolean => (Physical::BOOLEAN, None),
            Self::Integer { .. } => (Physical::INT64, None),
            Self::Real => (Physical::DOUBLE, None),
            Self::Unknown | Self::Text => (Physical::BYTE_ARRAY, Some(LogicalType::String)),
            Self::Json => (Physical::BYTE_ARRAY, Some(LogicalType::Json)),
            Self::ListOfText => return list_field(name),
        };

        let field = Type::primitive_type_builder(name, physical)
            .with_logical_type(logical)
            .with_repetition(Repetition::OPTIONAL);
        Ok(Arc::new(field.build()?))
    }

    fn write(self, column: &mut SerializedColumnWriter, cells: &[&Value]) -> Result<()> {
        let text = |cell: &Value| cell.as_str().map(ByteArray::from);
        let json = |cell: &Value| (!cell.is_null()).then(|| cell.to_string().into_bytes().into());

        match self {
            Self::Boolean => write_values::<BoolType>(column, cells, Value::as_bool),
            Self::Integer { .. } => write_values::<Int64Type>(column, cells, Value::as_i64),
            Self::Real => write_values::<DoubleType>(column, cells, Value::as_f64),
            Self::Unknown | Self::Text => write_values::<ByteArrayType>(column, cells, text),
            Self::Json => write_values::<ByteArrayType>(column, cells, json),
            Self::ListOfText => write_lists(column, cells),
        }
    }
}

/// A list in Parquet is a group around a repeated group around the element.
fn list_field(name: &str) -> Result<TypePtr> {
    let repeated = Type::group_type_builder("list")
        .with_repetition(Repetition::REPEATED)
        .with_fields(vec![Kind::Text.field("element")?])
        .build()?;
    let list = Type::group_type_builder(name)
        .with_repetition(Repetition::OPTIONAL)
        .with_logical_type(Some(LogicalType::List))
        .with_fields(vec![Arc::new(repeated)]);

    Ok(Arc::new(list.build()?))
}

fn write_values<T: DataType>(
    column: &mut SerializedColumnWriter,
    cells: &[&Value],
    convert: fn(&Value) -> Option<T::T>,
) -> Result<()> {
    let cells: Vec<Option<T::T>> = cells.iter().map(|cell| convert(cell)).collect();
    let levels: Vec<i16> = cells.iter().map(|cell| cell.is_some().into()).collect();
    let values: Vec<T::T> = cells.into_iter().flatten().collect();

    column
        .typed::<T>()
        .write_batch(&values, Some(&levels), None)?;
    Ok(())
}

/// Parquet tells how much of a list is there by a level for each place.
fn write_lists(column: &mut SerializedColumnWriter, cells: &[&Value]) -> Result<()> {
    const NO_LIST: i16 = 0;
    const EMPTY_LIST: i16 = 1;
    const ELEMENT: i16 = 3;

    let mut values = Vec::new();
    let mut levels = Vec::new();
    let mut continues_list = Vec::new();

    for cell in cells {
        if entries(cell).is_empty() {
            levels.push(if cell.is_null() { NO_LIST } else { EMPTY_LIST });
            continues_list.push(0);
        }
        for (index, text) in entries(cell).iter().filter_map(Value::as_str).enumerate() {
            values.push(ByteArray::from(text));
            levels.push(ELEMENT);
            continues_list.push(i16::from(index > 0));
        }
    }

    let writer = column.typed::<ByteArrayType>();
    writer.write_batch(&values, Some(&levels), Some(&continues_list))?;
    Ok(())
}
