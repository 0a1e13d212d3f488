//! Finds the item that each row is about: by its id, and else by its content.
//!
//! An id may be another tool's number, which here belongs to another item. So where a row has
//! content too, the two are held against each other.

use std::collections::{HashMap, HashSet};

use anyhow::Result;

use super::{
    columns::refusal,
    sought::{Likeness, Print, Sought, Trust},
};
use crate::{
    annotate::{
        files::{Notes, Remark},
        item::Item,
        scan::Scan,
        tables::items::{self, KnownItem},
        task::Task,
    },
    store::{BATCH, Db},
    text::{fold, json::plain},
};

const BY_CONTENT: Remark = Remark {
    noun: "row",
    sentence: "Found the item by its content for {}, since the id there is not that item's",
};
const OTHER_CONTENT: Remark = Remark {
    noun: "row",
    sentence: "Warning: went by the id alone in {}, where the content is not the item's",
};

/// A row whose id has not settled which item it is about.
struct Open<'a> {
    index: usize,
    sought: &'a Sought,
    /// What the item with its id is like, if the task has one.
    namesake: Option<Likeness>,
    /// The first two items that have its content.
    matches: Vec<String>,
}

/// For each of the `rows`, the id that users see of its item. An id that is sure is not looked up.
pub async fn locate(task: &Task, rows: &[&Sought], notes: &Notes) -> Result<Vec<String>> {
    let mut db = task.read().await?;
    let mut names = Vec::new();
    let mut open = Vec::new();

    for batch in rows.chunks(BATCH) {
        let asked: Vec<&str> = batch
            .iter()
            .flat_map(|sought| names_to_look_up(sought))
            .collect();
        let known = items::by_name(&mut db, task.id, &asked).await?;

        for sought in batch {
            let found = by_name(sought, &known).unwrap_or_else(|namesake| {
                open.push(Open {
                    index: names.len(),
                    sought,
                    namesake,
                    matches: Vec::new(),
                });
                String::new()
            });
            names.push(found);
        }
    }

    if !open.is_empty() {
        search(&mut db, task, &mut open).await?;
    }
    for row in open {
        names[row.index] = row.conclude(notes)?;
    }
    Ok(names)
}

fn is_settled_by_id(sought: &Sought) -> bool {
    let is_sure = |(_, trust): &(String, Trust)| *trust == Trust::Sure || sought.prints.is_empty();
    sought.id.as_ref().is_some_and(is_sure)
}

fn names_to_look_up(sought: &Sought) -> Vec<&str> {
    if is_settled_by_id(sought) {
        return Vec::new();
    }

    let id = sought.id.as_ref().map(|(id, _)| id.as_str());
    id.into_iter().chain(sought.hashed_id.as_deref()).collect()
}

/// Fails with what the item of that id is like, if there is one.
fn by_name(
    sought: &Sought,
    known: &HashMap<String, KnownItem>,
) -> Result<String, Option<Likeness>> {
    let mut namesake = None;

    if let Some((id, trust)) = &sought.id {
        namesake = known.get(id).map(|item| {
            // The store has only JSON there.
            let input = serde_json::from_str(&item.input).unwrap_or_default();
            sought.likeness(&Print::of_input(&input))
        });

        let is_unopposed = namesake == Some(Likeness::Unknown) && *trust == Trust::Likely;
        if is_settled_by_id(sought) || namesake == Some(Likeness::Same) || is_unopposed {
            return Ok(id.clone());
        }
    }

    let is_present = |id: &String| known.get(id).is_some_and(|item| !item.is_removed);
    sought.hashed_id.clone().filter(is_present).ok_or(namesake)
}

/// Goes through the task twice: for its columns, and then for the rows' content.
async fn search(db: &mut Db, task: &Task, open: &mut [Open<'_>]) -> Result<()> {
    let columns = all_columns(db, task).await?;

    let mut by_hash = HashMap::<u64, Vec<usize>>::new();
    for (index, row) in open.iter().enumerate() {
        let shared = row
            .sought
            .longest_print(|print| columns.contains(&print.column));
        if let Some(print) = shared.or_else(|| row.sought.longest_print(|_| true)) {
            by_hash.entry(print.hash).or_default().push(index);
        }
    }

    let look_at = |item: Item| {
        let prints = Print::of_input(&item.input);
        for index in prints
            .iter()
            .filter_map(|print| by_hash.get(&print.hash))
            .flatten()
        {
            let row = &mut open[*index];
            let is_further = row.matches.len() < 2 && !row.matches.contains(&item.name);
            if is_further && row.sought.likeness(&prints) == Likeness::Same {
                row.matches.push(item.name.clone());
            }
        }
        Ok(())
    };
    Scan::without_entries(task.id).visit(db, look_at).await
}

/// The names of the columns of the task's first items, folded, unless they have the items' ids.
pub async fn first_columns(db: &mut Db, task: &Task) -> Result<HashSet<String>> {
    let page = Scan::without_entries(task.id).next_page(db).await?;

    let mut columns = HashSet::new();
    for item in page.iter().flatten() {
        let cells = item.input.as_object().into_iter().flatten();
        let content = cells.filter(|(_, cell)| plain(cell).trim() != item.name);
        columns.extend(content.map(|(name, _)| fold(name)));
    }
    Ok(columns)
}

/// The names of the columns of all the task's items, folded.
async fn all_columns(db: &mut Db, task: &Task) -> Result<HashSet<String>> {
    let mut columns = HashSet::new();
    let add_columns = |item: Item| {
        let names = item.input.as_object().into_iter().flatten();
        columns.extend(names.map(|(name, _)| fold(name)));
        Ok(())
    };

    Scan::without_entries(task.id)
        .visit(db, add_columns)
        .await?;
    Ok(columns)
}

impl Open<'_> {
    fn conclude(&self, notes: &Notes) -> Result<String> {
        let Sought { place, id, .. } = self.sought;

        let problem = match (&self.matches[..], id, self.namesake) {
            ([only], ..) => {
                if id.is_some() {
                    notes.count(BY_CONTENT, place);
                }
                return Ok(only.clone());
            }
            ([first, second], ..) => format!(
                "the items `{first}` and `{second}` both have this content; \
                 say which is meant in a column `item`"
            ),
            (_, Some((id, Trust::Doubtful)), Some(Likeness::Different)) => format!(
                "the task's item `{id}` has other content, and no item has this; \
                 add it first with `tandem task add`, or give --id id if the ids are right"
            ),
            (_, Some((id, _)), Some(_)) => {
                notes.count(OTHER_CONTENT, place);
                return Ok(id.clone());
            }
            (_, Some((id, _)), None) => no_such_item(id),
            (_, None, _) => "there is no `item`, and no item has this content; name the column \
                             of the ids with --id, or add the file first with `tandem task add`"
                .to_owned(),
        };
        Err(refusal(place, problem))
    }
}

pub fn no_such_item(id: &str) -> String {
    format!("the task has no item `{id}`; add it first with `tandem task add`")
}
