//! `tandem task add`, and what it says of the file.

use std::path::{Path, PathBuf};

use anyhow::Result;
use clap::Args;
use serde_json::json;

use super::{person::Person, reading::Reading};
use crate::{
    agent::Workspace,
    annotate::{
        add::{FileAdd, FileAdded, HeldAnswers},
        files::Source,
    },
    cli::{Format, output},
    text::{count, excerpt},
};

/// How much is shown of the list of columns, and of an item.
const SHOWN_CHARACTERS: usize = 300;

/// The arguments of `add`.
#[derive(Args)]
pub struct Add {
    task: String,
    file: PathBuf,
    /// Show how the file would be read, and store nothing
    #[arg(long)]
    dry_run: bool,
    /// Replace the content of known ids; their answers stay in the audit, and stop counting
    #[arg(long)]
    update: bool,
    #[command(flatten)]
    person: Person,
    #[command(flatten)]
    reading: Reading,
}

/// An add that neither updates nor is a dry run.
pub fn plain_add<'a>(file: &Path, reading: &Reading, lead: &'a str) -> Result<FileAdd<'a>> {
    Ok(FileAdd {
        source: Source::open(file)?,
        options: reading.options(),
        ids: reading.ids(),
        unpacking: reading.unpacking(),
        updates: false,
        is_dry_run: false,
        lead,
    })
}

pub async fn run(workspace: &Workspace, arguments: &Add, format: Format) -> Result<()> {
    let lead = arguments.person.name();
    let add = FileAdd {
        updates: arguments.update,
        is_dry_run: arguments.dry_run,
        ..plain_add(&arguments.file, &arguments.reading, &lead)?
    };
    let done = add.run(workspace, &arguments.task).await?;

    if !arguments.dry_run {
        output::notes(&done.task.notices);
    }

    if format == Format::Json {
        output::line(report_json(&done, arguments.dry_run))?;
    } else if arguments.dry_run {
        output::line(summary(&done, "Would add", "would update"))?;
        for line in what_was_taken(&done, usize::MAX) {
            output::line(line)?;
        }
    } else {
        output::line(summary(&done, "Added", "updated"))?;
        output::notes(&what_was_taken(&done, 1));
    }

    output::notes(&remarks(&done, &arguments.file, &arguments.reading));
    Ok(())
}

fn report_json(done: &FileAdded, is_dry_run: bool) -> serde_json::Value {
    let FileAdded { added, survey, .. } = done;
    let first = survey.first_items.iter();
    let first: Vec<_> = first
        .map(|(id, input)| json!({"id": id, "input": input}))
        .collect();

    let mut report = json!({
        "added": added.new,
        "known": added.known,
        "updated": added.updated,
        "columns": survey.columns,
        "first": first,
    });
    if is_dry_run {
        report["dry_run"] = true.into();
    }
    report
}

/// The line with the counts, in the words for adding and for updating.
pub fn summary(done: &FileAdded, adding: &str, updating: &str) -> String {
    let added = &done.added;

    let mut summary = format!(
        "{adding} {} to {}",
        count(added.new, "item"),
        done.task.name
    );
    if added.updated > 0 {
        summary += &format!("; {updating} {}", added.updated);
    }
    if added.known > 0 {
        summary += &format!("; {} there already", added.known);
    }
    summary + "."
}

/// The columns, and at most that many of the first items.
pub fn what_was_taken(done: &FileAdded, most_items: usize) -> Vec<String> {
    let survey = &done.survey;
    let mut lines = Vec::new();

    if !survey.columns.is_empty() {
        let columns = Vec::from_iter(survey.columns.iter().cloned()).join(", ");
        lines.push(format!("Columns: {}", excerpt(&columns, SHOWN_CHARACTERS)));
    }
    for (index, (id, input)) in survey.first_items.iter().take(most_items).enumerate() {
        let which = if index == 0 { "First" } else { "Next" };
        let input = excerpt(&input.to_string(), SHOWN_CHARACTERS);
        lines.push(format!("{which} item, {id}: {input}"));
    }
    lines
}

/// What was assumed of the file, and how to take in any answers that it has.
pub fn remarks(done: &FileAdded, file: &Path, reading: &Reading) -> Vec<String> {
    let HeldAnswers {
        answers,
        predictions,
        lack_names,
        ..
    } = done.held;
    let mut remarks = done.notes.clone();

    let held = [(answers, "answer"), (predictions, "prediction")].into_iter();
    let held = held.filter(|(number, _)| *number > 0);
    let held: Vec<String> = held.map(|(number, noun)| count(number, noun)).collect();
    if held.is_empty() {
        return remarks;
    }

    let mut words = vec![done.task.name.clone(), file.display().to_string()];
    words.extend(reading.as_words());
    if lack_names {
        words.extend(["--as", "NAME"].map(str::to_owned));
    }
    let words = shlex::try_join(words.iter().map(String::as_str)).unwrap_or_default();

    remarks.push(format!(
        "The file also holds {}, which `add` does not take in. This does: tandem task import \
         {words}",
        held.join(" and ")
    ));
    remarks
}
