//! Which keys do what: the defaults from the table of actions, under the user's `[keys]`.

use std::collections::HashMap;

use anyhow::Result;
use crossterm::event::{KeyCode, KeyEvent, KeyModifiers};

use super::action::Action;
use crate::{
    config::Config,
    text::{invalid, suggest},
};

const MODIFIER_LABELS: [(KeyModifiers, &str); 3] = [
    (KeyModifiers::CONTROL, "Ctrl+"),
    (KeyModifiers::ALT, "Alt+"),
    (KeyModifiers::SHIFT, "Shift+"),
];

/// A key with its modifiers, in a form that is the same for every terminal.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Key {
    code: KeyCode,
    modifiers: KeyModifiers,
}

impl Key {
    pub fn parse(text: &str) -> Option<Self> {
        let combination = crokey::parse(&text.replace('+', "-")).ok()?;
        Some(Self::from_event(combination.into()))
    }

    /// Terminals differ in how they report Shift with a letter and with Tab.
    fn from_event(event: KeyEvent) -> Self {
        let (code, modifiers) = match event.code {
            KeyCode::BackTab => (KeyCode::Tab, event.modifiers | KeyModifiers::SHIFT),
            KeyCode::Char(_) => (event.code, event.modifiers - KeyModifiers::SHIFT),
            code => (code, event.modifiers),
        };
        Self { code, modifiers }
    }

    pub fn event(self) -> KeyEvent {
        KeyEvent::new(self.code, self.modifiers)
    }

    /// Whether a text field needs the key for itself.
    fn edits_text(self) -> bool {
        self.modifiers.is_empty()
            && matches!(self.code, KeyCode::Char(_) | KeyCode::Home | KeyCode::End)
    }

    fn label(self) -> String {
        let modifiers: String = MODIFIER_LABELS
            .iter()
            .filter(|(modifier, _)| self.modifiers.contains(*modifier))
            .map(|(_, label)| *label)
            .collect();

        let name = match self.code {
            KeyCode::Char(' ') => "Space".to_owned(),
            KeyCode::Char(letter) if !modifiers.is_empty() => letter.to_uppercase().to_string(),
            KeyCode::Up => "↑".to_owned(),
            KeyCode::Down => "↓".to_owned(),
            KeyCode::Left => "←".to_owned(),
            KeyCode::Right => "→".to_owned(),
            KeyCode::PageUp => "PgUp".to_owned(),
            KeyCode::PageDown => "PgDn".to_owned(),
            code => code.to_string(),
        };
        modifiers + &name
    }
}

/// The keys of each action.
pub struct Keymap(HashMap<Action, Vec<Key>>);

impl Keymap {
    pub fn new(config: &Config) -> Result<Self> {
        let mut keys = HashMap::new();
        for (name, written) in &config.keys {
            let action = action_named(name, config)?;
            keys.insert(action, configured_keys(name, written, config)?);
        }

        // A Ctrl key that the user gave to one action is taken from every other.
        let reassigned: Vec<Key> = keys
            .values()
            .flatten()
            .copied()
            .filter(|key| key.modifiers.contains(KeyModifiers::CONTROL))
            .collect();

        for &action in Action::ALL {
            let defaults = action.info().keys.split_whitespace().filter_map(Key::parse);
            let kept = defaults.filter(|key| !reassigned.contains(key));
            keys.entry(action).or_insert_with(|| kept.collect());
        }
        Ok(Self(keys))
    }

    fn keys(&self, action: Action) -> impl Iterator<Item = Key> {
        self.0
            .get(&action)
            .map_or(&[][..], Vec::as_slice)
            .iter()
            .copied()
    }

    /// The first of the `available` actions that has this key.
    pub fn action(&self, event: KeyEvent, available: &[Action], is_typing: bool) -> Option<Action> {
        let pressed = Key::from_event(event);
        if is_typing && pressed.edits_text() {
            return None;
        }

        let has_key = |action: &Action| self.keys(*action).any(|key| key == pressed);
        available.iter().copied().find(has_key)
    }

    /// The key that would do `action` now, given what else is `available`.
    pub fn working_key(
        &self,
        action: Action,
        available: &[Action],
        is_typing: bool,
    ) -> Option<String> {
        let works = |key: &Key| self.action(key.event(), available, is_typing) == Some(action);
        self.keys(action).find(works).map(Key::label)
    }

    pub fn labels(&self, action: Action) -> Vec<String> {
        self.keys(action).map(Key::label).collect()
    }

    /// How to tell a person to do `action`.
    pub fn label(&self, action: Action) -> String {
        match self.keys(action).next() {
            Some(key) => key.label(),
            None => format!("/{}", action.info().name),
        }
    }
}

fn action_named(name: &str, config: &Config) -> Result<Action> {
    let actions = Action::ALL.iter().copied();
    if let Some(action) = actions.clone().find(|action| action.info().name == name) {
        return Ok(action);
    }

    let place = config.place(&["keys", name]);
    let advice = suggest(name, actions.map(|action| action.info().name));
    Err(invalid!("{place}: unknown action `{name}`{advice}"))
}

fn configured_keys(name: &str, written: &[String], config: &Config) -> Result<Vec<Key>> {
    let mut keys = Vec::new();
    for text in written {
        let Some(key) = Key::parse(text) else {
            let place = config.place(&["keys", name]);
            return Err(invalid!(
                "{place}: `{text}` is not a key; write it like \"ctrl-k\" or \"f8\""
            ));
        };
        keys.push(key);
    }
    Ok(keys)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn keymap(config: &str) -> Result<Keymap> {
        Keymap::new(&Config::from_text(config).unwrap())
    }

    #[test]
    fn every_default_key_parses() {
        for action in Action::ALL {
            for key in action.info().keys.split_whitespace() {
                assert!(Key::parse(key).is_some(), "{key}");
            }
        }
    }

    #[test]
    fn a_remapped_key_replaces_the_default() {
        let keymap = keymap("keys.quit = ['Ctrl+K']").unwrap();
        let available = [Action::Skip, Action::Quit];
        let action = |key| keymap.action(Key::parse(key).unwrap().event(), &available, true);

        assert_eq!(action("ctrl-k"), Some(Action::Quit));
        assert_eq!(action("ctrl-q"), None);
    }

    #[test]
    fn an_unknown_action_is_refused_with_its_place() {
        let error = keymap("[keys]\nqiut = ['f9']").err().unwrap();

        assert_eq!(
            error.to_string(),
            "config.toml:2: unknown action `qiut`; did you mean `quit`?"
        );
    }
}
