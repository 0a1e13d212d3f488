//! A task file, and whether it may change the stored task of its name.
//!
//! A task goes by its file's stem, so two projects may well pick one name. The store remembers
//! which file a task came from. While that file exists, another may be a copy of it, but nothing
//! else.

use std::{
    path::{Path, PathBuf},
    sync::Arc,
};

use anyhow::Result;

use crate::{
    agent::Workspace,
    annotate::{changes::Changes, definition::Definition, spec::Spec, task::Task},
    schema::Schema,
    text::invalid,
};

/// A task file that has been read and checked.
pub struct TaskFile {
    /// As the user gave it.
    pub path: PathBuf,
    /// Absolute, and without links.
    pub real_path: PathBuf,
    pub spec: Spec,
    pub schema: Schema,
}

impl TaskFile {
    pub fn read(workspace: &Workspace, path: &Path) -> Result<Self> {
        let (spec, schema) = Spec::read(path, &workspace.config)?;
        // A file that can be read may still have no real path, as a pipe has none.
        let real_path = path.canonicalize().unwrap_or_else(|_| path.to_owned());

        Ok(Self {
            path: path.to_owned(),
            real_path,
            spec,
            schema,
        })
    }

    pub fn task_name(&self) -> String {
        let stem = self.path.file_stem().unwrap_or_default();
        stem.to_string_lossy().into_owned()
    }

    /// Whether it asks the same as the stored task.
    pub fn matches(&self, task: &Task) -> bool {
        task.spec().asks_the_same(&self.spec)
    }

    pub fn definition(&self, version: i64, changes: Vec<Changes>) -> Arc<Definition> {
        Arc::new(Definition {
            version,
            spec: self.spec.clone(),
            schema: self.schema.clone(),
            changes,
        })
    }

    /// A `task` that this file matches, with the program that stands beside this copy of the file.
    pub fn with_own_program(&self, task: Task) -> Task {
        let definition = self.definition(task.version(), task.definition.changes.clone());
        Task { definition, ..task }
    }

    /// Refuses a file that differs from the stored task, unless it is the task's own or a copy of
    /// that.
    pub fn require_ownership(&self, task: &Task) -> Result<()> {
        let Some(owner) = existing_file(task).filter(|owner| *owner != self.real_path) else {
            return Ok(());
        };

        let owners_content = Self::read(&task.workspace, owner);
        if owners_content.is_ok_and(|file| file.spec.asks_the_same(&self.spec)) {
            return Ok(());
        }

        Err(invalid!(
            "{}: the store's task `{}` belongs to {}, which differs from this file, \
             so the two cannot share results. Rename this file, or give it a store of its own \
             with --db. If it replaces the other, delete that one or copy this one over it",
            self.path.display(),
            task.name,
            owner.display()
        ))
    }
}

/// The file that the task was stored from, if it is still there.
pub fn existing_file(task: &Task) -> Option<&Path> {
    task.file.as_deref().filter(|file| file.is_file())
}
