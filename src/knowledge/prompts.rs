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
    let mut schema = prompt
        .arguments
        .clone()
        .filter(Value::is_object)
        .unwrap_or_else(|| json!({"type": "object", "properties": {}}));
    for (name, default) in &prompt.defaults {
        match &mut schema["properties"][name] {
            Value::Object(field) => drop(field.insert("default".into(), default.clone())),
            undeclared => *undeclared = json!({"default": default}),
        }
    }
    schema
}

/// Its messages. The last is the user's.
pub fn render(name: &str, prompt: &NamedPrompt, arguments: Value) -> Result<Vec<Body>> {
    let filled = || {
        let schema = Schema::new(schema(prompt))?;
        let arguments = coerce::with_defaults(&schema.shape, arguments);
        schema.check(&arguments)?;
        let values = coerce::for_template(&schema.shape, arguments);
        let turn = |turn: &PromptTurn| match turn {
            PromptTurn::User(source) => template::render(source, &values).map(Body::user),
            PromptTurn::Assistant(source) => template::render(source, &values).map(Body::assistant),
        };
        prompt
            .messages
            .iter()
            .chain([&PromptTurn::User(prompt.text.clone())])
            .map(|each| turn(each).map_err(String::from))
            .collect::<Result<_, String>>()
    };
    filled().map_err(|problem| invalid!("the prompt `{name}`: {problem}"))
}
