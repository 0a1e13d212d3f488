//! `tandem annotate`: opens the screen on a task, after adding any items.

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
    annotate::{add::Adder, open_task},
    tui::Screen,
};

/// The arguments of `tandem annotate`.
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
    let config = trust::ask(context.config()?)?;
    let workspace = context.open(config).await?;
    let task = open_task(&workspace, &arguments.task).await?;
    let mut start = chat::start(Session::new(&workspace, None)?);

    // Whatever is printed now would be hidden by the screen, so that shows it.
    let mut notes = Vec::from_iter(start.warning.take());
    notes.append(&mut context.notices);
    notes.extend(task.notices.iter().cloned());

    if let Some(file) = &arguments.file {
        let (records, assumptions) = arguments.reading.open(file)?;
        let id_column = arguments.reading.id.as_deref();
        Adder::new(&task).add(records, id_column).await?;
        notes.extend(assumptions);
    }

    start.warning = (!notes.is_empty()).then(|| notes.join("\n"));
    start.person = arguments.person.name();
    start.screen = Screen::Annotate;
    start.task = Some(task);
    chat::show(start).await
}
