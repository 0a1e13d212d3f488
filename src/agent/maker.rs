//! What made a typed call. The record has it as text, where a chat has its agent's name.

use std::fmt;

const FUNCTION_PREFIX: &str = "fn:";

/// What a typed call was made by.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Maker<'a> {
    /// A function that the configuration declares.
    Function(&'a str),
    /// An agent, or a name that only labels the call, such as `typed:cast`.
    Named(&'a str),
}

impl<'a> Maker<'a> {
    /// Reads the text that [`fmt::Display`] writes.
    pub fn parse(recorded: &'a str) -> Self {
        match recorded.strip_prefix(FUNCTION_PREFIX) {
            Some(name) => Self::Function(name),
            None => Self::Named(recorded),
        }
    }
}

impl fmt::Display for Maker<'_> {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Function(name) => write!(formatter, "{FUNCTION_PREFIX}{name}"),
            Self::Named(name) => formatter.write_str(name),
        }
    }
}
