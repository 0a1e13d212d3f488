//! The input, with its completions and its history.

use std::time::Instant;

use crate::tui::{jobs::CompletionQuery, widgets::editor::Editor};

/// The text being written, and the completions on offer for it.
#[derive(Default)]
pub struct Composer {
    pub editor: Editor,
    pub completions: Vec<Completion>,
    pub chosen: usize,
    /// Set if the completions come from a job.
    pub listed: Option<Listed>,
    /// How many characters before the cursor a completion replaces.
    replaced: usize,
}

/// One way to go on.
pub struct Completion {
    pub label: String,
    pub detail: String,
    /// What goes into the input.
    pub text: String,
}

impl Completion {
    /// One that is inserted as it is shown.
    pub fn word(word: &str, detail: &str) -> Self {
        Self {
            label: word.to_owned(),
            detail: detail.to_owned(),
            text: word.to_owned(),
        }
    }
}

/// The names that a job has listed, or is listing.
pub struct Listed {
    pub query: CompletionQuery,
    pub names: Vec<String>,
    /// Until when keys wait for the job. `None` once it has reported, or is too late.
    pub deadline: Option<Instant>,
}

impl Composer {
    pub fn set(&mut self, text: &str) {
        *self = Self {
            editor: Editor::new(text),
            ..Self::default()
        };
    }

    /// Offers `completions` in the place of `entered`. One that is entered whole comes first.
    pub fn offer(&mut self, entered: &str, mut completions: Vec<Completion>) {
        completions.sort_by_key(|completion| completion.text.trim_end() != entered);

        self.replaced = entered.chars().count();
        self.completions = completions;
        self.chosen = 0;
    }

    pub fn is_completing(&self) -> bool {
        !self.completions.is_empty()
    }

    pub fn dismiss(&mut self) {
        self.completions.clear();
        self.listed = None;
    }

    pub fn move_choice(&mut self, by: isize) {
        let last = self.completions.len().saturating_sub(1);
        self.chosen = self.chosen.saturating_add_signed(by).min(last);
    }

    /// Takes the chosen completion. Returns whether that changed more than spaces.
    pub fn complete(&mut self) -> bool {
        let before = self.editor.text();
        if let Some(completion) = self.completions.get(self.chosen) {
            self.editor.replace_before(self.replaced, &completion.text);
        }
        self.dismiss();

        let after = self.editor.text();
        after.split_whitespace().ne(before.split_whitespace())
    }
}

/// Earlier inputs, oldest first.
#[derive(Default)]
pub struct History {
    entries: Vec<String>,
    /// How many entries back the input is. At 0 it is the draft.
    steps_back: usize,
    /// What was being written before the first step back.
    draft: String,
}

impl History {
    pub fn prepend(&mut self, earlier: Vec<String>) {
        self.entries.splice(..0, earlier);
        self.entries.dedup();
    }

    /// Returns whether it is new.
    pub fn push(&mut self, text: &str) -> bool {
        self.steps_back = 0;

        let is_new = self.entries.last().is_none_or(|last| last != text);
        if is_new {
            self.entries.push(text.to_owned());
        }
        is_new
    }

    /// The text one step away from `current`, if there is one. A negative step goes back.
    pub fn step(&mut self, by: isize, current: &str) -> Option<String> {
        // An entry that has been edited is a new draft.
        let is_at_entry = self.entry(self.steps_back) == Some(current);
        let from = if is_at_entry { self.steps_back } else { 0 };

        let to = from.checked_add_signed(-by)?;
        let text = match to {
            0 => self.draft.clone(),
            _ => self.entry(to)?.to_owned(),
        };

        if !is_at_entry {
            self.draft = current.to_owned();
        }
        self.steps_back = to;
        Some(text)
    }

    fn entry(&self, steps_back: usize) -> Option<&str> {
        let index = self.entries.len().checked_sub(steps_back)?;
        self.entries.get(index).map(String::as_str)
    }
}
