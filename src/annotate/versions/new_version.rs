//! Stores a task file as a task's next version, and brings the task's items along.

use std::path::Path;

use anyhow::Result;

use super::{
    history::{self, History},
    loss,
    task_file::{TaskFile, existing_file},
};
use crate::{
    agent::Workspace,
    annotate::{
        changes::Changes,
        settle::Settler,
        tables::{leases, tasks, versions},
        task::Task,
    },
    store::Db,
    text::{invalid, toml_file::TomlFile},
};

/// Stores `file` as a new task or a new version, unless the store has the same already.
pub async fn store_file(workspace: &Workspace, db: &mut Db, file: &TaskFile) -> Result<Task> {
    let name = file.task_name();
    let id = tasks::insert_or_lock(db, &name).await?;
    if let Some(stored) = Task::load(workspace, db, &name).await? {
        return update(db, stored, file).await;
    }

    let changes = history::first_changes(&file.spec);
    let mut task = Task {
        id,
        name,
        workspace: workspace.clone(),
        definition: file.definition(1, vec![changes.clone()]),
        notices: Vec::new(),
        file: None,
        has_old_results: false,
    };

    insert_version(db, &mut task, file, &changes).await?;
    Ok(task)
}

async fn update(db: &mut Db, stored: Task, file: &TaskFile) -> Result<Task> {
    if file.matches(&stored) {
        let mut task = file.with_own_program(stored);
        adopt_file(db, &mut task, file).await?;
        return Ok(task);
    }

    file.require_ownership(&stored)?;
    let changes = changes_in(db, &stored, file).await?;
    let mut all_changes = stored.definition.changes.clone();
    all_changes.push(changes.clone());

    let mut task = Task {
        definition: file.definition(stored.version() + 1, all_changes),
        has_old_results: false,
        ..stored.clone()
    };

    insert_version(db, &mut task, file, &changes).await?;
    carry_items(db, &task, &stored, &file.path).await?;

    task.notices.push(format!(
        "{} changed the stored task `{}`, now at version {}. \
         A separate task needs another file name.",
        file.path.display(),
        task.name,
        task.version()
    ));
    Ok(task)
}

async fn insert_version(
    db: &mut Db,
    task: &mut Task,
    file: &TaskFile,
    changes: &Changes,
) -> Result<()> {
    tracing::info!(
        task = task.name,
        version = task.version(),
        "storing a task file"
    );

    versions::insert(db, task.id, task.version(), &file.spec, changes).await?;
    tasks::set_version(db, task.id, task.version()).await?;
    adopt_file(db, task, file).await
}

/// Makes `file` the task's own, unless the task has one that is still there.
async fn adopt_file(db: &mut Db, task: &mut Task, file: &TaskFile) -> Result<()> {
    if existing_file(task).is_some() {
        return Ok(());
    }

    tasks::set_file(db, task.id, &file.real_path).await?;
    task.file = Some(file.real_path.clone());

    // The task's program has moved with it.
    versions::set_spec(db, task.id, task.version(), &file.spec).await
}

/// What `file` changes in the `stored` task.
async fn changes_in(db: &mut Db, stored: &Task, file: &TaskFile) -> Result<Changes> {
    let mut history = History::default();
    for version in versions::all(db, stored.id).await? {
        let schema = version.spec.stored_schema(&stored.name)?;
        history.push(&version.spec, &schema, &version.changes);
    }

    match history.changes(&file.spec, &file.schema) {
        Ok(changes) => Ok(changes),
        Err(conflict) => {
            let place = TomlFile::read(&file.path)?.place(&["fields", conflict.field(), "was"]);
            Err(invalid!("{place}: {conflict}. Nothing was changed"))
        }
    }
}

/// Brings what was stored under the `earlier` version to that of `task`.
async fn carry_items(db: &mut Db, task: &Task, earlier: &Task, file: &Path) -> Result<()> {
    if earlier.spec().schema != task.spec().schema {
        loss::refuse_loss(db, task, file).await?;
    }

    carry_open_forms(db, task, earlier.version()).await?;
    Settler::new(task).derive_all(db).await
}

/// Brings half-filled forms, and the guesses shown with them, from the `earlier` version.
async fn carry_open_forms(db: &mut Db, task: &Task, earlier: i64) -> Result<()> {
    let definition = &task.definition;

    for mut form in leases::open_forms(db, task.id).await? {
        if let Some(draft) = &mut form.draft {
            *draft = definition.carry(draft, earlier);
        }
        if let Some(shown) = &mut form.shown {
            if let Some(guess) = &mut shown.guess {
                *guess = definition.carry(guess, earlier);
            }
            if let Some(field) = &mut shown.planted {
                *field = definition.carry_name(field, earlier);
            }
        }

        leases::set_open_form(db, &form).await?;
    }
    Ok(())
}
