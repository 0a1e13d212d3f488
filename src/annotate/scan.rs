//! Goes through all of a task's items, in the order added, with one page in memory at a time.

use anyhow::Result;

use super::{
    ids::{ItemId, TaskId},
    item::Item,
    tables::items::{self, Load},
};
use crate::{store::Db, work};

/// One pass over a task's items. In a transaction, it locks each item that it reads.
pub struct Scan {
    task: TaskId,
    load: Load,
    after: ItemId,
}

impl Scan {
    pub fn with_entries(task: TaskId) -> Self {
        Self {
            task,
            load: Load::WithEntries,
            after: ItemId::BEFORE_FIRST,
        }
    }

    pub fn without_entries(task: TaskId) -> Self {
        Self {
            load: Load::WithoutEntries,
            ..Self::with_entries(task)
        }
    }

    /// `None` at the end.
    pub async fn next_page(&mut self, db: &mut Db) -> Result<Option<Vec<Item>>> {
        let page = items::page(db, self.task, self.after, self.load).await?;
        let Some(last) = page.last() else {
            return Ok(None);
        };

        self.after = last.id;
        Ok(Some(page))
    }

    /// Runs `step` for each item, where that is little work.
    pub async fn visit(
        mut self,
        db: &mut Db,
        mut step: impl FnMut(Item) -> Result<()>,
    ) -> Result<()> {
        while let Some(page) = self.next_page(db).await? {
            for item in page {
                step(item)?;
            }
        }
        Ok(())
    }

    /// Runs `step` for each item on a thread that may block, and returns the `state` that it built.
    pub async fn fold<S: Send + 'static>(
        mut self,
        db: &mut Db,
        mut state: S,
        step: fn(&mut S, &Item) -> Result<()>,
    ) -> Result<S> {
        while let Some(page) = self.next_page(db).await? {
            let fold_page = move || {
                for item in &page {
                    step(&mut state, item)?;
                }
                anyhow::Ok(state)
            };
            state = work::blocking(fold_page).await??;
        }
        Ok(state)
    }
}
