//! `tandem task add` and `ask`.

use std::path::{Path, PathBuf};

use anyhow::Result;
use clap::Args;
use serde_json::json;

use super::Reading;
use crate::{
    annotate::{Status, Task, files::Record, spec::Workflow},
    cli::{Exit, output},
    text::{self, count},
};

#[derive(Args)]
pub struct Ask {
    pub task: String,
    /// One input, as JSON
    #[arg(
        value_name = "JSON",
        required_unless_present = "file",
        conflicts_with = "file",
        allow_negative_numbers = true
    )]
    input: Option<String>,
    /// Many inputs. Each gets a line, as in an export; the exit code is 75 until all are settled
    #[arg(long)]
    file: Option<PathBuf>,
    #[command(flatten)]
    reading: Reading,
}

pub async fn add(task: &Task, file: &Path, reading: &Reading, json: bool) -> Result<()> {
    let added = task.add(reading.records(file)?, reading.id.as_deref()).await?;
    let known = if added.known > 0 { format!("; {} there already", added.known) } else { String::new() };
    Ok(match json {
        true => output::line(json!({"added": added.new, "known": added.known})),
        false => output::line(format!("Added {} to {}{known}.", count(added.new, "item"), task.name)),
    }?)
}

pub async fn ask(task: &Task, Ask { input, file, reading, .. }: &Ask) -> Result<Exit> {
    // JSON is never a file's name, so a file may stand in its place.
    let named = input.as_deref().filter(|input| {
        *input == "-" || (text::json::parse(input, "").is_err() && Path::new(input).exists())
    });
    let file = file.as_deref().or(named.map(Path::new));
    let records = match file {
        Some(file) => reading.records(file)?,
        None => {
            let value = text::json::parse(input.as_deref().unwrap_or_default(), "the input")?;
            Box::new(std::iter::once(Ok(Record::given(value, "the input"))))
        }
    };
    let items = task.ask(records, reading.id.as_deref()).await?;
    for item in &items {
        match (file, &item.state.result) {
            (Some(_), _) => output::line(task.result_line(item))?,
            (None, Some(result)) => output::line(result)?,
            (None, None) => {}
        }
    }
    let waiting = items.iter().filter(|item| item.state.result.is_none()).count();
    if waiting == 0 {
        return Ok(Exit::Done);
    }
    let (name, disputed) =
        (&task.name, items.iter().filter(|item| item.state.status == Status::Disputed).count());
    if waiting > disputed {
        let command = if task.spec.workflow == Workflow::ModelOnly { "task guess" } else { "annotate" };
        output::note(format!(
            "Waiting for {}: run `tandem {command} {name}`, then ask again.",
            count(waiting - disputed, "item")
        ));
    }
    if disputed > 0 {
        output::note(format!(
            "{} disputed: review with F6 in `tandem annotate {name}`, or with `tandem task correct`.",
            count(disputed, "item")
        ));
    }
    Ok(Exit::Waiting)
}
