//! The items that matched a filter when a person began to work.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use anyhow::Result;

use crate::{
    annotate::{filter::Filter, ids::ItemId, item::Item, scan::Scan, settle::Settler, task::Task},
    store::BATCH,
};

/// It is searched a part at a time, from the part that last had an item.
pub struct Subset {
    in_queue_order: Vec<ItemId>,
    in_order_added: Vec<ItemId>,
    last_part: AtomicUsize,
}

impl Subset {
    /// `None` for a filter that is empty.
    pub async fn of(task: &Task, filter: &Filter) -> Result<Option<Self>> {
        if filter.is_empty() {
            return Ok(None);
        }
        Settler::new(task).refit_if_stale().await?;

        let mut found = Vec::new();
        let keep = |item: Item| {
            found.push((item.state.place, item.id));
            Ok(())
        };
        let scan = Scan::without_entries(task.id).matching(filter);
        scan.visit(&mut task.read().await?, keep).await?;

        let in_order_added = found.iter().map(|(_, id)| *id).collect();
        found.sort();
        Ok(Some(Self {
            in_queue_order: found.iter().map(|(_, id)| *id).collect(),
            in_order_added,
            last_part: AtomicUsize::new(0),
        }))
    }

    pub fn contains(&self, item: ItemId) -> bool {
        self.in_order_added.binary_search(&item).is_ok()
    }

    /// Each part once, with its index.
    pub(super) fn parts(&self) -> impl Iterator<Item = (usize, &[ItemId])> {
        let parts = self.in_queue_order.chunks(BATCH).enumerate();
        let first = self.last_part.load(Relaxed);

        parts.clone().skip(first).chain(parts.take(first))
    }

    /// The part that the person's next items are in.
    pub fn current_part(&self) -> &[ItemId] {
        self.parts().next().map_or(&[], |(_, part)| part)
    }

    pub(super) fn resume_at(&self, part: usize) {
        self.last_part.store(part, Relaxed);
    }
}
