//! `tandem task next`, `answer`, `correct`, `restore` and `import`.

use anyhow::Result;
use clap::Args;
use serde_json::json;

use super::Person;
use crate::{
    annotate::{
        Act, Entry, Task,
        files::Records,
        guess::{Guesser, Worked},
        spec::Workflow,
    },
    cli::output,
    text::{self, count},
};

#[derive(Args)]
pub struct Answer {
    pub task: String,
    id: String,
    #[arg(value_name = "JSON", allow_negative_numbers = true)]
    value: String,
    #[command(flatten)]
    person: Person,
}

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
    let line = task.next(person).await?.map(|next| {
        let mut line = json!({"id": next.name, "input": next.input, "guess": next.shown.guess});
        if !next.only.is_empty() {
            line["fields"] = json!(next.only);
            line["settled"] = json!(next.start);
        }
        line
    });
    Ok(output::line(json!(line))?)
}

/// Stores an answer or, given `why`, a ruling, and prints where the item stands.
pub async fn answer(
    task: &Task,
    Answer {
        id, value, person, ..
    }: &Answer,
    why: Option<&str>,
) -> Result<()> {
    let (item, value) = (
        task.item_named(id).await?,
        text::json::parse(value, "the answer")?,
    );
    match why {
        Some(why) => task.correct(item.id, &person.name(), value, why).await?,
        None => task.answer(&item, &person.name(), value).await?,
    }
    if why.is_none() && task.spec.workflow == Workflow::Checker {
        let problem = match async { Guesser::new(task).await?.work(item.id).await }.await {
            Ok(Worked::Failed { failure, .. }) => Some(failure.message),
            outcome => outcome.err().map(|error| format!("{error:#}")),
        };
        if let Some(problem) = problem {
            output::note(format!(
                "The answer is stored, but not checked yet ({problem}); `tandem task guess` checks it."
            ));
        }
    }
    print_status(task, id).await
}

pub async fn restore(
    task: &Task,
    Restore {
        id,
        annotator,
        person,
        why,
        ..
    }: &Restore,
) -> Result<()> {
    task.restore(&task.item_named(id).await?, annotator, &person.name(), why)
        .await?;
    print_status(task, id).await
}

/// Not the result, which would show an annotator what others said.
async fn print_status(task: &Task, id: &str) -> Result<()> {
    let item = task.item_named(id).await?;
    if let Some(Entry {
        source,
        act: Act::Verdict {
            problem: Some(problem),
            ..
        },
        ..
    }) = item.entries.last()
    {
        output::note(format!("{source} failed to decide: {problem}"));
    }
    Ok(output::line(
        json!({"id": id, "status": item.state.status}),
    )?)
}

pub async fn import(task: &Task, records: Records, gold: bool, json: bool) -> Result<()> {
    let imported = task.import(records, gold).await?;
    if !imported.ignored.is_empty() {
        output::note(format!(
            "Left out, as they are no fields of the schema: {}",
            Vec::from_iter(imported.ignored).join(", ")
        ));
    }
    if imported.outdated > 0 {
        output::note(format!(
            "For {} in this file, the store has a later one, which stays. To go back, use \
             `tandem task answer`, or give the row a newer time in the column `at`.",
            count(imported.outdated, "answer")
        ));
    }

    if json {
        let mut counts = json!({"imported": imported.new, "known": imported.known});
        if imported.outdated > 0 {
            counts["outdated"] = imported.outdated.into();
        }
        return Ok(output::line(counts)?);
    }
    let known = if imported.known > 0 {
        format!("; {} there already", imported.known)
    } else {
        String::new()
    };
    Ok(output::line(format!(
        "Imported {}{known}.",
        count(imported.new, "answer")
    ))?)
}
