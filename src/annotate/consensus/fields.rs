//! Merges ballots into one answer, by walking the schema and holding a poll for each part.
//!
//! `field` is always a field name such as `findings.count`, which is how the task file's `[fields]`
//! names it. The answer as a whole has the empty name.

use indexmap::IndexSet;
use serde_json::{Map, Value};

use super::{
    ballot::{Ballot, VoterKind},
    lists::{self, Contents},
    merged::{Merged, TieKind},
    merger::{Checkpoint, Merger},
    poll::Question,
    similarity,
    vote::{self, Vote},
};
use crate::{
    annotate::spec::Workflow,
    schema::{Field, Shape, ShapeKind, join},
};

impl Merger<'_> {
    pub fn merge_ballots(mut self, shape: &Shape, ballots: &[Ballot]) -> Merged {
        let mut votes: Vec<Vote> = ballots
            .iter()
            .map(|ballot| Vote {
                ballot,
                value: Some(&ballot.value),
            })
            .collect();

        // A fixed order, so that it cannot matter who answered first.
        votes.sort_by_cached_key(|Vote { ballot, .. }| {
            let answer = similarity::unordered_text(&ballot.value);
            (ballot.voter.kind, answer, ballot.voter.name.clone())
        });

        let value = self.merge_value(shape, "", &votes);
        self.finish(value)
    }

    /// The merged value of `field`, or `None` where it is left out.
    fn merge_value(&mut self, shape: &Shape, field: &str, votes: &[Vote]) -> Option<Value> {
        let mut votes = votes.to_vec();
        votes.retain(|vote| !vote.ballot.is_silent_on(field));

        if !votes.iter().any(|vote| vote.ballot.speaks_within(field)) {
            return None;
        }
        if !self.spec.is_voted(field) {
            return self.choose_unvoted(field, &votes, self.checkpoint());
        }

        // A ballot from before a part was added cannot be compared as a whole.
        let is_complete = |vote: &Vote| vote.ballot.speaks_for_all_of(field);
        if self.spec.is_whole(field) && votes.iter().all(is_complete) {
            return self.choose_value(field, Question::Open, &votes);
        }

        match &shape.kind {
            ShapeKind::One(_) => self.choose_value(field, Question::Choice, &votes),
            ShapeKind::Text | ShapeKind::Number | ShapeKind::Const(_) | ShapeKind::Json => {
                self.choose_value(field, Question::Open, &votes)
            }
            _ => self.merge_container(shape, field, votes),
        }
    }

    /// Merges a value that has parts, among the votes that agree on its outline.
    fn merge_container(&mut self, shape: &Shape, field: &str, votes: Vec<Vote>) -> Option<Value> {
        let votes = self.agree_on_outline(shape, field, votes)?;
        let Some(first_value) = votes.first()?.non_null() else {
            // It is null or left out, and the representative says which.
            return vote::representative(&votes, field);
        };

        let mut values = votes.iter().filter_map(Vote::non_null);
        if !values.all(|value| shape.holds(value)) {
            return self.choose_value(field, Question::Open, &votes);
        }

        match &shape.kind {
            ShapeKind::Union(variants) => {
                let variant = &variants[shape.variant_of(first_value)?];
                self.merge_value(&variant.shape, field, &votes)
            }
            ShapeKind::Object(members) => Some(self.merge_object(members, field, &votes)),
            ShapeKind::Tuple(parts) => Some(self.merge_tuple(parts, field, &votes)),
            ShapeKind::Map(value_shape) => Some(self.merge_map(value_shape, field, &votes)),
            ShapeKind::Many(options) => {
                let contents = Contents::Options(options);
                Some(lists::merge(self, contents, field, &votes))
            }
            ShapeKind::List(row_shape) => {
                let merge_row = |merger: &mut Merger, row_votes: &[Vote]| {
                    merger.merge_value(row_shape, field, row_votes)
                };
                let contents = Contents::Rows(&merge_row);
                Some(lists::merge(self, contents, field, &votes))
            }
            _ => None,
        }
    }

    /// Holds a poll on whether a container is there at all, and on which variant of a union it is.
    /// Returns the votes that win.
    fn agree_on_outline<'v>(
        &mut self,
        shape: &Shape,
        field: &str,
        votes: Vec<Vote<'v>>,
    ) -> Option<Vec<Vote<'v>>> {
        let classes: Vec<String> = votes.iter().map(|vote| outline(shape, vote)).collect();
        let all_agree = classes.windows(2).all(|pair| pair[0] == pair[1]);

        if matches!(shape.kind, ShapeKind::Union(_)) {
            self.hold_poll(field, Question::Choice, &votes, &classes)
        } else if all_agree {
            Some(votes)
        } else {
            self.hold_poll(field, Question::Structure, &votes, &classes)
        }
    }

    fn merge_object(&mut self, declared: &[Field], field: &str, votes: &[Vote]) -> Value {
        let members = with_undeclared(declared, votes);
        let start = self.checkpoint();

        // The members without a vote come last, once it is known who won the others.
        let mut order: Vec<usize> = (0..members.len()).collect();
        order.sort_by_key(|index| !self.spec.is_voted(&join(field, &members[*index].name)));

        let mut values = vec![None; members.len()];
        for index in order {
            values[index] = self.merge_member(&members[index], field, votes, start);
        }

        let object: Map<String, Value> = members
            .into_iter()
            .zip(values)
            .filter_map(|(member, value)| Some((member.name, value?)))
            .collect();
        object.into()
    }

    /// Merges one member of the object `parent`, whose own merging began at `start`.
    fn merge_member(
        &mut self,
        member: &Field,
        parent: &str,
        parent_votes: &[Vote],
        start: Checkpoint,
    ) -> Option<Value> {
        let field = join(parent, &member.name);
        let votes = vote::on_part(parent_votes, |object| object.get(&member.name));

        if member.required && is_new_field(&field, &votes) {
            self.record_new_field(&field);
        }
        if self.spec.workflow != Workflow::ModelOnly && is_left_to_model(&field, &votes) {
            return None;
        }

        if self.spec.is_voted(&field) {
            self.merge_value(&member.shape, &field, &votes)
        } else {
            self.choose_unvoted(&field, &votes, start)
        }
    }

    /// A tuple's parts belong together, as a span's ends do, so somebody must have given them all.
    fn merge_tuple(&mut self, parts: &[Shape], field: &str, votes: &[Vote]) -> Value {
        let longest = votes.iter().map(|vote| vote.rows().len()).max();
        let anything = Shape::anything();
        let start = self.checkpoint();

        let mut tuple = Vec::new();
        for index in 0..longest.unwrap_or(0) {
            let shape = parts.get(index).unwrap_or(&anything);
            let part_votes = vote::on_part(votes, |given| given.get(index));
            let Some(value) = self.merge_value(shape, field, &part_votes) else {
                break;
            };
            tuple.push(value);
        }

        let originals = self.originals(field, votes, start);
        if self.differs_from_all(votes, &originals, start) {
            self.record_tie(field, TieKind::InventedList);
        }
        tuple.into()
    }

    /// A map is merged like a list whose rows are matched by their key.
    fn merge_map(&mut self, value_shape: &Shape, field: &str, votes: &[Vote]) -> Value {
        let start = self.checkpoint();

        let mut map = Map::new();
        for key in all_keys(votes) {
            let key_votes = vote::on_part(votes, |given| given.get(key));
            if let Some(value) = self.merge_value(value_shape, field, &key_votes) {
                map.insert(key.clone(), value);
            }
        }

        let dropped: Vec<Vec<&str>> = self
            .originals(field, votes, start)
            .into_iter()
            .map(|index| dropped_keys(&votes[index], &map))
            .collect();
        // Weights may well go against most people.
        let was_overruled = self.has_overruled_since(start);
        let are_one_key = |a, b| !was_overruled && similarity::is_respelling(a, b);

        if lists::were_replaced(&dropped, are_one_key) {
            self.record_tie(field, TieKind::ReplacedRows);
        }
        map.into()
    }
}

