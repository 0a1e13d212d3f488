//! Tokens and what they cost.

use std::{fmt, iter::Sum, ops::AddAssign};

use serde::{Deserialize, Serialize};

/// What one reply used, or the sum for several.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Usage {
    /// Includes the tokens read from the cache, and those written to it.
    pub input_tokens: u64,
    /// Includes the reasoning tokens.
    pub output_tokens: u64,
    pub cached_tokens: u64,
    #[serde(skip_serializing_if = "is_zero")]
    pub cache_write_tokens: u64,
    pub reasoning_tokens: u64,
    /// In dollars, where the provider reports it or the model has a price.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub cost: Option<f64>,
    /// In a sum that has a cost: the tokens which that cost leaves out.
    #[serde(skip_serializing_if = "is_zero")]
    pub unpriced_tokens: u64,
    /// For one reply: how many tokens its model can take in, where that is known.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub context_window: Option<u64>,
}

fn is_zero(tokens: &u64) -> bool {
    *tokens == 0
}

impl Usage {
    pub fn tokens(&self) -> u64 {
        self.input_tokens.saturating_add(self.output_tokens)
    }

    pub fn tokens_without_price(&self) -> u64 {
        if self.cost.is_some() {
            self.unpriced_tokens
        } else {
            self.tokens()
        }
    }
}

impl AddAssign for Usage {
    fn add_assign(&mut self, other: Self) {
        let unpriced = self
            .tokens_without_price()
            .saturating_add(other.tokens_without_price());
        self.cost = match (self.cost, other.cost) {
            (Some(own), Some(more)) => Some(own + more),
            (own, more) => own.or(more),
        };

        self.unpriced_tokens = if self.cost.is_some() { unpriced } else { 0 };

        self.input_tokens = self.input_tokens.saturating_add(other.input_tokens);
        self.output_tokens = self.output_tokens.saturating_add(other.output_tokens);
        self.cached_tokens = self.cached_tokens.saturating_add(other.cached_tokens);
        self.cache_write_tokens = self
            .cache_write_tokens
            .saturating_add(other.cache_write_tokens);
        self.reasoning_tokens = self.reasoning_tokens.saturating_add(other.reasoning_tokens);
    }
}

impl Sum for Usage {
    fn sum<I: Iterator<Item = Self>>(parts: I) -> Self {
        let mut total = Self::default();
        for part in parts {
            total += part;
        }
        total
    }
}

impl fmt::Display for Usage {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let input = shares(&[
            (self.cached_tokens, "cached"),
            (self.cache_write_tokens, "written to the cache"),
        ]);
        let output = shares(&[(self.reasoning_tokens, "reasoning")]);
        write!(
            f,
            "{} tokens in{input}, {} out{output}",
            self.input_tokens, self.output_tokens
        )?;

        match (self.cost, self.tokens_without_price()) {
            (None, 0) => Ok(()),
            (None, _) => write!(f, ", no price is set"),
            (Some(cost), 0) => write!(f, ", ${cost:.4}"),
            (Some(cost), tokens) => write!(f, ", ${cost:.4} and {tokens} tokens with no price"),
        }
    }
}

/// ` (2 cached, 5 written to the cache)`, without those that are zero.
fn shares(kinds: &[(u64, &str)]) -> String {
    let counted = kinds.iter().filter(|(tokens, _)| *tokens > 0);
    let shares: Vec<String> = counted
        .map(|(tokens, kind)| format!("{tokens} {kind}"))
        .collect();

    if shares.is_empty() {
        String::new()
    } else {
        format!(" ({})", shares.join(", "))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_sum_says_what_its_cost_leaves_out() {
        let free = Usage {
            input_tokens: 7,
            output_tokens: 3,
            ..Usage::default()
        };

        let paid = Usage {
            cost: Some(0.5),
            ..free
        };

        let total: Usage = [free, paid, free].into_iter().sum();

        assert_eq!(
            total.to_string(),
            "21 tokens in, 9 out, $0.5000 and 20 tokens with no price"
        );
        assert_eq!(free.to_string(), "7 tokens in, 3 out, no price is set");
    }
}
