//! `tandem task list`, `status`, `derive` and `audit`.

use std::io::{self, IsTerminal};

use anyhow::Result;
use serde_json::json;

use crate::{
    agent::Workspace,
    annotate::{Progress, Task, audit::Audit, find_task, quality, settle::Settler},
    cli::{Format, output},
};

/// A script gets the bare names, unless it `wants_counts`.
pub async fn list(workspace: &Workspace, wants_counts: bool, format: Format) -> Result<()> {
    let names = Task::names(&workspace.store).await?;
    let is_for_person = format == Format::Text && io::stdout().is_terminal();
    if wants_counts || is_for_person {
        return list_with_counts(workspace, &names, format).await;
    }

    if format == Format::Json {
        return Ok(output::line(json!(names))?);
    }
    for name in names {
        output::line(name)?;
    }
    Ok(())
}

async fn list_with_counts(workspace: &Workspace, names: &[String], format: Format) -> Result<()> {
    let mut lines = Vec::new();
    let mut table = vec![
        ["Task", "Items", "Pending", "Disputed", "Settled"]
            .map(str::to_owned)
            .to_vec(),
    ];

    for name in names {
        let Some(task) = find_task(workspace, name).await? else {
            continue;
        };
        Settler::new(&task).refit_if_stale().await?;
        let Progress {
            items,
            settled,
            disputed,
            ..
        } = task.progress().await?;
        let pending = items.saturating_sub(settled + disputed);

        lines.push(json!({
            "task": name,
            "items": items,
            "pending": pending,
            "disputed": disputed,
            "settled": settled,
        }));
        let counts = [items, pending, disputed, settled].map(|number| number.to_string());
        table.push([name.clone()].into_iter().chain(counts).collect());
    }

    match format {
        Format::Json => Ok(output::line(json!(lines))?),
        Format::Text => Ok(output::table(&table)?),
    }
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

/// With an `annotator`, it shows only what they may see.
pub async fn audit(task: &Task, id: &str, annotator: Option<&str>, format: Format) -> Result<()> {
    Settler::new(task).refit_if_stale().await?;
    let item = task.item_named(id).await?;
    let mut audit = Audit::of(task, item).await?;
    if let Some(person) = annotator {
        audit = audit.for_annotator(person, &task.definition);
    }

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
