//! A poll: the votes on one part of an answer, and how they add up.

use indexmap::IndexMap;

use super::ballot::{Voter, VoterKind};

/// The votes on one part of an answer. A field has several polls if it is in the rows of a list.
#[derive(Debug, Clone)]
pub struct Poll {
    pub field: String,
    pub question: Question,
    /// Each voter, with the class of their vote.
    pub votes: Vec<(Voter, String)>,
}

/// What a poll asks.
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
    /// The class that the ruling gives, if there is one.
    pub fn ruling(&self) -> Option<&str> {
        self.votes
            .iter()
            .find(|(voter, _)| voter.kind == VoterKind::Ruling)
            .map(|(_, class)| class.as_str())
    }

    /// The votes of the people and the model, without the ruling's.
    pub fn ordinary_votes(&self) -> impl Iterator<Item = &(Voter, String)> {
        self.votes
            .iter()
            .filter(|(voter, _)| voter.kind != VoterKind::Ruling)
    }

    /// Who gave an ordinary vote for `class`.
    pub fn voters_for<'a>(&'a self, class: &'a str) -> impl Iterator<Item = &'a Voter> {
        self.ordinary_votes()
            .filter(move |(_, given)| given == class)
            .map(|(voter, _)| voter)
    }

    /// The classes with the most ordinary votes, in the order of their first vote. More than one is
    /// a tie.
    pub fn leaders(&self) -> Vec<&str> {
        most_voted(self.ordinary_votes())
    }

    /// Like [`Self::leaders`], without the model's vote.
    pub fn leaders_among_people(&self) -> Vec<&str> {
        let is_by_person = |(voter, _): &&(Voter, String)| voter.kind == VoterKind::Person;
        most_voted(self.votes.iter().filter(is_by_person))
    }
}

fn most_voted<'a>(votes: impl Iterator<Item = &'a (Voter, String)>) -> Vec<&'a str> {
    let mut counts = IndexMap::<&str, usize>::new();
    for (_, class) in votes {
        *counts.entry(class).or_default() += 1;
    }

    let most = counts.values().copied().max().unwrap_or(0);
    counts.retain(|_, count| *count == most);
    counts.into_keys().collect()
}
