//! Cuts a document into passages, and a text into the terms that it is found by.

use std::collections::HashMap;

use unicode_segmentation::UnicodeSegmentation;

const PASSAGE_BYTES: usize = 1200;
const LONGEST_TERM: usize = 64;
const MAX_QUERY_TERMS: usize = 64;
/// English words that would make every question match every passage.
const STOP_WORDS: &str = "a an and are as at be by can do does for from has have how i in is it \
    of on or that the this to was what when where which who why with you";

/// Each term of a text, with how often it occurs.
pub type Terms = HashMap<String, usize>;

/// Whole sentences, up to about a screenful each.
pub fn passages(text: &str) -> Vec<String> {
    let mut passages: Vec<String> = Vec::new();
    for piece in text.split_sentence_bounds().flat_map(pieces) {
        match passages.last_mut() {
            Some(last) if last.len() + piece.len() <= PASSAGE_BYTES => last.push_str(piece),
            _ => passages.push(piece.to_owned()),
        }
    }

    passages
        .iter()
        .map(|passage| passage.trim().to_owned())
        .filter(|passage| !passage.is_empty())
        .collect()
}

/// A sentence stays whole, unless it is longer than a passage.
fn pieces(sentence: &str) -> Vec<&str> {
    if sentence.len() > PASSAGE_BYTES {
        sentence.split_word_bounds().collect()
    } else {
        vec![sentence]
    }
}

/// A plural counts as its singular.
pub fn terms(text: &str) -> Terms {
    let words = text
        .unicode_words()
        .filter(|word| word.len() <= LONGEST_TERM)
        .map(str::to_lowercase)
        .filter(|word| !STOP_WORDS.split(' ').any(|stop_word| stop_word == word));

    let mut terms = Terms::new();
    for word in words {
        *terms.entry(singular(&word).to_owned()).or_default() += 1;
    }
    terms
}

/// The terms to search by. Of a long query, those are its longest, which tend to be the rarest.
pub fn query_terms(query: &str) -> Vec<String> {
    let mut terms: Vec<String> = terms(query).into_keys().collect();
    terms.sort_by(|a, b| b.len().cmp(&a.len()).then(a.cmp(b)));
    terms.truncate(MAX_QUERY_TERMS);
    terms
}

fn singular(word: &str) -> &str {
    if let Some(owner) = word.strip_suffix("'s") {
        return owner;
    }

    match word.strip_suffix('s') {
        // Neither `gas` nor `glass` is a plural.
        Some(stem) if stem.len() > 2 && !stem.ends_with('s') => stem,
        _ => word,
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    proptest! {
        #![proptest_config(crate::seeded(40))]

        #[test]
        fn passages_hold_all_of_the_text(text in "[a-cé語 .\n]{0,3000}") {
            let squeezed = |text: &str| text.split_whitespace().collect::<String>();
            prop_assert_eq!(squeezed(&super::passages(&text).concat()), squeezed(&text));
        }
    }
}
