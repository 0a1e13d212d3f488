//! The keys with which a reviewer takes one of the answers for a field.
//!
//! They are digits, unless a digit could be meant as a value. Then they are letters, and typing a
//! number takes the answer that has it.

use std::ops::RangeInclusive;

use serde_json::Value;

use crate::{
    schema::{Path, Shape, ShapeKind},
    text::json,
    tui::widgets::form::number_in,
};

/// Each column's value for one field, where that is a number.
type Numbers = Vec<Option<String>>;

/// Turns keys into columns.
pub struct ColumnKeys {
    are_letters: bool,
    numbers_by_field: Vec<Numbers>,
    /// The start of a number, while it is being entered.
    entered: String,
}

/// What a key comes to.
pub enum KeyOutcome {
    /// If it `may_go_on`, the next key can still make it a longer number.
    Column {
        column: usize,
        may_go_on: bool,
    },
    /// No answer has this number.
    NotGiven(String),
    Nothing,
}

impl ColumnKeys {
    pub fn new(fields: &[(Path, &Shape)], answers: &[&Value]) -> Self {
        let mut numbers_by_field: Vec<Numbers> = Vec::new();
        for (path, shape) in fields {
            let numbers = answers
                .iter()
                .map(|answer| number(shape, path.get(answer)?));
            numbers_by_field.push(numbers.collect());
        }

        let are_letters = fields.iter().any(|(_, shape)| has_numbered_labels(shape))
            || numbers_by_field
                .iter()
                .any(|numbers| could_be_mistaken(numbers));

        Self {
            are_letters,
            numbers_by_field,
            entered: String::new(),
        }
    }

    /// What such a key is called.
    pub fn noun(&self) -> &'static str {
        if self.are_letters { "letter" } else { "digit" }
    }

    fn all(&self) -> RangeInclusive<char> {
        if self.are_letters {
            'a'..='z'
        } else {
            '1'..='9'
        }
    }

    pub fn key_of(&self, column: usize) -> char {
        self.all().nth(column).unwrap_or(' ')
    }

    pub fn end_number(&mut self) {
        self.entered.clear();
    }

    pub fn press(&mut self, key: char, field: usize) -> KeyOutcome {
        let numbers = self
            .numbers_by_field
            .get(field)
            .map_or(&[][..], Vec::as_slice);
        let given = || numbers.iter().filter_map(Option::as_deref);

        let mut entered = std::mem::take(&mut self.entered);
        let had_begun = !entered.is_empty();
        entered.push(key);

        let continues_number = had_begun && given().any(|number| number.starts_with(&entered));
        if !continues_number {
            if let Some(column) = self.all().take(numbers.len()).position(|own| own == key) {
                return KeyOutcome::Column {
                    column,
                    may_go_on: false,
                };
            }
            if given().next().is_none() {
                return KeyOutcome::Nothing;
            }
            entered = key.to_string();
        }

        let may_go_on = given().any(|number| number.starts_with(&entered) && number != entered);
        if may_go_on {
            self.entered.clone_from(&entered);
        }

        match numbers
            .iter()
            .position(|number| number.as_ref() == Some(&entered))
        {
            Some(column) => KeyOutcome::Column { column, may_go_on },
            None if may_go_on => KeyOutcome::Nothing,
            None => KeyOutcome::NotGiven(entered),
        }
    }
}

/// Whether the answers differ, and one of them is also the digit of a column.
fn could_be_mistaken(numbers: &[Option<String>]) -> bool {
    let differ = numbers.iter().any(|number| Some(number) != numbers.first());
    let is_column_digit = |number: &str| number.parse().is_ok_and(|n: usize| n <= numbers.len());

    differ
        && numbers
            .iter()
            .filter_map(Option::as_deref)
            .any(is_column_digit)
}

fn has_numbered_labels(shape: &Shape) -> bool {
    let ShapeKind::One(options) = &shape.kind else {
        return false;
    };
    options
        .iter()
        .any(|option| number_in(&option.label).is_some())
}

/// The number that a person would type for `value`.
fn number(shape: &Shape, value: &Value) -> Option<String> {
    let ShapeKind::One(options) = &shape.kind else {
        return value.is_number().then(|| json::canonical(value));
    };

    let option = options
        .iter()
        .find(|option| json::same(&option.value, value))?;
    number_in(&option.label)
}
