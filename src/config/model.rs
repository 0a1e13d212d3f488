//! What the configuration says about one model, and how hard it should think.

use std::{fmt, num::NonZeroU64, str::FromStr};

use serde::{Deserialize, Serialize};

use crate::text::Invalid;

/// `[prices."PROVIDER:MODEL"]`, in dollars for a million tokens.
#[derive(Debug, Clone, Copy, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Price {
    pub input: f64,
    pub output: f64,
    /// For input that is read from the cache.
    pub cached: Option<f64>,
    pub cache_write: Option<f64>,
}

/// `[models."PROVIDER:MODEL"]`: limits in tokens, for a model whose limits neither Tandem nor its
/// server knows.
#[derive(Debug, Clone, Copy, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct ModelLimits {
    pub context_window: Option<NonZeroU64>,
    /// The longest reply, for an API that insists on being told.
    pub max_tokens: Option<NonZeroU64>,
}

/// How hard a model thinks before it answers.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Effort {
    Low,
    Medium,
    High,
}

impl Effort {
    pub const ALL: [Self; 3] = [Self::Low, Self::Medium, Self::High];

    pub fn word(self) -> &'static str {
        match self {
            Self::Low => "low",
            Self::Medium => "medium",
            Self::High => "high",
        }
    }

    /// For a model that takes a number of thinking tokens instead of a level.
    pub fn budget(self) -> u64 {
        match self {
            Self::Low => 1024,
            Self::Medium => 8192,
            Self::High => 24_576,
        }
    }
}

impl FromStr for Effort {
    type Err = Invalid;

    fn from_str(word: &str) -> Result<Self, Invalid> {
        let found = Self::ALL
            .into_iter()
            .find(|effort| effort.word().eq_ignore_ascii_case(word));
        found.ok_or_else(|| {
            Invalid(format!(
                "unknown effort `{word}`; it is low, medium or high"
            ))
        })
    }
}

impl fmt::Display for Effort {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(self.word())
    }
}
