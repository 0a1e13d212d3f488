//! `tandem task add` and `ask`.

use std::path::{Path, PathBuf};

use anyhow::Result;
use clap::Args;
use serde_json::json;

use super::Reading;
use crate::{
    annotate::{Status, Task, ask::Queued, files::Record},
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
    let added = task
        .add(reading.records(file)?, reading.id.as_deref())
        .await?;
    let known = if added.known > 0 {
        format!("; {} there already", added.known)
    } else {
        String::new()
    };
    Ok(match json {
        true => output::line(json!({"added": added.new, "known": added.known})),
        false => output::line(format!(
            "Added {} to {}{known}.",
            count(added.new, "item"),
            task.name
        )),
    }?)
}

pub async fn ask(
    task: &Task,
    Ask {
        input,
        file,
        reading,
        ..
    }: &Ask,
) -> Result<Exit> {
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
    let asked = task.ask(records, reading.id.as_deref()).await?;
    for one in &asked {
        match (file, &one.item.state.result) {
            (Some(_), _) => output::line(task.asked_line(one))?,
            (None, Some(result)) => output::line(result)?,
            (None, None) => {}
        }
    }

    let failures: Vec<&String> = asked
        .iter()
        .filter_map(|one| one.failure.as_ref())
        .collect();
    if let Some(first) = failures.first() {
        output::note(format!(
            "The model failed on {}: {first}",
            count(failures.len(), "item")
        ));
    }

    if asked.iter().all(|one| one.item.state.result.is_some()) {
        return Ok(Exit::Done);
    }
    say_what_waits(task, &asked);
    Ok(Exit::Waiting)
}

fn say_what_waits(task: &Task, asked: &[Queued]) {
    let name = &task.name;
    let with_status = |status| {
        asked
            .iter()
            .map(|one| &one.item.state)
            .filter(move |state| state.status == status)
    };
    let pending = with_status(Status::Pending).count();
    let disputed = with_status(Status::Disputed).count();

    if pending > 0 {
        let wants_people = with_status(Status::Pending).any(|state| state.wanted > 0);
        let next_step = match (wants_people, task.has_model()) {
            (true, _) => format!("run `tandem annotate {name}`"),
            (false, true) => format!("run `tandem task guess {name}`"),
            (false, false) => "set a model up with `tandem`, or name one with --model".to_owned(),
        };
        output::note(format!(
            "Waiting for {}: {next_step}, then ask again.",
            count(pending, "item")
        ));
    }
    if disputed > 0 {
        output::note(format!(
            "{} disputed: review with F6 in `tandem annotate {name}`, or with `tandem task correct`.",
            count(disputed, "item")
        ));
    }
}
