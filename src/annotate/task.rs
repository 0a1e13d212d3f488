//! A task as the store knows it: its present file, and how earlier versions lead to that.

use std::{
    ops::Deref,
    path::Path,
    sync::{Arc, OnceLock},
};

use anyhow::Result;

use super::{
    evolve::Changes,
    spec::{Method, Spec},
};
use crate::{
    agent::Workspace,
    config::trust,
    schema::Schema,
    store::{Db, Json, Store, params},
    text::{digest, invalid, suggest, time},
};

#[derive(Clone)]
pub struct Task(Arc<Version>);

pub struct Version {
    pub id: i64,
    pub name: String,
    pub version: i64,
    pub spec: Spec,
    pub schema: Schema,
    /// What each version changed, from version 1 on.
    pub(super) changes: Vec<Changes>,
    pub workspace: Workspace,
    /// What whoever opened it should be told.
    pub notice: OnceLock<String>,
}

impl Deref for Task {
    type Target = Version;

    fn deref(&self) -> &Version {
        &self.0
    }
}

impl Task {
    /// Opens a task file, storing what has changed in it, or a stored task by its name.
    pub async fn open(workspace: &Workspace, given: &str) -> Result<Self> {
        let (path, with_ending) = (Path::new(given), format!("{given}.toml"));
        if path.extension().is_some_and(|extension| extension == "toml") {
            return Self::from_file(workspace, path).await;
        }
        if let Some(task) = Self::named(workspace, given).await? {
            if Spec::read(Path::new(&with_ending), &workspace.config)
                .is_ok_and(|(spec, _)| !task.follows(&spec))
            {
                task.notice.get_or_init(|| format!("{with_ending} differs from the stored task, which is used; give the file's name to store the change."));
            }
            return Ok(task);
        }
        if Path::new(&with_ending).is_file() {
            return Self::from_file(workspace, Path::new(&with_ending)).await;
        }
        let known = Self::names(&workspace.store).await?;
        Err(invalid!("`{given}` is neither a .toml task file nor a stored task{}", suggest(given, known)))
    }

    /// Never reads a file, so the name may come from anyone.
    pub async fn named(workspace: &Workspace, name: &str) -> Result<Option<Self>> {
        Self::stored(workspace, &mut workspace.store.read().await?, name).await
    }

    pub async fn names(store: &Store) -> Result<Vec<String>> {
        Ok(store
            .rows("SELECT name FROM tasks ORDER BY name", &[])
            .await?
            .iter()
            .map(|row| row.text(0))
            .collect())
    }

    async fn stored(workspace: &Workspace, db: &mut Db, name: &str) -> Result<Option<Self>> {
        let sql = "SELECT t.id, v.version, v.spec, v.changes FROM tasks t JOIN task_versions v ON v.task = t.id \
                   WHERE t.name = $1 ORDER BY v.version";
        let rows = db.rows(sql, params![name]).await?;
        let Some(latest) = rows.last() else { return Ok(None) };
        let spec: Spec = latest.json(2)?;
        Ok(Some(Self(Arc::new(Version {
            id: latest.int(0),
            name: name.to_owned(),
            version: latest.int(1),
            schema: Schema::new(spec.schema.clone())
                .map_err(|problem| invalid!("the task `{name}`: {problem}"))?,
            spec,
            changes: rows.iter().map(|row| row.json(3)).collect::<Result<_>>()?,
            workspace: workspace.clone(),
            notice: OnceLock::new(),
        }))))
    }

    async fn from_file(workspace: &Workspace, path: &Path) -> Result<Self> {
        let name = path.file_stem().unwrap_or_default().to_string_lossy().into_owned();
        let (spec, schema) = Spec::read(path, &workspace.config)?;
        if spec.consensus == Method::Program {
            // Naming the file is what trusts its program.
            trust::grant(&workspace.config.locations, &program_fingerprint(&spec))?;
        }
        let is_current = |task: &Self| task.follows(&spec);
        if let Some(task) = Self::named(workspace, &name).await?.filter(is_current) {
            return Ok(task);
        }

        let mut db = workspace.store.write().await?;
        // Makes the row, or locks it against another process doing the same.
        let sql = "INSERT INTO tasks (name, version) VALUES ($1, 0) ON CONFLICT (name) DO UPDATE SET name = $1 RETURNING id";
        let id = db.int(sql, params![&name]).await?;
        let earlier = Self::stored(workspace, &mut db, &name).await?;
        if let Some(task) = earlier.as_ref().filter(|task| is_current(task)) {
            return Ok(task.clone());
        }
        let change =
            earlier.as_ref().map(|earlier| Changes::between(earlier, &spec, &schema)).unwrap_or_default();
        let version = earlier.as_ref().map_or(1, |earlier| earlier.version + 1);
        let sql = "INSERT INTO task_versions (task, version, spec, changes, created_at) VALUES ($1, $2, $3, $4, $5)";
        db.execute(sql, params![id, version, Json(&spec), Json(&change), time::now()]).await?;
        db.execute("UPDATE tasks SET version = $2, weighed_at = -1 WHERE id = $1", params![id, version])
            .await?;

        let changes = earlier.iter().flat_map(|earlier| earlier.changes.clone()).chain([change]).collect();
        let task = Self(Arc::new(Version {
            id,
            name,
            version,
            spec,
            schema,
            changes,
            workspace: workspace.clone(),
            notice: OnceLock::new(),
        }));
        if let Some(earlier) = earlier {
            if earlier.spec.schema != task.spec.schema {
                task.refuse_loss(&mut db, path).await?;
            }
            task.derive_all(&mut db).await?;
            task.notice.get_or_init(|| {
                format!("{} changed the stored task `{}`, now at version {version}. A separate task needs another file name.", path.display(), task.name)
            });
        }
        db.commit().await?;
        Ok(task)
    }

    /// The schemas are compared as text too, since the order of their fields is that of the form.
    fn follows(&self, spec: &Spec) -> bool {
        let [own, other] = [&self.spec, spec].map(|spec| spec.schema.to_string());
        self.spec == *spec && own == other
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
            return Err(invalid!("the task `{}` was changed elsewhere; open it again", self.name));
        }
        Ok(db)
    }

    /// A transaction over many items. It takes the whole task first, so that it never waits in a circle with those who answer.
    pub(super) async fn write_alone(&self) -> Result<Db> {
        let mut db = self.store().write().await?;
        db.execute("UPDATE tasks SET version = version WHERE id = $1", params![self.id]).await?;
        self.require_current(db).await
    }

    /// The task as the store has it now, held still until the transaction ends.
    pub(super) async fn latest(&self, db: &mut Db) -> Result<Self> {
        let sql = format!("SELECT version FROM tasks WHERE id = $1 {}", db.locking("FOR SHARE"));
        let changed = db.int(&sql, params![self.id]).await? != self.version;
        let stored = if changed { Self::stored(&self.workspace, db, &self.name).await? } else { None };
        Ok(stored.unwrap_or_else(|| self.clone()))
    }

    /// What `tandem trust` records for the task's program, if it has one that this user has not trusted.
    pub fn untrusted_program(&self) -> Option<String> {
        let fingerprint = program_fingerprint(&self.spec);
        let trusted =
            self.spec.program.is_empty() || trust::is_trusted(&self.workspace.config.locations, &fingerprint);
        (!trusted).then_some(fingerprint)
    }
}

fn program_fingerprint(spec: &Spec) -> String {
    digest(
        &serde_json::json!([spec.program, spec.program_folder.as_ref().map(|f| f.to_string_lossy())])
            .to_string(),
    )
}
