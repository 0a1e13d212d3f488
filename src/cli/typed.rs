//! `tandem cast`, `extract`, `classify` and `fn`.

use std::{
    path::{Path, PathBuf},
    sync::Mutex,
};

use anyhow::Result;
use clap::Args;
use futures_util::{StreamExt, stream};
use indexmap::IndexMap;
use serde_json::{Value, json};

use super::{
    Context, Exit, output,
    printer::{Printer, Style},
    task::Reading,
};
use crate::{
    agent::{self, Batch, Controls, OutputSpec, RunError, RunResult, TypedCall, Workspace},
    annotate::files::Record,
    config::read_schema,
    message::{Body, Events},
    process::{Process, is_installed},
    schema::{Field, Schema, coerce},
    text::{self, decode, invalid, json, lock},
};

#[derive(Args)]
pub struct OfType {
    /// By default, standard input
    text: Option<String>,
    /// A file with a JSON Schema
    #[arg(long, value_name = "FILE", conflicts_with = "short")]
    schema: Option<PathBuf>,
    /// A type in short form, like int, 'list[str]' or '{name: str, age: int?}'; by default str
    #[arg(long = "type", value_name = "TYPE")]
    short: Option<String>,
    #[command(flatten)]
    common: Common,
}

#[derive(Args)]
pub struct Classify {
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
    common: Common,
}

#[derive(Args)]
pub struct Function {
    name: String,
    /// One JSON object, or NAME=VALUE words
    arguments: Vec<String>,
    #[command(flatten)]
    common: Common,
}

#[derive(Args)]
struct Common {
    /// Added to those of the schema and the declaration
    #[arg(short, long, value_name = "TEXT")]
    instructions: Vec<String>,
    /// A path that must hold a value, like 'todos[*].title'
    #[arg(long, value_name = "PATH")]
    ensure: Vec<String>,
    /// A program that reads the value, and fails with its reason to refuse it
    #[arg(long, value_name = "COMMAND")]
    validator: Option<String>,
    /// Print each field as it streams in, as events
    #[arg(long, conflicts_with = "map")]
    stream: bool,
    /// Print the request, and send nothing
    #[arg(long)]
    dry_run: bool,
    /// Run on each line of a .txt file or each record of another, and print a line for each, in order
    #[arg(long, value_name = "FILE")]
    map: Option<PathBuf>,
    /// Requests at once, with --map
    #[arg(long, value_name = "N", default_value_t = 8, value_parser = clap::value_parser!(u16).range(1..=1024))]
    concurrency: u16,
    #[command(flatten)]
    reading: Reading,
}

