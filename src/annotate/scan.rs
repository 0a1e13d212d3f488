//! Goes through a task's items, in the order added, with one page in memory at a time.

use anyhow::Result;

use super::{
    filter::Filter,
    ids::{ItemId, TaskId},
    item::Item,
    tables::{
        items::Load,
        pages::{self, Condition, Direction, PageQuery},
    },
};
use crate::{store::Db, work};

/// One pass over a task's items, which leaves out those that are removed unless a filter asks for
/// them. In a transaction, it locks each item that it reads.
pub struct Scan {
    query: PageQuery,
    filter: Option<Filter>,
}

impl Scan {
    pub fn with_entries(task: TaskId) -> Self {
        let query = PageQuery {
            task,
            from: ItemId::BEFORE_FIRST,
            direction: Direction::Forward,
            load: Load::WithEntries,
            conditions: vec![Condition::Removed(false)],
        };
        Self {
            query,
            filter: None,
        }
    }

    /// A filter may need the entries all the same.
    pub fn without_entries(task: TaskId) -> Self {
        let mut scan = Self::with_entries(task);
        scan.query.load = Load::WithoutEntries;
        scan
    }

    pub fn matching(mut self, filter: &Filter) -> Self {
        if filter.needs_entries() {
            self.query.load = Load::WithEntries;
        }
        self.query.conditions = filter.conditions();
        self.filter = Some(filter.clone());
        self
    }

    pub fn including_removed(mut self) -> Self {
        self.query.conditions.clear();
        self
    }

    /// Leaves out what the store finds not to meet `condition`.
    pub fn requiring(mut self, condition: Condition) -> Self {
        self.query.conditions.push(condition);
        self
    }

    /// Begins just beyond `item`.
    pub fn beyond(mut self, item: ItemId, direction: Direction) -> Self {
        self.query.from = item;
        self.query.direction = direction;
        self
    }

    /// The last item that has been looked at.
    pub fn position(&self) -> ItemId {
        self.query.from
    }

    /// `None` at the end. Under a filter, a page before that may be empty.
    pub async fn next_page(&mut self, db: &mut Db) -> Result<Option<Vec<Item>>> {
        let mut page = pages::read(db, &self.query).await?;
        let Some(last) = page.last() else {
            return Ok(None);
        };
        self.query.from = last.id;

        if let Some(filter) = &self.filter {
            page.retain(|item| filter.matches(item));
        }
        Ok(Some(page))
    }

    /// The id of each item that `is_wanted`.
    pub async fn ids(self, db: &mut Db, is_wanted: impl Fn(&Item) -> bool) -> Result<Vec<ItemId>> {
        let mut ids = Vec::new();
        let keep_if_wanted = |item: Item| {
            if is_wanted(&item) {
                ids.push(item.id);
            }
            Ok(())
        };

        self.visit(db, keep_if_wanted).await?;
        Ok(ids)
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
