//! The items that a lead's decision is about.

use anyhow::Result;

use crate::{
    annotate::{
        entry::{EntryBody, EntryKind},
        filter::Filter,
        ids::ItemId,
        item::Item,
        scan::Scan,
        tables::{
            additions::{self, Addition},
            pages::Condition,
        },
        task::Task,
    },
    store::Db,
    text::invalid,
};

/// The ways to say which items are meant.
#[derive(Clone)]
pub enum Selection {
    One(ItemId),
    /// By the ids that users see.
    Named(Vec<String>),
    Where(Filter),
    /// Those of the last `task add` that changed anything.
    LastAdd,
}

/// Some items in the order added, and the file that they came from, if they were chosen by that.
type Selected = (Vec<ItemId>, Option<String>);

impl Selection {
    /// Of the last add, these are the items that it brought.
    pub(super) async fn items(&self, db: &mut Db, task: &Task) -> Result<Selected> {
        let ids = match self {
            Self::One(id) => vec![*id],
            Self::Named(names) => find_all(db, task, names).await?,
            Self::Where(filter) => {
                refuse_empty_negations(db, task, filter).await?;
                let scan = Scan::without_entries(task.id).matching(filter);
                scan.ids(db, |_| true).await?
            }
            Self::LastAdd => {
                let Addition { id, file } = last_addition(db, task).await?;
                let brought = additions::items(db, task.id, id).await?;
                if brought.is_empty() {
                    return Err(invalid!(
                        "the last add, of {file}, only updated items; \
                         `tandem task revert --last-add` takes that back"
                    ));
                }
                return Ok((brought, Some(file)));
            }
        };
        Ok((ids, None))
    }

    /// Of the last add, these are the items that have their content from its `--update`.
    pub(super) async fn updated_items(&self, db: &mut Db, task: &Task) -> Result<Selected> {
        let Self::LastAdd = self else {
            return self.items(db, task).await;
        };
        let Addition { id, file } = last_addition(db, task).await?;

        // A removed item that it brought back is one of its new items.
        let brought = additions::items(db, task.id, id).await?;

        let is_from_it = |item: &Item| {
            let last_update = item.last_entry(EntryKind::Update).map(|entry| &entry.body);
            matches!(last_update, Some(EntryBody::Update { addition, .. }) if *addition == Some(id))
                && brought.binary_search(&item.id).is_err()
        };
        let updated = Scan::with_entries(task.id).requiring(Condition::HasEntry(EntryKind::Update));
        Ok((updated.ids(db, is_from_it).await?, Some(file)))
    }
}

/// A typo after a `-` would spare no item.
async fn refuse_empty_negations(db: &mut Db, task: &Task, filter: &Filter) -> Result<()> {
    for (word, probe) in filter.negated_names() {
        let mut scan = Scan::without_entries(task.id).matching(&probe);

        loop {
            match scan.next_page(db).await? {
                Some(page) if page.is_empty() => {}
                Some(_) => break,
                None => {
                    return Err(invalid!(
                        "no item has `{word}`, so the filter's `-` before it would spare none; \
                         check its spelling"
                    ));
                }
            }
        }
    }
    Ok(())
}

async fn find_all(db: &mut Db, task: &Task, names: &[String]) -> Result<Vec<ItemId>> {
    let mut ids = Vec::new();
    for name in names {
        ids.push(task.find_item(db, name).await?);
    }

    ids.sort();
    ids.dedup();
    Ok(ids)
}

async fn last_addition(db: &mut Db, task: &Task) -> Result<Addition> {
    let last = additions::last(db, task.id).await?;

    last.ok_or_else(|| {
        invalid!(
            "no `task add` is on record for `{}`; name the items, or give --where",
            task.name
        )
    })
}
