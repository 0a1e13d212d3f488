//! Keeps two screens from working on a task under one name, where each would replace the other's
//! answers.
//!
//! A screen on the same machine is at work while its process lives. Of one elsewhere, only its last
//! answer tells. There is no heartbeat, which would wake an idle screen.

use anyhow::Result;

pub use super::tables::seats::Occupant;
use super::{
    tables::{leases, seats},
    task::Task,
};
use crate::{process::Holder, text::time};

/// How old the time of a seat's last use may get before it is written again.
const RENEW_AFTER_MS: u64 = 60_000;

/// A person's name in a task, which one screen has at a time.
#[derive(Clone, Copy)]
pub struct Seat<'a> {
    task: &'a Task,
    person: &'a str,
}

impl<'a> Seat<'a> {
    pub fn new(task: &'a Task, person: &'a str) -> Self {
        Self { task, person }
    }

    /// Takes or keeps the seat for this process. If another screen has it, returns that instead.
    pub async fn take(self) -> Result<Option<Occupant>> {
        if self.is_freshly_held().await? {
            return Ok(None);
        }

        let this_process = Holder::this_process();
        let mut db = self.task.write_at_any_version().await?;
        seats::insert_or_lock(&mut db, self.task.id, self.person, &this_process).await?;

        if let Some(occupant) = seats::occupant(&mut db, self.task.id, self.person).await?
            && self.is_another_screen_at_work(&occupant)
        {
            return Ok(Some(occupant));
        }

        seats::set(&mut db, self.task.id, self.person, &this_process).await?;
        db.commit().await?;
        Ok(None)
    }

    /// Takes the seat from whichever screen has it.
    pub async fn take_over(self) -> Result<()> {
        let mut db = self.task.write_at_any_version().await?;
        seats::set(&mut db, self.task.id, self.person, &Holder::this_process()).await?;
        db.commit().await
    }

    /// Gives up the seat and its items, unless another screen has taken them over.
    pub async fn leave(self) -> Result<()> {
        let this_process = Holder::this_process();
        let mut db = self.task.write_at_any_version().await?;

        let was_held = seats::delete(&mut db, self.task.id, self.person, &this_process).await?;
        if was_held {
            leases::expire_all(&mut db, self.task.id, self.person).await?;
        }

        db.commit().await
    }

    /// A name like this one that nobody has used in the task.
    pub async fn unused_name(self) -> Result<String> {
        let mut db = self.task.read().await?;

        let mut number = 2;
        loop {
            let name = format!("{}-{number}", self.person);
            if !seats::is_name_used(&mut db, self.task.id, &name).await? {
                return Ok(name);
            }
            number += 1;
        }
    }

    /// Whether this process has the seat, and has said so too lately to say it again.
    async fn is_freshly_held(self) -> Result<bool> {
        let mut db = self.task.read().await?;
        let Some(occupant) = seats::occupant(&mut db, self.task.id, self.person).await? else {
            return Ok(false);
        };

        Ok(occupant.holder.is_this_process() && time::since(occupant.active_at) < RENEW_AFTER_MS)
    }

    fn is_another_screen_at_work(self, occupant: &Occupant) -> bool {
        let holder = &occupant.holder;
        if holder.is_on_this_machine() {
            return !holder.is_this_process() && !holder.has_ended();
        }

        let idle_ms = u128::from(time::since(occupant.active_at));
        idle_ms < self.task.spec().lease.0.as_millis() + u128::from(RENEW_AFTER_MS)
    }
}
