//! `ask_user`: the model's question, as a form.

use anyhow::Result;
use schemars::{JsonSchema, SchemaGenerator, json_schema};
use serde::Deserialize;
use serde_json::{Value, json};

use super::BuiltIn;
use crate::{
    config::{Approval, Config},
    schema::Schema,
    text::json::plain,
    tools::{Caller, Output, Plan, ask},
};

/// Asks the person, and waits for as long as they take.
pub struct AskUser;

/// What to ask.
#[derive(Deserialize, JsonSchema)]
pub struct Arguments {
    question: String,
    /// Answers to choose from
    #[serde(default)]
    options: Vec<String>,
    /// A JSON Schema, to ask for several things at once
    #[serde(default)]
    #[schemars(schema_with = "any_object")]
    schema: Option<Value>,
}

fn any_object(_: &mut SchemaGenerator) -> schemars::Schema {
    json_schema!({"type": "object"})
}

impl Arguments {
    fn answer_schema(&self) -> Value {
        match &self.schema {
            Some(schema) => schema.clone(),
            None if self.options.len() > 1 => json!({"enum": self.options}),
            None => json!({"type": "string"}),
        }
    }
}

impl BuiltIn for AskUser {
    type Arguments = Arguments;

    const APPROVAL: Approval = Approval::Allow;

    fn new(_: &Config) -> Option<Self> {
        Some(Self)
    }

    fn description(&self) -> String {
        "Asks the user, and waits for the answer.".to_owned()
    }

    fn is_read_only(&self) -> bool {
        true
    }

    async fn plan(&self, arguments: Arguments) -> Result<Plan> {
        Schema::new(arguments.answer_schema())?;
        Ok(Plan::showing(arguments.question))
    }

    async fn run(&self, arguments: Arguments, caller: &Caller) -> Result<Output> {
        let schema = arguments.answer_schema();
        let answer = ask(&caller.events, &caller.agent, &arguments.question, schema).await;

        Ok(match answer {
            Some(answer) => Output::success(plain(&answer)),
            None => Output::failure("The user gave no answer."),
        })
    }
}
