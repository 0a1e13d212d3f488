//! `tandem annotate`: opens the screen on a task, after adding any items.

use std::path::PathBuf;

use anyhow::Result;
use clap::Args;

use super::{
    Context, Exit, chat, output,
    task::{Person, Reading, Where, add},
    trust,
};
use crate::{agent::Session, annotate::open_task, tui::Screen};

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
    filter: Where,
    #[command(flatten)]
    reading: Reading,
}

pub async fn run(context: &mut Context, arguments: Arguments) -> Result<Exit> {
    let config = trust::ask(context.config()?)?;
    let workspace = context.open(config).await?;
    let person = arguments.person.name();
    let mut start = chat::start(Session::new(&workspace, None)?);

    // Whatever is printed now would be hidden by the screen, so that shows it.
    let mut notes = Vec::from_iter(start.warning.take());
    notes.append(&mut context.notices);

    let task = match &arguments.file {
        Some(file) => {
            let add = add::plain_add(file, &arguments.reading, &person)?;
            let done = add.run(&workspace, &arguments.task).await?;

            // These stay in the terminal for when the screen is closed.
            output::note(add::summary(&done, "Added", "updated"));
            output::notes(&add::what_was_taken(&done, 1));

            let remarks = add::remarks(&done, file, &arguments.reading);
            output::notes(&remarks);
            notes.extend(remarks);
            done.task
        }
        None => open_task(&workspace, &arguments.task).await?,
    };
    notes.extend(task.notices.iter().cloned());

    start.warning = (!notes.is_empty()).then(|| notes.join("\n"));
    start.person = person;
    start.screen = Screen::Annotate;
    start.filter = arguments.filter.parse(&task)?.text;
    start.task = Some(task);
    chat::show(start).await
}
