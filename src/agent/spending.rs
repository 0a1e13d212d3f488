//! What a turn has used, against its limits.

use crate::{config::Limits, message::Usage};

/// What has been used so far, and how much may be.
#[derive(Debug, Clone, Copy, Default)]
pub struct Spending {
    pub used: Usage,
    pub limits: Limits,
}

impl Spending {
    pub fn plus(mut self, more: Usage) -> Self {
        self.used += more;
        self
    }

    /// Why no further request may be made.
    pub fn exceeded(&self) -> Option<String> {
        let tokens = self.used.tokens();
        if let Some(max) = self.limits.turn_tokens
            && tokens >= max
        {
            return Some(format!(
                "stopped at {tokens} tokens (limits.turn_tokens is {max})"
            ));
        }

        let max = self.limits.cost?;
        let cost = self.used.cost.unwrap_or(0.0);
        if cost >= max {
            return Some(format!("stopped at ${cost:.4} (limits.cost is ${max})"));
        }

        if self.used.tokens_without_price() > 0 {
            let reason = "stopped, since a reply had no price and limits.cost cannot be kept";
            return Some(reason.to_owned());
        }
        None
    }
}
