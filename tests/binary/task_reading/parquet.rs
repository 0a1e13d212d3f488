//! What pandas adds to a Parquet file, and what a Parquet file must not have.

use std::sync::Arc;

use ::parquet::{
    data_type::Int64Type,
    file::{metadata::KeyValue, properties::WriterProperties, writer::SerializedFileWriter},
    schema::parser::parse_message_type,
};

use super::*;

/// A file in which each of the `columns` has 7 and 8. `index` is how pandas describes its index.
fn two_rows(columns: &[&str], index: Value) -> Vec<u8> {
    let fields = columns.iter().map(|name| format!("required int64 {name};"));
    let schema = parse_message_type(&format!("message m {{ {} }}", String::from_iter(fields)));

    let pandas = json!({"index_columns": [index]}).to_string();
    let properties = WriterProperties::builder()
        .set_key_value_metadata(Some(vec![KeyValue::new("pandas".to_owned(), pandas)]))
        .build();

    let mut writer =
        SerializedFileWriter::new(Vec::new(), Arc::new(schema.unwrap()), Arc::new(properties))
            .unwrap();
    let mut group = writer.next_row_group().unwrap();
    while let Some(mut column) = group.next_column().unwrap() {
        let values = column.typed::<Int64Type>();
        values.write_batch(&[7, 8], None, None).unwrap();
        column.close().unwrap();
    }

    group.close().unwrap();
    writer.into_inner().unwrap()
}

fn inputs_with_range(name: Option<&str>, start: i64, stop: i64, step: i64) -> Value {
    let range = json!({"kind": "range", "name": name, "start": start, "stop": stop, "step": step});
    add("a.parquet", two_rows(&["n"], range)).0
}

#[test]
fn a_named_range_is_a_column() {
    assert_eq!(
        inputs_with_range(Some("id"), 101, 103, 1),
        json!([{"n": 7, "id": 101}, {"n": 8, "id": 102}])
    );
    assert_eq!(
        inputs_with_range(Some("id"), 30, 19, -10),
        json!([{"n": 7, "id": 30}, {"n": 8, "id": 20}])
    );
}

#[test]
fn a_range_without_a_name_or_of_another_length_is_none() {
    let plain = json!([{"n": 7}, {"n": 8}]);

    assert_eq!(inputs_with_range(None, 0, 2, 1), plain);
    assert_eq!(inputs_with_range(Some("id"), 101, 104, 1), plain);
    assert_eq!(inputs_with_range(Some("id"), 101, 102, 1), plain);
}

#[test]
fn an_unnamed_index_is_left_out_unless_it_has_the_ids() {
    let file = two_rows(&["n", "__index_level_0__"], json!("__index_level_0__"));

    let (without, said) = add("a.parquet", &file);
    let (with, _) = add("a.parquet --id __index_level_0__", &file);

    assert_eq!(without[0], json!({"n": 7}));
    has(said, "left out an unnamed index");
    assert_eq!(with[0], json!({"n": 7, "__index_level_0__": 7}));
}

#[test]
fn two_columns_of_one_name_are_refused() {
    let file = two_rows(&["n", "n"], Value::Null);

    has(refusal("a.parquet", file), "has two columns called `n`");
}
