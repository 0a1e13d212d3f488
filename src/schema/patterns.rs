//! Rewrites the patterns that JavaScript and Python take into the strict syntax of the validator.
//!
//! Both are lenient where the standard is not: `[\w-.]`, a bare `{`, or `\-`. Python also has forms
//! of its own, such as `\Z` and `(?P<name>…)`. Only the validator sees what is rewritten.

use std::collections::HashMap;

use serde_json::Value;

/// Keywords whose values are data, in which nothing is a pattern.
const DATA_KEYWORDS: [&str; 4] = ["const", "enum", "default", "examples"];
/// Keywords whose keys are names, and so are no keywords.
const NAMING_KEYWORDS: [&str; 4] = ["properties", "patternProperties", "$defs", "definitions"];
/// The letters that mean something after a backslash, in both syntaxes.
const ESCAPES: &str = "bBcdDfknprsStuUvwWxPa";
const ANY: &str = r"[\s\S]";

/// Each pattern that was rewritten, under what it became.
pub type Originals = HashMap<String, String>;

/// Rewrites every pattern in `schema`.
pub fn rewrite_all(schema: &mut Value, originals: &mut Originals) {
    match schema {
        Value::Array(parts) => parts
            .iter_mut()
            .for_each(|part| rewrite_all(part, originals)),
        Value::Object(keywords) => {
            for (keyword, value) in keywords {
                rewrite_keyword(keyword, value, originals);
            }
        }
        _ => {}
    }
}

fn rewrite_keyword(keyword: &str, value: &mut Value, originals: &mut Originals) {
    match value {
        _ if DATA_KEYWORDS.contains(&keyword) => {}
        Value::String(pattern) if keyword == "pattern" => {
            let strict = rewrite(pattern);
            if strict != *pattern {
                originals.insert(strict.clone(), std::mem::replace(pattern, strict));
            }
        }
        Value::Object(named) if NAMING_KEYWORDS.contains(&keyword) => {
            named
                .values_mut()
                .for_each(|part| rewrite_all(part, originals));
            if keyword == "patternProperties" {
                let members = std::mem::take(named).into_iter();
                *named = members
                    .map(|(pattern, part)| (rewrite(&pattern), part))
                    .collect();
            }
        }
        _ => rewrite_all(value, originals),
    }
}

fn rewrite(pattern: &str) -> String {
    let mut rewriter = Rewriter {
        rest: pattern,
        strict: String::new(),
        dot_matches_all: false,
        group_ends: Vec::new(),
    };

    while let Some(letter) = rewriter.next() {
        rewriter.step(letter);
    }
    rewriter.strict
}

struct Rewriter<'a> {
    rest: &'a str,
    strict: String,
    dot_matches_all: bool,
    /// For each group that is open, what is to close it.
    group_ends: Vec<&'static str>,
}

impl<'a> Rewriter<'a> {
    fn next(&mut self) -> Option<char> {
        let letter = self.rest.chars().next()?;
        self.rest = &self.rest[letter.len_utf8()..];
        Some(letter)
    }

    /// Passes over `start`, if the rest begins with it.
    fn skip(&mut self, start: &str) -> bool {
        let rest = self.rest.strip_prefix(start);
        self.rest = rest.unwrap_or(self.rest);
        rest.is_some()
    }

