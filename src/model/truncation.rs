//! Notices a server that drops part of a long input without a word, as Ollama does.

use super::Request;
use crate::message::{Body, Usage};

/// No server's context is shorter than this.
const SHORTEST_CONTEXT: u64 = 2000;
const LETTERS_A_TOKEN: u64 = 4;
/// Text that a tokenizer packs well comes to about 0.8 of the estimate.
const SUSPICIOUS_SHARE: f64 = 0.6;

pub fn warning(model: &str, request: &Request, usage: &Usage) -> Option<String> {
    let mut letters = distinct_letters(&request.system);
    for body in &request.messages {
        letters += match body {
            Body::User(prompt) => distinct_letters(&prompt.full_text()),
            other => distinct_letters(other.text()),
        };
    }

    let sent = letters / LETTERS_A_TOKEN;
    let read = usage.input_tokens;
    let is_cut =
        sent >= SHORTEST_CONTEXT && read > 0 && (read as f64) < sent as f64 * SUSPICIOUS_SHARE;
    is_cut.then(|| {
        format!(
            "{model} read only {read} tokens of about {sent}: its server seems to truncate the input, so the \
             reply may be wrong. Raise the server's context; for Ollama, set OLLAMA_CONTEXT_LENGTH or num_ctx."
        )
    })
}

/// A run of one letter, such as an indent or a rule, counts once: a tokenizer packs it.
fn distinct_letters(text: &str) -> u64 {
    let mut previous = None;
    text.chars()
        .filter(|letter| previous.replace(*letter) != Some(*letter))
        .count() as u64
}
