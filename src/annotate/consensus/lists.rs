//! Merges lists and sets, by rule 3 and the section "Lists" of docs/consensus.md.
//!
//! 1. The rows of the voters' lists are aligned into groups.
//! 2. A poll keeps or drops each group, and the rows of a kept group are merged into one.
//! 3. Polls on single rows can add up to a list that nobody would accept. So the outcome is checked
//!    against the *originals*, which are the lists that people gave. If it fails, the list is tied.

use std::collections::HashMap;

use serde_json::Value;

use super::{
    align::{self, RowGroup},
    ballot::VoterKind,
    merged::TieKind,
    merger::{Checkpoint, Merger},
    order::{self, Positions},
    poll::Question,
    similarity,
    vote::{self, Vote},
};
use crate::{schema::Choice, text::json::canonical};

/// Dropped rows are compared in pairs. With more than this from one list, it is tied without that.
const MAX_COMPARED_ROWS: usize = 100;

/// What a list holds.
#[derive(Clone, Copy)]
pub enum Contents<'a> {
    /// Any values, with the function that merges the votes on one row.
    Rows(&'a dyn Fn(&mut Merger, &[Vote]) -> Option<Value>),
    /// Some of a fixed set of options.
    Options(&'a [Choice]),
}

/// The merged list. If it fails the check, a tie is recorded and the first original is returned.
pub fn merge(merger: &mut Merger, contents: Contents, field: &str, votes: &[Vote]) -> Value {
    let mut list = ListMerger {
        start: merger.checkpoint(),
        merger,
        contents,
        field,
        votes,
        kept: Vec::new(),
        dropped: Vec::new(),
    };
    list.poll_rows();

    let originals = list.merger.originals(field, votes, list.start);
    let Some(&first_original) = originals.first() else {
        return list.into_unchecked_rows();
    };

    match list.checked_rows(&originals) {
        Ok(rows) => rows.into(),
        Err(kind) => {
            merger.record_tie(field, kind);
            votes[first_original].rows().into()
        }
    }
}

/// Whether rows were dropped only because people put different things in their place. `dropped` has
/// the rows that were dropped from each original.
///
/// That is so if more than two thirds have lost a row, which is all of two or three people. It is
/// also so if more than half have lost one thing under different names, such as "Smith" and "John
/// Smith", which `are_one_row` recognises.
pub fn were_replaced<T: Copy>(dropped: &[Vec<T>], are_one_row: impl Fn(T, T) -> bool) -> bool {
    let people = dropped.len();
    let losers = dropped.iter().filter(|rows| !rows.is_empty()).count();
    if !is_majority(losers, people) {
        return false;
    }

    let over_two_thirds_lost = 3 * losers > 2 * people;
    let too_many_to_compare = dropped.iter().any(|rows| rows.len() > MAX_COMPARED_ROWS);
    if over_two_thirds_lost || too_many_to_compare {
        return true;
    }

    dropped.iter().flatten().any(|row| {
        let has_row = |rows: &&Vec<T>| rows.iter().any(|other| are_one_row(*row, *other));
        is_majority(dropped.iter().filter(has_row).count(), people)
    })
}

fn is_majority(count: usize, total: usize) -> bool {
    2 * count > total
}

/// The merging of one list, while it is under way. List number `n` of a group is `votes[n]`.
struct ListMerger<'a, 'm> {
    merger: &'a mut Merger<'m>,
    /// Where the merger was before this list's first poll.
    start: Checkpoint,
    contents: Contents<'a>,
    field: &'a str,
    votes: &'a [Vote<'a>],
    kept: Vec<KeptRow<'a>>,
    dropped: Vec<RowGroup<'a>>,
}

/// A row of the merged list, and the voters' rows that it was merged from.
struct KeptRow<'a> {
    value: Value,
    group: RowGroup<'a>,
}

impl ListMerger<'_, '_> {
    fn is_ordered(&self) -> bool {
        self.merger.spec.is_ordered(self.field)
    }

    /// Aligns the rows, and sorts each group into `kept` or `dropped`.
    fn poll_rows(&mut self) {
        let lists: Vec<&[Value]> = self.votes.iter().map(Vote::rows).collect();
        let mut groups = if self.is_ordered() {
            align::by_position(&lists)
        } else {
            align::by_similarity(self.merger.spec, self.field, &lists)
        };

        let mut question = Question::Structure;
        if let Contents::Options(options) = self.contents
            && !self.is_ordered()
        {
            // Leaving an option out is an answer too, so one that nobody picked has a poll as well.
            for option in options {
                if !lists.iter().any(|list| list.contains(&option.value)) {
                    groups.push(RowGroup::empty(lists.len()));
                }
            }
            question = Question::Choice;
        }

        for group in groups {
            match self.poll_row(&group, question) {
                Some(value) => self.kept.push(KeptRow { value, group }),
                None => self.dropped.push(group),
            }
        }
    }

    /// The group's merged row, if it belongs in the list.
    fn poll_row(&mut self, group: &RowGroup, question: Question) -> Option<Value> {
        let row_vote = |list: usize| Vote {
            ballot: self.votes[list].ballot,
            value: group.value_in(list),
        };
        let votes: Vec<Vote> = (0..self.votes.len()).map(row_vote).collect();

        // The two classes are "true" for having the row, and "false".
        let has_row = |vote: &Vote| vote.value.is_some();
        let classes: Vec<String> = votes.iter().map(|vote| has_row(vote).to_string()).collect();
        let winners = self
            .merger
            .hold_poll(self.field, question, &votes, &classes)?;
        if !winners.iter().any(has_row) {
            return None;
        }

        match self.contents {
            Contents::Rows(merge_row) => merge_row(self.merger, &winners),
            Contents::Options(_) if self.is_ordered() => {
                self.merger
                    .choose_value(self.field, Question::Choice, &winners)
            }
            Contents::Options(_) => vote::representative(&winners, self.field),
        }
    }

