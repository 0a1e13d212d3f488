//! Between a library user's Rust types and the JSON that the rest of Tandem works with.

use schemars::JsonSchema;
use serde::de::DeserializeOwned;
use serde_json::Value;

use super::error::Error;

/// The JSON Schema of `T`, as a model is given it.
pub fn schema_of<T: JsonSchema>() -> Value {
    let mut schema = schemars::schema_for!(T).to_value();
    if let Some(keywords) = schema.as_object_mut() {
        keywords.shift_remove("$schema");
    }
    schema
}

/// Reads a result as the type that the caller asked for.
pub fn from_json<T: DeserializeOwned>(value: Value) -> Result<T, Error> {
    serde_json::from_value(value).map_err(|error| Error::Misfit(error.to_string()))
}
