//! Notices a server that silently drops part of a long input, as Ollama does.

use super::Request;
use crate::message::{Body, Usage};

/// No server's context is shorter than this.
const SHORTEST_CONTEXT: u64 = 2000;
const CHARACTERS_PER_TOKEN: u64 = 4;
/// Text that a tokenizer packs well comes to about 0.8 of the estimate.
const SUSPICIOUS_SHARE: f64 = 0.6;

/// A notice for the user, if the server counted far fewer tokens than it was sent.
pub fn warning(model: &str, request: &Request, usage: &Usage) -> Option<String> {
    let mut characters = count_runs(&request.system);
    for body in &request.messages {
        characters += match body {
            Body::User(prompt) => count_runs(&prompt.full_text()),
            other => count_runs(other.text()),
        };
    }

    let sent = characters / CHARACTERS_PER_TOKEN;
    let read = usage.input_tokens;
    let is_truncated =
        sent >= SHORTEST_CONTEXT && read > 0 && (read as f64) < sent as f64 * SUSPICIOUS_SHARE;
    if !is_truncated {
        return None;
    }

    Some(format!(
        "{model} read only {read} tokens of about {sent}: its server seems to truncate the input, \
         so the reply may be wrong. Raise the server's context; for Ollama, set \
         OLLAMA_CONTEXT_LENGTH or num_ctx."
    ))
}

/// Counts characters. A run of the same one, such as an indent or a rule, counts once, since a
/// tokenizer packs it.
fn count_runs(text: &str) -> u64 {
    let mut runs = 0;
    let mut previous = None;

    for character in text.chars() {
        if previous != Some(character) {
            runs += 1;
        }
        previous = Some(character);
    }
    runs
}
