//! A task as the store knows it.

use std::{ops::Deref, path::PathBuf, sync::Arc};

use anyhow::Result;

use super::{Definition, evolve::Changes, spec::Spec};
use crate::{
    agent::Workspace,
    config::trust,
    schema::Schema,
    store::{Db, Store, params},
    text::{digest, invalid},
};

/// It dereferences to its [`Definition`].
#[derive(Clone)]
pub struct Task {
    pub id: i64,
    pub name: String,
    pub workspace: Workspace,
    /// What whoever opened it should be told.
    pub notices: Vec<String>,
    /// The file that it was stored from. Only that one may change it, for as long as it exists.
    pub(super) file: Option<PathBuf>,
    /// Whether its results follow the rules of an earlier release.
    pub(super) has_old_results: bool,
    pub(super) definition: Arc<Definition>,
}

impl Deref for Task {
    type Target = Definition;

    fn deref(&self) -> &Definition {
        &self.definition
    }
}

/// One row of `task_versions`.
pub(super) struct StoredVersion {
    pub number: i64,
    pub spec: Spec,
    pub schema: Schema,
    pub changes: Changes,
}

impl Task {
    /// Never reads a file, so the name may come from anyone.
    pub async fn named(workspace: &Workspace, name: &str) -> Result<Option<Self>> {
        let stored = Self::stored(workspace, &mut workspace.store.read().await?, name).await?;
        match stored {
            Some(task) if task.has_old_results => task.upgrade().await.map(Some),
            stored => Ok(stored),
        }
    }

    pub async fn names(store: &Store) -> Result<Vec<String>> {
        let rows = store
            .rows("SELECT name FROM tasks ORDER BY name", &[])
            .await?;
        Ok(rows.iter().map(|row| row.text(0)).collect())
    }

    pub(super) async fn stored(
        workspace: &Workspace,
        db: &mut Db,
        name: &str,
    ) -> Result<Option<Self>> {
        let sql = "SELECT t.id, v.version, v.spec, v.changes, t.file, t.has_old_results \
                   FROM tasks t JOIN task_versions v ON v.task = t.id WHERE t.name = $1 ORDER BY v.version";
        let rows = db.rows(sql, params![name]).await?;
        let Some(latest) = rows.last() else {
            return Ok(None);
        };

        let spec: Spec = latest.json(2)?;
        let definition = Definition {
            version: latest.int(1),
            schema: stored_schema(name, &spec)?,
            spec,
            changes: rows.iter().map(|row| row.json(3)).collect::<Result<_>>()?,
        };

        Ok(Some(Self {
            id: latest.int(0),
            name: name.to_owned(),
            workspace: workspace.clone(),
            notices: Vec::new(),
            file: latest.optional_text(4).map(PathBuf::from),
            has_old_results: latest.int(5) == 1,
            definition: Arc::new(definition),
        }))
    }

    /// Every version, from the first.
    pub(super) async fn versions(&self, db: &mut Db) -> Result<Vec<StoredVersion>> {
        let sql =
            "SELECT version, spec, changes FROM task_versions WHERE task = $1 ORDER BY version";
        let mut versions = Vec::new();

        for row in db.rows(sql, params![self.id]).await? {
            let spec: Spec = row.json(1)?;
            let schema = stored_schema(&self.name, &spec)?;
            versions.push(StoredVersion {
                number: row.int(0),
                spec,
                schema,
                changes: row.json(2)?,
            });
        }
        Ok(versions)
    }

    pub fn store(&self) -> &Store {
        &self.workspace.store
    }

    /// Begins a transaction, unless another process has changed the task since it was opened.
    pub(super) async fn write(&self) -> Result<Db> {
        self.require_current(self.store().write().await?).await
    }

    async fn require_current(&self, mut db: Db) -> Result<Db> {
        if self.latest(&mut db).await?.version != self.version {
            return Err(invalid!(
                "the task `{}` was changed elsewhere; open it again",
                self.name
            ));
        }
        Ok(db)
    }

    /// A transaction over many items.
    pub(super) async fn write_alone(&self) -> Result<Db> {
        self.require_current(self.lock_whole().await?).await
    }

    /// Takes the whole task first, so that the transaction never waits in a circle with those who answer.
    pub(super) async fn lock_whole(&self) -> Result<Db> {
        let mut db = self.store().write().await?;
        db.execute(
            "UPDATE tasks SET version = version WHERE id = $1",
            params![self.id],
        )
        .await?;
        Ok(db)
    }

    /// The task as the store has it now, held still until the transaction ends.
    pub(super) async fn latest(&self, db: &mut Db) -> Result<Self> {
        let sql = format!(
            "SELECT version FROM tasks WHERE id = $1 {}",
            db.locking("FOR SHARE")
        );
        let changed = db.int(&sql, params![self.id]).await? != self.version;
        let stored = if changed {
            Self::stored(&self.workspace, db, &self.name).await?
        } else {
            None
        };
        Ok(stored.unwrap_or_else(|| self.clone()))
    }

    /// What `tandem trust` records for the task's program, if it has one that this user has not trusted.
    pub fn untrusted_program(&self) -> Option<String> {
        let fingerprint = program_fingerprint(&self.spec);
        let trusted = self.spec.program.is_empty()
            || trust::is_trusted(&self.workspace.config.locations, &fingerprint);
        (!trusted).then_some(fingerprint)
    }
}

fn stored_schema(task: &str, spec: &Spec) -> Result<Schema> {
    Schema::new(spec.schema.clone()).map_err(|problem| invalid!("the task `{task}`: {problem}"))
}

pub(super) fn program_fingerprint(spec: &Spec) -> String {
    let folder = spec
        .program_folder
        .as_ref()
        .map(|folder| folder.to_string_lossy());
    digest(&serde_json::json!([spec.program, folder]).to_string())
}
