//! Sets up and makes one typed call, the same way for one input and for each of a file's.

use std::path::{Path, PathBuf};

use anyhow::Result;
use clap::Args;
use serde_json::Value;

use crate::{
    agent::{Controls, OutputSpec, RunResult, TypedCall, Workspace},
    cli::task::Reading,
    message::{Body, Events},
    process::{Process, is_installed},
    text::{invalid, json},
};

/// The options that all four commands take.
#[derive(Args)]
pub struct CallOptions {
    /// Added to those of the schema and the declaration
    #[arg(short, long, value_name = "TEXT")]
    pub instructions: Vec<String>,
    /// A path that must hold a value, like 'todos[*].title'
    #[arg(long, value_name = "PATH")]
    pub ensure: Vec<String>,
    /// A program that reads the value, and fails with its reason to refuse it
    #[arg(long, value_name = "COMMAND")]
    pub validator: Option<String>,
    /// Print each field as it streams in, as events
    #[arg(long, conflicts_with = "map")]
    pub stream: bool,
    /// Print the request, and send nothing
    #[arg(long)]
    pub dry_run: bool,
    /// Run on each line of a .txt file or each record of another, and print a line for each, in
    /// order
    #[arg(long, value_name = "FILE")]
    pub map: Option<PathBuf>,
    /// Requests at once, with --map
    #[arg(
        long,
        value_name = "N",
        default_value_t = 8,
        value_parser = clap::value_parser!(u16).range(1..=1024)
    )]
    pub concurrency: u16,
    #[command(flatten)]
    pub reading: Reading,
}

/// What is called.
pub enum Callee {
    /// `cast`, `extract` or `classify`, whose input is a text.
    BuiltIn {
        /// Stands in the stored session where a chat has its agent's name.
        name: &'static str,
        output_spec: Box<OutputSpec>,
    },
    /// A function from the configuration, whose input is its arguments.
    Function(String),
}

impl Callee {
    pub fn built_in(name: &'static str, output_spec: OutputSpec) -> Self {
        let output_spec = Box::new(output_spec);
        Self::BuiltIn { name, output_spec }
    }
}

/// All of a command's call except its input.
pub struct Caller {
    pub workspace: Workspace,
    pub callee: Callee,
    instructions: String,
    ensure: Vec<String>,
    validator: Option<Process>,
    is_dry_run: bool,
}

impl Caller {
    pub fn new(workspace: Workspace, callee: Callee, options: &CallOptions) -> Result<Self> {
        let validator = match &options.validator {
            Some(command) => Some(validator(&workspace, command)?),
            None => None,
        };

        Ok(Self {
            workspace,
            callee,
            instructions: options.instructions.join("\n\n"),
            ensure: options.ensure.clone(),
            validator,
            is_dry_run: options.dry_run,
        })
    }

    pub async fn prepare(&self, input: Value) -> Result<TypedCall> {
        let workspace = &self.workspace;
        let mut call = match &self.callee {
            Callee::BuiltIn { name, output_spec } => {
                let output_spec = output_spec.clone().with_instructions(&self.instructions);
                workspace.typed_call(name, output_spec, json::plain(&input))
            }
            Callee::Function(name) => {
                workspace
                    .function_call(name, input, &self.instructions)
                    .await?
            }
        };

        if let Some(output_spec) = &mut call.session.info.output_spec {
            output_spec.ensure.extend(self.ensure.clone());
            output_spec.validator = self.validator.clone();
        }
        Ok(call)
    }

    /// Gives the call's value or, in a dry run, the request that it would send.
    pub async fn make(
        &self,
        call: &mut TypedCall,
        events: &Events,
        controls: &Controls,
    ) -> RunResult {
        if self.is_dry_run {
            let message = Body::user(&call.input);
            return Ok(call.session.next_request(Some(message)).await?);
        }
        call.make(events, controls).await
    }
}

fn validator(workspace: &Workspace, command: &str) -> Result<Process> {
    let Some(words) = shlex::split(command).filter(|words| !words.is_empty()) else {
        return Err(invalid!("--validator: give a program and its arguments"));
    };

    let folder = Path::new(".");
    let process = Process::beside(folder, words, workspace.config.secret_variables());

    let program = process.program();
    if !is_installed(program, folder) {
        return Err(invalid!(
            "--validator: the program `{program}` is not there; install it, or mend the path"
        ));
    }
    Ok(process)
}
