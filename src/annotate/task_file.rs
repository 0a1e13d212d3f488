//! Opens a task by its file, and stores what has changed in that.
//!
//! A task goes by its file's stem, so two projects may well pick one name. The store remembers which file
//! a task came from. While that file exists, another may be a copy of it, but nothing else.

use std::{
    path::{Path, PathBuf},
    sync::Arc,
};

use anyhow::Result;

use super::{
    Definition, Task,
    evolve::Changes,
    history::{self, History},
    spec::{Method, Spec},
    task::program_fingerprint,
};
use crate::{
    agent::Workspace,
    config::trust,
    schema::Schema,
    store::{Db, Json, params},
    text::{invalid, suggest, time, toml_file::TomlFile},
};

struct TaskFile {
    /// As the user gave it.
    path: PathBuf,
    /// Absolute, and without links.
    real_path: PathBuf,
    spec: Spec,
    schema: Schema,
}

impl TaskFile {
    fn read(workspace: &Workspace, path: &Path) -> Result<Self> {
        let (spec, schema) = Spec::read(path, &workspace.config)?;
        let real_path = path.canonicalize().unwrap_or_else(|_| path.to_owned());
        Ok(Self {
            path: path.to_owned(),
            real_path,
            spec,
            schema,
        })
    }

    fn task_name(&self) -> String {
        self.path
            .file_stem()
            .unwrap_or_default()
            .to_string_lossy()
            .into_owned()
    }
}

impl Task {
    /// Opens a task file, storing what has changed in it, or a stored task by its name.
    pub async fn open(workspace: &Workspace, given: &str) -> Result<Self> {
        if Path::new(given)
            .extension()
            .is_some_and(|extension| extension == "toml")
        {
            return Self::from_file(workspace, Path::new(given)).await;
        }

        let nearby = PathBuf::from(format!("{given}.toml"));
        if let Some(task) = Self::named(workspace, given).await? {
            return task.beside(&nearby);
        }
        if nearby.is_file() {
            return Self::from_file(workspace, &nearby).await;
        }

        let known = Self::names(&workspace.store).await?;
        Err(invalid!(
            "`{given}` is neither a .toml task file nor a stored task{}",
            suggest(given, known)
        ))
    }

    /// A bare name may be meant for the file of that name in the working folder.
    fn beside(mut self, nearby: &Path) -> Result<Self> {
        if let Ok(file) = TaskFile::read(&self.workspace, nearby)
            && !self.spec.asks_the_same(&file.spec)
        {
            self.refuse_rival(&file)?;
            self.notices.push(format!(
                "{} differs from the stored task, which is used; give the file's name to store the change.",
                nearby.display()
            ));
        }
        Ok(self)
    }

    async fn from_file(workspace: &Workspace, path: &Path) -> Result<Self> {
        let file = TaskFile::read(workspace, path)?;
        if file.spec.consensus == Method::Program {
            // Naming the file is what trusts its program.
            trust::grant(
                &workspace.config.locations,
                &program_fingerprint(&file.spec),
            )?;
        }

        let notices = match Self::named(workspace, &file.task_name()).await? {
            Some(task) if task.spec.asks_the_same(&file.spec) && task.file_in_place().is_some() => {
                return Ok(task.with_program_of(&file));
            }
            stored => stored.map(|task| task.notices).unwrap_or_default(),
        };

        let mut db = workspace.store.write().await?;
        let mut task = Self::store_file(workspace, &mut db, &file).await?;
        db.commit().await?;

        task.notices.splice(..0, notices);
        Ok(task)
    }

