//! Merges lists and sets.
//!
//! Rows are matched across the lists, each row is voted in or out, and the rows that stay are merged.
//! Votes on single rows can add up to a list that nobody would stand behind, so the outcome is then held
//! against the lists that people gave. Where it fails, the list is tied.

use std::collections::HashMap;

use serde_json::Value;

use super::{
    align::{self, Row},
    ballot::VoterKind,
    election::{Election, Mark, TieKind},
    order::{self, Places},
    poll::{self, Cast, Question},
};
use crate::{schema::Choice, text::json::canonical};

/// Lost rows are compared in pairs. With more than this many from one list, it is tied unseen.
const MOST_COMPARED: usize = 100;

/// What a list holds.
#[derive(Clone, Copy)]
pub enum Entries<'a> {
    /// With the way to merge one row's cells.
    Rows(&'a dyn Fn(&mut Election, &[Cast]) -> Option<Value>),
    Options(&'a [Choice]),
}

pub fn merge(election: &mut Election, entries: Entries, name: &str, casts: &[Cast]) -> Value {
    let before = election.mark();
    let mut list = List {
        election,
        entries,
        name,
        casts,
        kept: Vec::new(),
        fallen: Vec::new(),
    };
    list.vote();

    let witnesses = list.election.witnesses(name, casts, before);
    let Some(&first) = witnesses.first() else {
        return list.in_first_order();
    };

    match list.as_witnessed(&witnesses, before) {
        Ok(rows) => rows.into(),
        Err(kind) => {
            election.note_tie(name, kind);
            casts[first].rows().into()
        }
    }
}

/// Whether rows fell out only because people put different things in their place. `lost` has the rows that
/// fell out of each witness's list.
///
/// That is so if more than two thirds have lost one, which is all of two or three people. It is also so if
/// more than half have lost the same thing under names that `are_alike`, such as "Smith" and "John Smith".
pub fn are_replaced<T: Copy>(lost: &[Vec<T>], are_alike: impl Fn(T, T) -> bool) -> bool {
    let losers = lost.iter().filter(|own| !own.is_empty()).count();
    if 2 * losers <= lost.len() {
        return false;
    }

    let is_split = |row: &T| {
        let holders = lost
            .iter()
            .filter(|own| own.iter().any(|other| are_alike(*row, *other)));
        2 * holders.count() > lost.len()
    };
    let are_too_many = lost.iter().any(|own| own.len() > MOST_COMPARED);

    3 * losers > 2 * lost.len() || are_too_many || lost.iter().flatten().any(is_split)
}

/// One list in the making. A row has a cell for each of `casts`.
struct List<'a, 'e> {
    election: &'a mut Election<'e>,
    entries: Entries<'a>,
    name: &'a str,
    casts: &'a [Cast<'a>],
    /// The rows that were voted in, each with its merged value.
    kept: Vec<(Row<'a>, Value)>,
    fallen: Vec<Row<'a>>,
}

impl List<'_, '_> {
    fn is_ordered(&self) -> bool {
        self.election.spec.is_ordered(self.name)
    }

    fn vote(&mut self) {
        let lists: Vec<&[Value]> = self.casts.iter().map(Cast::rows).collect();
        let mut rows = if self.is_ordered() {
            align::by_position(&lists)
        } else {
            align::by_likeness(self.election.spec, self.name, &lists)
        };

        let mut question = Question::Structure;
        if let Entries::Options(options) = self.entries
            && !self.is_ordered()
        {
            // Leaving an option unticked is an answer too.
            let is_picked = |option: &Choice| lists.iter().any(|list| list.contains(&option.value));
            let unpicked = options.iter().filter(|option| !is_picked(option));
            rows.extend(unpicked.map(|_| Row::empty(lists.len())));
            question = Question::Choice;
        }

        for row in rows {
            match self.vote_on(&row, question) {
                Some(value) => self.kept.push((row, value)),
                None => self.fallen.push(row),
            }
        }
    }

    /// The row's merged value, if it belongs in the list.
    fn vote_on(&mut self, row: &Row, question: Question) -> Option<Value> {
        let cell = |column: usize| Cast {
            ballot: self.casts[column].ballot,
            value: row.value(column),
        };
        let cells: Vec<Cast> = (0..self.casts.len()).map(cell).collect();
        let classes: Vec<String> = cells
            .iter()
            .map(|cell| cell.value.is_some().to_string())
            .collect();

        let winner = self.election.poll(self.name, question, &cells, &classes)?;
        let mut holders = poll::in_class(&cells, &classes, &winner);
        holders.retain(|cell| cell.value.is_some());
        if holders.is_empty() {
            return None;
        }

        match self.entries {
            Entries::Rows(merge_row) => merge_row(self.election, &holders),
            Entries::Options(_) if self.is_ordered() => {
                self.election.choose(self.name, Question::Choice, &holders)
            }
            Entries::Options(_) => poll::spelling(&holders, self.name),
        }
    }

    /// The rows in the order of the first list, which is the ruling's if there is one.
    fn in_first_order(mut self) -> Value {
        let is_ruled = self
            .casts
            .first()
            .is_some_and(|cast| cast.ballot.is(VoterKind::Ruling));
        self.kept.sort_by_key(|(row, _)| match row.index(0) {
            None if !is_ruled => (0..row.width()).find_map(|column| row.index(column)),
            index => index,
        });
        self.kept.into_iter().map(|(_, value)| value).collect()
    }

    /// The rows in an order that the witnesses gave, unless the list is one that they did not.
    fn as_witnessed(&self, witnesses: &[usize], before: Mark) -> Result<Vec<Value>, TieKind> {
        let is_weighed = self.election.has_weighed_since(before);
        if self.has_replaced_rows(witnesses, is_weighed) {
            return Err(TieKind::Replaced);
        }
        if self.has_new_repeat(witnesses) || (!is_weighed && self.has_mixed_row()) {
            return Err(TieKind::Invented);
        }

        let merged: Vec<Value> = self.kept.iter().map(|(_, value)| value.clone()).collect();
        if self.is_ordered() {
            // Rows with parts can be merged inside. A ranking of plain values is somebody's or nobody's.
            let is_given = if merged.iter().any(Value::is_object) {
                self.is_order_given(&merged, witnesses)
            } else {
                !self.election.is_nobodys(self.casts, witnesses, before)
            };
            return if is_given {
                Ok(merged)
            } else {
                Err(TieKind::Invented)
            };
        }

        let places = |witness: &usize| {
            self.kept
                .iter()
                .map(|(row, _)| row.index(*witness))
                .collect()
        };
        let places: Vec<Places> = witnesses.iter().map(places).collect();
        let order = order::arrange(&places).ok_or(TieKind::Invented)?;
        Ok(order.into_iter().map(|row| merged[row].clone()).collect())
    }

    fn has_replaced_rows(&self, witnesses: &[usize], is_weighed: bool) -> bool {
        let lost_by = |witness: &usize| {
            self.fallen
                .iter()
                .filter_map(|row| row.value(*witness))
                .collect()
        };
        let lost: Vec<Vec<&Value>> = witnesses.iter().map(lost_by).collect();

        // An option cannot be misspelt, and weights may well go against most people.
        let may_be_respelled =
            matches!(self.entries, Entries::Rows(_)) && !self.is_ordered() && !is_weighed;
        let are_alike =
            |a, b| may_be_respelled && align::may_be_one_row(self.election.spec, self.name, a, b);
        are_replaced(&lost, are_alike)
    }

    fn has_new_repeat(&self, witnesses: &[usize]) -> bool {
        let mut repeats = occurrences(self.kept.iter().map(|(_, value)| value));
        repeats.retain(|_, times| *times > 1);

        for witness in witnesses {
            if !repeats.is_empty() {
                let given = occurrences(self.casts[*witness].rows().iter());
                repeats.retain(|row, times| given.get(row).is_none_or(|given| given < times));
            }
        }
        !repeats.is_empty()
    }

    /// Whether likeness alone has joined rows that may be about different things: they have no value in
    /// common, and no majority gave the merged one.
    fn has_mixed_row(&self) -> bool {
        let spec = self.election.spec;
        if self.is_ordered() || spec.key(self.name).is_some() {
            return false;
        }

        let mut with_parts = self
            .kept
            .iter()
            .filter(|(_, merged)| merged.is_object() || merged.is_array());
        with_parts.any(|(row, merged)| {
            let speaks = |column: &usize| self.casts[*column].ballot.speaks_for(self.name);
            let speakers = (0..row.width()).filter(speaks);
            let given: Vec<&Value> = speakers.filter_map(|column| row.value(column)).collect();

            let backers = given
                .iter()
                .filter(|value| align::is_same_row(spec, self.name, value, merged));
            let has_majority = 2 * backers.count() > given.len();
            !has_majority && !align::share_a_value(spec, self.name, &given)
        })
    }

    /// For a list that was merged position by position, where each position may follow another person.
    fn is_order_given(&self, merged: &[Value], witnesses: &[usize]) -> bool {
        let places = |witness: &usize| {
            let lists = [merged, self.casts[*witness].rows()];
            let mut places = vec![None; merged.len()];

            for row in align::by_likeness(self.election.spec, self.name, &lists) {
                if let Some(index) = row.index(0) {
                    places[index] = row.index(1);
                }
            }
            places
        };
        order::is_given(&witnesses.iter().map(places).collect::<Vec<Places>>())
    }
}

fn occurrences<'a>(rows: impl Iterator<Item = &'a Value>) -> HashMap<String, usize> {
    let mut occurrences = HashMap::new();
    for row in rows {
        *occurrences.entry(canonical(row)).or_default() += 1;
    }
    occurrences
}
