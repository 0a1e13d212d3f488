//! Named prompts: templates of one or several turns.

use anyhow::Result;
use serde_json::{Value, json};

use crate::{
    config::{NamedPrompt, PromptTurn},
    message::Body,
    schema::{Schema, coerce},
    text::{invalid, template},
};

/// The schema of its arguments, with their defaults.
pub fn schema(prompt: &NamedPrompt) -> Value {
    let mut schema = match &prompt.arguments {
        Some(declared) if declared.is_object() => declared.clone(),
        _ => json!({"type": "object", "properties": {}}),
    };

    // Such a schema is refused when it is used.
    let is_malformed = !matches!(schema["properties"], Value::Object(_) | Value::Null);
    if is_malformed {
        return schema;
    }

    for (name, default) in &prompt.defaults {
        let property = &mut schema["properties"][name];
        if !property.is_object() {
            *property = json!({});
        }
        property["default"] = default.clone();
    }
    schema
}

/// Its messages. The last is the user's.
pub fn render(name: &str, prompt: &NamedPrompt, arguments: Value) -> Result<Vec<Body>> {
    messages(prompt, arguments).map_err(|error| invalid!("the prompt `{name}`: {error:#}"))
}

fn messages(prompt: &NamedPrompt, arguments: Value) -> Result<Vec<Body>> {
    let schema = Schema::new(schema(prompt))?;
    let arguments = coerce::with_defaults(&schema.shape, arguments);
    schema.check(&arguments)?;
    let values = coerce::for_template(&schema.shape, arguments);

    let mut messages = Vec::new();
    for turn in &prompt.messages {
        messages.push(match turn {
            PromptTurn::User(source) => Body::user(template::render(source, &values)?),
            PromptTurn::Assistant(source) => Body::assistant(template::render(source, &values)?),
        });
    }

    messages.push(Body::user(template::render(&prompt.text, &values)?));
    Ok(messages)
}
