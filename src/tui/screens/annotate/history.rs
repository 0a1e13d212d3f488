//! The items that the person has had, in order, for going back and forward.

use crate::annotate::ItemId;

/// An item that the person has answered or skipped.
#[derive(Clone, Copy)]
pub struct Visit {
    pub item: ItemId,
    pub is_answered: bool,
}

/// Each item is in it once, at the place of its first visit.
#[derive(Default)]
pub struct History(Vec<Visit>);

impl History {
    /// Takes each item with whether it was answered.
    pub fn new(stored: Vec<(ItemId, bool)>) -> Self {
        let visits = stored
            .into_iter()
            .map(|(item, is_answered)| Visit { item, is_answered });
        Self(visits.collect())
    }

    /// An item that was answered stays so, even if it is skipped later.
    pub fn record(&mut self, visit: Visit) {
        match self.0.iter_mut().find(|known| known.item == visit.item) {
            Some(known) => known.is_answered |= visit.is_answered,
            None => self.0.push(visit),
        }
    }

    pub fn position(&self, item: ItemId) -> Option<usize> {
        self.0.iter().position(|visit| visit.item == item)
    }

    pub fn item_at(&self, position: usize) -> Option<ItemId> {
        self.0.get(position).map(|visit| visit.item)
    }

    /// The item before `position`, or without one the last item.
    pub fn item_before(&self, position: Option<usize>) -> Option<ItemId> {
        self.item_at(position.unwrap_or(self.0.len()).checked_sub(1)?)
    }

    pub fn first_skipped_from(&self, position: usize) -> Option<ItemId> {
        let skipped = self
            .0
            .iter()
            .skip(position)
            .find(|visit| !visit.is_answered)?;
        Some(skipped.item)
    }
}
