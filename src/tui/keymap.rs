//! Which keys do what.

use anyhow::Result;
use crossterm::event::{KeyCode, KeyEvent, KeyModifiers};

use super::action::{Action, TABLE};
use crate::{
    config::Config,
    text::{invalid, suggest},
};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Key(KeyCode, KeyModifiers);

impl Key {
    pub fn parse(text: &str) -> Option<Self> {
        let combination = crokey::parse(&text.replace('+', "-")).ok()?;
        Some(Self::of(combination.into()))
    }

    /// Terminals differ in how they report Shift with a letter and with Tab.
    fn of(event: KeyEvent) -> Self {
        match event.code {
            KeyCode::BackTab => Self(KeyCode::Tab, event.modifiers | KeyModifiers::SHIFT),
            KeyCode::Char(_) => Self(event.code, event.modifiers - KeyModifiers::SHIFT),
            code => Self(code, event.modifiers),
        }
    }

    #[cfg(test)]
    pub fn event(self) -> KeyEvent {
        KeyEvent::new(self.0, self.1)
    }

    /// Whether a text field needs the key for itself.
    fn types(self) -> bool {
        self.1.is_empty() && matches!(self.0, KeyCode::Char(_) | KeyCode::Home | KeyCode::End)
    }

    fn label(self) -> String {
        let modifiers = [
            (KeyModifiers::CONTROL, "Ctrl+"),
            (KeyModifiers::ALT, "Alt+"),
            (KeyModifiers::SHIFT, "Shift+"),
        ];
        let held: String = modifiers
            .iter()
            .filter(|(modifier, _)| self.1.contains(*modifier))
            .map(|(_, name)| *name)
            .collect();
        let name = match self.0 {
            KeyCode::Char(' ') => "Space".to_owned(),
            KeyCode::Char(letter) if !held.is_empty() => letter.to_uppercase().to_string(),
            KeyCode::Up => "↑".to_owned(),
            KeyCode::Down => "↓".to_owned(),
            KeyCode::Left => "←".to_owned(),
            KeyCode::Right => "→".to_owned(),
            KeyCode::PageUp => "PgUp".to_owned(),
            KeyCode::PageDown => "PgDn".to_owned(),
            code => code.to_string(),
        };
        held + &name
    }
}

/// The keys of each action, in the table's order.
pub struct Keymap(Vec<Vec<Key>>);

impl Keymap {
    pub fn new(config: &Config) -> Result<Self> {
        let mut keys: Vec<Vec<Key>> = TABLE
            .iter()
            .map(|row| row.keys.split_whitespace().filter_map(Key::parse).collect())
            .collect();
        for (name, written) in &config.keys {
            let place = || config.place(&["keys", name]);
            let Some(index) = TABLE.iter().position(|row| row.name == name) else {
                return Err(invalid!(
                    "{}: unknown action `{name}`{}",
                    place(),
                    suggest(name, TABLE.iter().map(|row| row.name))
                ));
            };
            let parse = |text: &String| {
                Key::parse(text).ok_or_else(|| {
                    invalid!(
                        "{}: `{text}` is not a key; write it like \"ctrl-k\" or \"f8\"",
                        place()
                    )
                })
            };
            keys[index] = written.iter().map(parse).collect::<Result<_>>()?;
        }
        // A key that the user gave away no longer does what it did by default.
        let is_remapped = |index: usize| config.keys.contains_key(TABLE[index].name);
        let taken: Vec<Key> = (0..keys.len())
            .filter(|index| is_remapped(*index))
            .flat_map(|index| keys[index].clone())
            .collect();
        let is_taken = |key: &Key| taken.contains(key) && key.1.contains(KeyModifiers::CONTROL);
        keys.iter_mut()
            .enumerate()
            .filter(|(index, _)| !is_remapped(*index))
            .for_each(|(_, keys)| keys.retain(|key| !is_taken(key)));
        Ok(Self(keys))
    }

    fn keys(&self, action: Action, typing: bool) -> impl Iterator<Item = Key> {
        self.0[action as usize]
            .iter()
            .copied()
            .filter(move |key| !(typing && key.types()))
    }

    /// The first of the `available` actions that has this key.
    pub fn action(&self, event: KeyEvent, available: &[Action], typing: bool) -> Option<Action> {
        available
            .iter()
            .copied()
            .find(|action| self.keys(*action, typing).any(|key| key == Key::of(event)))
    }

    /// The key that would do `action` now, given what else is `available`.
    pub fn working_key(
        &self,
        action: Action,
        available: &[Action],
        typing: bool,
    ) -> Option<String> {
        let works =
            |key: &Key| self.action(KeyEvent::new(key.0, key.1), available, typing) == Some(action);
        self.keys(action, typing).find(works).map(Key::label)
    }

    pub fn labels(&self, action: Action) -> Vec<String> {
        self.keys(action, false).map(Key::label).collect()
    }

    /// How to tell a person to do `action`.
    pub fn label(&self, action: Action) -> String {
        self.labels(action)
            .into_iter()
            .next()
            .unwrap_or_else(|| format!("/{}", action.row().name))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_default_key_parses() {
        for key in TABLE.iter().flat_map(|row| row.keys.split_whitespace()) {
            assert!(Key::parse(key).is_some(), "{key}");
        }
    }

    #[test]
    fn a_remapped_key_replaces_the_default() {
        let keymap = Keymap::new(&Config::from_text("keys.quit = ['Ctrl+K']").unwrap()).unwrap();
        let action = |key| {
            keymap.action(
                Key::parse(key).unwrap().event(),
                &[Action::Skip, Action::Quit],
                true,
            )
        };
        assert_eq!(
            (action("ctrl-k"), action("ctrl-q")),
            (Some(Action::Quit), None)
        );
        let error = Keymap::new(&Config::from_text("[keys]\nqiut = ['f9']").unwrap())
            .err()
            .unwrap();
        assert_eq!(
            error.to_string(),
            "config.toml:2: unknown action `qiut`; did you mean `quit`?"
        );
    }
}
