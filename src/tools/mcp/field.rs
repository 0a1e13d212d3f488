//! Reads the JSON that a server sends, where any field may be missing or of another type.

use serde_json::Value;

/// The text at `key`, which is empty where there is none.
pub fn text<'a>(object: &'a Value, key: &str) -> &'a str {
    object[key].as_str().unwrap_or_default()
}

/// The list at `key`, which is empty where there is none.
pub fn list<'a>(object: &'a Value, key: &str) -> &'a [Value] {
    object[key].as_array().map_or(&[], Vec::as_slice)
}
