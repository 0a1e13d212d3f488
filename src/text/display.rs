//! Numbers and texts in the forms that messages show.

use std::time::Duration;

/// After this long, a diff settles for a result that is right but not the shortest.
const DIFF_TIMEOUT: Duration = Duration::from_millis(300);

/// `1 item`, `2 items`. A negative number counts as 0.
pub fn count(number: impl TryInto<u64>, noun: &str) -> String {
    match number.try_into().unwrap_or(0) {
        1 => format!("1 {noun}"),
        number => format!("{number} {}", plural(noun)),
    }
}

fn plural(noun: &str) -> String {
    if noun == "person" {
        "people".to_owned()
    } else if noun.ends_with('s') || noun.ends_with("ch") {
        format!("{noun}es")
    } else {
        format!("{noun}s")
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
    // Lazily, since the text may be far longer than the limit.
    let one_line = text
        .split_whitespace()
        .flat_map(|word| std::iter::once(' ').chain(word.chars()))
        .skip(1);

    let mut kept: Vec<char> = one_line.take(limit + 1).collect();
    if kept.len() > limit {
        kept.truncate(limit.saturating_sub(1));
        kept.push('…');
    }
    kept.into_iter().collect()
}

/// Names with commas between them, cut to the length that a message has room for.
pub fn listed(names: impl IntoIterator<Item = String>) -> String {
    const LISTED_CHARACTERS: usize = 200;

    excerpt(&Vec::from_iter(names).join(", "), LISTED_CHARACTERS)
}

/// What changed from `old` to `new`, as a unified diff. It is empty if nothing did.
pub fn diff(old: &str, new: &str, [old_name, new_name]: [&str; 2]) -> String {
    let changes = similar::TextDiff::configure()
        .timeout(DIFF_TIMEOUT)
        .diff_lines(old, new);

    changes
        .unified_diff()
        .missing_newline_hint(false)
        .header(old_name, new_name)
        .to_string()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_excerpt_is_one_line() {
        assert_eq!(excerpt(" a\n  b ", 5), "a b");
    }

    #[test]
    fn an_excerpt_is_cut_by_characters() {
        assert_eq!(excerpt("éééééé", 5), "éééé…");
    }

    #[test]
    fn nouns_agree_with_their_number() {
        assert_eq!(count(1, "guess"), "1 guess");
        assert_eq!(count(2, "guess"), "2 guesses");
        assert_eq!(count(0, "item"), "0 items");
    }
}
