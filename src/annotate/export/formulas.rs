//! Keeps a spreadsheet from running a table's text as a formula.
//!
//! Such text is *guarded* with a leading apostrophe. Reading an export back takes one off, so a
//! text that only looks guarded gets one too.

use std::borrow::Cow;

/// A number with a sign is left as it is, since it does nothing.
pub fn guard(text: &str) -> Cow<'_, str> {
    let is_risky = begins_like_formula(text) && !is_plain_number(text);

    if is_risky || looks_guarded(text) {
        format!("'{text}").into()
    } else {
        text.into()
    }
}

pub fn unguard(text: &str) -> &str {
    if looks_guarded(text) {
        &text[1..]
    } else {
        text
    }
}

fn begins_like_formula(text: &str) -> bool {
    text.trim_start().starts_with(['=', '+', '-', '@'])
}

/// Such as `-5`, `+1.5`, `-0,5` or `-2e3`.
fn is_plain_number(text: &str) -> bool {
    let digits = text.strip_prefix(['+', '-']).unwrap_or(text);
    let begins_as_number = digits.starts_with(|first: char| first.is_ascii_digit() || first == '.');

    begins_as_number && digits.replacen(',', ".", 1).parse::<f64>().is_ok()
}

fn looks_guarded(text: &str) -> bool {
    text.starts_with('\'') && begins_like_formula(text.trim_start_matches('\''))
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    #[test]
    fn a_number_is_left_alone_and_a_sum_is_not() {
        assert_eq!(
            ["-5", "+1.5e3", "-1+1", "-inf"].map(guard),
            ["-5", "+1.5e3", "'-1+1", "'-inf"]
        );
    }

    proptest! {
        #![proptest_config(crate::seeded(300))]

        #[test]
        fn any_text_comes_back(text in "['=+@ a1.-]{0,5}") {
            let guarded = guard(&text);
            prop_assert_eq!(unguard(&guarded), &text);
        }
    }
}