/// The class of a vote on whether a container is there, and as which variant.
fn outline(shape: &Shape, vote: &Vote) -> String {
    let Some(value) = vote.non_null() else {
        return "null".to_owned();
    };
    match shape.variant_of(value) {
        Some(variant) => variant.to_string(),
        None => "present".to_owned(),
    }
}

/// The members that the schema declares, and then any others that a vote has.
fn with_undeclared(declared: &[Field], votes: &[Vote]) -> Vec<Field> {
    let mut members = declared.to_vec();

    for key in all_keys(votes) {
        if declared.iter().all(|member| member.name != *key) {
            members.push(Field {
                name: key.clone(),
                required: false,
                shape: Shape::anything(),
            });
        }
    }
    members
}

fn all_keys<'a>(votes: &[Vote<'a>]) -> IndexSet<&'a String> {
    votes
        .iter()
        .filter_map(|vote| vote.value?.as_object())
        .flat_map(Map::keys)
        .collect()
}

/// The keys that have a value in `vote`, and are not in the `merged` map.
fn dropped_keys<'a>(vote: &Vote<'a>, merged: &Map<String, Value>) -> Vec<&'a str> {
    let Some(Value::Object(given)) = vote.value else {
        return Vec::new();
    };
    given
        .iter()
        .filter(|(key, value)| !value.is_null() && !merged.contains_key(*key))
        .map(|(key, _)| key.as_str())
        .collect()
}

/// Whether `field` was added after all the answers and the ruling. The model's value for it is then
/// no result of theirs.
fn is_left_to_model(field: &str, votes: &[Vote]) -> bool {
    let is_human = |vote: &Vote| !vote.ballot.is(VoterKind::Model);
    let speaks_as_human = |vote: &Vote| is_human(vote) && vote.ballot.speaks_within(field);

    votes.iter().any(is_human) && !votes.iter().any(speaks_as_human)
}

/// Whether `field` was added after an answer or a ruling, or after a guess that stands alone.
fn is_new_field(field: &str, votes: &[Vote]) -> bool {
    let nobody_speaks = !votes.iter().any(|vote| vote.ballot.speaks_within(field));
    let is_silent_human =
        |vote: &Vote| !vote.ballot.is(VoterKind::Model) && vote.ballot.is_silent_on(field);

    nobody_speaks || votes.iter().any(is_silent_human)
}
