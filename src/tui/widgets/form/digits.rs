//! Picks an option with digits.
//!
//! A digit stands for the option in that place, unless options are numbers themselves. Then typing picks
//! the one that it spells, at once, and a further key can still lengthen it: `1` picks 1, and `0` makes it 10.

use super::{Edit, Form, Row, rows::Control};
use crate::{
    schema::Choice,
    text::fold,
    tui::{layer::Input, widgets::editor::Editor},
};

/// With more options than digits, typing filters them.
pub const SHORT_LIST: usize = 9;

/// The number that a label is, or begins with as "4 stars" does, as it would be typed.
pub fn number_in(label: &str) -> Option<String> {
    let word = label.trim().split([' ', ':', ')', '=']).next()?;
    let number = plain_sign(word.trim_end_matches('.'));

    let digits = number.strip_prefix('-').unwrap_or(&number);
    let is_number = digits.contains(|c: char| c.is_ascii_digit())
        && digits.chars().all(|c| c.is_ascii_digit() || c == '.');
    is_number.then_some(number)
}

/// Without a plus, and with the keyboard's minus.
fn plain_sign(text: &str) -> String {
    text.trim_start_matches('+').replace('−', "-")
}

/// Whether a filter keeps `option`. A number is found by its start alone, so that 1 finds neither -1 nor 21.
pub(super) fn matches(option: &Choice, filter: &str) -> bool {
    let label = fold(&option.label);
    let is_numeric = filter.starts_with(begins_number);

    if is_numeric && number_in(&label).is_some() {
        return plain_sign(&label).starts_with(&plain_sign(filter));
    }
    label.contains(filter)
}

fn begins_number(key: char) -> bool {
    key.is_ascii_digit() || "+-−.".contains(key)
}

impl Form {
    fn options(&self) -> &[Choice] {
        self.row().map(Row::options).unwrap_or_default()
    }

    fn numbers(&self) -> impl Iterator<Item = (String, &Choice)> {
        self.options()
            .iter()
            .filter_map(|option| Some((number_in(&option.label)?, option)))
    }

    pub(super) fn has_numbers(&self) -> bool {
        self.numbers().next().is_some()
    }

    /// The options that a digit picks by their place, each with that digit.
    pub(super) fn digits(&self) -> Vec<(char, &Choice)> {
        let options = self.options();
        let holds_digit = |option: &Choice| option.label.contains(|c: char| c.is_ascii_digit());

        let is_long = options.len() > SHORT_LIST;
        let digits_filter = (is_long && options.iter().any(holds_digit))
            || (self.edit.is_some() && self.has_numbers());
        if digits_filter {
            return Vec::new();
        }

        let is_free = |digit: char| self.numbers().all(|(number, _)| !number.starts_with(digit));
        let places = ('1'..='9').zip(self.offered());
        places
            .filter(|(digit, option)| number_in(&option.label).is_none() && is_free(*digit))
            .collect()
    }

    /// Returns whether it has taken `key`. `spelled` is the number that the keys just before it picked.
    pub(super) fn pick_by_key(
        &mut self,
        key: char,
        input: &Input,
        spelled: Option<String>,
    ) -> bool {
        if let Some(spelled) = spelled {
            let longer = format!("{spelled}{key}").to_lowercase();
            if self
                .numbers()
                .any(|(_, option)| plain_sign(&fold(&option.label)).starts_with(&longer))
            {
                self.take_back_tick();
                self.spell(longer);
                return true;
            }
            // Tells 1 and 2 from 12.
            if key == ',' {
                return true;
            }
        }

        let by_place = self.digits().into_iter().find(|(digit, _)| *digit == key);
        if let Some(option) = by_place.map(|(_, option)| option.clone()) {
            self.pick(&option);
            return true;
        }
        self.has_numbers() && self.go_on_spelling(key, input)
    }

    fn go_on_spelling(&mut self, key: char, input: &Input) -> bool {
        // What spells nothing gives way to a new number.
        let is_fresh = self.edit.is_none() || self.offered().is_empty();

        match &mut self.edit {
            _ if is_fresh && begins_number(key) => self.spell(key.to_string()),
            Some(edit) => {
                edit.editor.handle(input);
                let text = edit.editor.text();
                self.spell(text);
            }
            None => return false,
        }
        true
    }

    /// Picks the one option that `text` spells, or else filters the options by it.
    fn spell(&mut self, text: String) {
        let typed = plain_sign(&fold(&text));
        let is_spelled = |(number, option): &(String, &Choice)| {
            *number == typed || plain_sign(&fold(&option.label)) == typed
        };
        let found: Vec<Choice> = self
            .numbers()
            .filter(is_spelled)
            .map(|(_, option)| option.clone())
            .collect();

        if let [option] = &found[..] {
            self.pick(option);
            self.spelled = Some(plain_sign(&text));
        } else {
            self.edit = Some(Edit {
                editor: Editor::new(&text),
                problem: None,
            });
            self.cursor = 0;
        }
    }

    /// Where several options can be ticked, the shorter number was not meant.
    fn take_back_tick(&mut self) {
        if self
            .row()
            .is_some_and(|row| matches!(row.control, Control::Many(_)))
        {
            self.undo();
        }
    }
}
