//! `tandem task`: its commands, and the arguments that they share.

mod answers;
mod export;
mod guess;
mod items;
mod new;
mod status;

use std::path::{Path, PathBuf};

use anyhow::Result;
use clap::{Args, Subcommand};
use encoding_rs::Encoding;

use super::{Context, Exit, output};
use crate::annotate::{
    Task,
    files::{self, Records},
};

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

#[derive(Args)]
pub struct Person {
    /// Whose work this is; by default, your login name
    #[arg(long = "as", value_name = "NAME", value_parser = person)]
    name: Option<String>,
}

impl Person {
    pub fn name(&self) -> String {
        self.name.clone().unwrap_or_else(login_name)
    }
}

fn person(name: &str) -> Result<String, &'static str> {
    Some(name.trim().to_owned())
        .filter(|name| !name.is_empty() && !name.contains(char::is_control))
        .ok_or("give a name on one line")
}

pub fn login_name() -> String {
    ["USER", "LOGNAME"]
        .iter()
        .find_map(|variable| person(&std::env::var(variable).ok()?).ok())
        .unwrap_or_else(|| "me".to_owned())
}

#[derive(Args)]
#[command(next_help_heading = "Reading the file")]
pub struct Reading {
    /// The column with the ids; by default `id`, or else a hash of the content
    #[arg(long, value_name = "COLUMN")]
    pub id: Option<String>,
    /// Such as windows-1251 or shift_jis
    #[arg(long, value_parser = encoding)]
    encoding: Option<&'static Encoding>,
    /// One character, or `tab`
    #[arg(long, value_parser = delimiter)]
    delimiter: Option<u8>,
    /// The line that has the column names
    #[arg(long, value_name = "LINE")]
    header: Option<u64>,
    /// The sheet of a spreadsheet
    #[arg(long, value_name = "NAME")]
    sheet: Option<String>,
}

fn encoding(label: &str) -> Result<&'static Encoding, &'static str> {
    Encoding::for_label_no_replacement(label.as_bytes())
        .ok_or("write a name like utf-8, windows-1252 or shift_jis")
}

fn delimiter(text: &str) -> Result<u8, &'static str> {
    match text.as_bytes() {
        b"tab" | b"\\t" => Ok(b'\t'),
        [one] => Ok(*one),
        _ => Err("give one ASCII character, or `tab`"),
    }
}

impl Reading {
    /// The file's records, and what was assumed about it.
    pub fn open(&self, file: &Path) -> Result<(Records, Vec<String>)> {
        let Self {
            encoding,
            delimiter,
            header,
            ..
        } = *self;
        let (options, mut notes) = (
            files::Options {
                encoding,
                delimiter,
                header,
                sheet: self.sheet.clone(),
                id_column: self.id.clone(),
            },
            Vec::new(),
        );
        Ok((files::open(file, &options, &mut notes)?, notes))
    }

    pub fn records(&self, file: &Path) -> Result<Records> {
        let (records, notes) = self.open(file)?;
        notes.iter().for_each(output::note);
        Ok(records)
    }
}

pub async fn run(context: &mut Context, command: Command) -> Result<Exit> {
    let json = context.globals.json;
    if let Command::New { name } = &command {
        return new::run(name, json);
    }
    let workspace = context.workspace().await?;
    let open = async |task: &str| {
        Task::open(&workspace, task)
            .await
            .inspect(|task| task.notices.iter().for_each(output::note))
    };
    match command {
        Command::New { .. } => {}
        Command::List => status::list(&Task::names(&workspace.store).await?, json)?,
        Command::Add {
            task,
            file,
            reading,
        } => items::add(&open(&task).await?, &file, &reading, json).await?,
        Command::Ask(ask) => return items::ask(&open(&ask.task).await?, &ask).await,
        Command::Guess(guess) => {
            return guess::guess(&open(&guess.task).await?, &guess, json).await;
        }
        Command::Eval(eval) => guess::eval(&open(&eval.task).await?, &eval, json).await?,
        Command::Next { task, person } => {
            answers::next(&open(&task).await?, &person.name()).await?
        }
        Command::Answer(answer) => {
            answers::answer(&open(&answer.task).await?, &answer, None).await?
        }
        Command::Correct { answer, why } => {
            answers::answer(&open(&answer.task).await?, &answer, Some(&why)).await?
        }
        Command::Restore(restore) => {
            answers::restore(&open(&restore.task).await?, &restore).await?
        }
        Command::Import {
            task,
            file,
            gold,
            reading,
        } => answers::import(&open(&task).await?, reading.records(&file)?, gold, json).await?,
        Command::Status { task } => status::status(&open(&task).await?, json).await?,
        Command::Audit { task, id } => status::audit(&open(&task).await?, &id, json).await?,
        Command::Export(export) => export::run(&open(&export.task).await?, &export).await?,
        Command::Derive { task } => {
            let task = open(&task).await?;
            task.derive_again().await?;
            status::status(&task, json).await?;
        }
    }
    Ok(Exit::Done)
}