enum Kind {
    OutputSpec(&'static str, Box<OutputSpec>),
    Function(String),
}

impl OfType {
    fn schema(&self) -> Result<Value> {
        let schema = match &self.schema {
            Some(file) => {
                let name = file.display().to_string();
                Schema::new(json::parse(&decode::read(file)?, &name)?)
                    .map_err(|problem| invalid!("{name}: {problem}"))?
            }
            None => read_schema(
                &self.short.as_deref().unwrap_or("str").into(),
                Path::new(""),
            )?,
        };
        Ok(Value::clone(&schema.json))
    }
}

pub async fn cast(context: &mut Context, arguments: OfType) -> Result<Exit> {
    run(
        context,
        Kind::OutputSpec("typed:cast", OutputSpec::cast(&arguments.schema()?).into()),
        Vec::from_iter(arguments.text),
        arguments.common,
    )
    .await
}

pub async fn extract(context: &mut Context, arguments: OfType) -> Result<Exit> {
    run(
        context,
        Kind::OutputSpec(
            "typed:extract",
            OutputSpec::extract(&arguments.schema()?).into(),
        ),
        Vec::from_iter(arguments.text),
        arguments.common,
    )
    .await
}

pub async fn classify(
    context: &mut Context,
    Classify {
        text,
        labels,
        label,
        several,
        common,
    }: Classify,
) -> Result<Exit> {
    let described = labels
        .iter()
        .chain(&label)
        .map(|given| given.split_once('=').unwrap_or((given, "")));
    let labels: IndexMap<String, String> = described
        .map(|(name, about)| (name.trim().to_owned(), about.trim().to_owned()))
        .collect();
    if labels.len() < 2 || labels.contains_key("") {
        return Err(invalid!("give at least two labels, like --labels spam,ham"));
    }
    run(
        context,
        Kind::OutputSpec(
            "typed:classify",
            OutputSpec::classify(labels, several).into(),
        ),
        Vec::from_iter(text),
        common,
    )
    .await
}

pub async fn function(
    context: &mut Context,
    Function {
        name,
        arguments,
        common,
    }: Function,
) -> Result<Exit> {
    run(context, Kind::Function(name), arguments, common).await
}

struct Caller {
    workspace: Workspace,
    kind: Kind,
    common: Common,
    validator: Option<Process>,
    controls: Controls,
}

async fn run(
    context: &mut Context,
    kind: Kind,
    words: Vec<String>,
    common: Common,
) -> Result<Exit> {
    let workspace = context.workspace().await?;
    let split = |line: &String| {
        shlex::split(line)
            .filter(|words| !words.is_empty())
            .ok_or_else(|| invalid!("--validator: give a program and its arguments"))
    };
    let validator = common
        .validator
        .as_ref()
        .map(split)
        .transpose()?
        .map(|words| Process::beside(Path::new("."), words, workspace.config.secret_variables()));
    if let Some(program) = validator
        .as_ref()
        .map(Process::program)
        .filter(|program| !is_installed(program, Path::new(".")))
    {
        return Err(invalid!(
            "--validator: the program `{program}` is not there; install it, or mend the path"
        ));
    }
    let input = match (&kind, &words[..], &common.map) {
        (_, [_, ..], Some(_)) => return Err(invalid!("give either an input or --map, not both")),
        (_, _, Some(_)) => Value::Null,
        (Kind::Function(name), ..) => {
            coerce::from_words(&workspace.function_parameters(name)?.shape, &words)
                .map_err(|problem| invalid!("{problem}"))?
        }
        (_, [text], _) if text != "-" => text.as_str().into(),
        _ => output::piped_text()?
            .ok_or_else(|| invalid!("there is no text; give it as an argument, or pipe it in"))?
            .into(),
    };
    let caller = Caller {
        workspace,
        kind,
        common,
        validator,
        controls: output::interruptible()?,
    };
    match &caller.common.map {
        Some(file) => caller.map(file).await,
        None => caller.once(input).await,
    }
}

impl Caller {
    async fn prepare(&self, input: Value) -> Result<TypedCall> {
        let instructions = self.common.instructions.join("\n\n");
        let mut call = match &self.kind {
            Kind::OutputSpec(maker, brief) => self.workspace.typed_call(
                maker,
                OutputSpec::clone(brief).with_instructions(&instructions),
                json::plain(&input),
            ),
            Kind::Function(name) => {
                self.workspace
                    .function_call(name, input, &instructions)
                    .await?
            }
        };
        if let Some(brief) = &mut call.session.info.output_spec {
            brief.ensure.extend(self.common.ensure.clone());
            brief.validator.clone_from(&self.validator);
        }
        Ok(call)
    }

    async fn make(&self, call: &mut TypedCall, events: &Events) -> RunResult {
        if self.common.dry_run {
            Ok(call
                .session
                .next_request(Some(Body::user(&call.input)))
                .await?)
        } else {
            call.make(events, &self.controls).await
        }
    }

    async fn once(&self, input: Value) -> Result<Exit> {
        let (mut call, (printer, events)) = (
            self.prepare(input).await?,
            Printer::new(
                if self.common.stream {
                    Style::Json
                } else {
                    Style::Quiet
                },
                &self.controls,
            ),
        );
        let ending = self.make(&mut call, &events).await;
        if self.common.stream {
            return Ok(printer.exit(&agent::finish(Some(&call.session.info.id), ending, &events)));
        }
        let value = ending.map_err(RunError::into_error)?;
        output::line(if self.common.dry_run {
            json::pretty(&value)
        } else {
            value.to_string()
        })?;
        Ok(Exit::Done)
    }

    fn records(&self, file: &Path) -> Result<Vec<Record>> {
        if file.extension().is_none_or(|extension| extension != "txt") {
            return self.common.reading.records(file)?.collect();
        }
        Ok(decode::read(file)?
            .lines()
            .filter(|line| !line.trim().is_empty())
            .map(|line| Record::given(line.into(), ""))
            .collect())
    }

