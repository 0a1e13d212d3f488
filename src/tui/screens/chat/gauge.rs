//! How full the model's context was at the latest reply.

use crate::message::{Body, Usage};

/// Follows a session's messages.
#[derive(Debug, Clone, Copy, Default)]
pub struct ContextGauge {
    /// The latest reply's, unless the context has been made smaller since.
    latest: Option<Usage>,
}

impl ContextGauge {
    pub fn note(&mut self, body: &Body) {
        match body {
            Body::Assistant(reply) => self.latest = reply.usage.or(self.latest),
            Body::Summary { .. } | Body::Shortened { .. } => self.latest = None,
            _ => {}
        }
    }

    pub fn percent(&self) -> Option<u64> {
        let usage = self.latest?;
        let window = usage.context_window?;

        usage.tokens().saturating_mul(100).checked_div(window)
    }

    /// A line for `/usage`.
    pub fn describe(&self) -> Option<String> {
        let usage = self.latest?;
        let tokens = usage.tokens();

        Some(match (usage.context_window, self.percent()) {
            (Some(window), Some(percent)) => {
                format!("Context: {tokens} of {window} tokens ({percent}%)")
            }
            _ => format!("Context: {tokens} tokens, of a window that is not known so far"),
        })
    }
}
