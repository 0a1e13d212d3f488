//! Stops a person's answers from counting, or lets them count again.

use anyhow::Result;

use super::{Lead, Way};
use crate::{
    annotate::{
        entry::EntryBody,
        item::Item,
        tables::{leases, people},
    },
    store::Db,
    text::{invalid, suggest},
};

/// What came of excluding a person, or of undoing that.
#[derive(Debug, Default)]
pub struct Excluded {
    /// The items that were derived again.
    pub items: usize,
    /// The items that the person has ruled on. Rulings count either way.
    pub rulings: usize,
}

impl Lead<'_> {
    /// `None` if that is how things stand already.
    pub async fn exclude(self, person: &str, way: Way) -> Result<Option<Excluded>> {
        let task = self.task.id;
        let mut db = self.task.write_alone().await?;
        self.require_annotator(&mut db, person).await?;

        let is_excluded = people::standing(&mut db, task, person).await?.is_excluded;
        match (way, is_excluded) {
            (Way::Do, true) | (Way::Undo, false) => return Ok(None),
            (Way::Do, false) => people::exclude(&mut db, task, person).await?,
            (Way::Undo, true) => people::readmit(&mut db, task, person).await?,
        }
        leases::expire_all(&mut db, task, person).await?;

        let entry = EntryBody::Exclude {
            person: person.to_owned(),
            undone: way.is_undo(),
        };
        let entries_for = |item: &Item| {
            let is_needed = item.excludes(person) == way.is_undo();
            Vec::from_iter(is_needed.then(|| entry.clone()))
        };

        let ids = match way {
            Way::Do => people::items_of(&mut db, task, person).await?,
            Way::Undo => people::items_with_exclusions(&mut db, task).await?,
        };
        let excluded = Excluded {
            items: self.add_entries(&mut db, &ids, entries_for).await?,
            rulings: people::rulings_by(&mut db, task, person).await?,
        };

        db.commit().await?;
        Ok(Some(excluded))
    }

    /// A name with a typo in it would exclude nobody.
    async fn require_annotator(self, db: &mut Db, person: &str) -> Result<()> {
        let annotators = people::annotators(db, self.task.id).await?;
        if annotators.iter().any(|name| name == person) {
            return Ok(());
        }

        Err(invalid!(
            "nobody called `{person}` has answered in `{}`{}",
            self.task.name,
            suggest(person, annotators)
        ))
    }
}
