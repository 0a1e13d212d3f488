//! `tandem task`: its commands, and which function runs each.
//!
//! `add` and `ask` feed a task, `guess` asks the model, and `answers` and `import` take people's
//! work. `lead` takes things back. `items`, `status` and `export` read the results. `person`,
//! `filter` and `reading` are arguments that several commands share.

pub(super) mod add;
mod answers;
mod ask;
mod export;
mod filter;
mod guess;
mod import;
mod items;
mod lead;
mod new;
mod person;
mod reading;
mod status;

use anyhow::Result;
use clap::Subcommand;

pub use self::{
    filter::Where,
    person::{Person, login_name},
    reading::Reading,
};
use super::{Context, Exit, output};
use crate::annotate::{Task, open_task};

/// TASK is a task file, or the name of a task that is in the store already.
#[derive(Subcommand)]
pub enum Command {
    /// Write a task file to start from
    New { name: String },
    /// List the tasks in the store
    List {
        /// With their counts, even in a pipe or with --json
        #[arg(long)]
        counts: bool,
    },
    /// Add items from CSV, TSV, JSON, JSONL, txt, xlsx, Parquet, a folder, or - for standard input
    Add(add::Add),
    /// Show the items in a table
    Items(items::Items),
    /// Ask the model about each item that has no guess
    Guess(guess::Guess),
    /// Lease an item and print it, or null when none is left
    Next {
        task: String,
        #[command(flatten)]
        person: Person,
        #[command(flatten)]
        filter: Where,
    },
    /// Store an answer
    Answer(answers::Answer),
    /// Take in answers that were made elsewhere
    Import(import::Import),
    /// Store a reviewer's ruling, which outranks every vote
    Correct {
        #[command(flatten)]
        answer: answers::Answer,
        /// The reason, for the audit
        #[arg(long, value_name = "TEXT")]
        why: String,
    },
    /// Give its vote back to an answer that the model flagged
    Restore(answers::Restore),
    #[command(flatten)]
    Lead(lead::Command),
    /// For pipelines: ask the model, and print an input's result; or queue the input and exit 75
    Ask(ask::Ask),
    /// Show progress and quality
    Status { task: String },
    /// Show everything that happened to an item
    Audit {
        task: String,
        id: String,
        /// Only what this annotator may see
        #[arg(long = "as", value_name = "NAME")]
        annotator: Option<String>,
    },
    /// Score a model or a wording against the settled results
    Eval(guess::Eval),
    /// Write every item with its status and result
    Export(export::Export),
    /// Derive every status and result again from the record; a program that failed runs again
    Derive { task: String },
}

impl Command {
    /// Whether it adds nothing to the record, and so works on a read-only store.
    pub fn only_reads(&self) -> bool {
        matches!(
            self,
            Self::List { .. }
                | Self::Items(_)
                | Self::Status { .. }
                | Self::Audit { .. }
                | Self::Export(_)
        )
    }
}

pub async fn run(context: &mut Context, command: Command) -> Result<Exit> {
    let format = context.format();

    match command {
        Command::New { name } => new::run(&name, format)?,
        Command::List { counts } => {
            status::list(&context.workspace().await?, counts, format).await?
        }
        Command::Add(add) => add::run(&context.workspace().await?, &add, format).await?,
        Command::Ask(ask) => return ask::ask(&open(context, &ask.task).await?, &ask).await,

        Command::Guess(guess) => {
            return guess::guess(&open(context, &guess.task).await?, &guess, format).await;
        }
        Command::Eval(eval) => {
            guess::eval(&open(context, &eval.task).await?, &eval, format).await?
        }

        Command::Next {
            task,
            person,
            filter,
        } => {
            let task = open(context, &task).await?;
            answers::next(&task, &person.name(), &filter.parse(&task)?).await?;
        }
        Command::Answer(answer) => {
            answers::answer(&open(context, &answer.task).await?, &answer).await?;
        }
        Command::Correct { answer, why } => {
            answers::correct(&open(context, &answer.task).await?, &answer, &why).await?;
        }
        Command::Restore(restore) => {
            answers::restore(&open(context, &restore.task).await?, &restore).await?;
        }
        Command::Import(import) => {
            import::run(&open(context, &import.task).await?, &import, format).await?;
        }

        Command::Lead(command) => lead::run(context, &command).await?,

        Command::Items(items) => {
            items::run(&open(context, &items.task).await?, &items, format).await?
        }
        Command::Status { task } => status::status(&open(context, &task).await?, format).await?,
        Command::Derive { task } => status::derive(&open(context, &task).await?, format).await?,
        Command::Audit {
            task,
            id,
            annotator,
        } => {
            status::audit(
                &open(context, &task).await?,
                &id,
                annotator.as_deref(),
                format,
            )
            .await?
        }
        Command::Export(export) => {
            export::run(&open(context, &export.task).await?, &export).await?
        }
    }

    Ok(Exit::Done)
}

/// Opens a task, and tells the user what that did.
async fn open(context: &mut Context, given: &str) -> Result<Task> {
    let task = open_task(&context.workspace().await?, given).await?;
    for notice in &task.notices {
        output::note(notice);
    }
    Ok(task)
}
