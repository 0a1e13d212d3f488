//! Which item a person gets next.
//!
//! First comes one that they hold already, then one that is assigned to them, and then the first
//! that wants them. Gold is mixed into that work, and never outlasts it.

use anyhow::Result;

use super::{Queue, share::in_share};
use crate::{
    annotate::{
        ids::ItemId,
        progress::Progress,
        tables::{
            people::{self, Standing},
            queue::{self, IfLocked, Search},
        },
    },
    store::Db,
    text::time,
};

impl Queue<'_> {
    pub(super) async fn choose(self, db: &mut Db, if_locked: IfLocked) -> Result<Option<ItemId>> {
        let standing = people::standing(db, self.task.id, self.person).await?;
        if self.is_model_only() || standing.is_excluded {
            return Ok(None);
        }

        let search = Search {
            task: self.task.id,
            person: self.person,
            now: time::now(),
            if_locked,
            among: None,
        };
        if let Some(held) = queue::first_held(db, &search).await?
            && self.subset.is_none_or(|subset| subset.contains(held))
        {
            return Ok(Some(held));
        }

        let Some(work) = self.find_work(db, search, &standing).await? else {
            return Ok(None);
        };
        if let Some(gold) = queue::first_gold(db, self.task.id, self.person).await?
            && self.is_time_for_gold(db).await?
        {
            return Ok(Some(gold));
        }

        Ok(Some(work))
    }

    async fn find_work(
        self,
        db: &mut Db,
        search: Search<'_>,
        standing: &Standing,
    ) -> Result<Option<ItemId>> {
        let Some(subset) = self.subset else {
            return first_assigned_or_open(db, &search, standing).await;
        };

        for (index, part) in subset.parts() {
            let search = Search {
                among: Some(part),
                ..search
            };
            if let Some(found) = first_assigned_or_open(db, &search, standing).await? {
                subset.resume_at(index);
                return Ok(Some(found));
            }
        }
        Ok(None)
    }

    async fn is_time_for_gold(self, db: &mut Db) -> Result<bool> {
        let progress = Progress::read(db, self.task.id, self.person).await?;
        let seen = (progress.answered + progress.skipped) as i64;
        Ok(in_share(seen, self.person, self.task.spec().gold))
    }
}

async fn first_assigned_or_open(
    db: &mut Db,
    search: &Search<'_>,
    standing: &Standing,
) -> Result<Option<ItemId>> {
    if standing.has_assignments
        && let Some(assigned) = queue::first_assigned(db, search).await?
    {
        return Ok(Some(assigned));
    }

    queue::first_open(db, search).await
}