    async fn store_file(workspace: &Workspace, db: &mut Db, file: &TaskFile) -> Result<Self> {
        let name = file.task_name();
        // Makes the row, or locks it against another process doing the same.
        let sql = "INSERT INTO tasks (name, version) VALUES ($1, 0) \
                   ON CONFLICT (name) DO UPDATE SET name = $1 RETURNING id";
        let id = db.int(sql, params![&name]).await?;

        let earlier = Self::stored(workspace, db, &name).await?;
        let mut changes = Vec::new();
        match &earlier {
            Some(task) if task.spec.asks_the_same(&file.spec) => {
                let mut task = task.clone().with_program_of(file);
                task.adopt(db, file).await?;
                return Ok(task);
            }
            Some(task) => {
                task.refuse_rival(file)?;
                changes.clone_from(&task.changes);
                changes.push(task.changes_in(db, file).await?);
            }
            None => changes.push(history::first_changes(&file.spec)),
        }

        let version = earlier.as_ref().map_or(1, |earlier| earlier.version + 1);
        let sql = "INSERT INTO task_versions (task, version, spec, changes, created_at) \
                   VALUES ($1, $2, $3, $4, $5)";
        db.execute(
            sql,
            params![
                id,
                version,
                Json(&file.spec),
                Json(changes.last()),
                time::now()
            ],
        )
        .await?;
        let sql = "UPDATE tasks SET version = $2, weighed_at = -1 WHERE id = $1";
        db.execute(sql, params![id, version]).await?;

        let definition = Definition {
            version,
            spec: file.spec.clone(),
            schema: file.schema.clone(),
            changes,
        };
        let mut task = Self {
            id,
            name,
            workspace: workspace.clone(),
            notices: Vec::new(),
            file: earlier.as_ref().and_then(|earlier| earlier.file.clone()),
            has_old_results: false,
            definition: Arc::new(definition),
        };
        task.adopt(db, file).await?;

        if let Some(earlier) = earlier {
            task.follow_change(db, &earlier, &file.path).await?;
        }
        Ok(task)
    }

    /// Brings what was stored under the `earlier` version to this one.
    async fn follow_change(&mut self, db: &mut Db, earlier: &Self, path: &Path) -> Result<()> {
        if earlier.spec.schema != self.spec.schema {
            self.refuse_loss(db, path).await?;
        }
        self.carry_leases(db, earlier.version).await?;
        self.derive_all(db).await?;

        self.notices.push(format!(
            "{} changed the stored task `{}`, now at version {}. A separate task needs another file name.",
            path.display(),
            self.name,
            self.version
        ));
        Ok(())
    }

    async fn changes_in(&self, db: &mut Db, file: &TaskFile) -> Result<Changes> {
        let mut history = History::default();
        for version in self.versions(db).await? {
            history.push(&version.spec, &version.schema, &version.changes);
        }

        match history.changes(&file.spec, &file.schema) {
            Ok(changes) => Ok(changes),
            Err(clash) => {
                let place = TomlFile::read(&file.path)?.place(&["fields", clash.field(), "was"]);
                Err(invalid!("{place}: {clash}. Nothing was changed"))
            }
        }
    }

    fn file_in_place(&self) -> Option<&Path> {
        self.file.as_deref().filter(|file| file.is_file())
    }

    /// Refuses a `file` that differs from the stored task, unless it is the task's own or a copy of that.
    fn refuse_rival(&self, file: &TaskFile) -> Result<()> {
        let Some(own) = self.file_in_place().filter(|own| *own != file.real_path) else {
            return Ok(());
        };
        if TaskFile::read(&self.workspace, own).is_ok_and(|own| own.spec.asks_the_same(&file.spec))
        {
            return Ok(());
        }

        Err(invalid!(
            "{}: the store's task `{}` belongs to {}, which differs from this file, so the two cannot \
             share results. Rename this file, or give it a store of its own with --db. If it replaces \
             the other, delete that one or copy this one over it",
            file.path.display(),
            self.name,
            own.display()
        ))
    }

    /// Makes `file` the task's own, if the task has none that is still in place.
    async fn adopt(&mut self, db: &mut Db, file: &TaskFile) -> Result<()> {
        if self.file_in_place().is_some() {
            return Ok(());
        }

        let real_path = file.real_path.to_string_lossy();
        db.execute(
            "UPDATE tasks SET file = $2 WHERE id = $1",
            params![self.id, &*real_path],
        )
        .await?;
        self.file = Some(file.real_path.clone());

        // The task's program has moved with it.
        let sql = "UPDATE task_versions SET spec = $3 WHERE task = $1 AND version = $2";
        db.execute(sql, params![self.id, self.version, Json(&file.spec)])
            .await
            .map(drop)
    }

    /// The same task, but with the program that stands beside this copy of its file.
    fn with_program_of(mut self, file: &TaskFile) -> Self {
        self.definition = Arc::new(Definition {
            version: self.version,
            spec: file.spec.clone(),
            schema: file.schema.clone(),
            changes: self.changes.clone(),
        });
        self
    }
}
