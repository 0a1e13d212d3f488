//! `tandem task next`, `answer`, `correct` and `restore`.

use anyhow::Result;
use clap::Args;
use serde_json::{Value, json};

use super::person::Person;
use crate::{
    annotate::{
        Entry, EntryBody, Filter, ItemId, SetAside, Task,
        guess::{GuessOutcome, Guesser},
        queue::{Queue, Subset},
        review::Review,
        spec::Workflow,
    },
    cli::output,
    text,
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

pub async fn next(task: &Task, person: &str, filter: &Filter) -> Result<()> {
    let subset = Subset::of(task, filter).await?;
    let queue = Queue::new(task, person).within(subset.as_ref());
    let Some(next) = queue.next().await? else {
        if queue.is_excluded().await? {
            output::note(format!(
                "{person} is excluded from this task, and so gets no item."
            ));
        }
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
    note_if_voteless(task, item.id, &person).await?;

    if task.spec().workflow == Workflow::Checker
        && let Err(error) = have_model_check(task, item.id).await
    {
        output::note(format!(
            "The answer is stored, but not checked yet ({error:#}); `tandem task guess` checks it."
        ));
    }

    print_status(task, &arguments.id).await
}

async fn note_if_voteless(task: &Task, id: ItemId, person: &str) -> Result<()> {
    let item = task.item(id).await?;
    let is_own_answer = |entry: &&Entry| entry.source == person && entry.body.value().is_some();
    let answer = item.record().into_iter().rfind(is_own_answer);

    let why = match answer.and_then(|answer| item.why_set_aside(answer.id)) {
        Some(SetAside::Excluded) => format!("{person} is excluded"),
        Some(SetAside::Outdated) => {
            "the item has been updated since `task next` gave it".to_owned()
        }
        None if item.state.removed => "the item is removed".to_owned(),
        None => return Ok(()),
    };
    output::note(format!("The answer is stored, but does not count: {why}."));
    Ok(())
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
