//! `tandem task remove`, `revert`, `assign`, `exclude` and `delete`.

use std::path::Path;

use anyhow::Result;
use clap::{ArgGroup, Args, Subcommand};
use serde_json::{Value, json};

use super::{
    filter::Where,
    open,
    person::{Person, parse_name},
};
use crate::{
    agent::Workspace,
    annotate::{
        Task, find_task,
        lead::{self, Lead, Outcome, Selection, Way, words},
    },
    cli::{Context, Format, output},
    text::{count, invalid, suggest},
};

#[derive(Subcommand)]
pub enum Command {
    /// Take items out of the queue, the figures and the exports
    Remove {
        #[command(flatten)]
        items: Chosen,
        /// Bring them back
        #[arg(long)]
        undo: bool,
    },
    /// Undo `add --update`: give items the content and the answers that they had before
    Revert(Chosen),
    /// Have items wait for one person
    Assign {
        #[command(flatten)]
        items: Chosen,
        #[arg(long, value_name = "NAME", value_parser = parse_name)]
        to: String,
        /// Let them wait for that person no longer
        #[arg(long)]
        undo: bool,
    },
    /// Stop a person's answers from counting
    Exclude {
        task: String,
        #[arg(value_name = "NAME", value_parser = parse_name)]
        person: String,
        /// Let them count again
        #[arg(long)]
        undo: bool,
        #[command(flatten)]
        lead: Person,
    },
    /// Erase a task with all its items and answers, for good
    Delete {
        task: String,
        /// It cannot be undone
        #[arg(long)]
        yes: bool,
    },
}

/// The items that a command is about, and who gives it.
#[derive(Args)]
#[command(group(ArgGroup::new("which").required(true).args(["ids", "where", "last_add"])))]
pub struct Chosen {
    task: String,
    #[arg(value_name = "ID")]
    ids: Vec<String>,
    #[command(flatten)]
    filter: Where,
    /// The items of the last `task add` that changed anything
    #[arg(long)]
    last_add: bool,
    #[command(flatten)]
    lead: Person,
}

impl Chosen {
    fn selection(&self, task: &Task) -> Result<Selection> {
        if self.last_add {
            return Ok(Selection::LastAdd);
        }
        if !self.filter.is_given() {
            return Ok(Selection::Named(self.ids.clone()));
        }

        // An empty one is likelier to be a variable that a script has not set.
        let filter = self.filter.parse(task)?;
        if filter.text.is_empty() {
            return Err(invalid!(
                "the filter is empty; for every item, give --where -status:removed"
            ));
        }
        Ok(Selection::Where(filter))
    }
}

pub async fn run(context: &mut Context, command: &Command) -> Result<()> {
    let format = context.format();

    match command {
        Command::Remove { items, undo } => {
            let task = open(context, &items.task).await?;
            remove(&task, items, Way::undoing_if(*undo), format).await
        }
        Command::Revert(items) => revert(&open(context, &items.task).await?, items, format).await,
        Command::Assign { items, to, undo } => {
            let task = open(context, &items.task).await?;
            assign(&task, items, to, Way::undoing_if(*undo), format).await
        }
        Command::Exclude {
            task,
            person,
            undo,
            lead,
        } => {
            let task = open(context, task).await?;
            exclude(
                Lead::new(&task, &lead.name()),
                person,
                Way::undoing_if(*undo),
                format,
            )
            .await
        }
        Command::Delete { task, yes } => delete(context, task, *yes).await,
    }
}

async fn remove(task: &Task, items: &Chosen, way: Way, format: Format) -> Result<()> {
    let lead = items.lead.name();
    let outcome = Lead::new(task, &lead)
        .remove(&items.selection(task)?, way)
        .await?;

    let key = if way == Way::Do {
        "removed"
    } else {
        "restored"
    };
    report(
        format,
        counts(key, &outcome),
        &words::removal(&outcome, way),
    )
}

async fn revert(task: &Task, items: &Chosen, format: Format) -> Result<()> {
    let lead = items.lead.name();
    let outcome = Lead::new(task, &lead)
        .revert(&items.selection(task)?)
        .await?;

    report(
        format,
        counts("reverted", &outcome),
        &words::reversion(&outcome),
    )
}

async fn assign(task: &Task, items: &Chosen, person: &str, way: Way, format: Format) -> Result<()> {
    let lead = items.lead.name();
    let outcome = Lead::new(task, &lead)
        .assign(&items.selection(task)?, person, way)
        .await?;

    let key = if way == Way::Do {
        "assigned"
    } else {
        "released"
    };
    report(
        format,
        counts(key, &outcome),
        &words::assignment(&outcome, person, way),
    )
}

async fn exclude(lead: Lead<'_>, person: &str, way: Way, format: Format) -> Result<()> {
    let excluded = lead.exclude(person, way).await?;

    let items = excluded.as_ref().map_or(0, |excluded| excluded.items);
    let json = json!({"person": person, "excluded": way == Way::Do, "items": items});
    report(
        format,
        json,
        &words::exclusion(excluded.as_ref(), person, way),
    )
}

/// It stores no task file, since that would make a task only to erase it.
async fn delete(context: &mut Context, given: &str, is_confirmed: bool) -> Result<()> {
    let workspace = context.workspace().await?;
    let task = match find_task(&workspace, given).await? {
        Some(task) => task,
        None => task_of_file(&workspace, given).await?,
    };

    let name = &task.name;
    let items = task.progress().await?.items;
    if !is_confirmed {
        return Err(invalid!(
            "this would erase `{name}`, with {} and every answer, for good; add --yes to do so",
            count(items, "item")
        ));
    }

    lead::erase(&task).await?;
    let sentence = format!("Deleted {name}, with {}.", count(items, "item"));
    report(
        context.format(),
        json!({"deleted": name, "items": items}),
        &sentence,
    )
}

/// The stored task that has the name of a task file, unless it belongs to another file.
async fn task_of_file(workspace: &Workspace, given: &str) -> Result<Task> {
    let path = Path::new(given);
    let stem = given.ends_with(".toml").then(|| path.file_stem()).flatten();
    let name = stem.map_or(given.into(), |stem| stem.to_string_lossy());

    let Some(task) = find_task(workspace, &name).await? else {
        let known = Task::names(&workspace.store).await?;
        return Err(invalid!(
            "the store has no task `{name}`{}",
            suggest(&name, known)
        ));
    };
    task.require_own_file(path)?;
    Ok(task)
}

fn counts(key: &str, outcome: &Outcome) -> Value {
    json!({key: outcome.changed, "unchanged": outcome.unchanged})
}

fn report(format: Format, json: Value, sentence: &str) -> Result<()> {
    match format {
        Format::Json => Ok(output::line(json)?),
        Format::Text => Ok(output::line(sentence)?),
    }
}
