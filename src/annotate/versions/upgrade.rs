//! Derives again the results that an earlier release stored, and records each one that changes.

use anyhow::{Context, Result};
use serde_json::Value;

use super::history::History;
use crate::{
    annotate::{
        changes::Changes,
        consensus::{Decision, Reason},
        definition::Definition,
        entry::{EntryBody, EntryKind},
        item::Item,
        scan::Scan,
        settle::{OWN_SOURCE, Settler},
        spec::{Method, Workflow},
        tables::{tasks, versions},
        task::Task,
    },
    store::Db,
    text::count,
};

/// How many of the revised items the notice names.
const NAMED_ITEMS: usize = 5;

/// Returns the upgraded task, with a notice of what changed.
pub async fn upgrade(task: &Task) -> Result<Task> {
    let mut db = task.write_at_any_version().await?;
    tasks::lock(&mut db, task.id).await?;

    let old = reload(&mut db, task).await?;
    if !old.has_old_results {
        // Another process was first.
        return Ok(old);
    }

    mend_changes(&mut db, &old).await?;
    tasks::mark_upgraded(&mut db, task.id).await?;

    let mut new = reload(&mut db, task).await?;
    let revised = revise_all(&mut db, &new, &old.definition).await?;
    db.commit().await?;

    tracing::info!(task = new.name, revised = revised.count, "upgraded a task");
    new.notices.push(revised.notice(&new.name));
    Ok(new)
}

async fn reload(db: &mut Db, task: &Task) -> Result<Task> {
    let stored = Task::load(&task.workspace, db, &task.name).await?;
    stored.context("the task is gone from the store")
}

/// Format 3 lacks each version's workflow, and can hold a rename twice.
async fn mend_changes(db: &mut Db, task: &Task) -> Result<()> {
    let mut history = History::default();

    for version in versions::all(db, task.id).await? {
        let schema = version.spec.stored_schema(&task.name)?;
        let changes = match history.changes(&version.spec, &schema) {
            Ok(changes) => changes,
            // A rename that would be refused today has been made, and stays.
            Err(_) => Changes {
                workflow: Some(version.spec.workflow),
                ..version.changes.clone()
            },
        };

        if changes != version.changes {
            versions::set_changes(db, task.id, version.number, &changes).await?;
        }
        history.push(&version.spec, &schema, &changes);
    }
    Ok(())
}

/// It runs no program, since opening a task is no reason to.
async fn revise_all(db: &mut Db, task: &Task, old: &Definition) -> Result<Revised> {
    let settler = Settler::new(task);
    let weights = settler.fit_weights(db).await?;
    let mut revised = Revised::default();

    let mut scan = Scan::with_entries(task.id);
    while let Some(page) = scan.next_page(db).await? {
        for item in page {
            let decision = task.definition.decide(&item, weights.as_ref());

            if let Some(revision) = revision(&task.definition, old, &item, &decision) {
                settler
                    .insert_entry(db, item.id, OWN_SOURCE, &revision)
                    .await?;
                revised.add(&item);
            }
            settler.store_state(db, item, 0, decision.state).await?;
        }
    }
    Ok(revised)
}

/// The entry that says why the item's status or result has changed, if one has.
fn revision(
    new: &Definition,
    old: &Definition,
    item: &Item,
    decision: &Decision,
) -> Option<EntryBody> {
    if decision.state.status == item.state.status && decision.state.result == item.state.result {
        return None;
    }

    let rule = deciding_rule(new, old, item, decision);
    Some(EntryBody::Revision {
        old_status: item.state.status,
        old_result: item.state.result.clone(),
        why: format!("{rule}: {}", decision.reason),
    })
}

/// The new rule that made the difference for `item`.
fn deciding_rule(
    new: &Definition,
    old: &Definition,
    item: &Item,
    decision: &Decision,
) -> &'static str {
    let has_flagged_answer = item
        .answers()
        .any(|answer| item.objection_to(answer.id).is_some());
    let has_seen_guess = item.has_entry(EntryKind::Guess) && new.was_guess_seen(item);
    let is_tied = matches!(decision.reason, Reason::Tied(_));

    if ballot_values(new, item) != ballot_values(old, item) {
        "A rename is applied only once"
    } else if decision.reason == Reason::AwaitsGuess {
        "A `peer` item waits until the model has voted or failed"
    } else if new.spec.workflow == Workflow::Checker && has_flagged_answer {
        "The unflagged answers decide if they are more than half of `humans`"
    } else if decision.reason.is_tied_list() {
        "A list merges only where people agree"
    } else if is_tied && has_seen_guess {
        "A guess that people saw breaks no tie"
    } else if new.spec.consensus == Method::Weighted {
        "Weights overrule a person only on evidence, and never for a guess that people saw"
    } else if is_tied {
        "A result is one that most people gave"
    } else if item.state.result.is_some() {
        "A result keeps the rows, the order and the spelling that people gave"
    } else {
        "Only people's votes, compared by the field's rules, can hold a result up"
    }
}

fn ballot_values(definition: &Definition, item: &Item) -> Vec<Value> {
    let ballots = definition.ballots(item);
    ballots.into_iter().map(|ballot| ballot.value).collect()
}

/// The items whose status or result has changed.
#[derive(Default)]
struct Revised {
    count: usize,
    first_names: Vec<String>,
}

impl Revised {
    fn add(&mut self, item: &Item) {
        self.count += 1;
        if self.first_names.len() < NAMED_ITEMS {
            self.first_names.push(item.name.clone());
        }
    }

    fn notice(&self, task: &str) -> String {
        let done = format!(
            "The task `{task}` was derived again by this release's rules: {} changed",
            count(self.count, "result")
        );
        if self.count == 0 {
            return format!("{done}.");
        }

        let noun = if self.count == 1 { "item" } else { "items" };
        let names = self.first_names.join(", ");
        let more = if self.count > NAMED_ITEMS {
            ", …"
        } else {
            ""
        };

        format!("{done} ({noun} {names}{more}). `tandem task audit {task} ID` says why.")
    }
}
