//! Finds the item that each row is about: by its id, and else by its content.
//!
//! An id may be another tool's number, which here belongs to another item. So where a row has
//! content too, the two are held against each other.

use std::collections::{HashMap, HashSet};

use anyhow::Result;
use indexmap::IndexMap;

use super::{
    columns::refusal,
    search::{self, Search},
    sought::{Likeness, Print, Sought, Trust},
};
use crate::{
    annotate::{
        files::{Notes, Remark},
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
    /// The item with its id, if the task has one.
    namesake: Option<Namesake>,
    search: Search<'a>,
}

/// What a row says of the item that has its id.
#[derive(Clone, Copy)]
struct Namesake {
    likeness: Likeness,
    /// Whether the columns that they share are equal to the letter.
    is_spelt_alike: bool,
    /// Whether the row's text is in a column that the item lacks, and its id is no other tool's.
    is_unopposed: bool,
}

/// For each of the `rows`, the id that users see of its item. An id that is sure is not looked up.
pub async fn locate(task: &Task, rows: &[&Sought], notes: &Notes) -> Result<Vec<String>> {
    let mut db = task.read().await?;
    let mut names = Vec::new();
    let mut open = Vec::new();
    let mut unopposed = 0;

    for batch in rows.chunks(BATCH) {
        let asked: Vec<&str> = batch
            .iter()
            .flat_map(|sought| names_to_look_up(sought))
            .collect();
        let known = items::by_name(&mut db, task.id, &asked).await?;

        for sought in batch {
            let row = match by_name(sought, &known) {
                Ok(name) => {
                    names.push(name);
                    continue;
                }
                Err(namesake) => Open::new(names.len(), sought, namesake),
            };

            let unopposed_id = row.unopposed_id().cloned();
            unopposed += usize::from(unopposed_id.is_some());
            if unopposed_id.is_none() || unopposed <= SAMPLED_IDS {
                open.push(row);
            }
            names.push(unopposed_id.unwrap_or_default());
        }
    }

    if !open.is_empty() {
        let mut searches: Vec<_> = open.iter_mut().map(|row| &mut row.search).collect();
        search::run(&mut db, task, &mut searches).await?;
        check_unopposed_ids(&open, rows)?;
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

/// Fails with the item of that id, if there is one.
fn by_name(
    sought: &Sought,
    known: &HashMap<String, KnownItem>,
) -> Result<String, Option<Namesake>> {
    let mut namesake = None;

    if let Some((id, trust)) = &sought.id {
        namesake = known.get(id).map(|item| Namesake::of(item, sought, *trust));

        if is_settled_by_id(sought) || namesake.is_some_and(Namesake::is_exact) {
            return Ok(id.clone());
        }
    }

    let is_present = |id: &String| known.get(id).is_some_and(|item| !item.is_removed);
    sought.hashed_id.clone().filter(is_present).ok_or(namesake)
}

impl Namesake {
    fn of(item: &KnownItem, sought: &Sought, trust: Trust) -> Self {
        // The store has only JSON there.
        let input = serde_json::from_str(&item.input).unwrap_or_default();
        let prints = Print::of_input(&input);

        let likeness = sought.likeness(&prints);
        let lacks_text = matches!(likeness, Likeness::Partial | Likeness::Unknown);
        Self {
            likeness,
            is_spelt_alike: sought.is_spelt_like(&prints),
            is_unopposed: lacks_text && trust == Trust::Likely,
        }
    }

    fn is_exact(self) -> bool {
        self.likeness == Likeness::Same && self.is_spelt_alike
    }
}

/// A column that the items lack may be a comment, or their text under another name. If it mostly
/// has the texts of other items than the ids say, only the user knows which is meant.
fn check_unopposed_ids(open: &[Open], rows: &[&Sought]) -> Result<()> {
    let mut ids = HashSet::new();
    let mut conflicts = IndexMap::new();
    let mut rows_passed = 0;

    for row in open {
        let Some(id) = row.unopposed_id() else {
            continue;
        };
        ids.insert(id);
        rows_passed = row.index;

        if let [other] = row.search.best_matches()
            && row
                .search
                .sought
                .prints
                .iter()
                .any(|print| print.has_letters)
        {
            conflicts.entry(other).or_insert((id, row.search.sought));
        }
    }

    // Comments are often left blank, and texts are not.
    let nearby = rows.iter().take(rows_passed.max(SAMPLED_IDS));
    let blank_rows = nearby.filter(|row| row.prints.is_empty()).count();

    match conflicts.first() {
        Some((other, (id, sought))) if 2 * conflicts.len() > ids.len() + blank_rows => {
            let problem = format!(
                "the id is `{id}`, but the row has the content of the item `{other}`; \
                 give --id id to go by the ids, or --no-id to go by the content"
            );
            Err(refusal(&sought.place, problem))
        }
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

impl<'a> Open<'a> {
    fn new(index: usize, sought: &'a Sought, namesake: Option<Namesake>) -> Self {
        // An item that agrees only in part is no better than the one with the id.
        let wants_all = namesake.is_some_and(|item| item.likeness == Likeness::Partial);

        Self {
            index,
            namesake,
            search: Search::new(sought, wants_all),
        }
    }

    fn unopposed_id(&self) -> Option<&String> {
        let (id, _) = self.search.sought.id.as_ref()?;
        self.namesake?.is_unopposed.then_some(id)
    }

    /// The row's id, unless its content speaks for another item.
    fn standing_id(&self) -> Option<&String> {
        let (id, _) = self.search.sought.id.as_ref()?;
        let namesake = self.namesake?;

        let stands = match namesake.likeness {
            _ if namesake.is_unopposed => true,
            Likeness::Same => self.search.exact_matches.len() != 1,
            Likeness::Partial => self.search.best_matches().is_empty(),
            Likeness::Different | Likeness::Unknown => false,
        };
        stands.then_some(id)
    }

    fn conclude(&self, notes: &Notes) -> Result<String> {
        if let Some(id) = self.standing_id() {
            return Ok(id.clone());
        }

        let Sought { place, id, .. } = self.search.sought;
        let likeness = self.namesake.map(|item| item.likeness);
        let problem = match (self.search.best_matches(), id, likeness) {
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
