//! `tandem task`: its commands, and which function runs each.
//!
//! `items` feeds a task, `guess` asks the model, and `answers` takes people's work. `status` and
//! `export` read the results. `person` and `reading` are arguments that several commands share.

mod answers;
mod export;
mod guess;
mod items;
mod new;
mod person;
mod reading;
mod status;

use std::path::PathBuf;

use anyhow::Result;
use clap::Subcommand;

pub use self::{
    person::{Person, login_name},
    reading::Reading,
};
use super::{Context, Exit, output};
use crate::annotate::{Task, import::ImportAs, open_task};

/// TASK is a task file, or the name of a task that is in the store already.
#[derive(Subcommand)]
pub enum Command {
    /// Write a task file to start from
    New { name: String },
    /// List the tasks in the store
    List,
    /// Add items from CSV, TSV, JSON, JSONL, xlsx, a folder, or - for standard input
    Add {
        task: String,
        file: PathBuf,
        #[command(flatten)]
        reading: Reading,
    },
    /// Ask the model about each item that has no guess
    Guess(guess::Guess),
    /// Lease an item and print it, or null when none is left
    Next {
        task: String,
        #[command(flatten)]
        person: Person,
    },
    /// Store an answer
    Answer(answers::Answer),
    /// Take in answers that were made elsewhere
    Import {
        task: String,
        file: PathBuf,
        /// They are known to be right
        #[arg(long)]
        gold: bool,
        #[command(flatten)]
        reading: Reading,
    },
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
    /// For pipelines: ask the model, and print an input's result; or queue the input and exit 75
    Ask(items::Ask),
    /// Show progress and quality
    Status { task: String },
    /// Show everything that happened to an item
    Audit { task: String, id: String },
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
            Self::List | Self::Status { .. } | Self::Audit { .. } | Self::Export(_)
        )
    }
}

pub async fn run(context: &mut Context, command: Command) -> Result<Exit> {
    let format = context.format();

    match command {
        Command::New { name } => new::run(&name, format)?,
        Command::List => status::list(&context.workspace().await?.store, format).await?,
        Command::Add {
            task,
            file,
            reading,
        } => items::add(&open(context, &task).await?, &file, &reading, format).await?,
        Command::Ask(ask) => return items::ask(&open(context, &ask.task).await?, &ask).await,

        Command::Guess(guess) => {
            return guess::guess(&open(context, &guess.task).await?, &guess, format).await;
        }
        Command::Eval(eval) => {
            guess::eval(&open(context, &eval.task).await?, &eval, format).await?
        }

        Command::Next { task, person } => {
            answers::next(&open(context, &task).await?, &person.name()).await?;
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
        Command::Import {
            task,
            file,
            gold,
            reading,
        } => {
            let task = open(context, &task).await?;
            let import_as = if gold {
                ImportAs::Gold
            } else {
                ImportAs::Answers
            };
            answers::import(&task, reading.records(&file)?, import_as, format).await?;
        }

        Command::Status { task } => status::status(&open(context, &task).await?, format).await?,
        Command::Derive { task } => status::derive(&open(context, &task).await?, format).await?,
        Command::Audit { task, id } => {
            status::audit(&open(context, &task).await?, &id, format).await?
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
