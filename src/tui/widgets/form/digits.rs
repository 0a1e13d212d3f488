//! Picks an option with digits.
//!
//! A digit stands for the option in that place, unless options are numbers themselves. Then the
//! keys pick the one that they spell, at once, and a further key can still lengthen it: `1` picks
//! 1, and `0` makes it 10.

use super::{Form, row::Control};
use crate::{schema::Choice, text::fold, tui::layer::Input};

/// The most options that can each have a digit. In a longer list, digits may filter.
pub const SHORT_LIST: usize = 9;

/// The number that a label is, or begins with as "4 stars" does, as it would be entered.
pub fn number_in(label: &str) -> Option<String> {
    let word = label.trim().split([' ', ':', ')', '=']).next()?;
    let number = plain_sign(word.trim_end_matches('.'));

    let digits = number.strip_prefix('-').unwrap_or(&number);
    let is_number = has_digit(digits) && digits.chars().all(|c| c.is_ascii_digit() || c == '.');
    is_number.then_some(number)
}

/// Whether a filter keeps `option`. A number is found by its start alone, so that 1 finds neither
/// -1 nor 21.
pub(super) fn matches_filter(option: &Choice, filter: &str) -> bool {
    let label = fold(&option.label);
    let is_numeric = filter.starts_with(begins_number);

    if is_numeric && number_in(&label).is_some() {
        return plain_sign(&label).starts_with(&plain_sign(filter));
    }
    label.contains(filter)
}

/// Without a plus, and with the keyboard's minus.
fn plain_sign(text: &str) -> String {
    text.trim_start_matches('+').replace('−', "-")
}

/// The label as keys would spell it.
fn spelling(option: &Choice) -> String {
    plain_sign(&fold(&option.label))
}

fn has_digit(text: &str) -> bool {
    text.contains(|c: char| c.is_ascii_digit())
}

fn begins_number(key: char) -> bool {
    key.is_ascii_digit() || "+-−.".contains(key)
}

impl Form {
    /// The focused row's options that are numbers, each with its number.
    fn numeric_options(&self) -> impl Iterator<Item = (String, &Choice)> {
        self.focused_options()
            .iter()
            .filter_map(|option| Some((number_in(&option.label)?, option)))
    }

    pub(super) fn has_numeric_options(&self) -> bool {
        self.numeric_options().next().is_some()
    }

    /// The options that a digit picks by their place, each with that digit.
    pub(super) fn digit_shortcuts(&self) -> Vec<(char, &Choice)> {
        if self.digits_are_filter() {
            return Vec::new();
        }

        let is_free = |digit: char| {
            self.numeric_options()
                .all(|(number, _)| !number.starts_with(digit))
        };
        ('1'..='9')
            .zip(self.offered_options())
            .filter(|(digit, option)| number_in(&option.label).is_none() && is_free(*digit))
            .collect()
    }

    fn digits_are_filter(&self) -> bool {
        let options = self.focused_options();
        let is_long_with_digits =
            options.len() > SHORT_LIST && options.iter().any(|option| has_digit(&option.label));
        is_long_with_digits || (self.edit.is_some() && self.has_numeric_options())
    }

    /// Returns whether it has taken `key`. `last_number` is what the keys just before it picked.
    pub(super) fn pick_by_key(
        &mut self,
        key: char,
        input: &Input,
        last_number: Option<String>,
    ) -> bool {
        if let Some(number) = last_number {
            // A comma tells 1 and 2 from 12.
            if self.lengthen_number(&number, key) || key == ',' {
                return true;
            }
        }

        let shortcuts = self.digit_shortcuts();
        if let Some((_, option)) = shortcuts.into_iter().find(|(digit, _)| *digit == key) {
            let option = option.clone();
            self.pick(&option);
            return true;
        }

        self.has_numeric_options() && self.continue_spelling(key, input)
    }

    /// Returns whether some option starts with `number` and then `key`.
    fn lengthen_number(&mut self, number: &str, key: char) -> bool {
        let longer = format!("{number}{key}").to_lowercase();
        let is_known = self
            .numeric_options()
            .any(|(_, option)| spelling(option).starts_with(&longer));
        if !is_known {
            return false;
        }

        // The shorter number was not meant, and where several can be ticked its tick would stay.
        if matches!(self.focused_control(), Some(Control::PickMany(_))) {
            self.undo();
        }
        self.pick_or_filter(&longer);
        true
    }

    fn continue_spelling(&mut self, key: char, input: &Input) -> bool {
        // What spells nothing gives way to a new number.
        let starts_over = self.edit.is_none() || self.offered_options().is_empty();
        if starts_over && begins_number(key) {
            self.pick_or_filter(&key.to_string());
            return true;
        }

        let Some(edit) = &mut self.edit else {
            return false;
        };
        edit.editor.handle(input);
        let text = edit.editor.text();
        self.pick_or_filter(&text);
        true
    }

    /// Picks the one option that `text` spells, or else filters the options by it.
    fn pick_or_filter(&mut self, text: &str) {
        let entered = plain_sign(&fold(text));
        let found: Vec<Choice> = self
            .numeric_options()
            .filter(|(number, option)| *number == entered || spelling(option) == entered)
            .map(|(_, option)| option.clone())
            .collect();

        if let [option] = &found[..] {
            self.pick(option);
            self.last_number = Some(plain_sign(text));
        } else {
            self.begin_edit(text);
        }
    }
}
