//! Why an item stands as it does, in the words of its audit.

use std::fmt;

use super::election::{Tie, TieKind};

#[derive(Debug, Clone, PartialEq)]
pub enum Reason {
    Ruling,
    Gold,
    ModelAlone,
    Program,
    /// This many people have a vote, and they all agree.
    Unanimous(usize),
    Majority,
    /// Proven weights decided. These people were overruled.
    Weights(Vec<String>),

    TooFewAnswers,
    TooFewUnflagged,
    NewFields(Vec<String>),
    AwaitsGuess,
    AwaitsCheck,
    AwaitsProgram,
    ProgramUndecided,
    /// The guess differs in these fields, where the people lead by only one vote.
    GuessDiffers(Vec<String>),
    Tied(Vec<Tie>),
    BreaksSchema,
    Unsure,
}

impl Reason {
    /// Whether a list is tied although each of its rows has a majority for or against it.
    pub fn is_tied_list(&self) -> bool {
        matches!(self, Self::Tied(ties) if ties.iter().any(|tie| tie.kind != TieKind::Votes))
    }
}

impl fmt::Display for Reason {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Ruling => write!(f, "a reviewer ruled so"),
            Self::Gold => write!(f, "this is the gold answer"),
            Self::ModelAlone => write!(f, "the model decides this task alone"),
            Self::Program => write!(f, "the task's program decided so"),
            Self::Unanimous(1) => write!(f, "one person gave this answer"),
            Self::Unanimous(people) => write!(f, "{people} people agree on this answer"),
            Self::Majority => write!(f, "each part of it has the most votes"),
            Self::Weights(people) if people.is_empty() => {
                write!(f, "proven weights overrule the model")
            }
            Self::Weights(people) => write!(f, "proven weights overrule {}", people.join(", ")),

            Self::TooFewAnswers => write!(f, "fewer than `humans` people have answered"),
            Self::TooFewUnflagged => write!(
                f,
                "the unflagged answers are not more than half of `humans`"
            ),
            Self::NewFields(fields) => write!(f, "{} came after the answers", quoted(fields)),
            Self::AwaitsGuess => write!(f, "the model has yet to vote; `task guess` asks it"),
            Self::AwaitsCheck => write!(
                f,
                "the model has yet to check an answer; `task guess` asks it"
            ),
            Self::AwaitsProgram => write!(
                f,
                "the task's program has yet to decide; `task derive` runs it"
            ),
            Self::ProgramUndecided => write!(f, "the task's program gave no result"),
            Self::GuessDiffers(fields) => {
                write!(
                    f,
                    "the guess differs in {}, so another person is asked",
                    quoted(fields)
                )
            }
            Self::Tied(ties) => {
                let ties: indexmap::IndexSet<String> = ties.iter().map(Tie::to_string).collect();
                write!(f, "{}", Vec::from_iter(ties).join("; "))
            }
            Self::BreaksSchema => write!(f, "the merged answer does not fit the schema"),
            Self::Unsure => write!(f, "the confidence is below `min_confidence`"),
        }
    }
}

impl fmt::Display for Tie {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let field = quoted(std::slice::from_ref(&self.field));
        match self.kind {
            TieKind::Votes => write!(f, "the votes on {field} are tied"),
            TieKind::Replaced => write!(f, "people put different rows into {field}"),
            TieKind::Invented => write!(f, "merging {field} would give a list that nobody gave"),
        }
    }
}

fn quoted(fields: &[String]) -> String {
    let quote = |field: &String| match field.as_str() {
        "" => "the answer".to_owned(),
        name => format!("`{name}`"),
    };
    fields.iter().map(quote).collect::<Vec<_>>().join(", ")
}
