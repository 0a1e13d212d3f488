//! Reading and editing the JSON that providers exchange.
//!
//! Servers leave out fields, or give them odd types. So events are read through [`text`],
//! [`number`] and [`list`], for which anything unexpected is empty. The edits keep the order of a
//! body's keys, on which a provider's cache may depend.

use serde_json::{Map, Value, json};

pub fn text(value: &Value) -> &str {
    value.as_str().unwrap_or_default()
}

pub fn number(value: &Value) -> u64 {
    value.as_u64().unwrap_or(0)
}

pub fn list(value: &Value) -> &[Value] {
    value.as_array().map_or(&[], Vec::as_slice)
}

/// Lays `extra` over a body, table by table.
pub fn merge(body: &mut Value, extra: &Map<String, Value>) {
    let Some(fields) = body.as_object_mut() else {
        return;
    };

    for (key, value) in extra {
        match (fields.get_mut(key), value) {
            (Some(below @ Value::Object(_)), Value::Object(above)) => merge(below, above),
            // TOML has no null, so `false` is how a table that a server rejects is taken out.
            (Some(Value::Object(_)), Value::Bool(false)) => {
                fields.shift_remove(key);
            }
            _ => {
                fields.insert(key.clone(), value.clone());
            }
        }
    }
}

pub fn remove(body: &mut Value, key: &str) -> Option<Value> {
    body.as_object_mut()?.shift_remove(key)
}

pub fn rename(body: &mut Value, from: &str, to: &str) {
    if let Some(value) = remove(body, from) {
        body[to] = value;
    }
}

/// Sets `key` in `table`, beside whatever the parameters have put there.
pub fn set_within(body: &mut Value, table: &str, key: &str, value: Value) {
    if !body[table].is_object() {
        body[table] = json!({});
    }
    body[table][key] = value;
}

/// Puts a single value into a list. Chat Completions takes one `stop` without, unlike the others.
pub fn into_list(value: Value) -> Value {
    if value.is_array() {
        value
    } else {
        json!([value])
    }
}
