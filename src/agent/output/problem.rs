//! Why a reply cannot be used. Each reason is worded for the model, which is asked to mend it.

use crate::{
    schema::{Faults, Path},
    text::excerpt,
};

/// How many characters of a reply are quoted back to the model.
const QUOTED_REPLY: usize = 80;

/// What is wrong with a reply that must be a value.
#[derive(Debug, thiserror::Error)]
pub enum OutputProblem {
    #[error("the token limit cut it off")]
    CutOff,
    #[error("it is not JSON: “{0}”")]
    NotJson(String),
    #[error("it has several different answers")]
    SeveralAnswers,
    #[error(transparent)]
    Schema(Faults),
    #[error("“{0}” is not the number of an option")]
    NotAnOption(String),
    #[error("`{0}` must not be empty")]
    Empty(Path),
    #[error("there is no source `{id}`{suggestion}")]
    UnknownSource { id: String, suggestion: String },
    #[error("“{0}” is too short to show anything; quote a whole phrase")]
    ShortQuote(String),
    #[error("“{quote}” is not in `{id}`; copy its words exactly")]
    FalseQuote { id: String, quote: String },
}

impl OutputProblem {
    pub fn not_json(reply: &str) -> Self {
        Self::NotJson(excerpt(reply, QUOTED_REPLY))
    }

    pub fn not_an_option(reply: &str) -> Self {
        Self::NotAnOption(excerpt(reply, QUOTED_REPLY))
    }
}
