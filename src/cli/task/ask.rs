//! `tandem task ask`.

use std::path::{Path, PathBuf};

use anyhow::Result;
use clap::Args;

use super::reading::Reading;
use crate::{
    annotate::{
        self, Status, Task,
        add::one_record,
        ask::Queued,
        files::{self, Notes, Record, Records},
    },
    cli::{Exit, output},
    text::{self, count},
};

/// The arguments of `ask`.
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

impl Ask {
    /// The file of inputs, if there is one. JSON is never a file's name, so a file may also stand
    /// in the place of the one input.
    fn input_file(&self) -> Option<&Path> {
        if let Some(file) = &self.file {
            return Some(file);
        }

        let input = self.input.as_deref()?;
        let is_json = text::json::parse(input, "the input").is_ok();
        let names_a_file = input == "-" || (!is_json && Path::new(input).exists());
        names_a_file.then_some(Path::new(input))
    }

    fn inputs_in(&self, file: &Path, task: &Task, notes: &Notes) -> Result<Records> {
        let records = files::open(file, &self.reading.options(), notes)?;
        let unpacking = self.reading.unpacking();
        unpacking.items_in(records, &task.definition, notes, &Default::default())
    }

    fn single_input(&self) -> Result<Records> {
        let input = self.input.as_deref().unwrap_or_default();
        let value = text::json::parse(input, "the input")?;
        Ok(one_record(Record::given(value, "the input")))
    }
}

pub async fn ask(task: &Task, arguments: &Ask) -> Result<Exit> {
    let file = arguments.input_file();
    let notes = Notes::default();
    let records = match file {
        Some(file) => arguments.inputs_in(file, task, &notes)?,
        None => arguments.single_input()?,
    };

    let mut asked = annotate::ask::ask(task, records, arguments.reading.ids()).await?;
    output::notes(&notes.take());
    if let (None, [only]) = (file, &asked[..]) {
        task.require_present(&only.item)?;
    }

    for queued in &asked {
        if file.is_some() {
            output::line(queued.line(task))?;
        } else if let Some(result) = &queued.item.state.result {
            output::line(result)?;
        }
    }

    // Nobody will ever settle these, so nothing waits for them.
    let removed = asked
        .extract_if(.., |queued| queued.item.state.removed)
        .count();
    if removed > 0 {
        output::note(format!("No result for {}.", count(removed, "removed item")));
    }
    note_failures(&asked);

    if asked
        .iter()
        .all(|queued| queued.item.state.result.is_some())
    {
        return Ok(Exit::Done);
    }

    note_pending(task, &asked);
    note_disputed(task, &asked);
    Ok(Exit::Waiting)
}

fn note_failures(asked: &[Queued]) {
    let failures: Vec<&String> = asked
        .iter()
        .filter_map(|queued| queued.failure.as_ref())
        .collect();

    if let Some(first) = failures.first() {
        let items = count(failures.len(), "item");
        output::note(format!("The model failed on {items}: {first}"));
    }
}

fn note_pending(task: &Task, asked: &[Queued]) {
    let pending = with_status(asked, Status::Pending);
    if pending.is_empty() {
        return;
    }

    let name = &task.name;
    let wants_people = pending.iter().any(|queued| queued.item.wants_people());
    let next_step = if wants_people {
        format!("run `tandem annotate {name}`")
    } else if task.has_model() {
        format!("run `tandem task guess {name}`")
    } else {
        "set a model up with `tandem`, or name one with --model".to_owned()
    };

    let items = count(pending.len(), "item");
    output::note(format!("Waiting for {items}: {next_step}, then ask again."));
}

fn note_disputed(task: &Task, asked: &[Queued]) {
    let disputed = with_status(asked, Status::Disputed);
    if disputed.is_empty() {
        return;
    }

    output::note(format!(
        "{} disputed: review with F6 in `tandem annotate {}`, or with `tandem task correct`.",
        count(disputed.len(), "item"),
        task.name
    ));
}

fn with_status(asked: &[Queued], status: Status) -> Vec<&Queued> {
    asked
        .iter()
        .filter(|queued| queued.item.state.status == status)
        .collect()
}
