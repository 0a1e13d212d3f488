//! Aligns several lists: finds which of their rows are the same row.
//!
//! The method is greedy and takes one list at a time. Each of the list's rows joins
//!
//! 1. a group that has an equal row, or else
//! 2. the group that it is most similar to, where the best pairs are made first, or else
//! 3. a new group.
//!
//! A group takes at most one row from each list.

use std::collections::{HashMap, VecDeque};

use serde_json::Value;

use super::similarity::{self, MIN_SIMILARITY};
use crate::{annotate::spec::Spec, text::json::canonical};

/// A row of one list, with its index in that list.
#[derive(Clone, Copy)]
struct IndexedRow<'a> {
    index: usize,
    value: &'a Value,
}

/// The rows of different lists that stand for the same thing. It has a slot for each list.
pub struct RowGroup<'a>(Vec<Option<IndexedRow<'a>>>);

impl<'a> RowGroup<'a> {
    /// A row that none of the lists has.
    pub fn empty(list_count: usize) -> Self {
        Self(vec![None; list_count])
    }

    /// Where list number `list` has this row.
    pub fn index_in(&self, list: usize) -> Option<usize> {
        self.0[list].map(|row| row.index)
    }

    /// The row as list number `list` has it.
    pub fn value_in(&self, list: usize) -> Option<&'a Value> {
        self.0[list].map(|row| row.value)
    }

    /// Where the row is in the first list that has it.
    pub fn first_index(&self) -> Option<usize> {
        self.rows().next().map(|row| row.index)
    }

    fn rows(&self) -> impl Iterator<Item = &IndexedRow<'a>> {
        self.0.iter().flatten()
    }

    fn has_room_for(&self, list: usize) -> bool {
        self.0[list].is_none()
    }

    fn add(&mut self, list: usize, row: IndexedRow<'a>) {
        self.0[list] = Some(row);
    }
}

/// For an `ordered` list: the first rows are one group, the second rows another, and so on.
pub fn by_position<'a>(lists: &[&'a [Value]]) -> Vec<RowGroup<'a>> {
    let longest = lists.iter().map(|list| list.len()).max().unwrap_or(0);
    let mut groups: Vec<RowGroup> = (0..longest).map(|_| RowGroup::empty(lists.len())).collect();

    for (list, values) in lists.iter().enumerate() {
        for row in indexed(values) {
            groups[row.index].add(list, row);
        }
    }
    groups
}

/// Groups rows whatever their order, by the method in the module's comment.
pub fn by_similarity<'a>(spec: &Spec, field: &str, lists: &[&'a [Value]]) -> Vec<RowGroup<'a>> {
    let mut aligner = Aligner {
        spec,
        field,
        list_count: lists.len(),
        groups: Vec::new(),
        groups_by_text: HashMap::new(),
    };

    for (list, values) in lists.iter().enumerate() {
        aligner.add_list(list, values);
    }
    aligner.groups
}

fn indexed(values: &[Value]) -> impl Iterator<Item = IndexedRow<'_>> {
    let with_index = |(index, value)| IndexedRow { index, value };
    values.iter().enumerate().map(with_index)
}

/// An alignment by similarity, while it is under way.
struct Aligner<'a, 's> {
    spec: &'s Spec,
    field: &'s str,
    list_count: usize,
    groups: Vec<RowGroup<'a>>,
    /// For the canonical text of each row so far, the indexes of the groups that have such a row.
    groups_by_text: HashMap<String, Vec<usize>>,
}

/// A row that could join a group. Both are given as indexes.
struct Pairing {
    score: f64,
    group: usize,
    row: usize,
}

impl<'a> Aligner<'a, '_> {
    fn add_list(&mut self, list: usize, values: &'a [Value]) {
        // Sorted, so that the list's own order cannot matter. The sort is stable, so the second
        // occurrence of a row meets the other lists' second.
        let mut rows: Vec<IndexedRow> = indexed(values).collect();
        rows.sort_by_cached_key(|row| {
            (similarity::unordered_text(row.value), canonical(row.value))
        });

        let rows = self.join_equal_groups(list, rows);
        let rows = self.join_similar_groups(list, rows);
        for row in rows {
            let mut group = RowGroup::empty(self.list_count);
            group.add(list, row);
            self.groups.push(group);
        }

        self.remember_texts(list);
    }

    /// Puts each row into a group that has its equal, and returns the rows that are left.
    fn join_equal_groups(&mut self, list: usize, rows: Vec<IndexedRow<'a>>) -> Vec<IndexedRow<'a>> {
        // No group is tried twice for one text, so many equal rows take linear time.
        let mut untried_by_text = HashMap::<String, VecDeque<usize>>::new();
        let mut left = Vec::new();

        for row in rows {
            let untried = untried_by_text
                .entry(canonical(row.value))
                .or_insert_with_key(|text| self.groups_with_text(text));

            match self.next_with_room(untried, list) {
                Some(group) => self.groups[group].add(list, row),
                None => left.push(row),
            }
        }
        left
    }

    fn groups_with_text(&self, text: &str) -> VecDeque<usize> {
        let groups = self.groups_by_text.get(text);
        groups.cloned().unwrap_or_default().into()
    }

    fn next_with_room(&self, untried: &mut VecDeque<usize>, list: usize) -> Option<usize> {
        while let Some(group) = untried.pop_front() {
            if self.groups[group].has_room_for(list) {
                return Some(group);
            }
        }
        None
    }

    /// Puts rows into the groups that they are most similar to, and returns the rows that are left.
    fn join_similar_groups(
        &mut self,
        list: usize,
        rows: Vec<IndexedRow<'a>>,
    ) -> Vec<IndexedRow<'a>> {
        let mut pairings = self.possible_pairings(list, &rows);
        pairings.sort_by(|a, b| b.score.total_cmp(&a.score));

        let mut left: Vec<Option<IndexedRow>> = rows.into_iter().map(Some).collect();
        for pairing in pairings {
            let group = &mut self.groups[pairing.group];
            if group.has_room_for(list)
                && let Some(row) = left[pairing.row].take()
            {
                group.add(list, row);
            }
        }
        left.into_iter().flatten().collect()
    }

    /// Each pair of a row and a group with room for it that is similar enough.
    fn possible_pairings(&self, list: usize, rows: &[IndexedRow]) -> Vec<Pairing> {
        // Without one of these rules, plain values match only if they are equal.
        let is_lenient = self.spec.folds(self.field) || self.spec.tolerance(self.field).is_some();
        let mut pairings = Vec::new();

        for (row, IndexedRow { value, .. }) in rows.iter().enumerate() {
            if !is_lenient && !similarity::has_parts(value) {
                continue;
            }
            for (group, members) in self.groups.iter().enumerate() {
                if !members.has_room_for(list) {
                    continue;
                }
                let score = self.best_score(members, value);
                if score >= MIN_SIMILARITY {
                    pairings.push(Pairing { score, group, row });
                }
            }
        }
        pairings
    }

    /// How well `value` matches the row of `group` that it matches best.
    fn best_score(&self, group: &RowGroup, value: &Value) -> f64 {
        group
            .rows()
            .map(|member| similarity::match_score(self.spec, self.field, member.value, value))
            .fold(0.0, f64::max)
    }

    fn remember_texts(&mut self, list: usize) {
        for (index, group) in self.groups.iter().enumerate() {
            if let Some(value) = group.value_in(list) {
                let groups = self.groups_by_text.entry(canonical(value)).or_default();
                groups.push(index);
            }
        }
    }
}
