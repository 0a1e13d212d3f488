//! Matches text as people mean it: whatever its case and typography, or despite a typo.

use std::ops::Range;

use indexmap::IndexSet;
use regex::RegexBuilder;
use unicode_normalization::UnicodeNormalization;

use super::display::excerpt;

/// The characters in each of these stand for one another in a quotation.
const INTERCHANGEABLE: [&str; 3] = ["'‘’", "\"“”", "-–—"];

/// A name with more than this Jaro-Winkler similarity to a known one may be a typo for it.
const TYPO_SIMILARITY: f64 = 0.8;
/// So may one that is a single edit away, if the known name is at least this long.
const MIN_LENGTH_FOR_EDIT: usize = 3;
/// How many characters of the known names a suggestion lists.
const LISTED_CHARACTERS: usize = 240;

/// `text` without the differences that people do not mean: case, spacing, and whether an accent is
/// a character of its own.
pub fn fold(text: &str) -> String {
    let words: Vec<&str> = text.split_whitespace().collect();
    let lower = words.join(" ").to_lowercase();

    if lower.is_ascii() {
        return lower;
    }
    lower.nfc().collect()
}

/// Where `quote` is in `text`, whatever the case, the spacing, and the style of quotation marks and
/// dashes.
pub fn find_quote(quote: &str, text: &str) -> Vec<Range<usize>> {
    let words: Vec<String> = quote
        .split_whitespace()
        .map(|word| word.chars().map(pattern_for).collect())
        .collect();
    if words.is_empty() {
        return Vec::new();
    }

    let pattern = words.join(r"\s+");
    let Ok(regex) = RegexBuilder::new(&pattern).case_insensitive(true).build() else {
        // Every character is escaped, so only the size can be at fault.
        tracing::warn!(bytes = quote.len(), "a quotation is too long to look for");
        return Vec::new();
    };
    regex.find_iter(text).map(|found| found.range()).collect()
}

fn pattern_for(character: char) -> String {
    match INTERCHANGEABLE.iter().find(|set| set.contains(character)) {
        Some(set) => format!("[{set}]"),
        None => regex::escape(&character.to_string()),
    }
}

/// The end of a sentence about an unknown name: the nearest known one, or else the choices.
pub fn suggest(unknown: &str, known: impl IntoIterator<Item = impl AsRef<str>>) -> String {
    let known: IndexSet<String> = known
        .into_iter()
        .map(|name| name.as_ref().to_owned())
        .collect();
    if known.is_empty() {
        return "; there are none yet".to_owned();
    }

    if let Some(name) = nearest(unknown, known.iter().map(String::as_str)) {
        return format!("; did you mean `{name}`?");
    }
    let choices = Vec::from_iter(known).join(", ");
    format!("; use one of: {}", excerpt(&choices, LISTED_CHARACTERS))
}

/// The known name that `unknown` may be a typo for.
pub fn nearest<'a>(unknown: &str, known: impl Iterator<Item = &'a str>) -> Option<&'a str> {
    let lower = unknown.to_lowercase();
    let similarity = |name: &str| strsim::jaro_winkler(&lower, &name.to_lowercase());
    let is_one_edit_away =
        |name: &str| name.len() >= MIN_LENGTH_FOR_EDIT && strsim::osa_distance(unknown, name) == 1;

    known
        .filter(|name| similarity(name) > TYPO_SIMILARITY || is_one_edit_away(name))
        .max_by(|a, b| similarity(a).total_cmp(&similarity(b)))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn folding_equates_composed_and_decomposed_letters() {
        let decomposed = "CAFE\u{301} \u{1112}\u{1161}\u{11ab}";
        assert_eq!(fold(decomposed), fold("café 한"));
    }

    #[test]
    fn folding_keeps_accents() {
        assert_ne!(fold("cafe"), fold("café"));
    }

    #[test]
    fn a_quote_is_found_in_any_typography() {
        assert_eq!(find_quote("it's  [a]", "It’s\n[a]").len(), 1);
    }
}
