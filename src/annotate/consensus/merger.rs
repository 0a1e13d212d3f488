//! Decides single polls, and keeps track of them while an answer is merged.
//!
//! `fields` and `lists` say which polls to hold. A list or a tuple is made by many polls, and is
//! then checked as a whole. For that they take a [`Checkpoint`] before its first poll, and ask
//! afterwards what has happened since.

use std::cmp::Reverse;

use serde_json::Value;

use super::{
    ballot::{Voter, VoterKind},
    merged::{Merged, Overruling, Tie, TieKind},
    poll::{Poll, Question},
    vote::{self, Vote},
    weights::Weights,
};
use crate::annotate::spec::Spec;

/// The merging of one item's ballots, while it is under way.
pub struct Merger<'a> {
    pub spec: &'a Spec,
    weights: Option<&'a Weights>,
    /// Whether a tie in a field is counted again without the model's vote.
    recounts_without_model: &'a dyn Fn(&str) -> bool,
    /// Whoever voted against a poll's winner, once for each such poll.
    losers: Vec<Voter>,
    merged: Merged,
}

/// How many ties, overrulings and losers a [`Merger`] had at some moment.
#[derive(Clone, Copy)]
pub struct Checkpoint {
    ties: usize,
    overrulings: usize,
    losers: usize,
}

impl<'a> Merger<'a> {
    /// For the plain vote.
    pub fn new(spec: &'a Spec) -> Self {
        Self {
            spec,
            weights: None,
            recounts_without_model: &|_| false,
            losers: Vec::new(),
            merged: Merged::default(),
        }
    }

    pub fn with_weights(self, weights: Option<&'a Weights>) -> Self {
        Self { weights, ..self }
    }

    /// Has a tie counted again among the people alone, in the fields for which `applies` holds.
    pub fn recounting_without_model(self, applies: &'a dyn Fn(&str) -> bool) -> Self {
        Self {
            recounts_without_model: applies,
            ..self
        }
    }

    pub fn finish(self, value: Option<Value>) -> Merged {
        Merged {
            value,
            ..self.merged
        }
    }

    /// Holds a poll on a value as a whole, and returns the value that wins.
    pub fn choose_value(
        &mut self,
        field: &str,
        question: Question,
        votes: &[Vote],
    ) -> Option<Value> {
        let classes = vote::classes(self.spec, field, votes);
        let winning_votes = self.hold_poll(field, question, votes, &classes)?;
        vote::representative(&winning_votes, field)
    }

    /// Holds a poll among `classes`, which has the class of each vote, and returns the votes of the
    /// class that wins. `None` if no ballot speaks for `field`.
    pub fn hold_poll<'v>(
        &mut self,
        field: &str,
        question: Question,
        votes: &[Vote<'v>],
        classes: &[String],
    ) -> Option<Vec<Vote<'v>>> {
        let counted = votes
            .iter()
            .zip(classes)
            .filter(|(vote, _)| vote.ballot.speaks_for(field))
            .map(|(vote, class)| (vote.ballot.voter.clone(), class.clone()));
        let poll = Poll {
            field: field.to_owned(),
            question,
            votes: counted.collect(),
        };

        let winner = match poll.ruling() {
            Some(class) => class.to_owned(),
            None => self.count_votes(&poll)?.to_owned(),
        };

        for (voter, class) in poll.ordinary_votes() {
            if *class != winner {
                self.losers.push(voter.clone());
            }
        }
        self.merged.polls.push(poll);

