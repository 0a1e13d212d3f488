//! Makes rows of a table that JSON holds by its columns, or apart from its header.

use indexmap::IndexMap;
use serde_json::{Map, Value};

use crate::text::{Invalid, json::plain};

/// One row, and its key in the table's index.
pub struct Row {
    pub key: String,
    pub cells: Map<String, Value>,
}

/// Each column is a list, or an object with the table's index for keys.
pub fn from_columns(columns: Map<String, Value>) -> Result<Vec<Row>, Invalid> {
    let mut rows = IndexMap::<String, Map<String, Value>>::new();
    let mut list_length = None;

    for (name, column) in columns {
        let cells: Vec<(String, Value)> = match column {
            Value::Object(cells) => cells.into_iter().collect(),
            Value::Array(cells) if *list_length.get_or_insert(cells.len()) == cells.len() => {
                let numbers = (0_usize..).map(|number| number.to_string());
                numbers.zip(cells).collect()
            }
            _ => return Err(Invalid(format!("`{name}` is no column like the others"))),
        };

        for (key, cell) in cells {
            rows.entry(key).or_default().insert(name.clone(), cell);
        }
    }

    let to_row = |(key, cells)| Row { key, cells };
    Ok(rows.into_iter().map(to_row).collect())
}

/// The table has `columns`, `data`, and perhaps an `index`.
pub fn from_split(mut table: Map<String, Value>) -> Result<Vec<Row>, Invalid> {
    let mut take_list = |key| match table.shift_remove(key) {
        Some(Value::Array(list)) => list,
        _ => Vec::new(),
    };
    let names: Vec<String> = take_list("columns").iter().map(plain).collect();
    let index = take_list("index");

    let mut rows = Vec::new();
    for (number, row) in take_list("data").into_iter().enumerate() {
        let cells: Map<String, Value> = match row {
            Value::Array(cells) if cells.len() == names.len() => {
                names.iter().cloned().zip(cells).collect()
            }
            _ => Map::new(),
        };
        if cells.len() != names.len() {
            let entry = number + 1;
            return Err(Invalid(format!(
                "entry {entry} of `data` has not one cell for each of the `columns`, \
                 or two of those have one name"
            )));
        }

        let key = index.get(number).map_or_else(|| number.to_string(), plain);
        rows.push(Row { key, cells });
    }
    Ok(rows)
}
