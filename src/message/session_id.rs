//! The id of a session.

use std::fmt;

use serde::{Deserialize, Serialize};

/// A session's whole id. What a user enters may be only the start of one, and stays a `str` until
/// the store has resolved it.
#[derive(Debug, Clone, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(transparent)]
pub struct SessionId(String);

/// An id is this many hexadecimal digits.
const DIGITS: usize = 14;

impl SessionId {
    pub fn random() -> Self {
        let number = fastrand::u64(..1 << (4 * DIGITS));
        Self(format!("{number:0DIGITS$x}"))
    }

    /// The same id for the same `key`, so that a session can be found again without a lookup.
    pub fn derived_from(key: &str) -> Self {
        let mut digits = crate::text::digest(key);
        digits.truncate(DIGITS);
        Self(digits)
    }

    /// For text that is known to be a whole id.
    pub fn from_whole(id: impl Into<String>) -> Self {
        Self(id.into())
    }

    pub fn as_str(&self) -> &str {
        &self.0
    }
}

impl fmt::Display for SessionId {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        self.0.fmt(formatter)
    }
}
