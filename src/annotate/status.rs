//! An item's status.

use serde::{Deserialize, Serialize};

/// How far an item has come.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Status {
    /// It waits for people, the model or the task's program.
    #[default]
    Pending,
    /// Consensus gave it a result.
    Agreed,
    /// It waits for a reviewer.
    Disputed,
    /// A reviewer's ruling gave it a result.
    Corrected,
}

impl Status {
    pub const ALL: [Self; 4] = [Self::Pending, Self::Agreed, Self::Disputed, Self::Corrected];

    /// Its name in the store and for users.
    pub fn word(self) -> &'static str {
        match self {
            Self::Pending => "pending",
            Self::Agreed => "agreed",
            Self::Disputed => "disputed",
            Self::Corrected => "corrected",
        }
    }
}
