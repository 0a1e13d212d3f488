//! `run_code`: gives code to an interpreter. It is no sandbox, so it always asks.

use futures_util::future::BoxFuture;
use serde_json::{Value, json};

use crate::{
    config::Config,
    message::ToolSpec,
    process::Process,
    tools::{Caller, Output, Plan, Tool, text},
};

pub struct RunCode(Process);

impl RunCode {
    pub fn new(config: &Config) -> Option<Self> {
        let mut process = config.process(&["run_code"], &config.run_code.as_ref()?.command);
        process.folder = super::Roots::new(config).home;
        Some(Self(process))
    }
}

impl Tool for RunCode {
    fn spec(&self) -> ToolSpec {
        super::spec(
            &format!(
                "Runs code with {}, and gives what it prints.",
                self.0.program()
            ),
            1,
            json!({"code": {"type": "string"}}),
        )
    }

    fn plan(&self, arguments: &Value) -> Result<Plan, String> {
        let preview = format!("$ {}\n{}", self.0.words.join(" "), text(arguments, "code"));
        Ok(Plan {
            doubts: vec!["no_sandbox: the code can do whatever you can".to_owned()],
            ..Plan::of(preview)
        })
    }

    fn run<'a>(&'a self, arguments: Value, caller: &'a Caller) -> BoxFuture<'a, Output> {
        Box::pin(async move {
            self.0
                .clone()
                .within(caller.timeout)
                .run(text(&arguments, "code"))
                .await
                .into()
        })
    }
}
