//! What a row says of the item that it is about: an id, some of its content, or both.

use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};

use serde_json::Value;

use crate::{
    annotate::cell::is_blank,
    text::{
        fold,
        json::{canonical, plain},
    },
};

/// An item that has yet to be found.
#[derive(Debug, Clone)]
pub struct Sought {
    /// `file:line`, for errors.
    pub place: String,
    pub id: Option<(String, Trust)>,
    /// The id that the row has if it was added as an item without one.
    pub hashed_id: Option<String>,
    /// The cells that may be the item's.
    pub prints: Vec<Print>,
}

/// How surely an id from a file is one of the task's.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Trust {
    /// The user says so.
    Sure,
    /// It is in a column `id`. Where the content says otherwise, that decides.
    Likely,
    /// Another tool gave it. It counts only if the content does not speak against it.
    Doubtful,
}

/// Enough of one cell to recognise it, whatever its case, spacing and type.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Print {
    /// Folded.
    pub column: String,
    pub hash: u64,
    /// The hash of the cell with its case and spacing.
    spelling: u64,
    pub length: usize,
    pub has_letters: bool,
}

/// What an item's content says of whether it is the one that is sought.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Likeness {
    Same,
    /// Their common columns are equal, but the row has a text that the item lacks.
    Partial,
    Different,
    /// They have no column in common.
    Unknown,
}

impl Print {
    /// One for each cell that is not blank, apart from the id.
    pub fn of_cells<'a>(cells: impl Iterator<Item = (&'a String, &'a Value)>) -> Vec<Self> {
        let filled = cells.filter(|(_, cell)| !is_blank(cell));
        let prints = filled.map(|(column, cell)| Self::of(column, cell));
        prints.filter(|print| print.column != "id").collect()
    }

    /// An input that has no columns counts as the column `text`.
    pub fn of_input(input: &Value) -> Vec<Self> {
        match input {
            Value::Object(cells) => Self::of_cells(cells.iter()),
            bare => vec![Self::of("text", bare)],
        }
    }

    fn of(column: &str, cell: &Value) -> Self {
        let text = plain(cell);
        let text = match serde_json::from_str::<Value>(&text) {
            Ok(value) if !value.is_string() => canonical(&value),
            _ => text,
        };
        let folded = fold(&text);
        let hasher = BuildHasherDefault::<DefaultHasher>::default();

        Self {
            column: fold(column),
            hash: hasher.hash_one(&folded),
            spelling: hasher.hash_one(&text),
            length: folded.len(),
            has_letters: folded.contains(char::is_alphabetic),
        }
    }
}

impl Sought {
    /// For an id that turns out to be another tool's. One that the user vouches for stays sure.
    pub fn doubt_id(&mut self) {
        if let Some((_, trust @ Trust::Likely)) = &mut self.id {
            *trust = Trust::Doubtful;
        }
    }

    /// The cell that tells most.
    pub fn longest_print(&self, is_eligible: impl Fn(&Print) -> bool) -> Option<&Print> {
        let eligible = self.prints.iter().filter(|print| is_eligible(print));
        eligible.max_by_key(|print| print.length)
    }

    pub fn likeness(&self, item: &[Print]) -> Likeness {
        let counterpart = |print: &Print| item.iter().find(|other| other.column == print.column);

        let mut shares_a_column = false;
        for print in &self.prints {
            match counterpart(print) {
                Some(other) if other.hash != print.hash => return Likeness::Different,
                Some(_) => shares_a_column = true,
                None => {}
            }
        }

        // Another tool may have its own name for the item's text.
        match self.longest_print(|print| counterpart(print).is_none()) {
            Some(text) if item.iter().any(|other| other.hash == text.hash) => Likeness::Same,
            Some(_) if shares_a_column => Likeness::Partial,
            None if shares_a_column => Likeness::Same,
            _ => Likeness::Unknown,
        }
    }

    /// Whether each cell that the `item` has too is the same to the letter.
    pub fn is_spelt_like(&self, item: &[Print]) -> bool {
        self.prints.iter().all(|print| {
            let in_column = item.iter().find(|other| other.column == print.column);
            let other = in_column.or_else(|| item.iter().find(|other| other.hash == print.hash));
            other.is_none_or(|other| other.spelling == print.spelling)
        })
    }
}
