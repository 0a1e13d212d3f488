//! Derives again the results that an earlier release stored, and records each one that changes.

use anyhow::{Context, Result};

use super::{
    Act, Definition, Item, Task,
    consensus::{Reason, Standing},
    entry,
    evolve::Changes,
    history::History,
    spec::{Method, Workflow},
};
use crate::{
    agent::Workspace,
    store::{Db, Json, params},
    text::count,
};

/// The source of the entries that an upgrade adds.
const SOURCE: &str = "Tandem";

impl Task {
    /// Upgrades every task that needs it, and returns what to tell the user.
    pub async fn upgrade_all(workspace: &Workspace) -> Result<Vec<String>> {
        let mut notices = Vec::new();
        for name in Self::names(&workspace.store).await? {
            let task = Self::named(workspace, &name).await?;
            notices.extend(task.into_iter().flat_map(|task| task.notices));
        }
        Ok(notices)
    }

    pub(super) async fn upgrade(&self) -> Result<Self> {
        let mut db = self.lock_whole().await?;
        let old = self.reread(&mut db).await?;
        if !old.has_old_results {
            // Another process was first.
            return Ok(old);
        }

        old.mend_changes(&mut db).await?;
        db.execute(
            "UPDATE tasks SET has_old_results = 0 WHERE id = $1",
            params![self.id],
        )
        .await?;

        let mut task = self.reread(&mut db).await?;
        let changed = task.revise_all(&mut db, &old).await?;
        db.commit().await?;

        task.notices.push(summary(&task.name, &changed));
        Ok(task)
    }

    async fn reread(&self, db: &mut Db) -> Result<Self> {
        Self::stored(&self.workspace, db, &self.name)
            .await?
            .context("the task is gone from the store")
    }

    /// Format 3 lacks each version's workflow, and can hold a rename twice.
    async fn mend_changes(&self, db: &mut Db) -> Result<()> {
        let mut history = History::default();

        for version in self.versions(db).await? {
            // A rename that would be refused today has been made, and stays.
            let changes = history.changes(&version.spec, &version.schema);
            let changes = changes.unwrap_or_else(|_| Changes {
                workflow: Some(version.spec.workflow),
                ..version.changes.clone()
            });

            if changes != version.changes {
                let sql = "UPDATE task_versions SET changes = $3 WHERE task = $1 AND version = $2";
                db.execute(sql, params![self.id, version.number, Json(&changes)])
                    .await?;
            }
            history.push(&version.spec, &version.schema, &changes);
        }
        Ok(())
    }

    /// It runs no program, since opening a task is no reason to.
    async fn revise_all(&self, db: &mut Db, old: &Definition) -> Result<Changed> {
        let weights = self.fit_weights(db).await?;
        let mut changed = Changed::default();

        let mut cursor = 0;
        while let Some(page) = self.page(db, &mut cursor, true).await? {
            for item in page {
                let standing = self.standing(&item, weights.as_ref());
                let state = &standing.state;

                if state.status != item.state.status || state.result != item.state.result {
                    let revision = Act::Revision {
                        old_status: item.state.status,
                        old_result: item.state.result.clone(),
                        why: format!(
                            "{}: {}",
                            self.new_rule(&item, &standing, old),
                            standing.reason
                        ),
                    };
                    db.insert(entry::TABLE, &[self.entry_row(item.id, SOURCE, &revision)])
                        .await?;
                    changed.add(&item);
                }
                self.store_state(db, &item, 0, standing.state).await?;
            }
        }
        Ok(changed)
    }

    /// The rule that made the difference for `item`.
    fn new_rule(&self, item: &Item, standing: &Standing, old: &Definition) -> &'static str {
        let values = |task: &Definition| -> Vec<_> {
            task.ballots(item)
                .into_iter()
                .map(|ballot| ballot.value)
                .collect()
        };
        let has_flagged_answer = item
            .answers()
            .any(|answer| item.check_of(answer.id).flatten().is_some());
        let has_seen_guess = item.latest("guess").is_some() && self.was_guess_seen(item);
        let is_tied = matches!(standing.reason, Reason::Tied(_));

        if values(self) != values(old) {
            "A rename is applied only once"
        } else if standing.reason == Reason::AwaitsGuess {
            "A `peer` item waits until the model has voted or failed"
        } else if self.spec.workflow == Workflow::Checker && has_flagged_answer {
            "The unflagged answers decide if they are more than half of `humans`"
        } else if standing.reason.is_tied_list() {
            "A list merges only where people agree"
        } else if is_tied && has_seen_guess {
            "A guess that people saw breaks no tie"
        } else if self.spec.consensus == Method::Weighted {
            "Weights overrule a person only on evidence, and never for a guess that people saw"
        } else if is_tied {
            "A result is one that most people gave"
        } else if item.state.result.is_some() {
            "A result keeps the rows, the order and the spelling that people gave"
        } else {
            "Only people's votes, compared by the field's rules, can hold a result up"
        }
    }
}

/// The items whose status or result has changed.
#[derive(Default)]
struct Changed {
    count: usize,
    first: Vec<String>,
}

impl Changed {
    const NAMED: usize = 5;

    fn add(&mut self, item: &Item) {
        self.count += 1;
        if self.first.len() < Self::NAMED {
            self.first.push(item.name.clone());
        }
    }
}

fn summary(task: &str, changed: &Changed) -> String {
    let done = format!(
        "The task `{task}` was derived again by this release's rules: {} changed",
        count(changed.count, "result")
    );
    if changed.count == 0 {
        return format!("{done}.");
    }

    let more = if changed.count > changed.first.len() {
        ", …"
    } else {
        ""
    };
    let noun = if changed.count == 1 { "item" } else { "items" };
    format!(
        "{done} ({noun} {}{more}). `tandem task audit {task} ID` says why.",
        changed.first.join(", ")
    )
}
