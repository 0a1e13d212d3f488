//! `tandem cast`, `extract`, `classify` and `fn`: calls of a model whose result has a type.
//!
//! Each command only says what is called. `caller.rs` sets a call up and makes it. With `--map`,
//! `records.rs` reads the inputs from a file, and `batch.rs` makes a call for each.

mod batch;
mod caller;
mod records;

use std::path::{Path, PathBuf};

use anyhow::Result;
use clap::Args;
use indexmap::IndexMap;
use serde_json::Value;

use self::caller::{CallOptions, Callee, Caller};
use super::{
    Context, Exit,
    input::{self, STDIN_ARGUMENT},
    output,
    printer::{Printer, Style},
    signals,
};
use crate::{
    agent::{self, OutputSpec, RunError},
    config::read_schema,
    schema::{Schema, coerce},
    text::{decode, invalid, json},
};

/// The arguments of `tandem cast` and `tandem extract`.
#[derive(Args)]
pub struct SchemaArguments {
    /// By default, standard input
    text: Option<String>,
    /// A file with a JSON Schema
    #[arg(long, value_name = "FILE", conflicts_with = "short")]
    schema: Option<PathBuf>,
    /// A type in short form, like int, 'list[str]' or '{name: str, age: int?}'; by default str
    #[arg(long = "type", value_name = "TYPE")]
    short: Option<String>,
    #[command(flatten)]
    options: CallOptions,
}

/// The arguments of `tandem classify`.
#[derive(Args)]
pub struct ClassifyArguments {
    /// By default, standard input
    text: Option<String>,
    /// Labels, separated by commas
    #[arg(long, value_name = "A,B,C", value_delimiter = ',')]
    labels: Vec<String>,
    /// A label with its description
    #[arg(long, value_name = "NAME=DESCRIPTION")]
    label: Vec<String>,
    /// Choose any number of labels
    #[arg(long, alias = "multi")]
    several: bool,
    #[command(flatten)]
    options: CallOptions,
}

/// The arguments of `tandem fn`.
#[derive(Args)]
pub struct FunctionArguments {
    name: String,
    /// One JSON object, or NAME=VALUE words
    arguments: Vec<String>,
    #[command(flatten)]
    options: CallOptions,
}

impl SchemaArguments {
    fn schema(&self) -> Result<Value> {
        let schema = match &self.schema {
            Some(file) => read_schema_file(file)?,
            None => {
                let short_form = self.short.as_deref().unwrap_or("str");
                read_schema(&short_form.into(), Path::new(""))?
            }
        };
        Ok(Value::clone(&schema.json))
    }
}

fn read_schema_file(file: &Path) -> Result<Schema> {
    let name = file.display().to_string();
    let value = json::parse(&decode::read(file)?, &name)?;
    Schema::new(value).map_err(|problem| invalid!("{name}: {problem}"))
}

impl ClassifyArguments {
    /// Each label with its description, which may be empty.
    fn labels(&self) -> Result<IndexMap<String, String>> {
        let mut labels = IndexMap::new();
        for label in self.labels.iter().chain(&self.label) {
            let (name, description) = label.split_once('=').unwrap_or((label, ""));
            labels.insert(name.trim().to_owned(), description.trim().to_owned());
        }

        if labels.len() < 2 || labels.contains_key("") {
            return Err(invalid!("give at least two labels, like --labels spam,ham"));
        }
        Ok(labels)
    }
}

pub async fn cast(context: &mut Context, arguments: SchemaArguments) -> Result<Exit> {
    let callee = Callee::built_in("typed:cast", OutputSpec::cast(&arguments.schema()?));
    run(
        context,
        callee,
        arguments.text.as_slice(),
        arguments.options,
    )
    .await
}

pub async fn extract(context: &mut Context, arguments: SchemaArguments) -> Result<Exit> {
    let callee = Callee::built_in("typed:extract", OutputSpec::extract(&arguments.schema()?));
    run(
        context,
        callee,
        arguments.text.as_slice(),
        arguments.options,
    )
    .await
}

pub async fn classify(context: &mut Context, arguments: ClassifyArguments) -> Result<Exit> {
    let output_spec = OutputSpec::classify(arguments.labels()?, arguments.several);
    let callee = Callee::built_in("typed:classify", output_spec);
    run(
        context,
        callee,
        arguments.text.as_slice(),
        arguments.options,
    )
    .await
}

pub async fn function(context: &mut Context, arguments: FunctionArguments) -> Result<Exit> {
    let callee = Callee::Function(arguments.name);
    run(context, callee, &arguments.arguments, arguments.options).await
}

/// `words` are the input as the command line gives it.
async fn run(
    context: &mut Context,
    callee: Callee,
    words: &[String],
    options: CallOptions,
) -> Result<Exit> {
    let caller = Caller::new(context.workspace().await?, callee, &options)?;

    let Some(file) = options.map else {
        let input = single_input(&caller, words).await?;
        return call_once(&caller, input, &options).await;
    };
    if !words.is_empty() {
        return Err(invalid!("give either an input or --map, not both"));
    }

    let inputs = records::read(&caller, file, options.reading).await?;
    batch::run(&caller, inputs, options.concurrency.into()).await
}

async fn single_input(caller: &Caller, words: &[String]) -> Result<Value> {
    if let Callee::Function(name) = &caller.callee {
        let parameters = caller.workspace.function_parameters(name)?;
        return Ok(coerce::from_words(&parameters.shape, words)?);
    }
    if let [text] = words
        && text != STDIN_ARGUMENT
    {
        return Ok(text.as_str().into());
    }

    match input::piped_text().await? {
        Some(text) => Ok(text.into()),
        None => Err(invalid!(
            "there is no text; give it as an argument, or pipe it in"
        )),
    }
}

async fn call_once(caller: &Caller, input: Value, options: &CallOptions) -> Result<Exit> {
    let controls = signals::interruptible()?;
    let style = if options.stream {
        Style::Json
    } else {
        Style::Quiet
    };
    let printer = Printer::new(style, &controls);
    let events = printer.events();

    let mut call = caller.prepare(input).await?;
    let result = caller.make(&mut call, &events, &controls).await;

    if options.stream {
        let result = agent::emit_end(Some(&call.session.info.id), result, &events);
        return Ok(printer.exit(&result));
    }

    let value = result.map_err(RunError::into_error)?;
    if options.dry_run {
        output::line(json::pretty(&value))?;
    } else {
        output::line(value)?;
    }
    Ok(Exit::Done)
}
