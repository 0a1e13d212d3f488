//! Goes through a task's items for those that have the content of some rows.

use std::collections::{HashMap, HashSet};

use anyhow::Result;

use super::sought::{Likeness, Print, Sought};
use crate::{
    annotate::{item::Item, scan::Scan, task::Task},
    store::Db,
    text::fold,
};

/// A cell that more rows have than this tells little, and to search by it takes quadratic time.
const MOST_ROWS_WITH_A_TEXT: usize = 100;

/// A row whose item is looked for, and what has been found.
pub struct Search<'a> {
    pub sought: &'a Sought,
    /// Whether an item must have all of the row's content. If not, the common columns suffice.
    wants_all: bool,
    /// The first two items that have its content.
    matches: Vec<String>,
    /// The first two that have it to the letter.
    pub exact_matches: Vec<String>,
}

impl<'a> Search<'a> {
    pub fn new(sought: &'a Sought, wants_all: bool) -> Self {
        Self {
            sought,
            wants_all,
            matches: Vec::new(),
            exact_matches: Vec::new(),
        }
    }

    pub fn best_matches(&self) -> &[String] {
        if self.exact_matches.is_empty() {
            &self.matches
        } else {
            &self.exact_matches
        }
    }

    /// Notes the item `name` if its `prints` are the row's.
    fn consider(&mut self, name: &String, prints: &[Print], takes_partial: bool) {
        let likeness = self.sought.likeness(prints);
        if likeness != Likeness::Same && !(takes_partial && likeness == Likeness::Partial) {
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
}

/// The indexes of the searches that an item's cell may be of use to, by that cell's hash.
type ByHash = HashMap<u64, Vec<usize>>;

/// Looks first for a text that a row has under a name of its own, and then by the items' columns.
pub async fn run(db: &mut Db, task: &Task, searches: &mut [&mut Search<'_>]) -> Result<()> {
    let columns = all_columns(db, task).await?;
    let is_shared = |print: &Print| columns.contains(&print.column);

    let mut rows_with = HashMap::<u64, usize>::new();
    for print in searches.iter().flat_map(|search| &search.sought.prints) {
        *rows_with.entry(print.hash).or_default() += 1;
    }
    let is_rare = |print: &Print| rows_with[&print.hash] <= MOST_ROWS_WITH_A_TEXT;

    let by_own_text = index(searches, |search| {
        search.sought.longest_print(is_shared)?;
        let own_text = search.sought.longest_print(|print| !is_shared(print));
        own_text.filter(|text| is_rare(text))
    });
    look_for(db, task, by_own_text, searches, false).await?;

    let by_column = index(searches, |search| {
        let Search { sought, .. } = search;
        let Some(shared) = sought.longest_print(is_shared) else {
            return sought.longest_print(|_| true);
        };

        let has_own_text = !sought.prints.iter().all(is_shared);
        let is_over = search.wants_all || (has_own_text && !search.matches.is_empty());
        let rare = sought.longest_print(|print| is_shared(print) && is_rare(print));
        (!is_over).then_some(rare.unwrap_or(shared))
    });
    look_for(db, task, by_column, searches, true).await
}

fn index<'a>(
    searches: &[&mut Search<'a>],
    telling_cell: impl Fn(&Search<'a>) -> Option<&'a Print>,
) -> ByHash {
    let mut by_hash = ByHash::new();
    for (index, search) in searches.iter().enumerate() {
        if let Some(print) = telling_cell(search) {
            by_hash.entry(print.hash).or_default().push(index);
        }
    }
    by_hash
}

async fn look_for(
    db: &mut Db,
    task: &Task,
    mut by_hash: ByHash,
    searches: &mut [&mut Search<'_>],
    takes_partial: bool,
) -> Result<()> {
    if by_hash.is_empty() {
        return Ok(());
    }

    let look_at = |item: Item| {
        let prints = Print::of_input(&item.input);
        for print in &prints {
            let Some(indexes) = by_hash.get_mut(&print.hash) else {
                continue;
            };

            for index in indexes.iter() {
                searches[*index].consider(&item.name, &prints, takes_partial);
            }
            indexes.retain(|index| searches[*index].exact_matches.len() < 2);
        }
        Ok(())
    };
    Scan::without_entries(task.id).visit(db, look_at).await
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