    /// The kept rows in the order of the first list, which is the ruling's if there is one.
    fn into_unchecked_rows(mut self) -> Value {
        let first_ballot = self.votes.first().map(|vote| vote.ballot);
        if first_ballot.is_some_and(|ballot| ballot.is(VoterKind::Ruling)) {
            self.kept.sort_by_key(|row| row.group.index_in(0));
        } else {
            self.kept.sort_by_key(|row| row.group.first_index());
        }

        self.kept.into_iter().map(|row| row.value).collect()
    }

    /// The kept rows in an order that the originals have, or why the list is tied.
    fn checked_rows(&self, originals: &[usize]) -> Result<Vec<Value>, TieKind> {
        if self.has_replaced_rows(originals) {
            return Err(TieKind::ReplacedRows);
        }
        if self.has_invented_repeat(originals) || self.has_blended_row() {
            return Err(TieKind::InventedList);
        }

        let rows: Vec<Value> = self.kept.iter().map(|row| row.value.clone()).collect();
        if self.is_ordered() {
            if !self.is_ranking_given(&rows, originals) {
                return Err(TieKind::InventedList);
            }
            return Ok(rows);
        }

        let positions_in = |list: &usize| -> Positions {
            let groups = self.kept.iter().map(|row| &row.group);
            groups.map(|group| group.index_in(*list)).collect()
        };
        let positions: Vec<Positions> = originals.iter().map(positions_in).collect();
        let order = order::arrange(&positions).ok_or(TieKind::InventedList)?;
        Ok(order.into_iter().map(|row| rows[row].clone()).collect())
    }

    /// Whether weights went against the plain vote anywhere in this list.
    fn was_overruled(&self) -> bool {
        self.merger.has_overruled_since(self.start)
    }

    fn has_replaced_rows(&self, originals: &[usize]) -> bool {
        let dropped_from = |list: &usize| -> Vec<&Value> {
            let groups = self.dropped.iter();
            groups.filter_map(|group| group.value_in(*list)).collect()
        };
        let dropped: Vec<Vec<&Value>> = originals.iter().map(dropped_from).collect();

        // An option cannot be misspelt, and weights may well go against most people.
        let may_be_respelled = matches!(self.contents, Contents::Rows(_))
            && !self.is_ordered()
            && !self.was_overruled();
        were_replaced(&dropped, |a, b| {
            may_be_respelled && similarity::may_be_one_row(self.merger.spec, self.field, a, b)
        })
    }

    /// Whether a row is repeated more often than in any of the originals.
    fn has_invented_repeat(&self, originals: &[usize]) -> bool {
        let mut repeats = occurrences(self.kept.iter().map(|row| &row.value));
        repeats.retain(|_, times| *times > 1);

        for list in originals {
            if repeats.is_empty() {
                break;
            }
            let given = occurrences(self.votes[*list].rows().iter());
            repeats.retain(|row, times| given.get(row).copied().unwrap_or(0) < *times);
        }
        !repeats.is_empty()
    }

    /// Whether similarity alone has joined rows that may be about different things.
    fn has_blended_row(&self) -> bool {
        let is_matched_by_rule = self.is_ordered() || self.merger.spec.key(self.field).is_some();
        if is_matched_by_rule || self.was_overruled() {
            return false;
        }

        self.kept
            .iter()
            .any(|row| similarity::has_parts(&row.value) && self.is_blend(row))
    }

    /// Whether the rows behind `kept` have no value in common, and no majority gave it as it is.
    fn is_blend(&self, kept: &KeptRow) -> bool {
        let spec = self.merger.spec;
        let given: Vec<&Value> = (0..self.votes.len())
            .filter(|list| self.votes[*list].ballot.speaks_for(self.field))
            .filter_map(|list| kept.group.value_in(list))
            .collect();

        let same_rows = given
            .iter()
            .filter(|row| similarity::is_same_row(spec, self.field, row, &kept.value))
            .count();
        !is_majority(same_rows, given.len()) && !similarity::share_a_value(spec, self.field, &given)
    }

    /// Whether an `ordered` list is true to the originals. It was merged position by position, so
    /// each position may follow another person.
    fn is_ranking_given(&self, rows: &[Value], originals: &[usize]) -> bool {
        // Plain values must be one person's list. Objects may have been merged inside.
        if !rows.iter().any(Value::is_object) {
            return !self
                .merger
                .differs_from_all(self.votes, originals, self.start);
        }

        let positions: Vec<Positions> = originals
            .iter()
            .map(|list| self.find_rows(rows, self.votes[*list].rows()))
            .collect();
        order::is_given(&positions)
    }

    /// Where `original` has each of the merged `rows`, or one like it.
    fn find_rows(&self, rows: &[Value], original: &[Value]) -> Positions {
        let mut positions = vec![None; rows.len()];

        for group in align::by_similarity(self.merger.spec, self.field, &[rows, original]) {
            if let Some(row) = group.index_in(0) {
                positions[row] = group.index_in(1);
            }
        }
        positions
    }
}

/// How often each row occurs, by its canonical text.
fn occurrences<'a>(rows: impl Iterator<Item = &'a Value>) -> HashMap<String, usize> {
    let mut occurrences = HashMap::new();
    for row in rows {
        *occurrences.entry(canonical(row)).or_default() += 1;
    }
    occurrences
}
