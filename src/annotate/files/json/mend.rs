//! Turns what Python and JavaScript write into valid JSON, as it streams by.
//!
//! Python writes `NaN` and `Infinity`. Both write half of an emoji as an escape, where a text was
//! cut between the two halves.

use std::{
    collections::VecDeque,
    io::{self, BufRead, Read},
};

use crate::annotate::files::Remark;

const NAN: Remark = Remark {
    noun: "value",
    sentence: "Read NaN as null in {}",
};
const INFINITY: Remark = Remark {
    noun: "value",
    sentence: "Read Infinity as text in {}, since JSON has no such number",
};
const HALF_EMOJI: Remark = Remark {
    noun: "place",
    sentence: "Replaced half an emoji with � in {}",
};

/// Each word that is no JSON, with what takes its place.
const WORDS: [(&[u8], &[u8], Remark); 3] = [
    (b"NaN", b"null", NAN),
    (b"Infinity", b"\"Infinity\"", INFINITY),
    (b"-Infinity", b"\"-Infinity\"", INFINITY),
];
/// The length of `\u` and four digits.
const ESCAPE_LENGTH: usize = 6;
/// The most bytes that one step looks at, which is a pair of escapes.
const LOOKAHEAD: usize = 2 * ESCAPE_LENGTH;

/// A reader of mended JSON that says nothing of it.
pub fn mended(text: impl BufRead) -> impl Read {
    Mender::new(text, |_, _| {})
}

/// A reader of mended JSON. `report` is told of each mend, with its line.
pub struct Mender<R, F> {
    text: R,
    report: F,
    /// What has been taken from `text`, and not looked at yet.
    input: Vec<u8>,
    output: VecDeque<u8>,
    is_in_string: bool,
    line: u64,
}

impl<R: BufRead, F: Fn(Remark, u64)> Mender<R, F> {
    pub fn new(text: R, report: F) -> Self {
        Self {
            text,
            report,
            input: Vec::new(),
            output: VecDeque::new(),
            is_in_string: false,
            line: 1,
        }
    }

    /// Mends one more block of the text. Returns whether there may be another.
    fn advance(&mut self) -> io::Result<bool> {
        let mut input = std::mem::take(&mut self.input);
        let block = self.text.fill_buf()?;
        let length = block.len();
        input.extend_from_slice(block);
        self.text.consume(length);

        let has_more = length > 0;
        let held_back = if has_more { LOOKAHEAD } else { 0 };
        let mut position = 0;
        while position + held_back < input.len() {
            position += self.step(&input[position..]);
        }

        input.drain(..position);
        self.input = input;
        Ok(has_more)
    }

    /// Copies or replaces the start of `rest`, and returns how long that was.
    fn step(&mut self, rest: &[u8]) -> usize {
        match rest[0] {
            b'"' => self.is_in_string = !self.is_in_string,
            b'\n' => self.line += 1,
            b'\\' if self.is_in_string => return self.step_over_escape(rest),
            b'N' | b'I' | b'-' if !self.is_in_string => {
                let word = WORDS.iter().find(|(word, ..)| rest.starts_with(word));
                if let Some((word, replacement, remark)) = word {
                    self.replace(replacement, *remark);
                    return word.len();
                }
            }
            _ => {}
        }

        self.output.push_back(rest[0]);
        1
    }

    fn step_over_escape(&mut self, rest: &[u8]) -> usize {
        let next_unit = rest.get(ESCAPE_LENGTH..).and_then(escaped_unit);

        let length = match (escaped_unit(rest), next_unit) {
            (Some(0xd800..=0xdbff), Some(0xdc00..=0xdfff)) => 2 * ESCAPE_LENGTH,
            (Some(0xd800..=0xdfff), _) => {
                self.replace(br"\ufffd", HALF_EMOJI);
                return ESCAPE_LENGTH;
            }
            _ => rest.len().min(2),
        };

        self.output.extend(&rest[..length]);
        length
    }

    fn replace(&mut self, replacement: &[u8], remark: Remark) {
        self.output.extend(replacement);
        (self.report)(remark, self.line);
    }
}

impl<R: BufRead, F: Fn(Remark, u64)> Read for Mender<R, F> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while self.output.is_empty() && self.advance()? {}
        self.output.read(buffer)
    }
}

/// The UTF-16 unit of the escape that `text` begins with, if it does.
fn escaped_unit(text: &[u8]) -> Option<u16> {
    let digits = text.get(..ESCAPE_LENGTH)?.strip_prefix(br"\u")?;
    u16::from_str_radix(str::from_utf8(digits).ok()?, 16).ok()
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Read a byte at a time, so that every token lies across blocks.
    fn mend(text: &str) -> String {
        let text = io::BufReader::with_capacity(1, text.as_bytes());
        io::read_to_string(mended(text)).unwrap()
    }

    #[test]
    fn words_are_replaced_only_outside_strings() {
        assert_eq!(
            mend(r#"[NaN, "NaN \" NaN", -Infinity, -1]"#),
            r#"[null, "NaN \" NaN", "-Infinity", -1]"#
        );
    }

    #[test]
    fn only_a_lone_half_is_replaced() {
        assert_eq!(
            mend(r#""\ud83d\ud83d\ude00\ude00 \\ud83d""#),
            r#""\ufffd\ud83d\ude00\ufffd \\ud83d""#
        );
    }
}