        Some(vote::in_class(votes, classes, &winner))
    }

    /// The winner of a poll that has no ruling. A tie is recorded, and its first class returned.
    fn count_votes<'p>(&mut self, poll: &'p Poll) -> Option<&'p str> {
        let mut leaders = poll.leaders();
        let proven = self
            .weights
            .and_then(|weights| weights.proven_winner(poll, &leaders));

        if let Some(winner) = proven {
            self.record_overruling(poll, &leaders, winner);
            leaders = vec![winner];
        } else if leaders.len() > 1 && (self.recounts_without_model)(&poll.field) {
            leaders = poll.leaders_among_people();
        }

        if leaders.len() > 1 {
            self.record_tie(&poll.field, TieKind::EqualVotes);
        }
        let winner = *leaders.first()?;

        if let Some(weights) = self.weights {
            let probability = weights.probability(poll, winner);
            self.merged.winner_probabilities.push(probability);
        }
        Some(winner)
    }

    fn record_overruling(&mut self, poll: &Poll, leaders: &[&str], winner: &str) {
        let people = leaders
            .iter()
            .filter(|class| **class != winner)
            .flat_map(|class| poll.voters_for(class))
            .filter(|voter| voter.kind == VoterKind::Person)
            .map(|voter| voter.name.clone())
            .collect();
        self.merged.overrulings.push(Overruling { people });
    }

    pub fn record_tie(&mut self, field: &str, kind: TieKind) {
        self.merged.ties.push(Tie {
            field: field.to_owned(),
            kind,
        });
    }

    pub fn record_new_field(&mut self, field: &str) {
        self.merged.new_fields.insert(field.to_owned());
    }

    pub fn checkpoint(&self) -> Checkpoint {
        Checkpoint {
            ties: self.merged.ties.len(),
            overrulings: self.merged.overrulings.len(),
            losers: self.losers.len(),
        }
    }

    pub fn has_overruled_since(&self, start: Checkpoint) -> bool {
        self.merged.overrulings.len() > start.overrulings
    }

    fn polls_lost_since(&self, start: Checkpoint, vote: &Vote) -> usize {
        self.losers[start.losers..]
            .iter()
            .filter(|loser| **loser == vote.ballot.voter)
            .count()
    }

    /// The value of a field with `vote = false`: the ruling's, or else the longest that a person
    /// gave. Such a field often explains those beside it, so people who lost polls since `start`
    /// come last.
    pub fn choose_unvoted(&self, field: &str, votes: &[Vote], start: Checkpoint) -> Option<Value> {
        let rank = |vote: &&Vote| {
            let length = vote.non_null().map(|value| value.to_string().len());
            let polls_lost = self.polls_lost_since(start, vote);
            (vote.ballot.voter.kind, polls_lost, Reverse(length))
        };

        let candidates = votes.iter().filter(|vote| vote.ballot.speaks_for(field));
        candidates.min_by_key(rank)?.value.cloned()
    }

    /// The *originals* of a list, a map or a tuple that was merged since `start`: the votes that
    /// rule 3 checks it against, as indexes into `votes`.
    ///
    /// They are the people's. The model's joins them only where weights have overruled, or where it
    /// is alone. There are none if there is a tie already, or a ruling.
    pub fn originals(&self, field: &str, votes: &[Vote], start: Checkpoint) -> Vec<usize> {
        let votes_of = |kind| -> Vec<usize> {
            let is_of_kind = |index: &usize| {
                let ballot = votes[*index].ballot;
                ballot.is(kind) && ballot.speaks_for(field)
            };
            (0..votes.len()).filter(is_of_kind).collect()
        };

        let is_tied = self.merged.ties.len() > start.ties;
        let is_ruled = !votes_of(VoterKind::Ruling).is_empty();
        if is_tied || is_ruled {
            return Vec::new();
        }

        let mut originals = votes_of(VoterKind::Person);
        if originals.is_empty() || self.has_overruled_since(start) {
            originals.extend(votes_of(VoterKind::Model));
        }
        originals
    }

    /// Whether what was merged since `start` differs somewhere from each of its `originals`.
    pub fn differs_from_all(&self, votes: &[Vote], originals: &[usize], start: Checkpoint) -> bool {
        let has_lost = |index: &usize| self.polls_lost_since(start, &votes[*index]) > 0;
        !originals.is_empty() && originals.iter().all(has_lost)
    }
}
