//! Keeps other people's text from acting on a terminal.

use std::{borrow::Cow, iter::Peekable, str::Chars};

/// `text` without escape sequences, control characters or direction overrides. Line feeds and tabs stay.
pub fn clean(text: &str) -> Cow<'_, str> {
    if !text.chars().any(acts_on_terminal) {
        return Cow::Borrowed(text);
    }
    let mut cleaned = String::with_capacity(text.len());
    let mut chars = text.chars().peekable();
    while let Some(next) = chars.next() {
        match next {
            '\x1b' => skip_sequence(&mut chars),
            '\r' if chars.peek() == Some(&'\n') => {}
            '\r' | '\u{85}' | '\u{2028}' | '\u{2029}' => cleaned.push('\n'),
            _ if acts_on_terminal(next) => {}
            _ => cleaned.push(next),
        }
    }
    Cow::Owned(cleaned)
}

/// `text` with what [`clean`] would drop spelled out, for places where nothing may be hidden.
pub fn spelled_out(text: &str) -> String {
    let spell = |c: char| {
        if acts_on_terminal(c) {
            format!("\\u{:04x}", c as u32)
        } else {
            c.to_string()
        }
    };
    text.chars().map(spell).collect()
}

fn acts_on_terminal(c: char) -> bool {
    (c.is_control() && c != '\n' && c != '\t')
        || matches!(c, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
}

/// Drops the rest of a sequence. None runs past its line, so an unfinished one cannot hide much.
fn skip_sequence(chars: &mut Peekable<Chars>) {
    match chars.next_if(|c| (' '..='~').contains(c)) {
        Some('[') => {
            while chars.next_if(|c| (' '..='?').contains(c)).is_some() {}
            chars.next_if(|c| ('@'..='~').contains(c));
        }
        Some(']' | 'P' | 'X' | '^' | '_') => while chars.next_if(|c| !c.is_control()).is_some() {},
        Some(' '..='/') => drop(chars.next_if(|c| ('0'..='~').contains(c))),
        _ => {}
    }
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
