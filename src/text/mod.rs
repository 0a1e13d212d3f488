//! Reading text from files, showing it safely, and filling templates with it.

pub mod decode;
pub mod file;
pub mod json;
pub mod jsonc;
mod problem;
pub mod safe;
pub mod template;
pub mod time;
pub mod toml_file;

pub(crate) use problem::invalid;
pub use problem::{Invalid, nearest, suggest};
use sha2::{Digest, Sha256};
use unicode_normalization::UnicodeNormalization;

/// The SHA-256 of `text`, in hex.
pub fn digest(text: &str) -> String {
    hex(&Sha256::digest(text))
}

pub fn hex(bytes: &[u8]) -> String {
    bytes.iter().map(|byte| format!("{byte:02x}")).collect()
}

/// `1 item`, `2 items`.
pub fn count(number: impl TryInto<u64>, noun: &str) -> String {
    match (number.try_into().unwrap_or(0), noun) {
        (1, _) => format!("1 {noun}"),
        (number, "person") => format!("{number} people"),
        (number, _) if noun.ends_with('s') || noun.ends_with("ch") => format!("{number} {noun}es"),
        (number, _) => format!("{number} {noun}s"),
    }
}

/// `950`, `12k`, `1.5M`.
pub fn thousands(number: u64) -> String {
    match number {
        0..10_000 => number.to_string(),
        10_000..1_000_000 => format!("{}k", number / 1000),
        _ => format!("{:.1}M", number as f64 / 1e6),
    }
}

/// `text` on one line of at most `limit` characters.
pub fn excerpt(text: &str, limit: usize) -> String {
    let words = text
        .split_whitespace()
        .flat_map(|word| std::iter::once(' ').chain(word.chars()));
    let mut kept: Vec<char> = words.skip(1).take(limit + 1).collect();
    if kept.len() > limit {
        kept.truncate(limit.saturating_sub(1));
        kept.push('…');
    }
    kept.into_iter().collect()
}

/// `text` without the differences that people do not mean: case, spacing, and whether an accent is a
/// character of its own.
pub fn fold(text: &str) -> String {
    let lower = text
        .split_whitespace()
        .collect::<Vec<_>>()
        .join(" ")
        .to_lowercase();
    if lower.is_ascii() {
        lower
    } else {
        lower.nfc().collect()
    }
}

/// Where `quote` stands in `text`, whatever the case, the spacing, and the style of quotation marks and dashes.
pub fn find(quote: &str, text: &str) -> Vec<std::ops::Range<usize>> {
    let like = |letter: char| {
        let class = ["['‘’]", "[\"“”]", "[-–—]"]
            .into_iter()
            .find(|class| class[1..class.len() - 1].contains(letter));
        class.map_or_else(|| regex::escape(&letter.to_string()), str::to_owned)
    };
    let words: Vec<String> = quote
        .split_whitespace()
        .map(|word| word.chars().map(like).collect())
        .collect();
    let regex = regex::RegexBuilder::new(&words.join(r"\s+"))
        .case_insensitive(true)
        .build();
    regex
        .iter()
        .filter(|_| !words.is_empty())
        .flat_map(|regex| regex.find_iter(text).map(|found| found.range()))
        .collect()
}

/// What changed from `old` to `new`, as a unified diff; empty if nothing did.
pub fn diff(old: &str, new: &str, names: [&str; 2]) -> String {
    let mut settings = similar::TextDiff::configure();
    let changes = settings
        .timeout(std::time::Duration::from_millis(300))
        .diff_lines(old, new);
    changes
        .unified_diff()
        .missing_newline_hint(false)
        .header(names[0], names[1])
        .to_string()
}

/// Locks a mutex whose data stays usable even if a holder panicked.
pub fn lock<T>(mutex: &std::sync::Mutex<T>) -> std::sync::MutexGuard<'_, T> {
    mutex
        .lock()
        .unwrap_or_else(std::sync::PoisonError::into_inner)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn excerpts_are_one_short_line() {
        assert_eq!(excerpt(" a\n  b ", 5), "a b");
        assert_eq!(excerpt("éééééé", 5), "éééé…");
    }

    #[test]
    fn folding_equates_composed_and_decomposed_letters() {
        assert_eq!(
            fold("CAFE\u{301} \u{1112}\u{1161}\u{11ab}"),
            fold("café 한")
        );
        assert_ne!(fold("cafe"), fold("café"));
    }

    #[test]
    fn a_quote_is_found_in_any_typography() {
        assert_eq!(find("it's  [a]", "It’s\n[a]").len(), 1);
    }

    #[test]
    fn nouns_agree_with_their_number() {
        assert_eq!(
            [count(1, "guess"), count(2, "guess"), count(0, "item")],
            ["1 guess", "2 guesses", "0 items"]
        );
    }
}
