//! Finds the words in which long texts differ, so that a reviewer need not.

use std::{
    ops::Range,
    time::{Duration, Instant},
};

use serde_json::Value;
use similar::{Algorithm, DiffTag};
use unicode_segmentation::UnicodeSegmentation;

use crate::text::{json::plain, safe};

/// A shorter text is taken in at a glance.
const LONG_TEXT_BYTES: usize = 24;

/// A text, with the words that some other answer does not have there.
pub struct MarkedText {
    pub text: String,
    pub marks: Vec<Range<usize>>,
}

/// One for each of the `values`, or none unless they are long texts or flat objects that have one.
/// After the `deadline`, more than the differing words may be marked.
pub fn marked_texts(values: &[Option<Value>], deadline: Instant) -> Vec<MarkedText> {
    let texts: Option<Vec<String>> = values.iter().map(|value| as_text(value.as_ref())).collect();
    let Some(texts) = texts.filter(|_| values.iter().flatten().any(has_long_text)) else {
        return Vec::new();
    };

    let marked = |text: &String| {
        let others = texts
            .iter()
            .filter(|other| *other != text && !other.is_empty());
        MarkedText {
            marks: differing_words(text, others, deadline),
            text: text.clone(),
        }
    };
    texts.iter().map(marked).collect()
}

/// When all of a case's texts must have been compared.
pub fn deadline() -> Instant {
    Instant::now() + Duration::from_millis(200)
}

fn has_long_text(value: &Value) -> bool {
    match value {
        Value::String(text) => text.len() >= LONG_TEXT_BYTES,
        Value::Object(members) => members.values().any(has_long_text),
        _ => false,
    }
}

fn as_text(value: Option<&Value>) -> Option<String> {
    let text = match value {
        None => String::new(),
        Some(Value::String(text)) => text.clone(),
        Some(Value::Object(members)) if !members.values().any(Value::is_object) => {
            let lines = members
                .iter()
                .map(|(name, value)| format!("{name}: {}", plain(value)));
            Vec::from_iter(lines).join("\n")
        }
        Some(_) => return None,
    };
    Some(safe::clean(&text).into_owned())
}

fn differing_words<'a>(
    text: &str,
    others: impl Iterator<Item = &'a String>,
    deadline: Instant,
) -> Vec<Range<usize>> {
    let words: Vec<&str> = text.split_word_bounds().collect();
    let mut differs = vec![false; words.len()];

    for other in others {
        let other_words: Vec<&str> = other.split_word_bounds().collect();
        let changes = similar::capture_diff_slices_deadline(
            Algorithm::Myers,
            &words,
            &other_words,
            Some(deadline),
        );

        for change in changes
            .iter()
            .filter(|change| change.tag() != DiffTag::Equal)
        {
            differs[change.old_range()].fill(true);
        }
    }

    let places = text
        .split_word_bound_indices()
        .map(|(start, word)| start..start + word.len());
    places
        .zip(differs)
        .filter_map(|(place, differs)| differs.then_some(place))
        .collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn marked_words(texts: [&str; 2]) -> Vec<Vec<String>> {
        let marked = marked_texts(&texts.map(|text| Some(text.into())), deadline());
        let words = |MarkedText { text, marks }| {
            marks
                .into_iter()
                .map(|mark| text[mark].to_owned())
                .collect()
        };
        marked.into_iter().map(words).collect()
    }

    #[test]
    fn only_the_words_that_differ_are_marked() {
        let texts = [
            "The kettle leaks at the lid.",
            "The kettle leaks at the spout.",
        ];
        assert_eq!(marked_words(texts), [["lid"], ["spout"]]);
    }

    #[test]
    fn short_texts_are_left_as_they_are() {
        assert!(marked_words(["the lid", "the spout"]).is_empty());
    }
}
