//! The table `leases`: who holds a place on an item, what they were shown, and their draft.
//!
//! A lease that has expired holds no place, but still keeps its draft.

use anyhow::Result;
use serde_json::Value;

use crate::{
    annotate::{
        entry::Shown,
        ids::{ItemId, TaskId},
    },
    store::{Db, Json, Row, params},
};

/// A person's place on an item, for a span of time.
pub struct Lease<'a> {
    pub task: TaskId,
    pub item: ItemId,
    pub person: &'a str,
    pub started_at: i64,
    pub expires_at: i64,
}

/// How an item was handed to a person.
pub struct Handover {
    pub at: i64,
    /// `None` where the lease was made only to keep a draft.
    pub shown: Option<Shown>,
}

/// The parts of a lease that are written in the schema's names.
pub struct OpenForm {
    pub item: ItemId,
    pub person: String,
    pub shown: Option<Shown>,
    pub draft: Option<Value>,
}

/// Makes or renews a lease, and returns the draft that it has kept.
pub async fn take(db: &mut Db, lease: &Lease<'_>, shown: &Shown) -> Result<Option<Value>> {
    let sql = "INSERT INTO leases (item, person, task, started_at, expires_at, shown) \
               VALUES ($1, $2, $3, $4, $5, $6) ON CONFLICT (item, person) \
               DO UPDATE SET started_at = $4, expires_at = $5, shown = $6 RETURNING draft";
    let values = params![
        lease.item,
        lease.person,
        lease.task,
        lease.started_at,
        lease.expires_at,
        Json(shown)
    ];

    read_draft(db.row(sql, values).await?)
}

/// Keeps a draft. That extends a lease that still runs, but takes no place on the item anew.
pub async fn set_draft(db: &mut Db, lease: &Lease<'_>, draft: &Value) -> Result<()> {
    let sql = "INSERT INTO leases (item, person, task, started_at, expires_at, draft) \
               VALUES ($1, $2, $3, $4, 0, $6) ON CONFLICT (item, person) DO UPDATE SET draft = $6, \
               expires_at = CASE WHEN leases.expires_at > $4 THEN $5 ELSE leases.expires_at END";
    let values = params![
        lease.item,
        lease.person,
        lease.task,
        lease.started_at,
        lease.expires_at,
        Json(draft)
    ];

    db.execute(sql, values).await?;
    Ok(())
}

pub async fn draft(db: &mut Db, item: ItemId, person: &str) -> Result<Option<Value>> {
    let sql = "SELECT draft FROM leases WHERE item = $1 AND person = $2";
    read_draft(db.row(sql, params![item, person]).await?)
}

fn read_draft(lease: Option<Row>) -> Result<Option<Value>> {
    match lease {
        Some(row) => Ok(row.json("draft")?),
        None => Ok(None),
    }
}

pub async fn handover(db: &mut Db, item: ItemId, person: &str) -> Result<Option<Handover>> {
    let sql = "SELECT shown, started_at FROM leases WHERE item = $1 AND person = $2";
    let Some(row) = db.row(sql, params![item, person]).await? else {
        return Ok(None);
    };

    Ok(Some(Handover {
        at: row.get("started_at")?,
        shown: row.json("shown")?,
    }))
}

pub async fn delete(db: &mut Db, item: ItemId, person: &str) -> Result<()> {
    let sql = "DELETE FROM leases WHERE item = $1 AND person = $2";
    db.execute(sql, params![item, person]).await?;
    Ok(())
}

/// For an item whose content has changed.
pub async fn drop_drafts(db: &mut Db, item: ItemId) -> Result<()> {
    let sql = "UPDATE leases SET draft = NULL WHERE item = $1";
    db.execute(sql, params![item]).await?;
    Ok(())
}

/// Gives up all of a person's places, and keeps their drafts.
pub async fn expire_all(db: &mut Db, task: TaskId, person: &str) -> Result<()> {
    let sql = "UPDATE leases SET expires_at = 0 WHERE task = $1 AND person = $2";
    db.execute(sql, params![task, person]).await?;
    Ok(())
}

pub async fn open_forms(db: &mut Db, task: TaskId) -> Result<Vec<OpenForm>> {
    let sql = "SELECT item, person, shown, draft FROM leases WHERE task = $1";

    let mut forms = Vec::new();
    for row in db.rows(sql, params![task]).await? {
        forms.push(OpenForm {
            item: row.get("item")?,
            person: row.get("person")?,
            shown: row.json("shown")?,
            draft: row.json("draft")?,
        });
    }
    Ok(forms)
}

pub async fn set_open_form(db: &mut Db, form: &OpenForm) -> Result<()> {
    let sql = "UPDATE leases SET shown = $3, draft = $4 WHERE item = $1 AND person = $2";
    let values = params![
        form.item,
        &form.person,
        Json(&form.shown),
        Json(&form.draft)
    ];
    db.execute(sql, values).await?;
    Ok(())
}
