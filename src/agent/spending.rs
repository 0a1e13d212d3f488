//! What a turn has used, against its limits.

use crate::{config::Limits, message::Usage};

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
        if let Some(most) = self.limits.turn_tokens.filter(|most| tokens >= *most) {
            return Some(format!(
                "stopped at {tokens} tokens (limits.turn_tokens is {most})"
            ));
        }

        let most = self.limits.cost?;
        let cost = self.used.cost.unwrap_or(0.0);
        if cost >= most {
            return Some(format!("stopped at ${cost:.4} (limits.cost is ${most})"));
        }
        let is_unknown = self.used.tokens_without_price() > 0;
        is_unknown.then(|| {
            "stopped, since a reply had no price and limits.cost cannot be kept".to_owned()
        })
    }
}