    /// Passes over `end`, and returns what came before it.
    fn until(&mut self, end: char) -> &'a str {
        let (before, after) = self.rest.split_once(end).unwrap_or((self.rest, ""));
        self.rest = after;
        before
    }

    fn step(&mut self, letter: char) {
        let written = match letter {
            '\\' => self.escape_outside_class(),
            '[' => self.class(),
            '(' => self.group(),
            ')' => self.group_ends.pop().unwrap_or(")").to_owned(),
            '{' => self.brace(),
            '.' if self.dot_matches_all => ANY.to_owned(),
            _ => letter.to_string(),
        };
        self.strict += &written;
    }

    /// A brace that begins no count stands for itself.
    fn brace(&mut self) -> String {
        let inside = self.rest.split_once('}').map(|(inside, _)| inside);
        let is_count = |inside: &&str| {
            let (least, most) = inside.split_once(',').unwrap_or((inside, ""));
            let digits = format!("{least}{most}");
            !digits.is_empty() && digits.bytes().all(|byte| byte.is_ascii_digit())
        };

        match inside.filter(is_count).map(|_| self.until('}')) {
            Some(count) if count.starts_with(',') => format!("{{0{count}}}"),
            Some(count) => format!("{{{count}}}"),
            None => r"\{".to_owned(),
        }
    }

    fn group(&mut self) -> String {
        if self.skip("?#") {
            self.until(')');
            return String::new();
        }
        if self.skip("?P=") {
            return format!(r"\k<{}>", self.until(')'));
        }
        if let Some(flags) = self.flags() {
            return flags;
        }

        // What is matched once and possessively is atomic.
        let is_atomic = self.skip("?>");
        self.group_ends.push(if is_atomic { "){1}+" } else { ")" });
        if is_atomic {
            "(?:".to_owned()
        } else if self.skip("?P<") {
            "(?<".to_owned()
        } else {
            "(".to_owned()
        }
    }

    /// Flags for the whole pattern, such as `(?is)`, without those that the validator lacks.
    fn flags(&mut self) -> Option<String> {
        let (flags, rest) = self.rest.strip_prefix('?')?.split_once(')')?;
        if flags.is_empty() || !flags.chars().all(|flag| "aiLmsux".contains(flag)) {
            return None;
        }
        self.rest = rest;
        self.dot_matches_all |= flags.contains('s');

        let kept: String = flags.chars().filter(|flag| "imx".contains(*flag)).collect();
        Some(if kept.is_empty() {
            kept
        } else {
            format!("(?{kept})")
        })
    }

    fn class(&mut self) -> String {
        let is_negated = self.skip("^");

        // In Python, a `]` that comes first is a member. In JavaScript it ends an empty class.
        let after_first = self.rest.strip_prefix(']');
        let is_closed_later = |rest: &str| {
            rest.split('[')
                .next()
                .is_some_and(|part| part.contains(']'))
        };
        if after_first.is_some_and(|rest| !is_closed_later(rest)) {
            self.next();
            return if is_negated { ANY } else { r"[^\s\S]" }.to_owned();
        }

        let mut members = Vec::from_iter(self.skip("]").then(|| r"\]".to_owned()));
        let mut end = "";
        while let Some(letter) = self.next() {
            match letter {
                ']' => {
                    end = "]";
                    break;
                }
                '\\' => members.push(self.escape()),
                _ => members.push(letter.to_string()),
            }
        }

        let start = if is_negated { "[^" } else { "[" };
        format!("{start}{}{end}", join_members(&members))
    }

    fn escape_outside_class(&mut self) -> String {
        if self.skip("A") {
            format!("(?<!{ANY})")
        } else if self.skip("Z") || self.skip("z") {
            format!("(?!{ANY})")
        } else {
            self.emoji_range().unwrap_or_else(|| self.escape())
        }
    }

    /// JavaScript writes a range of emoji as a first half, and a class of second halves.
    fn emoji_range(&mut self) -> Option<String> {
        let high = unit(self.rest.strip_prefix('u')?)?;
        let (range, rest) = self.rest.get(5..)?.strip_prefix(r"[\u")?.split_once(']')?;
        let (first, last) = range.split_once(r"-\u").filter(|_| range.len() == 11)?;

        let [first, last] = [pair(high, unit(first)?)?, pair(high, unit(last)?)?];
        self.rest = rest;
        Some(format!("[{first}-{last}]"))
    }

    /// What follows a backslash.
    fn escape(&mut self) -> String {
        if let Some(special) = self.emoji().or_else(|| self.octal()) {
            return special;
        }
        let Some(letter) = self.next() else {
            return r"\".to_owned();
        };

        match letter {
            'p' | 'P' | 'u' | 'x' if self.skip("{") => format!(r"\{letter}{{{}}}", self.until('}')),
            // The validator would take these for the edges of a word.
            '<' | '>' => letter.to_string(),
            // Python names a character so, which cannot be rewritten. The validator refuses it.
            'N' if self.rest.starts_with('{') => r"\N".to_owned(),
            _ if letter.is_ascii() && !letter.is_alphabetic() => format!(r"\{letter}"),
            _ if ESCAPES.contains(letter) => format!(r"\{letter}"),
            _ => letter.to_string(),
        }
    }

    /// Two halves are one character. One half stands for any character that has it.
    fn emoji(&mut self) -> Option<String> {
        let first =
            unit(self.rest.strip_prefix('u')?).filter(|unit| (0xd800..=0xdfff).contains(unit))?;
        self.rest = &self.rest[5..];

        let second = self.rest.strip_prefix(r"\u").and_then(unit);
        if let Some(whole) = second.and_then(|second| pair(first, second)) {
            self.rest = &self.rest[6..];
            return Some(whole.to_string());
        }

        let bound = if first < 0xdc00 {
            pair(first, 0xdc00)?
        } else {
            char::MAX
        };
        Some(bound.to_string())
    }

    /// Three digits are a character, where fewer would name a group.
    fn octal(&mut self) -> Option<String> {
        let digits = self
            .rest
            .get(..3)
            .filter(|digits| !digits.starts_with('+'))?;
        let code = u8::from_str_radix(digits, 8).ok()?;

        self.rest = &self.rest[3..];
        Some(format!(r"\x{code:02x}"))
    }
}

/// A hyphen beside a class such as `\w` makes no range, and stands for itself.
fn join_members(members: &[String]) -> String {
    let is_class = |index: Option<usize>| {
        let member = index.and_then(|index| members.get(index));
        member.is_some_and(|member| {
            [r"\d", r"\w", r"\s", r"\p"]
                .iter()
                .any(|class| member.to_lowercase().starts_with(class))
        })
    };

    let mut joined = String::new();
    for (index, member) in members.iter().enumerate() {
        if member == "-" && (is_class(index.checked_sub(1)) || is_class(Some(index + 1))) {
            joined.push('\\');
        }
        joined.push_str(member);
    }
    joined
}

/// The UTF-16 unit that four hexadecimal digits at the start of `text` stand for.
fn unit(text: &str) -> Option<u16> {
    u16::from_str_radix(text.get(..4)?, 16).ok()
}

fn pair(high: u16, low: u16) -> Option<char> {
    let whole = char::decode_utf16([high, low]).next()?.ok()?;
    (whole.len_utf16() == 2).then_some(whole)
}
