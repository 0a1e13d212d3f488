//! Keeps two screens from working on a task under one name, where each would replace the other's answers.
//!
//! A screen on this machine is at work while its process lives. Of one elsewhere, only its last answer
//! tells. There is no heartbeat, which would wake an idle screen.

use anyhow::Result;

use super::Task;
use crate::{
    process::Holder,
    store::{Db, params},
    text::time,
};

/// How old the time of a seat's last use may get before it is written again, in milliseconds.
const RENEWED_AFTER: u64 = 60_000;

/// The screen that has a name.
#[derive(Debug, Clone)]
pub struct Occupant {
    pub holder: Holder,
    pub active_at: i64,
}

impl Task {
    /// Takes or keeps the name `person` for this process. If another screen has it, returns that instead.
    pub async fn take_seat(&self, person: &str) -> Result<Option<Occupant>> {
        let seated = self.seated(&mut self.store().read().await?, person).await?;
        let is_fresh = |own: &Occupant| time::since(own.active_at) < RENEWED_AFTER;
        if seated.is_some_and(|occupant| occupant.holder.is_this_process() && is_fresh(&occupant)) {
            return Ok(None);
        }

        let mut db = self.store().write().await?;
        // Makes the row, or locks it against another screen doing the same.
        self.write_seat(&mut db, person, "person = excluded.person")
            .await?;
        let rival = self
            .seated(&mut db, person)
            .await?
            .filter(|occupant| self.is_rival(occupant));
        if rival.is_none() {
            self.sit_down(db, person).await?;
        }
        Ok(rival)
    }

    /// Takes the name `person` from whichever screen has it.
    pub async fn take_seat_over(&self, person: &str) -> Result<()> {
        self.sit_down(self.store().write().await?, person).await
    }

    /// Gives up the name and its items, unless another screen has taken them over.
    pub async fn leave_seat(&self, person: &str) -> Result<()> {
        let Holder { host, process } = Holder::this_process();
        let sql =
            "DELETE FROM seats WHERE task = $1 AND person = $2 AND host = $3 AND process = $4";

        let mut db = self.store().write().await?;
        if db
            .execute(sql, params![self.id, person, &host, process])
            .await?
            > 0
        {
            self.release(&mut db, person).await?;
        }
        db.commit().await
    }

    /// A name like `person` that nobody has used in this task.
    pub async fn free_name(&self, person: &str) -> Result<String> {
        let sql = "SELECT 1 FROM seats WHERE task = $1 AND person = $2 \
                   UNION ALL SELECT 1 FROM entries WHERE task = $1 AND source = $2 LIMIT 1";

        let mut number = 2;
        loop {
            let name = format!("{person}-{number}");
            if self
                .store()
                .rows(sql, params![self.id, &name])
                .await?
                .is_empty()
            {
                return Ok(name);
            }
            number += 1;
        }
    }

    fn is_rival(&self, Occupant { holder, active_at }: &Occupant) -> bool {
        if holder.is_on_this_machine() {
            return !holder.is_this_process() && !holder.has_ended();
        }
        u128::from(time::since(*active_at))
            < self.spec.lease.0.as_millis() + u128::from(RENEWED_AFTER)
    }

    async fn seated(&self, db: &mut Db, person: &str) -> Result<Option<Occupant>> {
        let sql = "SELECT host, process, active_at FROM seats WHERE task = $1 AND person = $2";
        let row = db.row(sql, params![self.id, person]).await?;

        Ok(row.map(|row| Occupant {
            holder: Holder {
                host: row.text(0),
                process: row.int(1),
            },
            active_at: row.int(2),
        }))
    }

    async fn sit_down(&self, mut db: Db, person: &str) -> Result<()> {
        self.write_seat(&mut db, person, "host = $3, process = $4, active_at = $5")
            .await?;
        db.commit().await
    }

    /// `if_taken` says which columns to set where the name has a row already.
    async fn write_seat(&self, db: &mut Db, person: &str, if_taken: &'static str) -> Result<()> {
        let Holder { host, process } = Holder::this_process();
        let sql = format!(
            "INSERT INTO seats (task, person, host, process, active_at) VALUES ($1, $2, $3, $4, $5) \
             ON CONFLICT (task, person) DO UPDATE SET {if_taken}"
        );
        db.execute(&sql, params![self.id, person, &host, process, time::now()])
            .await
            .map(drop)
    }
}
