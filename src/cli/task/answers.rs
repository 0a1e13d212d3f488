//! `tandem task next`, `answer`, `correct`, `restore` and `import`.

use anyhow::Result;
use clap::Args;
use serde_json::{Value, json};

use super::person::Person;
use crate::{
    annotate::{
        EntryBody, ItemId, Task,
        files::Records,
        guess::{GuessOutcome, Guesser},
        import::{ImportAs, Imported, Importer},
        queue::Queue,
        review::Review,
        spec::Workflow,
    },
    cli::{Format, output},
    text::{self, count},
};

/// The arguments of `answer`, which `correct` has too.
#[derive(Args)]
pub struct Answer {
    pub task: String,
    id: String,
    #[arg(value_name = "JSON", allow_negative_numbers = true)]
    value: String,
    #[command(flatten)]
    person: Person,
}

/// The arguments of `restore`.
#[derive(Args)]
pub struct Restore {
    pub task: String,
    id: String,
    /// Whose answer was flagged
    annotator: String,
    #[command(flatten)]
    person: Person,
    /// The reason, for the audit
    #[arg(long, value_name = "TEXT")]
    why: String,
}

pub async fn next(task: &Task, person: &str) -> Result<()> {
    let Some(next) = Queue::new(task, person).next().await? else {
        return Ok(output::line(Value::Null)?);
    };

    let mut line = json!({"id": next.name, "input": next.input, "guess": next.shown.guess});
    if !next.asked_fields.is_empty() {
        line["fields"] = json!(next.asked_fields);
        line["settled"] = json!(next.start);
    }

    Ok(output::line(line)?)
}

pub async fn answer(task: &Task, arguments: &Answer) -> Result<()> {
    let item = task.item_named(&arguments.id).await?;
    let value = text::json::parse(&arguments.value, "the answer")?;
    let person = arguments.person.name();
    Queue::new(task, &person).answer(&item, value).await?;

    if task.spec().workflow == Workflow::Checker
        && let Err(error) = have_model_check(task, item.id).await
    {
        output::note(format!(
            "The answer is stored, but not checked yet ({error:#}); `tandem task guess` checks it."
        ));
    }

    print_status(task, &arguments.id).await
}

async fn have_model_check(task: &Task, item: ItemId) -> Result<()> {
    let guesser = Guesser::new(task).await?;
    if let GuessOutcome::Failed { failure, .. } = guesser.guess_and_store(item).await? {
        anyhow::bail!(failure.message);
    }
    Ok(())
}

pub async fn correct(task: &Task, arguments: &Answer, why: &str) -> Result<()> {
    let item = task.item_named(&arguments.id).await?;
    let value = text::json::parse(&arguments.value, "the answer")?;
    let reviewer = arguments.person.name();

    Review::new(task, &reviewer)
        .correct(item.id, value, why)
        .await?;
    print_status(task, &arguments.id).await
}

pub async fn restore(task: &Task, arguments: &Restore) -> Result<()> {
    let item = task.item_named(&arguments.id).await?;
    let reviewer = arguments.person.name();

    let review = Review::new(task, &reviewer);
    review
        .restore(&item, &arguments.annotator, &arguments.why)
        .await?;
    print_status(task, &arguments.id).await
}

/// Not the result, which would show an annotator what others said.
async fn print_status(task: &Task, id: &str) -> Result<()> {
    let item = task.item_named(id).await?;

    if let Some(last) = item.entries.last()
        && let EntryBody::Verdict { problem, .. } = &last.body
        && let Some(problem) = problem
    {
        output::note(format!("{} failed to decide: {problem}", last.source));
    }

    Ok(output::line(
        json!({"id": id, "status": item.state.status}),
    )?)
}

pub async fn import(
    task: &Task,
    records: Records,
    import_as: ImportAs,
    format: Format,
) -> Result<()> {
    let imported = Importer::new(task).import(records, import_as).await?;
    note_what_was_left_out(&imported);

    if format == Format::Json {
        let mut counts = json!({"imported": imported.new, "known": imported.known});
        if imported.outdated > 0 {
            counts["outdated"] = imported.outdated.into();
        }
        return Ok(output::line(counts)?);
    }

    let mut summary = format!("Imported {}", count(imported.new, "answer"));
    if imported.known > 0 {
        summary += &format!("; {} there already", imported.known);
    }

    Ok(output::line(format!("{summary}."))?)
}

fn note_what_was_left_out(imported: &Imported) {
    if !imported.ignored.is_empty() {
        let columns: Vec<&str> = imported.ignored.iter().map(String::as_str).collect();
        output::note(format!(
            "Left out, as they are no fields of the schema: {}",
            columns.join(", ")
        ));
    }

    if imported.outdated > 0 {
        output::note(format!(
            "For {} in this file, the store has a later one, which stays. To go back, use \
             `tandem task answer`, or give the row a newer time in the column `at`.",
            count(imported.outdated, "answer")
        ));
    }
}
