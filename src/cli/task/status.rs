//! `tandem task list`, `status` and `audit`.

use anyhow::Result;
use serde_json::json;

use crate::{annotate::Task, cli::output};

pub fn list(names: &[String], json: bool) -> Result<()> {
    Ok(if json {
        output::line(json!(names))
    } else {
        names.iter().try_for_each(output::line)
    }?)
}

pub async fn status(task: &Task, json: bool) -> Result<()> {
    let figures = task.figures().await?;
    if json {
        return Ok(output::line(json!(figures))?);
    }
    output::line(figures.headline())?;
    for section in figures.sections() {
        output::line("")?;
        output::table(&section)?;
    }
    Ok(())
}

pub async fn audit(task: &Task, id: &str, json: bool) -> Result<()> {
    task.refresh().await?;
    let audit = task.audit(task.item_named(id).await?).await?;
    if json {
        return Ok(output::line(audit.json())?);
    }
    let section = |(heading, details): &(String, Vec<String>)| {
        details.iter().fold(heading.clone(), |text, detail| {
            format!("{text}\n  {detail}")
        })
    };
    Ok(output::line(
        audit
            .sections()
            .iter()
            .map(section)
            .collect::<Vec<_>>()
            .join("\n\n"),
    )?)
}
