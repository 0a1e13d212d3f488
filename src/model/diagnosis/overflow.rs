//! Reads the model's window, and the size of the request, from an error about an overflow.

use std::sync::LazyLock;

use regex::Regex;
use serde_json::Value;

use crate::model::Overflow;

/// A smaller number is not taken for a window.
const SMALLEST_WINDOW: u64 = 100;

/// Where each provider's message has the window, the surest first.
const WINDOW_PATTERNS: [&str; 5] = [
    r"(?:>|<=) ?(\d+)",
    r"(\d+) maximum context",
    r"(?:context|prompt|model) (?:length|size|window)(?: is| of|:)?(?: only)? \(?(\d+)",
    r"(?:tokens allowed|allowed input length|max_seq_len|limit)(?: is| of|:)? \(?(\d+)",
    r"\[1, (\d+)\]",
];

// The patterns are fixed, and the tests would fail if one did not compile.
static WINDOWS: LazyLock<[Option<Regex>; 5]> =
    LazyLock::new(|| WINDOW_PATTERNS.map(|pattern| Regex::new(pattern).ok()));

/// llama.cpp gives the sizes in fields of `error`, and the others only in the `message`.
pub fn read(error: &Value, message: &str) -> Overflow {
    let message = without_thousands_separators(&message.to_lowercase());

    let window = error["n_ctx"].as_u64().or_else(|| window_in(&message));
    let window = window.filter(|window| *window >= SMALLEST_WINDOW);

    let mut sent = error["n_prompt_tokens"].as_u64();
    if sent.is_none()
        && let Some(window) = window
    {
        sent = numbers(&message).filter(|number| *number > window).min();
    }
    Overflow { window, sent }
}

fn window_in(message: &str) -> Option<u64> {
    let mut patterns = WINDOWS.iter().flatten();
    patterns.find_map(|pattern| pattern.captures(message)?[1].parse().ok())
}

fn without_thousands_separators(text: &str) -> String {
    let mut pieces = text.split(',');
    let mut previous = pieces.next().unwrap_or_default();
    let mut joined = previous.to_owned();

    for piece in pieces {
        let follows_digit = previous.ends_with(|c: char| c.is_ascii_digit());
        let leading_digits = piece.bytes().take_while(u8::is_ascii_digit).count();
        let is_separator = follows_digit && leading_digits == 3;

        if !is_separator {
            joined.push(',');
        }
        joined.push_str(piece);
        previous = piece;
    }
    joined
}

/// The whole numbers that stand as words of their own in `text`.
pub fn numbers(text: &str) -> impl Iterator<Item = u64> {
    text.split(|c: char| !c.is_alphanumeric() && c != '-')
        .filter_map(|word| word.parse().ok())
}
