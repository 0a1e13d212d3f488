//! Reads a filter. What looks like a term but is none is refused, since it would match nothing.

use std::sync::Arc;

use anyhow::Result;

use super::{Filter, Term, Test};
use crate::{
    annotate::{cell, definition::Definition, status::Status},
    schema::{Shape, coerce},
    text::{fold, invalid, json::plain, suggest},
};

const MOST_TERMS: usize = 100;
const REMOVED: &str = "status:removed";
/// What an answer without fields is called.
const WHOLE_ANSWER: &str = "answer";

/// The tests that `has:` makes.
const POSSESSIONS: [(&str, Test); 4] = [
    ("note", Test::HasNote),
    ("flag", Test::HasFlag),
    ("guess", Test::HasGuess),
    ("gold", Test::HasGold),
];

/// One word of a filter, without its quotation marks and its minus sign.
#[derive(Default)]
struct Word {
    text: String,
    is_negated: bool,
    /// Whether it began with a quotation mark, which makes it plain text.
    is_quoted: bool,
}

impl Filter {
    pub fn parse(text: &str, definition: &Arc<Definition>) -> Result<Self> {
        let mut filter = Self::everything(definition);
        filter.text = text.trim().to_owned();

        let words = split(text)?;
        if words.len() > MOST_TERMS {
            return Err(invalid!("a filter can have at most {MOST_TERMS} words"));
        }

        for word in words {
            if word.text == REMOVED && !word.is_quoted {
                filter.is_for_removed = !word.is_negated;
                continue;
            }

            let test = test(&word, definition)
                .map_err(|problem| invalid!("the filter's `{}`: {problem}", word.text))?;
            filter.terms.push(Term {
                test,
                is_negated: word.is_negated,
            });
        }
        Ok(filter)
    }
}

/// Splits at spaces outside double quotes. An apostrophe is part of a word.
fn split(text: &str) -> Result<Vec<Word>> {
    let mut words = Vec::new();
    let mut word = Word::default();
    let mut is_in_quotes = false;

    for letter in text.chars() {
        let is_at_start = word.text.is_empty() && !word.is_quoted;
        match letter {
            '"' => {
                is_in_quotes = !is_in_quotes;
                word.is_quoted |= is_at_start;
            }
            '-' if is_at_start && !word.is_negated => word.is_negated = true,
            _ if letter.is_whitespace() && !is_in_quotes => words.push(std::mem::take(&mut word)),
            _ => word.text.push(letter),
        }
    }
    words.push(word);

    if is_in_quotes {
        return Err(invalid!(
            "the filter has a quote that never closes; close it"
        ));
    }
    if words
        .iter()
        .any(|word| word.is_negated && word.text.is_empty())
    {
        return Err(invalid!(
            "the filter has a `-` by itself; put it right before its word"
        ));
    }
    if words
        .iter()
        .any(|word| word.is_quoted && word.text.trim().is_empty())
    {
        return Err(invalid!(
            "the filter has quotes with nothing in them; take them out"
        ));
    }
    words.retain(|word| !word.text.trim().is_empty());
    Ok(words)
}

fn test(word: &Word, definition: &Definition) -> Result<Test> {
    let text = &word.text;
    if word.is_quoted {
        return Ok(Test::Word(fold(text)));
    }

    match text.split_once(':') {
        Some(("status", name)) => return status(name),
        Some(("has", name)) => return possession(name),
        Some(("by" | "for", "")) => return Err(invalid!("put a name right after the colon")),
        Some(("by", name)) => return Ok(Test::By(name.to_owned())),
        Some(("for", name)) => return Ok(Test::For(name.to_owned())),
        Some((start, _)) if strsim::osa_distance(&fold(start), "status") <= 1 => {
            return Err(invalid!(
                "write `status:`, or put the word in double quotes"
            ));
        }
        _ => {}
    }

    let Some((name, value)) = text.split_once('=') else {
        return Ok(match text.as_str() {
            "changed" => Test::Changed,
            _ => Test::Word(fold(text)),
        });
    };
    match name.strip_prefix("input.") {
        Some(column) => Ok(Test::Input {
            column: column.to_owned(),
            value: fold(value),
        }),
        None => result_test(name, value, &definition.schema.shape),
    }
}

fn status(name: &str) -> Result<Test> {
    if name == "settled" {
        return Ok(Test::Settled);
    }
    if let Some(status) = Status::ALL.into_iter().find(|status| status.word() == name) {
        return Ok(Test::Status(status));
    }

    let known = Status::ALL.map(Status::word).into_iter();
    let suggestion = suggest(name, known.chain(["settled", "removed"]));
    Err(invalid!("there is no such status{suggestion}"))
}

fn possession(name: &str) -> Result<Test> {
    if let Some((_, test)) = POSSESSIONS.iter().find(|(known, _)| *known == name) {
        return Ok(test.clone());
    }

    let suggestion = suggest(name, POSSESSIONS.map(|(known, _)| known));
    Err(invalid!("an item has no such thing{suggestion}"))
}

fn result_test(name: &str, value: &str, answer: &Shape) -> Result<Test> {
    let fields = answer.fields();
    let (field, shape) = match fields.get(name) {
        Some(field) => (name, &field.shape),
        None if name == WHOLE_ANSWER => ("", answer),
        None => {
            let names = fields.keys().map(String::as_str);
            let suggestion = suggest(name, names.chain(fields.is_empty().then_some(WHOLE_ANSWER)));
            return Err(invalid!(
                "the answer has no such field (for a column, write input.{name}; for plain text, \
                 put the word in double quotes){suggestion}"
            ));
        }
    };

    Ok(Test::Result {
        field: field.to_owned(),
        value: fold(&option_meant(shape, value)?),
    })
}

/// The value of the option that `value` names, if `shape` has options. Otherwise it is as it is.
fn option_meant(shape: &Shape, value: &str) -> Result<String> {
    let Some(options) = cell::options(shape) else {
        return Ok(value.to_owned());
    };

    match coerce::read_choice(options, value) {
        Some(option) => Ok(plain(&option)),
        None if value.is_empty() => Ok(String::new()),
        None => {
            let suggestion = suggest(value, options.iter().map(|option| plain(&option.value)));
            Err(invalid!("the field has no such option{suggestion}"))
        }
    }
}
