//! `tandem annotate`.

use std::path::PathBuf;

use anyhow::Result;
use clap::Args;

use super::{
    Context, Exit, chat,
    task::{Person, Reading},
    trust,
};
use crate::{
    agent::Session,
    annotate::Task,
    tui::{Screen, Start},
};

#[derive(Args)]
pub struct Arguments {
    /// A task file, or the name of a stored task
    task: String,
    /// Items to add first
    file: Option<PathBuf>,
    #[command(flatten)]
    person: Person,
    #[command(flatten)]
    reading: Reading,
}

pub async fn run(context: &mut Context, arguments: Arguments) -> Result<Exit> {
    let workspace = context.open(trust::ask(context.config()?)?).await?;
    let task = Task::open(&workspace, &arguments.task).await?;
    let mut start = Start {
        person: arguments.person.name(),
        screen: Screen::Annotate,
        ..chat::start(Session::new(&workspace, None)?)
    };
    let mut notes = std::mem::take(&mut context.notices);
    notes.extend(task.notices.iter().cloned());
    if let Some(file) = &arguments.file {
        let (records, assumed) = arguments.reading.open(file)?;
        task.add(records, arguments.reading.id.as_deref()).await?;
        notes.extend(assumed);
    }
    start.warning = start
        .warning
        .into_iter()
        .chain(notes)
        .reduce(|all, note| format!("{all}\n{note}"));
    chat::show(Start {
        task: Some(task),
        ..start
    })
    .await
}
