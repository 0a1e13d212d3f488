//! Opens a task by its name or by its file.

use std::path::{Path, PathBuf};

use anyhow::Result;

use super::{
    new_version,
    task_file::{TaskFile, existing_file},
    upgrade::upgrade,
};
use crate::{
    agent::Workspace,
    annotate::{spec::Method, task::Task},
    config::trust,
    store::Db,
    text::{invalid, suggest},
};

/// Opens a task file, storing what has changed in it, or a stored task by its name.
pub async fn open_task(workspace: &Workspace, given: &str) -> Result<Task> {
    let (task, unfinished) = open(workspace, given).await?;
    if let Some(db) = unfinished {
        db.commit().await?;
    }
    Ok(task)
}

/// [`open_task`] in a transaction that goes on. A task file is stored only if that is committed.
pub async fn open_for_writing(workspace: &Workspace, given: &str) -> Result<(Task, Db)> {
    let (task, unfinished) = open(workspace, given).await?;

    let db = match unfinished {
        Some(db) => db,
        None => task.write_at_any_version().await?,
    };
    Ok((task, db))
}

/// Returns the transaction in which a task file was stored, if one had to be.
async fn open(workspace: &Workspace, given: &str) -> Result<(Task, Option<Db>)> {
    let path = Path::new(given);
    if path
        .extension()
        .is_some_and(|extension| extension == "toml")
    {
        return open_file(workspace, path).await;
    }

    let nearby = PathBuf::from(format!("{given}.toml"));
    if let Some(mut task) = find_task(workspace, given).await? {
        compare_with_nearby_file(&mut task, &nearby)?;
        return Ok((task, None));
    }
    if nearby.is_file() {
        return open_file(workspace, &nearby).await;
    }

    let known = Task::names(&workspace.store).await?;
    Err(invalid!(
        "`{given}` is neither a .toml task file nor a stored task{}",
        suggest(given, known)
    ))
}

/// Opens a stored task. It never reads a file, so the name may come from anyone.
pub async fn find_task(workspace: &Workspace, name: &str) -> Result<Option<Task>> {
    let stored = Task::load(workspace, &mut workspace.store.read().await?, name).await?;

    match stored {
        Some(task) if task.has_old_results => Ok(Some(upgrade(&task).await?)),
        stored => Ok(stored),
    }
}

/// Upgrades every task that needs it, and returns what to tell the user.
pub async fn upgrade_tasks(workspace: &Workspace) -> Result<Vec<String>> {
    let mut notices = Vec::new();
    for name in Task::names(&workspace.store).await? {
        if let Some(task) = find_task(workspace, &name).await? {
            notices.extend(task.notices);
        }
    }
    Ok(notices)
}

/// A bare name may be meant for the file of that name in the working folder.
fn compare_with_nearby_file(task: &mut Task, nearby: &Path) -> Result<()> {
    // A file that is missing, or that is no task, cannot have been meant.
    let Ok(file) = TaskFile::read(&task.workspace, nearby) else {
        return Ok(());
    };
    if file.matches(task) {
        return Ok(());
    }

    file.require_ownership(task)?;
    task.notices.push(format!(
        "{} differs from the stored task, which is used; give the file's name to store the change.",
        nearby.display()
    ));
    Ok(())
}

async fn open_file(workspace: &Workspace, path: &Path) -> Result<(Task, Option<Db>)> {
    let file = TaskFile::read(workspace, path)?;
    if file.spec.consensus == Method::Program {
        // Naming the file is what trusts its program.
        trust::grant(
            &workspace.config.locations,
            &file.spec.program_fingerprint(),
        )?;
    }

    let mut notices = Vec::new();
    if let Some(stored) = find_task(workspace, &file.task_name()).await? {
        if file.matches(&stored) && existing_file(&stored).is_some() {
            return Ok((file.with_own_program(stored), None));
        }
        notices = stored.notices;
    }

    let mut db = workspace.store.write().await?;
    let task = new_version::store_file(workspace, &mut db, &file).await?;

    notices.extend(task.notices);
    Ok((Task { notices, ..task }, Some(db)))
}
