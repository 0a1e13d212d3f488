//! Assertions on text and JSON, and waiting for a condition.

use std::time::{Duration, Instant};

use serde_json::Value;

/// Only ends a test that would hang.
const WAIT_LIMIT: Duration = Duration::from_secs(40);
const POLL_INTERVAL: Duration = Duration::from_millis(5);

/// Waits for `holds`, and fails with the message of `otherwise` if it never does.
#[track_caller]
pub fn eventually(mut holds: impl FnMut() -> bool, otherwise: impl Fn() -> String) {
    let deadline = Instant::now() + WAIT_LIMIT;
    while !holds() {
        assert!(Instant::now() < deadline, "{}", otherwise());
        std::thread::sleep(POLL_INTERVAL);
    }
}

/// Waits for `holds`, which `condition` puts into words.
#[track_caller]
pub fn wait_until(condition: &str, holds: impl FnMut() -> bool) {
    eventually(holds, || format!("waited in vain until {condition}"));
}

#[track_caller]
pub fn has(text: impl ToString, part: &str) {
    assert!(!part.is_empty(), "every text has an empty part");

    let text = text.to_string();
    assert!(text.contains(part), "{part:?} is not in:\n{text}");
}

#[track_caller]
pub fn has_all(text: impl ToString, parts: &[&str]) {
    for part in parts {
        has(text.to_string(), part);
    }
}

#[track_caller]
pub fn lacks(text: impl ToString, part: &str) {
    let text = text.to_string();
    assert!(!text.contains(part), "{part:?} is in:\n{text}");
}

/// There are as many texts as parts, and each has its own.
#[track_caller]
pub fn has_each(texts: &[String], parts: &[&str]) {
    assert_eq!(texts.len(), parts.len(), "{texts:?}");

    for (text, part) in texts.iter().zip(parts) {
        has(text, part);
    }
}

/// The elements of what must be an array.
#[track_caller]
pub fn elements(array: &Value) -> &[Value] {
    match array.as_array() {
        Some(elements) => elements,
        None => panic!("not an array: {array}"),
    }
}

/// What each of `rows` has at a JSON pointer, or null.
pub fn values_at(rows: &[Value], pointer: &str) -> Vec<Value> {
    rows.iter()
        .map(|row| row.pointer(pointer).cloned().unwrap_or_default())
        .collect()
}
