//! `tandem task list`, `status`, `derive` and `audit`.

use anyhow::Result;
use serde_json::json;

use crate::{
    annotate::{Task, audit::Audit, quality, settle::Settler},
    cli::{Format, output},
    store::Store,
};

pub async fn list(store: &Store, format: Format) -> Result<()> {
    let names = Task::names(store).await?;
    if format == Format::Json {
        return Ok(output::line(json!(names))?);
    }

    for name in names {
        output::line(name)?;
    }
    Ok(())
}

pub async fn status(task: &Task, format: Format) -> Result<()> {
    let figures = quality::measure(task).await?;
    if format == Format::Json {
        return Ok(output::line(json!(figures))?);
    }

    output::line(figures.headline())?;
    for section in figures.sections() {
        output::line("")?;
        output::table(&section)?;
    }
    Ok(())
}

pub async fn derive(task: &Task, format: Format) -> Result<()> {
    Settler::new(task).derive_again().await?;
    status(task, format).await
}

pub async fn audit(task: &Task, id: &str, format: Format) -> Result<()> {
    Settler::new(task).refit_if_stale().await?;
    let item = task.item_named(id).await?;
    let audit = Audit::of(task, item).await?;
    if format == Format::Json {
        return Ok(output::line(audit.json())?);
    }

    let mut paragraphs = Vec::new();
    for (heading, lines) in audit.sections() {
        let mut paragraph = heading;
        for line in lines {
            paragraph += &format!("\n  {line}");
        }
        paragraphs.push(paragraph);
    }

    Ok(output::line(paragraphs.join("\n\n"))?)
}
