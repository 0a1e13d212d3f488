//! The configuration's named prompts, as an MCP client is offered them.

use anyhow::Result;
use indexmap::IndexMap;
use serde_json::{Map, Value, json};

use crate::{
    agent::{
        Workspace,
        prompts::{CatalogEntry, configured},
    },
    config::{self, Config},
    knowledge,
    message::Body,
    schema::{Field, Schema, coerce},
    text::json::plain,
};

/// The result of `prompts/list`.
pub fn list(config: &Config) -> Value {
    let prompts: Value = configured(config)
        .into_iter()
        .map(describe_prompt)
        .collect();
    json!({"prompts": prompts})
}

fn describe_prompt(prompt: CatalogEntry) -> Value {
    // A nested field is listed under its path, and is no argument of its own.
    let arguments: Value = fields_of(&prompt.name, prompt.arguments)
        .iter()
        .filter(|(path, field)| **path == field.name)
        .map(|(_, field)| describe_argument(field))
        .collect();

    json!({"name": prompt.name, "description": prompt.description, "arguments": arguments})
}

fn describe_argument(field: &Field) -> Value {
    json!({
        "name": field.name,
        "description": field.shape.description,
        "required": field.required && field.shape.default.is_none(),
    })
}

/// The result of `prompts/get`.
pub async fn get(
    workspace: &Workspace,
    name: &str,
    mut arguments: Map<String, Value>,
) -> Result<Value> {
    let prompt = config::find(&workspace.config.prompts, "prompt", name)?;
    let fields = fields_of(name, knowledge::prompts::schema(prompt));

    // A client gives every argument as text.
    for (key, value) in &mut arguments {
        if let Some(field) = fields.get(key) {
            *value = coerce::from_text(&field.shape, &plain(value));
        }
    }

    let bodies = workspace.render_prompt(name, arguments.into()).await?;
    let messages: Value = bodies.iter().map(as_message).collect();
    Ok(json!({"messages": messages}))
}

fn as_message(body: &Body) -> Value {
    let role = match body {
        Body::User(_) => "user",
        _ => "assistant",
    };
    json!({"role": role, "content": {"type": "text", "text": body.text()}})
}

/// A prompt whose schema is broken has no fields, and does not hide the other prompts.
fn fields_of(prompt: &str, schema: Value) -> IndexMap<String, Field> {
    match Schema::new(schema) {
        Ok(schema) => schema.shape.fields(),
        Err(_) => {
            tracing::warn!(prompt, "a prompt's arguments are not a valid schema");
            IndexMap::new()
        }
    }
}
