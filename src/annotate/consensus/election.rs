//! A count in progress: decides single polls, and keeps what they came to.

use std::{cmp::Reverse, collections::BTreeSet};

use indexmap::IndexSet;
use serde_json::Value;

use super::{
    ballot::{Ballot, Voter, VoterKind},
    poll::{self, Cast, Poll, Question},
    weights::Weights,
};
use crate::annotate::spec::Spec;

/// The outcome of a count.
#[derive(Debug, Default)]
pub struct Tally {
    /// The merged answer, with the first choice wherever there is a tie.
    pub value: Option<Value>,
    pub polls: Vec<Poll>,
    pub ties: Vec<Tie>,
    /// Required fields that came after some of the answers.
    pub late: IndexSet<String>,
    /// For each poll that weights decided against its count, the people whom the count had in the lead.
    pub weighed: Vec<Vec<String>>,
    /// For each weighed poll, the chance that its winner is right.
    chances: Vec<f64>,
    /// Whoever voted against a poll's winner, once for each such poll.
    losers: Vec<Voter>,
}

#[derive(Debug, Clone, PartialEq)]
pub struct Tie {
    pub field: String,
    pub kind: TieKind,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum TieKind {
    /// No value has more votes than all the others.
    Votes,
    /// Most people have a row that fell out.
    Replaced,
    /// The merged list has a row, a repeat or an order that nobody gave.
    Invented,
}

impl Tally {
    pub fn tied(&self) -> Vec<String> {
        let fields: IndexSet<&String> = self.ties.iter().map(|tie| &tie.field).collect();
        fields.into_iter().cloned().collect()
    }

    /// The people whom the weights went against.
    pub fn overruled(&self) -> BTreeSet<String> {
        self.weighed.iter().flatten().cloned().collect()
    }

    /// The chance that every decision is right.
    pub fn confidence(&self) -> f64 {
        (self.chances.iter().product::<f64>() * 1e4).round() / 1e4
    }
}

/// A count in progress.
pub struct Election<'a> {
    pub spec: &'a Spec,
    pub weights: Option<&'a Weights>,
    /// Says for which fields a tie is counted again without the model.
    pub drops_model: &'a dyn Fn(&str) -> bool,
    pub tally: Tally,
}

impl<'a> Election<'a> {
    /// With equal votes.
    pub fn new(spec: &'a Spec) -> Self {
        Self {
            spec,
            weights: None,
            drops_model: &|_| false,
            tally: Tally::default(),
        }
    }

    /// Votes on a value as a whole.
    pub fn choose(&mut self, name: &str, question: Question, casts: &[Cast]) -> Option<Value> {
        let classes = poll::classes(self.spec, name, casts);
        let winner = self.poll(name, question, casts, &classes)?;
        poll::spelling(&poll::in_class(casts, &classes, &winner), name)
    }

    /// Decides among the classes. On a tie it notes that, and returns the first that leads.
    pub fn poll(
        &mut self,
        name: &str,
        question: Question,
        casts: &[Cast],
        classes: &[String],
    ) -> Option<String> {
        let speaking = casts
            .iter()
            .zip(classes)
            .filter(|(cast, _)| cast.ballot.speaks_for(name));
        let votes = speaking.map(|(cast, class)| (cast.ballot.voter.clone(), class.clone()));
        let poll = Poll {
            field: name.to_owned(),
            question,
            votes: votes.collect(),
        };

        let winner = match poll.truth() {
            Some(truth) => truth.to_owned(),
            None => self.elect(&poll)?,
        };
        let losers = poll.opinions().filter(|(_, class)| *class != winner);
        self.tally
            .losers
            .extend(losers.map(|(voter, _)| voter.clone()));
        self.tally.polls.push(poll);
        Some(winner)
    }

    fn elect(&mut self, poll: &Poll) -> Option<String> {
        let mut leaders = poll.leaders(|_| true);
        let upset = self
            .weights
            .and_then(|weights| weights.upset(poll, &leaders));

        if let Some(favourite) = upset {
            let losers = leaders.iter().filter(|class| **class != favourite);
            let backers = losers.flat_map(|class| poll.backers(class));
            let people = backers.filter(|voter| voter.kind == VoterKind::Person);
            self.tally
                .weighed
                .push(people.map(|voter| voter.name.clone()).collect());
            leaders = vec![favourite];
        } else if leaders.len() > 1 && (self.drops_model)(&poll.field) {
            leaders = poll.leaders(|voter| voter.kind == VoterKind::Person);
        }

        if leaders.len() > 1 {
            self.note_tie(&poll.field, TieKind::Votes);
        }
        let winner = *leaders.first()?;
        if let Some(weights) = self.weights {
            self.tally.chances.push(weights.chance(poll, winner));
        }
        Some(winner.to_owned())
    }

    pub fn note_tie(&mut self, name: &str, kind: TieKind) {
        self.tally.ties.push(Tie {
            field: name.to_owned(),
            kind,
        });
    }

    pub fn mark(&self) -> Mark {
        Mark {
            ties: self.tally.ties.len(),
            weighed: self.tally.weighed.len(),
            losers: self.tally.losers.len(),
        }
    }

    pub fn has_weighed_since(&self, mark: Mark) -> bool {
        self.tally.weighed.len() > mark.weighed
    }

    fn losses_since(&self, mark: Mark, cast: &Cast) -> usize {
        self.tally.losers[mark.losers..]
            .iter()
            .filter(|voter| **voter == cast.ballot.voter)
            .count()
    }

    /// Whether what was merged since `mark` differs somewhere from what each of the `witnesses` gave.
    pub fn is_nobodys(&self, casts: &[Cast], witnesses: &[usize], mark: Mark) -> bool {
        !witnesses.is_empty()
            && witnesses
                .iter()
                .all(|witness| self.losses_since(mark, &casts[*witness]) > 0)
    }

    /// For a field that is not voted on: a ruling's value, else the longest that a person gave. Such a field
    /// often explains those beside it, so people who lost the polls since `mark` come last.
    pub fn fullest(&self, casts: &[Cast], name: &str, mark: Mark) -> Option<Value> {
        let rank = |cast: &&Cast| {
            let length = cast.given().map(|value| value.to_string().len());
            (
                cast.ballot.voter.kind,
                self.losses_since(mark, cast),
                Reverse(length),
            )
        };
        let speakers = casts.iter().filter(|cast| cast.ballot.speaks_for(name));
        speakers.min_by_key(rank)?.value.cloned()
    }

    /// Whose lists the list that was merged since `mark` must be true to, as indexes into `casts`.
    ///
    /// They are the people. The model joins them only where weights have decided, or where it is alone.
    /// A list that is tied already, or that a ruling gives, needs none.
    pub fn witnesses(&self, name: &str, casts: &[Cast], mark: Mark) -> Vec<usize> {
        let speakers = |kind| {
            let speaks = move |ballot: &Ballot| ballot.is(kind) && ballot.speaks_for(name);
            (0..casts.len()).filter(move |index| speaks(casts[*index].ballot))
        };

        let is_tied = self.tally.ties.len() > mark.ties;
        if is_tied || speakers(VoterKind::Ruling).next().is_some() {
            return Vec::new();
        }

        let mut witnesses: Vec<usize> = speakers(VoterKind::Person).collect();
        if witnesses.is_empty() || self.has_weighed_since(mark) {
            witnesses.extend(speakers(VoterKind::Model));
        }
        witnesses
    }
}

/// How far a count had come, to tell what happened within one list.
#[derive(Clone, Copy)]
pub struct Mark {
    ties: usize,
    weighed: usize,
    losers: usize,
}
