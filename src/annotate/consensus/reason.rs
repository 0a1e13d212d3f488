//! Why an item has its status, in the words of `task audit`.

use std::fmt;

use indexmap::IndexSet;

use super::merged::{Tie, TieKind};

/// Why an item is settled, or why it is not.
#[derive(Debug, Clone, PartialEq)]
pub enum Reason {
    // The item is settled.
    Ruling,
    Gold,
    ModelAlone,
    Program,
    /// This many people have a vote, and they all agree.
    Unanimous(usize),
    Majority,
    /// Proven weights decided. These people were overruled.
    Weights(Vec<String>),

    // The item is pending or disputed.
    TooFewAnswers,
    TooFewUnflagged,
    /// These fields were added to the schema, and have too few answers.
    NewFields(Vec<String>),
    AwaitsGuess,
    AwaitsCheck,
    AwaitsProgram,
    ProgramUndecided,
    /// The guess differs in these fields, where the people lead by only one vote.
    GuessDiffers(Vec<String>),
    Tied(Vec<Tie>),
    BreaksSchema,
    LowConfidence,
}

impl Reason {
    /// Whether a list is tied although each of its rows has a majority for or against it.
    pub fn is_tied_list(&self) -> bool {
        let Self::Tied(ties) = self else {
            return false;
        };
        ties.iter().any(|tie| tie.kind != TieKind::EqualVotes)
    }
}

impl fmt::Display for Reason {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Ruling => f.write_str("a reviewer ruled so"),
            Self::Gold => f.write_str("this is the gold answer"),
            Self::ModelAlone => f.write_str("the model decides this task alone"),
            Self::Program => f.write_str("the task's program decided so"),
            Self::Unanimous(1) => f.write_str("one person gave this answer"),
            Self::Unanimous(people) => write!(f, "{people} people agree on this answer"),
            Self::Majority => f.write_str("each part of it has the most votes"),
            Self::Weights(people) if people.is_empty() => {
                f.write_str("proven weights overrule the model")
            }
            Self::Weights(people) => write!(f, "proven weights overrule {}", people.join(", ")),

            Self::TooFewAnswers => f.write_str("fewer than `humans` people have answered"),
            Self::TooFewUnflagged => {
                f.write_str("the unflagged answers are not more than half of `humans`")
            }
            Self::NewFields(fields) => write!(f, "{} came after the answers", quote_all(fields)),
            Self::AwaitsGuess => f.write_str("the model has yet to vote; `task guess` asks it"),
            Self::AwaitsCheck => {
                f.write_str("the model has yet to check an answer; `task guess` asks it")
            }
            Self::AwaitsProgram => {
                f.write_str("the task's program has yet to decide; `task derive` runs it")
            }
            Self::ProgramUndecided => f.write_str("the task's program gave no result"),
            Self::GuessDiffers(fields) => {
                let fields = quote_all(fields);
                write!(
                    f,
                    "the guess differs in {fields}, so another person is asked"
                )
            }
            Self::Tied(ties) => {
                // A field in the rows of a list can be tied many times.
                let sentences: IndexSet<String> = ties.iter().map(describe_tie).collect();
                f.write_str(&Vec::from_iter(sentences).join("; "))
            }
            Self::BreaksSchema => f.write_str("the merged answer does not fit the schema"),
            Self::LowConfidence => f.write_str("the confidence is below `min_confidence`"),
        }
    }
}

fn describe_tie(tie: &Tie) -> String {
    let field = quote(&tie.field);
    match tie.kind {
        TieKind::EqualVotes => format!("the votes on {field} are tied"),
        TieKind::ReplacedRows => format!("people put different rows into {field}"),
        TieKind::InventedList => format!("merging {field} would give a list that nobody gave"),
    }
}

fn quote(field: &str) -> String {
    if field.is_empty() {
        "the answer".to_owned()
    } else {
        format!("`{field}`")
    }
}

fn quote_all(fields: &[String]) -> String {
    let quoted: Vec<String> = fields.iter().map(|field| quote(field)).collect();
    quoted.join(", ")
}
