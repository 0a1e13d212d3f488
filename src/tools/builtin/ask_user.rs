//! `ask_user`: the model's question, as a form.

use futures_util::future::BoxFuture;
use serde_json::{Value, json};

use crate::{
    message::ToolSpec,
    schema::Schema,
    text::json::plain,
    tools::{Caller, Output, Plan, Tool, ask, text},
};

pub struct AskUser;

fn form(arguments: &Value) -> Value {
    let options = arguments["options"]
        .as_array()
        .filter(|options| options.len() > 1)
        .map(|options| json!({"enum": options}));
    arguments
        .get("schema")
        .cloned()
        .or(options)
        .unwrap_or_else(|| json!({"type": "string"}))
}

impl Tool for AskUser {
    fn spec(&self) -> ToolSpec {
        let parameters = json!({
            "question": {"type": "string"},
            "options": {"type": "array", "items": {"type": "string"}, "description": "Answers to choose from"},
            "schema": {"type": "object", "description": "A JSON Schema, to ask for several things at once"},
        });
        super::spec("Asks the user, and waits for the answer.", 1, parameters)
    }

    fn plan(&self, arguments: &Value) -> Result<Plan, String> {
        Schema::new(form(arguments))
            .map(|_| Plan::of(text(arguments, "question").to_owned()))
            .map_err(String::from)
    }

    fn run<'a>(&'a self, arguments: Value, caller: &'a Caller) -> BoxFuture<'a, Output> {
        Box::pin(async move {
            let answer = ask(
                &caller.events,
                &caller.agent,
                text(&arguments, "question"),
                form(&arguments),
            )
            .await;
            answer
                .as_ref()
                .map(plain)
                .ok_or_else(|| "The user gave no answer.".to_owned())
                .into()
        })
    }
}
