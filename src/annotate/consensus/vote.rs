//! Votes, and which of them count as the same value (`fold` and `tolerance` in the task file).

use std::cmp::Reverse;

use serde_json::Value;

use super::{ballot::Ballot, similarity::is_within_tolerance};
use crate::{
    annotate::spec::Spec,
    text::{fold, json::canonical},
};

/// What one ballot says about one part of the answer.
#[derive(Clone, Copy)]
pub struct Vote<'a> {
    pub ballot: &'a Ballot,
    /// `None` where the ballot leaves the part out.
    pub value: Option<&'a Value>,
}

impl<'a> Vote<'a> {
    /// The value, unless it is left out or null.
    pub fn non_null(&self) -> Option<&'a Value> {
        self.value.filter(|value| !value.is_null())
    }

    /// The rows of a list. Any other value has none.
    pub fn rows(&self) -> &'a [Value] {
        match self.value {
            Some(Value::Array(rows)) => rows,
            _ => &[],
        }
    }

    fn number(&self) -> Option<f64> {
        self.value?.as_f64()
    }
}

/// The same ballots' votes on an inner part, which `pick` finds in each value.
pub fn on_part<'a>(
    votes: &[Vote<'a>],
    pick: impl Fn(&'a Value) -> Option<&'a Value>,
) -> Vec<Vote<'a>> {
    let inner_vote = |vote: &Vote<'a>| Vote {
        ballot: vote.ballot,
        value: vote.value.and_then(&pick),
    };
    votes.iter().map(inner_vote).collect()
}

/// The votes whose class is `wanted`. `classes` has the class of each vote.
pub fn in_class<'a>(votes: &[Vote<'a>], classes: &[String], wanted: &str) -> Vec<Vote<'a>> {
    votes
        .iter()
        .zip(classes)
        .filter(|(_, class)| *class == wanted)
        .map(|(vote, _)| *vote)
        .collect()
}

/// The class of each vote, by the field's `fold` and `tolerance`.
pub fn classes(spec: &Spec, field: &str, votes: &[Vote]) -> Vec<String> {
    let folds = spec.folds(field);
    let class_of = |vote: &Vote| match vote.value.unwrap_or(&Value::Null) {
        Value::String(text) if folds => canonical(&fold(text).into()),
        value => canonical(value),
    };
    let mut classes: Vec<String> = votes.iter().map(class_of).collect();

    if let Some(tolerance) = spec.tolerance(field) {
        join_near_numbers(&mut classes, votes, tolerance);
    }
    classes
}

/// Greedy clustering: the number with the most others near it takes them all into its class, and so
/// on with the rest. Of numbers with equally many, the smallest goes first.
fn join_near_numbers(classes: &mut [String], votes: &[Vote], tolerance: f64) {
    let is_near = |a, b| is_within_tolerance(a, b, tolerance);

    let mut unjoined: Vec<(usize, f64)> = votes
        .iter()
        .enumerate()
        .filter_map(|(index, vote)| Some((index, vote.number()?)))
        .collect();
    // Largest first, because `max_by_key` takes the last of equals.
    unjoined.sort_by(|(_, a), (_, b)| b.total_cmp(a));

    loop {
        let neighbours = |centre| {
            let near = unjoined.iter().filter(|(_, other)| is_near(centre, *other));
            near.count()
        };
        let densest = unjoined
            .iter()
            .max_by_key(|(_, number)| neighbours(*number));
        let Some(&(centre_index, centre)) = densest else {
            return;
        };

        let class = classes[centre_index].clone();
        for (index, number) in &unjoined {
            if is_near(centre, *number) {
                classes[*index].clone_from(&class);
            }
        }
        unjoined.retain(|(index, number)| *index != centre_index && !is_near(centre, *number));
    }
}

/// The value that stands for votes of one class. It is always one that a voter gave.
///
/// A ruling's comes before a person's, and a person's before the model's. Then the most common
/// comes first, then the number nearest to the others, and last the order of the JSON text decides.
pub fn representative(votes: &[Vote], field: &str) -> Option<Value> {
    let candidates: Vec<&Vote> = votes
        .iter()
        .filter(|vote| vote.ballot.speaks_for(field))
        .collect();

    let rank = |vote: &Vote| {
        let identical = candidates.iter().filter(|other| other.value == vote.value);
        (
            vote.ballot.voter.kind,
            Reverse(identical.count()),
            // The bits of a number that is not negative sort as the number does.
            total_distance(vote, &candidates).to_bits(),
            vote.value.map(Value::to_string),
        )
    };

    let best = candidates.iter().min_by_key(|vote| rank(vote))?;
    best.value.cloned()
}

/// How far a vote's number is from those of all the `others`. What is no number counts as 0.
fn total_distance(vote: &Vote, others: &[&Vote]) -> f64 {
    let number = vote.number().unwrap_or(0.0);
    others
        .iter()
        .map(|other| (other.number().unwrap_or(0.0) - number).abs())
        .sum()
}
