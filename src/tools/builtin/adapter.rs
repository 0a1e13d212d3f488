//! [`BuiltIn`], a tool whose arguments are a struct, and the adapter that makes a [`Tool`] of it.

use std::sync::Arc;

use anyhow::Result;
use futures_util::future::BoxFuture;
use schemars::{JsonSchema, generate::SchemaSettings};
use serde::de::DeserializeOwned;
use serde_json::{Value, json};

use crate::{
    config::{Approval, Config},
    message::ToolSpec,
    text::Invalid,
    tools::{Caller, Entry, Output, Plan, TimedOut, Tool},
};

/// A tool that comes with Tandem. Write `plan` and `run` as `async fn`.
pub trait BuiltIn: Sized + Send + Sync + 'static {
    /// A struct with named fields, from which the tool's schema is derived. A field's doc comment
    /// is its description for the model. A field may be left out if it is an `Option`, which may
    /// also be null, or if it has `#[serde(default)]`.
    type Arguments: DeserializeOwned + JsonSchema + Send;

    /// Whether a call needs approval, unless the configuration says otherwise.
    const APPROVAL: Approval;

    /// `None` if the configuration lacks what the tool needs. It is then not offered.
    fn new(config: &Config) -> Option<Self>;

    /// What the model is told that the tool does.
    fn description(&self) -> String;

    /// Whether it changes nothing, so that a read-only agent may have it.
    fn is_read_only(&self) -> bool;

    /// What a call would do, for the person who approves it. By default they see the arguments.
    /// An error tells the model that the arguments are invalid.
    fn plan(&self, _arguments: Self::Arguments) -> impl Future<Output = Result<Plan>> + Send {
        async { Ok(Plan::default()) }
    }

    /// An error fails the call, and the model is told its text. Work that blocks belongs in
    /// `work::blocking`, where a timeout or a cancel need not wait for it.
    fn run(
        &self,
        arguments: Self::Arguments,
        caller: &Caller,
    ) -> impl Future<Output = Result<Output>> + Send;
}

/// Makes the entry of one built-in tool, under the name that it is given.
pub type Factory = fn(&Config, &str) -> Option<Result<Entry, Invalid>>;

/// The [`Factory`] of `T`.
pub fn factory<T: BuiltIn>(config: &Config, name: &str) -> Option<Result<Entry, Invalid>> {
    let tool = T::new(config)?;
    let read_only = tool.is_read_only();
    let adapter = Arc::new(Adapter {
        tool,
        parameters: schema_of::<T::Arguments>(),
    });

    Some(Entry::new(
        name,
        adapter,
        "built in",
        T::APPROVAL,
        read_only,
    ))
}

struct Adapter<T> {
    tool: T,
    parameters: Value,
}

impl<T: BuiltIn> Adapter<T> {
    async fn call(&self, arguments: Value, caller: &Caller) -> Result<Output> {
        let arguments = read_arguments(&self.parameters, arguments)?;
        self.tool.run(arguments, caller).await
    }
}

impl<T: BuiltIn> Tool for Adapter<T> {
    fn spec(&self) -> ToolSpec {
        ToolSpec::new("", &self.tool.description(), self.parameters.clone())
    }

    fn plan<'a>(&'a self, arguments: &'a Value) -> BoxFuture<'a, Result<Plan>> {
        Box::pin(async move {
            let arguments = read_arguments(&self.parameters, arguments.clone())?;
            self.tool.plan(arguments).await
        })
    }

    fn run<'a>(&'a self, arguments: Value, caller: &'a Caller) -> BoxFuture<'a, Output> {
        Box::pin(async move { self.call(arguments, caller).await.unwrap_or_else(failure) })
    }
}

fn failure(error: anyhow::Error) -> Output {
    Output {
        timed_out: error.is::<TimedOut>(),
        ..Output::failure(format!("{error:#}"))
    }
}

/// The schema of `Arguments`, without what only Rust cares about, and closed to other fields.
fn schema_of<Arguments: JsonSchema>() -> Value {
    let settings = SchemaSettings::default().with(|settings| settings.inline_subschemas = true);
    let derived = settings
        .into_generator()
        .into_root_schema_for::<Arguments>();

    let mut properties = derived.get("properties").cloned().unwrap_or(json!({}));
    if let Some(properties) = properties.as_object_mut() {
        for property in properties.values_mut().filter_map(Value::as_object_mut) {
            property.shift_remove("default");
            property.shift_remove("format");
        }
    }

    json!({
        "type": "object",
        "properties": properties,
        "required": derived.get("required").unwrap_or(&json!([])),
        "additionalProperties": false,
    })
}

/// Reads `arguments`, which fit the schema `parameters`.
fn read_arguments<T: DeserializeOwned>(parameters: &Value, mut arguments: Value) -> Result<T> {
    if let Some(fields) = arguments.as_object_mut() {
        for (name, value) in fields {
            if takes_integers(&parameters["properties"][name]) {
                make_plain_integer(value);
            }
        }
    }

    Ok(serde_json::from_value(arguments)?)
}

fn takes_integers(property: &Value) -> bool {
    match &property["type"] {
        Value::Array(types) => types.iter().any(|name| name == "integer"),
        name => name == "integer",
    }
}

/// A schema takes `2.0`, `1e2` and numbers of any size as integers, but serde does not. A number
/// that is too large for 64 bits becomes the nearest that fits.
fn make_plain_integer(value: &mut Value) {
    if !value.is_number() || value.is_u64() || value.is_i64() {
        return;
    }

    // By way of text, since `as_f64` gives nothing for a number beyond the range of a float.
    if let Ok(number) = value.to_string().parse::<f64>() {
        *value = if number < 0.0 {
            Value::from(number as i64)
        } else {
            Value::from(number as u64)
        };
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[derive(serde::Deserialize, JsonSchema)]
    struct Arguments {
        count: Option<u64>,
    }

    fn count(written: &str) -> Option<u64> {
        let arguments = serde_json::from_str(&format!(r#"{{"count": {written}}}"#)).unwrap();
        let read: Arguments = read_arguments(&schema_of::<Arguments>(), arguments).unwrap();
        read.count
    }

    #[test]
    fn an_integer_may_be_written_as_a_float() {
        assert_eq!([count("2.0"), count("1e2")], [Some(2), Some(100)]);
    }

    #[test]
    fn a_huge_integer_becomes_the_largest() {
        assert_eq!(count("123456789012345678901234567890"), Some(u64::MAX));
    }

    #[test]
    fn an_optional_field_may_be_null() {
        assert_eq!(count("null"), None);
    }
}