    /// A record's id, if it has one, and what the call gets of it.
    /// `parameters` are a function's.
    fn split(
        &self,
        record: Record,
        parameters: Option<&IndexMap<String, Field>>,
    ) -> (Option<Value>, Value) {
        let (mut value, key) = (
            record.value,
            self.common.reading.id.as_deref().unwrap_or("id"),
        );
        let Some(fields) = parameters else {
            let id = value
                .as_object_mut()
                .and_then(|columns| columns.shift_remove(key));
            let only = value
                .as_object()
                .filter(|columns| columns.len() == 1)
                .and_then(|only| only.values().next().cloned());
            return (id, only.unwrap_or(value));
        };
        let id = value.get(key).cloned();
        let argument =
            |(name, field): (&String, &Field)| match value
                .get(name)
                .or((fields.len() == 1 && !value.is_object()).then_some(&value))?
            {
                Value::String(text) if text.is_empty() && record.is_text && !field.required => None,
                Value::String(text) if record.is_text || !value.is_object() => {
                    Some((name.clone(), coerce::from_text(&field.shape, text)))
                }
                given => Some((name.clone(), given.clone())),
            };
        (id, fields.iter().filter_map(argument).collect())
    }

    /// Also returns the call's notices, such as that its input was truncated.
    async fn call_in_batch(&self, input: Value, batch: &Mutex<Batch>) -> (RunResult, Vec<String>) {
        let mut call = match self.prepare(input).await {
            Ok(call) => call,
            Err(error) => return (Err(error.into()), Vec::new()),
        };
        let earlier = call.session.messages.len();
        let ending = self.make(&mut call, &self.workspace.unwatched()).await;

        match &ending {
            Ok(_) => lock(batch).succeeded(),
            Err(error) => lock(batch).failed(error),
        }

        let added = call.session.messages[earlier..]
            .iter()
            .map(|message| &message.body);
        let notices = added.filter(|body| matches!(body, Body::Notice(_)));
        (
            ending,
            notices.map(|notice| notice.text().to_owned()).collect(),
        )
    }

    async fn map(&self, file: &Path) -> Result<Exit> {
        let records = self.records(file)?;
        let parameters = match &self.kind {
            Kind::Function(name) => Some(self.workspace.function_parameters(name)?.shape.fields()),
            Kind::OutputSpec(..) => None,
        };
        let inputs: Vec<_> = records
            .into_iter()
            .map(|record| self.split(record, parameters.as_ref()))
            .collect();
        let bar = output::progress_bar();
        bar.set_length(inputs.len() as u64);
        let batch = Mutex::new(Batch::default());
        let one = async |(index, (id, input)): (usize, (Option<Value>, Value))| {
            let mut line = id.map_or(json!({}), |id| json!({"id": id}));
            line["input"] = input.clone();

            let stopped_by = lock(&batch).stopped_by().map(RunError::for_unsent);
            let cancelled = self
                .controls
                .cancel
                .is_cancelled()
                .then(RunError::cancelled);
            if let Some(error) = stopped_by.or(cancelled) {
                line["error"] = error.message.into();
                line["sent"] = false.into();
                return (index, line);
            }

            let (ending, notices) = self.call_in_batch(input, &batch).await;
            match ending {
                Ok(value) => line["value"] = value,
                Err(error) => line["error"] = error.message.into(),
            }
            if !notices.is_empty() {
                line["notices"] = notices.into();
            }
            (index, line)
        };

        // Finished out of order, so that one slow input does not idle the rest.
        let mut finished = stream::iter(inputs.into_iter().enumerate())
            .map(one)
            .buffer_unordered(self.common.concurrency.into());
        let (mut waiting, mut printed, mut failed) = (std::collections::HashMap::new(), 0, 0);
        let mut unsent = 0;
        while let Some((index, line)) = finished.next().await {
            bar.inc(1);
            failed += usize::from(line.get("error").is_some());
            unsent += usize::from(line["sent"] == false);
            waiting.insert(index, line);
            while let Some(line) = waiting.remove(&printed) {
                bar.suspend(|| output::line(line))?;
                printed += 1;
            }
        }
        bar.finish_and_clear();
        if failed > 0 {
            output::note(format!(
                "{failed} of {} failed; their lines have an `error`.",
                text::count(printed, "input")
            ));
        }
        if let Some(error) = lock(&batch).stopped_by().filter(|_| unsent > 0) {
            output::note(format!(
                "Stopped early, with {unsent} of them not sent: {}",
                error.message
            ));
        }
        Ok(if failed > 0 { Exit::Failed } else { Exit::Done })
    }
}
