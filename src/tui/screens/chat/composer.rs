//! The input, with its completions and its history.

use crate::tui::widgets::editor::Editor;

#[derive(Default)]
pub struct Composer {
    pub editor: Editor,
    pub completions: Vec<Completion>,
    pub chosen: usize,
    /// The characters before the cursor that a completion replaces.
    typed: usize,
}

pub struct Completion {
    pub label: String,
    pub detail: String,
    pub text: String,
}

impl Composer {
    pub fn set(&mut self, text: &str) {
        *self = Self {
            editor: Editor::new(text),
            ..Self::default()
        };
    }

    pub fn offer(&mut self, typed: usize, completions: Vec<Completion>) {
        (self.typed, self.completions, self.chosen) = (typed, completions, 0);
    }

    pub fn is_completing(&self) -> bool {
        !self.completions.is_empty()
    }

    pub fn dismiss(&mut self) {
        self.completions.clear();
    }

    /// Returns whether there were completions to move among.
    pub fn choose(&mut self, by: isize) -> bool {
        self.chosen = self
            .chosen
            .saturating_add_signed(by)
            .min(self.completions.len().saturating_sub(1));
        self.is_completing()
    }

    /// Takes the chosen completion. Returns whether that changed more than spaces.
    pub fn complete(&mut self) -> bool {
        let before = self.editor.text();
        if let Some(completion) = std::mem::take(&mut self.completions).get(self.chosen) {
            self.editor.replace_before(self.typed, &completion.text);
        }
        !self
            .editor
            .text()
            .split_whitespace()
            .eq(before.split_whitespace())
    }
}

#[derive(Default)]
pub struct History {
    entries: Vec<String>,
    /// How many entries back the input is, and what was being written before.
    place: Option<(usize, String)>,
}

impl History {
    pub fn recall(&mut self, earlier: Vec<String>) {
        self.entries.splice(..0, earlier);
        self.entries.dedup();
    }

    /// Returns whether it is new.
    pub fn push(&mut self, text: &str) -> bool {
        self.place = None;
        let is_new = self.entries.last().is_none_or(|last| last != text);
        self.entries.extend(is_new.then(|| text.to_owned()));
        is_new
    }

    /// The text one step away from `current`, if there is one.
    pub fn step(&mut self, by: isize, current: &str) -> Option<String> {
        let entry = |back: usize| self.entries.get(self.entries.len().checked_sub(back)?);
        let place = self
            .place
            .clone()
            .filter(|(back, _)| entry(*back).is_some_and(|entry| entry == current));
        let (back, draft) = place.unwrap_or((0, current.to_owned()));
        let back = back.checked_add_signed(-by)?;
        let text = if back == 0 {
            draft.clone()
        } else {
            entry(back)?.clone()
        };
        self.place = Some((back, draft));
        Some(text)
    }
}
