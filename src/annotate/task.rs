//! A stored task: which one it is, what it asks, and the transactions that change it.

use std::{
    path::{Path, PathBuf},
    sync::Arc,
};

use anyhow::Result;

use super::{
    definition::Definition,
    ids::{ItemId, TaskId},
    item::Item,
    progress::Progress,
    spec::Spec,
    tables::{items, people, tasks, versions},
};
use crate::{
    agent::Workspace,
    config::trust,
    schema::Schema,
    store::{Db, Store},
    text::invalid,
};

/// A task, at the version that it had when it was opened. It is cheap to clone.
#[derive(Clone)]
pub struct Task {
    pub id: TaskId,
    pub name: String,
    pub workspace: Workspace,
    pub definition: Arc<Definition>,
    /// What whoever opened it should be told.
    pub notices: Vec<String>,
    /// The file that it was stored from. Only that one may change it, for as long as it exists.
    pub(super) file: Option<PathBuf>,
    /// Whether its results follow the rules of an earlier release.
    pub(super) has_old_results: bool,
}

impl Task {
    /// The names of all the tasks in the store.
    pub async fn names(store: &Store) -> Result<Vec<String>> {
        tasks::names(&mut store.read().await?).await
    }

    /// The task as it is stored. Unlike [`find_task`](super::find_task), this upgrades nothing.
    pub(super) async fn load(
        workspace: &Workspace,
        db: &mut Db,
        name: &str,
    ) -> Result<Option<Self>> {
        let Some(stored) = versions::latest(db, name).await? else {
            return Ok(None);
        };
        let definition = Definition {
            version: stored.version,
            schema: stored.spec.stored_schema(name)?,
            spec: stored.spec,
            changes: stored.changes,
        };

        Ok(Some(Self {
            id: stored.id,
            name: name.to_owned(),
            workspace: workspace.clone(),
            definition: Arc::new(definition),
            notices: Vec::new(),
            file: stored.file,
            has_old_results: stored.has_old_results,
        }))
    }

    pub fn version(&self) -> i64 {
        self.definition.version
    }

    pub fn spec(&self) -> &Spec {
        &self.definition.spec
    }

    pub fn schema(&self) -> &Schema {
        &self.definition.schema
    }

    /// Whether the task or the configuration names a model to ask.
    pub fn has_model(&self) -> bool {
        let own = self.spec().model.as_deref();
        self.workspace.config.model_name(own).is_ok()
    }

    /// What `tandem trust` records for the task's program, if this user has yet to trust that.
    pub fn untrusted_program(&self) -> Option<String> {
        if self.spec().program.is_empty() {
            return None;
        }

        let fingerprint = self.spec().program_fingerprint();
        let is_trusted = trust::is_trusted(&self.workspace.config.locations, &fingerprint);
        (!is_trusted).then_some(fingerprint)
    }

    pub async fn item(&self, id: ItemId) -> Result<Item> {
        items::get(&mut self.read().await?, id).await
    }

    /// Finds an item by the id that users see.
    pub async fn item_named(&self, name: &str) -> Result<Item> {
        let mut db = self.read().await?;
        let id = self.find_item(&mut db, name).await?;
        items::get(&mut db, id).await
    }

    pub(super) async fn find_item(&self, db: &mut Db, name: &str) -> Result<ItemId> {
        let found = items::find(db, self.id, name.trim()).await?;

        found.ok_or_else(|| {
            invalid!(
                "the task `{}` has no item `{name}`; `tandem task items` lists the ids",
                self.name
            )
        })
    }

    /// Refuses an item that is removed.
    pub fn require_present(&self, item: &Item) -> Result<()> {
        if !item.state.removed {
            return Ok(());
        }

        Err(invalid!(
            "the item `{}` is removed from `{}`; `tandem task remove --undo` brings it back",
            item.name,
            self.name
        ))
    }

    /// Refuses a task file of this task's name, if the task belongs to another that still exists.
    pub fn require_own_file(&self, path: &Path) -> Result<()> {
        let owner = self.file.as_deref().filter(|file| file.is_file());

        match owner {
            Some(owner) if path.canonicalize().ok().as_deref() != Some(owner) => Err(invalid!(
                "the store's task `{}` belongs to {}; if that one is meant, give its bare name",
                self.name,
                owner.display()
            )),
            _ => Ok(()),
        }
    }

    pub async fn progress(&self) -> Result<Progress> {
        let nobody = "";
        Progress::read(&mut self.read().await?, self.id, nobody).await
    }

    /// The people whose answers do not count.
    pub async fn excluded_people(&self) -> Result<Vec<String>> {
        people::excluded(&mut self.read().await?, self.id).await
    }

    /// What the sessions of its guesses are stored under.
    pub(super) fn caller(&self) -> String {
        format!("task:{}", self.name)
    }

    pub(super) async fn read(&self) -> Result<Db> {
        self.workspace.store.read().await
    }

    /// Begins a transaction, unless another process has changed the task since it was opened.
    pub(super) async fn write(&self) -> Result<Db> {
        let mut db = self.write_at_any_version().await?;
        self.require_current(&mut db).await?;
        Ok(db)
    }

    /// [`Self::write`] for a transaction over many items. It locks the whole task first, so that it
    /// cannot deadlock with those who answer.
    pub(super) async fn write_alone(&self) -> Result<Db> {
        let mut db = self.write_at_any_version().await?;
        tasks::lock(&mut db, self.id).await?;
        self.require_current(&mut db).await?;
        Ok(db)
    }

    /// Begins a transaction, even if the task has changed since it was opened.
    pub(super) async fn write_at_any_version(&self) -> Result<Db> {
        self.workspace.store.write().await
    }

    pub(super) async fn require_current(&self, db: &mut Db) -> Result<()> {
        if self.current(db).await?.version() != self.version() {
            return Err(invalid!(
                "the task `{}` was changed elsewhere; open it again",
                self.name
            ));
        }
        Ok(())
    }

    /// The task as the store has it, which then stays the same until the transaction ends.
    pub(super) async fn current(&self, db: &mut Db) -> Result<Self> {
        if tasks::hold_version(db, self.id).await? == Some(self.version()) {
            return Ok(self.clone());
        }

        match Self::load(&self.workspace, db, &self.name).await? {
            Some(changed) if changed.id == self.id => Ok(changed),
            _ => Err(invalid!("the task `{}` has been deleted", self.name)),
        }
    }
}
