//! Keeps other people's text from acting on a terminal.

use std::{borrow::Cow, iter::Peekable, ops::RangeInclusive, str::Chars};

const ESCAPE: char = '\x1b';
const NEXT_LINE: char = '\u{85}';
const LINE_SEPARATOR: char = '\u{2028}';
const PARAGRAPH_SEPARATOR: char = '\u{2029}';

/// `text` without escape sequences, control characters or direction overrides. Line feeds and tabs
/// stay, and any other line end becomes a line feed.
pub fn clean(text: &str) -> Cow<'_, str> {
    if !text.chars().any(acts_on_terminal) {
        return Cow::Borrowed(text);
    }

    let mut cleaned = String::with_capacity(text.len());
    let mut chars = text.chars().peekable();
    while let Some(next) = chars.next() {
        match next {
            ESCAPE => skip_escape_sequence(&mut chars),
            '\r' if chars.peek() == Some(&'\n') => {}
            '\r' | NEXT_LINE | LINE_SEPARATOR | PARAGRAPH_SEPARATOR => cleaned.push('\n'),
            _ if acts_on_terminal(next) => {}
            _ => cleaned.push(next),
        }
    }
    Cow::Owned(cleaned)
}

/// `text` with what [`clean`] would drop spelled out, for places where nothing may be hidden.
pub fn spelled_out(text: &str) -> String {
    let mut spelled = String::with_capacity(text.len());

    for character in text.chars() {
        if acts_on_terminal(character) {
            spelled.push_str(&format!("\\u{:04x}", u32::from(character)));
        } else {
            spelled.push(character);
        }
    }
    spelled
}

fn acts_on_terminal(character: char) -> bool {
    match character {
        '\n' | '\t' => false,
        LINE_SEPARATOR | PARAGRAPH_SEPARATOR => true,
        // These change the direction of the text that follows.
        '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}' => true,
        _ => character.is_control(),
    }
}

/// Skips what follows an escape character, by the forms in ECMA-48. No sequence runs past its line,
/// so an unfinished one cannot hide much.
fn skip_escape_sequence(chars: &mut Peekable<Chars>) {
    match next_in(chars, ' '..='~') {
        // A control sequence, such as a colour: parameters, and then one final character.
        Some('[') => {
            while next_in(chars, ' '..='?').is_some() {}
            next_in(chars, '@'..='~');
        }
        // A control string, such as a window's title, which a control character ends.
        Some(']' | 'P' | 'X' | '^' | '_') => {
            while chars.next_if(|next| !next.is_control()).is_some() {}
        }
        // A sequence with one more character, such as a choice of character set.
        Some(' '..='/') => {
            next_in(chars, '0'..='~');
        }
        _ => {}
    }
}

fn next_in(chars: &mut Peekable<Chars>, range: RangeInclusive<char>) -> Option<char> {
    chars.next_if(|next| range.contains(next))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sequences_go_and_text_stays() {
        for (sent, shown) in [
            ("a\x1b[31;1mred\x1b[0m", "ared"),
            ("\x1b]52;c;aGk=\x07x", "x"),
            ("\x1b]0;title\x1b\\x", "x"),
            ("\x1b]0;never ends\nnext", "\nnext"),
            ("a\r\nb\rc\td", "a\nb\nc\td"),
            ("\u{9b}2J\u{202e}é\0", "2Jé"),
        ] {
            assert_eq!(clean(sent), shown);
        }
    }

    #[test]
    fn nothing_is_hidden_when_spelled_out() {
        assert_eq!(spelled_out("rm\x1b[2K"), "rm\\u001b[2K");
    }
}
