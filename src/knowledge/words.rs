//! Cuts a document into passages, and a text into the terms that it is found by.

use std::collections::HashMap;

use unicode_segmentation::UnicodeSegmentation;

const PASSAGE: usize = 1200;
const LONGEST_TERM: usize = 64;
/// English words that would make every question match every passage.
const COMMON: &str = "a an and are as at be by can do does for from has have how i in is it of on or that the this to was what when where which who why with you";

/// Whole sentences, up to about a screenful each.
pub fn passages(text: &str) -> Vec<String> {
    let mut passages = vec![String::new()];
    for sentence in text.split_sentence_bounds() {
        let pieces: Vec<&str> = if sentence.len() > PASSAGE {
            sentence.split_word_bounds().collect()
        } else {
            vec![sentence]
        };
        for piece in pieces {
            match passages
                .last_mut()
                .filter(|last| last.len() + piece.len() <= PASSAGE)
            {
                Some(last) => last.push_str(piece),
                None => passages.push(piece.to_owned()),
            }
        }
    }
    passages
        .iter()
        .map(|passage| passage.trim().to_owned())
        .filter(|passage| !passage.is_empty())
        .collect()
}

/// Each term with how often it occurs. A plural counts as its singular.
pub fn terms(text: &str) -> HashMap<String, usize> {
    let mut terms = HashMap::new();
    for word in text
        .unicode_words()
        .filter(|word| word.len() <= LONGEST_TERM)
        .map(str::to_lowercase)
    {
        if !COMMON.split(' ').any(|common| common == word) {
            let singular = word.strip_suffix("'s").or(word
                .strip_suffix('s')
                .filter(|stem| stem.len() > 2 && !stem.ends_with('s')));
            *terms
                .entry(singular.unwrap_or(&word).to_owned())
                .or_default() += 1;
        }
    }
    terms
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
