//! One decision within an answer, and the values that go into it.

use std::cmp::Reverse;

use indexmap::IndexMap;
use serde_json::Value;

use super::{
    align,
    ballot::{Ballot, Voter, VoterKind},
};
use crate::{
    annotate::spec::Spec,
    text::{fold, json::canonical},
};

#[derive(Debug, Clone)]
pub struct Poll {
    pub field: String,
    pub question: Question,
    /// Each voter with the class of what they said. Values that count as equal share a class.
    pub votes: Vec<(Voter, String)>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Question {
    /// Which of a fixed set of options?
    Choice,
    /// Which text or number?
    Open,
    /// Does this row belong in the list, or is this value there at all?
    Structure,
}

impl Poll {
    /// The class that a ruling or a gold answer gives.
    pub fn truth(&self) -> Option<&str> {
        let ruling = self
            .votes
            .iter()
            .find(|(voter, _)| voter.kind == VoterKind::Ruling);
        ruling.map(|(_, class)| class.as_str())
    }

    /// The votes of the people and the model.
    pub fn opinions(&self) -> impl Iterator<Item = &(Voter, String)> {
        self.votes
            .iter()
            .filter(|(voter, _)| voter.kind != VoterKind::Ruling)
    }

    pub fn backers<'a>(&'a self, class: &'a str) -> impl Iterator<Item = &'a Voter> {
        let backing = self.opinions().filter(move |(_, given)| given == class);
        backing.map(|(voter, _)| voter)
    }

    /// The classes with the most votes among the voters who `count`. More than one is a tie.
    pub fn leaders(&self, counts: impl Fn(&Voter) -> bool) -> Vec<&str> {
        let mut votes = IndexMap::<&str, usize>::new();
        for (voter, class) in self.opinions() {
            if counts(voter) {
                *votes.entry(class).or_default() += 1;
            }
        }

        let most = votes.values().copied().max().unwrap_or(0);
        votes.retain(|_, votes| *votes == most);
        votes.into_keys().collect()
    }
}

/// What one ballot has at one place.
#[derive(Clone, Copy)]
pub struct Cast<'a> {
    pub ballot: &'a Ballot,
    pub value: Option<&'a Value>,
}

impl<'a> Cast<'a> {
    pub fn given(&self) -> Option<&'a Value> {
        self.value.filter(|value| !value.is_null())
    }

    pub fn rows(&self) -> &'a [Value] {
        self.value
            .and_then(Value::as_array)
            .map_or(&[], Vec::as_slice)
    }
}

/// What each of `casts` has at a place inside its value.
pub fn parts<'a>(
    casts: &[Cast<'a>],
    pick: impl Fn(&'a Value) -> Option<&'a Value>,
) -> Vec<Cast<'a>> {
    let part = |cast: &Cast<'a>| Cast {
        ballot: cast.ballot,
        value: cast.value.and_then(&pick),
    };
    casts.iter().map(part).collect()
}

/// The casts whose class is `wanted`.
pub fn in_class<'a>(casts: &[Cast<'a>], classes: &[String], wanted: &str) -> Vec<Cast<'a>> {
    let members = casts
        .iter()
        .zip(classes)
        .filter(|(_, class)| *class == wanted);
    members.map(|(cast, _)| *cast).collect()
}

/// Sorts values into classes, by the field's folding and tolerance.
pub fn classes(spec: &Spec, name: &str, casts: &[Cast]) -> Vec<String> {
    let folds = spec.folds(name);
    let class = |cast: &Cast| match cast.value.unwrap_or(&Value::Null) {
        Value::String(text) if folds => canonical(&fold(text).into()),
        value => canonical(value),
    };
    let mut classes: Vec<String> = casts.iter().map(class).collect();

    if let Some(tolerance) = spec.tolerance(name) {
        join_near_numbers(&mut classes, casts, tolerance);
    }
    classes
}

/// The number with the most others near it takes them all into its class, and so on with the rest.
fn join_near_numbers(classes: &mut [String], casts: &[Cast], tolerance: f64) {
    let numbered = |(index, cast): (usize, &Cast)| Some((index, cast.value?.as_f64()?));
    let mut left: Vec<(usize, f64)> = casts.iter().enumerate().filter_map(numbered).collect();
    left.sort_by(|a, b| b.1.total_cmp(&a.1));

    let is_near = |a, b| align::within(a, b, tolerance);
    loop {
        let neighbours = |centre| {
            left.iter()
                .filter(|(_, number)| is_near(centre, *number))
                .count()
        };
        let Some(&(leader, centre)) = left.iter().max_by_key(|(_, number)| neighbours(*number))
        else {
            return;
        };

        let class = classes[leader].clone();
        for (index, number) in &left {
            if is_near(centre, *number) {
                classes[*index].clone_from(&class);
            }
        }
        left.retain(|(index, number)| *index != leader && !is_near(centre, *number));
    }
}

/// Of values that count as equal: a ruling's, else a person's; then the most common; then the middle number.
pub fn spelling(casts: &[Cast], name: &str) -> Option<Value> {
    let speakers: Vec<&Cast> = casts
        .iter()
        .filter(|cast| cast.ballot.speaks_for(name))
        .collect();
    let number = |cast: &Cast| cast.value.and_then(Value::as_f64).unwrap_or(0.0);

    let rank = |cast: &Cast| {
        let alike = speakers
            .iter()
            .filter(|other| other.value == cast.value)
            .count();
        let spread: f64 = speakers
            .iter()
            .map(|other| (number(other) - number(cast)).abs())
            .sum();
        // The bits of a number that is not negative sort as the number does.
        (
            cast.ballot.voter.kind,
            Reverse(alike),
            spread.to_bits(),
            cast.value.map(Value::to_string),
        )
    };
    speakers
        .iter()
        .min_by_key(|cast| rank(cast))?
        .value
        .cloned()
}
