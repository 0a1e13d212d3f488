//! The table `claims`: which process is asking the model about an item.

use anyhow::Result;

use crate::{
    annotate::ids::ItemId,
    process::Holder,
    store::{Db, params},
};

/// The process whose claim on the item has not expired by `now`.
pub async fn holder(db: &mut Db, item: ItemId, now: i64) -> Result<Option<Holder>> {
    let sql = "SELECT host, process FROM claims WHERE item = $1 AND expires_at > $2";
    let Some(row) = db.row(sql, params![item, now]).await? else {
        return Ok(None);
    };

    Ok(Some(Holder {
        host: row.get("host")?,
        process: row.get("process")?,
    }))
}

/// Replaces any claim that the item has.
pub async fn set(db: &mut Db, item: ItemId, holder: &Holder, expires_at: i64) -> Result<()> {
    let sql = "INSERT INTO claims (item, host, process, expires_at) VALUES ($1, $2, $3, $4) \
               ON CONFLICT (item) DO UPDATE SET host = $2, process = $3, expires_at = $4";
    let values = params![item, &holder.host, holder.process, expires_at];
    db.execute(sql, values).await?;
    Ok(())
}

pub async fn extend(db: &mut Db, item: ItemId, expires_at: i64) -> Result<()> {
    let sql = "UPDATE claims SET expires_at = $2 WHERE item = $1";
    db.execute(sql, params![item, expires_at]).await?;
    Ok(())
}

pub async fn delete(db: &mut Db, item: ItemId) -> Result<()> {
    let sql = "DELETE FROM claims WHERE item = $1";
    db.execute(sql, params![item]).await?;
    Ok(())
}
