//! `run_code`: gives code to an interpreter. It is no sandbox, so it always asks.

use anyhow::Result;
use schemars::JsonSchema;
use serde::Deserialize;

use super::{BuiltIn, roots::Roots};
use crate::{
    config::{Approval, Config},
    process::Process,
    tools::{Caller, Output, Plan},
};

/// Runs `run_code.command`, with the code on its standard input.
pub struct RunCode {
    interpreter: Process,
}

/// What to run.
#[derive(Deserialize, JsonSchema)]
pub struct Arguments {
    code: String,
}

impl BuiltIn for RunCode {
    type Arguments = Arguments;

    const APPROVAL: Approval = Approval::Ask;

    fn new(config: &Config) -> Option<Self> {
        let settings = config.run_code.as_ref()?;
        let mut interpreter = config.process(&["run_code"], &settings.command);
        interpreter.folder = Roots::new(config).home;

        Some(Self { interpreter })
    }

    fn description(&self) -> String {
        let program = self.interpreter.program();
        format!("Runs code with {program}, and gives what it prints.")
    }

    fn is_read_only(&self) -> bool {
        false
    }

    async fn plan(&self, arguments: Arguments) -> Result<Plan> {
        let command = self.interpreter.words.join(" ");

        Ok(Plan {
            risks: vec!["no_sandbox: the code can do whatever you can".to_owned()],
            ..Plan::showing(format!("$ {command}\n{}", arguments.code))
        })
    }

    async fn run(&self, arguments: Arguments, caller: &Caller) -> Result<Output> {
        let interpreter = self.interpreter.clone().with_timeout(caller.timeout);
        Ok(interpreter.run(&arguments.code).await.into())
    }
}
