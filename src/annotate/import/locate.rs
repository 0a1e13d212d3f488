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

/// How many rows tell whether a column that the items lack has their texts.
const SAMPLED_IDS: usize = 50;

/// A row whose id has not settled which item it is about.
struct Open<'a> {
    index: usize,
    sought: &'a Sought,
    /// What the item with its id is like, if the task has one.
    namesake: Option<Likeness>,
    /// The first two items that have its content.
    matches: Vec<String>,
    /// The first two that have it to the letter.
    exact_matches: Vec<String>,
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
                    exact_matches: Vec::new(),
                });
                String::new()
            });
            names.push(found);
        }
    }

    if !open.is_empty() {
        search(&mut db, task, &mut open).await?;
        check_unopposed_ids(&open)?;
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

    if let Some((id, _)) = &sought.id {
        namesake = known.get(id).map(|item| {
            // The store has only JSON there.
            let input = serde_json::from_str(&item.input).unwrap_or_default();
            sought.likeness(&Print::of_input(&input))
        });

        if is_settled_by_id(sought) || namesake == Some(Likeness::Same) {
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
    let mut sampled_ids = 0;
    for (index, row) in open.iter().enumerate() {
        if row.unopposed_id().is_some() {
            sampled_ids += 1;
            if sampled_ids > SAMPLED_IDS {
                continue;
            }
        }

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
            open[*index].consider(&item.name, &prints);
        }
        Ok(())
    };
    Scan::without_entries(task.id).visit(db, look_at).await
}

/// A column that the items lack may be a comment, or their text under another name. If it mostly
/// has the texts of other items than the ids say, only the user knows which is meant.
fn check_unopposed_ids(open: &[Open]) -> Result<()> {
    let mut sampled = 0;
    let mut conflicts = Vec::new();

    let with_ids = open
        .iter()
        .filter_map(|row| Some((row, row.unopposed_id()?)));
    for (row, id) in with_ids.take(SAMPLED_IDS) {
        sampled += 1;
        let text = row.sought.longest_print(|_| true);
        if let [other] = row.best_matches()
            && let Some(text) = text.filter(|text| text.has_letters)
        {
            conflicts.push((&row.sought.place, id, &text.column, other));
        }
    }

    match conflicts.first() {
        Some((place, id, column, other)) if 2 * conflicts.len() > sampled => Err(refusal(
            place,
            format!(
                "the id is `{id}`, but `{column}` has the content of the item `{other}`; \
                 give --id id to go by the ids, or --no-id to go by the content"
            ),
        )),
        _ => Ok(()),
    }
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
    /// The row's id, if that is an item's with which the row has no column in common.
    fn unopposed_id(&self) -> Option<&String> {
        match (&self.sought.id, self.namesake) {
            (Some((id, Trust::Likely)), Some(Likeness::Unknown)) => Some(id),
            _ => None,
        }
    }

    /// Notes the item `name` if its `prints` are the row's.
    fn consider(&mut self, name: &String, prints: &[Print]) {
        if self.exact_matches.len() == 2 || self.sought.likeness(prints) != Likeness::Same {
            return;
        }
        let note_in = |names: &mut Vec<String>| {
            if names.len() < 2 && !names.contains(name) {
                names.push(name.clone());
            }
        };

        note_in(&mut self.matches);
        if self.sought.is_spelt_like(prints) {
            note_in(&mut self.exact_matches);
        }
    }

    fn best_matches(&self) -> &[String] {
        if self.exact_matches.is_empty() {
            &self.matches
        } else {
            &self.exact_matches
        }
    }

    fn conclude(&self, notes: &Notes) -> Result<String> {
        if let Some(id) = self.unopposed_id() {
            return Ok(id.clone());
        }
        let Sought { place, id, .. } = self.sought;

        let problem = match (self.best_matches(), id, self.namesake) {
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
