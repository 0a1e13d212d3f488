//! The keys with which a reviewer takes one of the answers for a field.
//!
//! They are digits, unless a digit could be meant as a value. Then they are letters, and typing a number
//! takes the answer that has it.

use std::ops::RangeInclusive;

use serde_json::Value;

use crate::{
    schema::{Kind, Path, Shape},
    text::json,
    tui::widgets::form::number_in,
};

pub struct ColumnKeys {
    are_letters: bool,
    /// For each field, each answer's value where that is a number.
    numbers: Vec<Vec<Option<String>>>,
    /// The start of a number, while it is being typed.
    typed: String,
}

pub enum Pressed {
    /// If it `may_go_on`, the next key can still make it a longer number.
    Column {
        column: usize,
        may_go_on: bool,
    },
    NotGiven(String),
    Nothing,
}

impl ColumnKeys {
    pub fn new(fields: &[(Path, &Shape)], answers: &[&Value]) -> Self {
        let given = |(path, shape): &(Path, &Shape)| -> Vec<Option<String>> {
            answers
                .iter()
                .map(|answer| number(shape, path.get(answer)?))
                .collect()
        };
        let numbers: Vec<Vec<Option<String>>> = fields.iter().map(given).collect();

        let is_a_columns_digit =
            |number: &String| number.parse().is_ok_and(|n: usize| n <= answers.len());
        let could_mislead = |given: &Vec<Option<String>>| {
            given.iter().any(|number| *number != given[0])
                && given.iter().flatten().any(is_a_columns_digit)
        };
        let are_letters = fields.iter().any(|(_, shape)| has_numbered_labels(shape))
            || numbers.iter().any(could_mislead);

        Self {
            are_letters,
            numbers,
            typed: String::new(),
        }
    }

    pub fn are_letters(&self) -> bool {
        self.are_letters
    }

    fn all(&self) -> RangeInclusive<char> {
        if self.are_letters {
            'a'..='z'
        } else {
            '1'..='9'
        }
    }

    pub fn of(&self, column: usize) -> char {
        self.all().nth(column).unwrap_or(' ')
    }

    pub fn end_number(&mut self) {
        self.typed.clear();
    }

    pub fn press(&mut self, key: char, field: usize) -> Pressed {
        let given = self.numbers.get(field).map_or(&[][..], Vec::as_slice);
        let mut typed = std::mem::take(&mut self.typed);
        let had_begun = !typed.is_empty();

        typed.push(key);
        let goes_on = had_begun
            && given
                .iter()
                .flatten()
                .any(|number| number.starts_with(&typed));
        if !goes_on {
            if let Some(column) = self.all().take(given.len()).position(|own| own == key) {
                return Pressed::Column {
                    column,
                    may_go_on: false,
                };
            }
            if given.iter().all(Option::is_none) {
                return Pressed::Nothing;
            }
            typed = key.to_string();
        }

        let may_go_on = given
            .iter()
            .flatten()
            .any(|number| number.starts_with(&typed) && *number != typed);
        if may_go_on {
            self.typed.clone_from(&typed);
        }
        match given
            .iter()
            .position(|number| number.as_ref() == Some(&typed))
        {
            Some(column) => Pressed::Column { column, may_go_on },
            None if may_go_on => Pressed::Nothing,
            None => Pressed::NotGiven(typed),
        }
    }
}

fn has_numbered_labels(shape: &Shape) -> bool {
    matches!(&shape.kind, Kind::One(options) if options.iter().any(|option| number_in(&option.label).is_some()))
}

/// The number that a person would type for `value`.
fn number(shape: &Shape, value: &Value) -> Option<String> {
    match &shape.kind {
        Kind::One(options) => number_in(
            &options
                .iter()
                .find(|option| json::same(&option.value, value))?
                .label,
        ),
        _ => value.is_number().then(|| json::canonical(value)),
    }
}
