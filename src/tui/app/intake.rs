//! Decides when a key is taken: at once, after a wait, or never.

use std::time::Instant;

use crossterm::event::{Event, KeyCode, KeyModifiers};

use super::{App, held::Press};
use crate::{
    text::count,
    tui::{
        Screen,
        action::Action,
        chrome::Toast,
        keymap::Keymap,
        layer::{Effect, Effects},
    },
};

impl App {
    /// Takes the events that arrived together, and returns the effects that need I/O.
    pub fn take_burst(&mut self, mut events: Vec<Event>) -> Effects {
        if self.screens.shown == Screen::Chat && self.pop_ups.is_empty() {
            events = pasted(&events).map_or(events, |text| vec![Event::Paste(text)]);
        }

        // A store that hangs must not trap anyone.
        let quits = |event: &Event| quits(&self.look.keymap, event);
        if self.held.any(quits) && events.iter().any(quits) {
            return vec![Effect::Quit];
        }

        self.held.push(events);
        if self.is_annotating() && self.screens.annotator.pace.is_slow() {
            self.drop_held();
        }
        self.take_held()
    }

    fn is_annotating(&self) -> bool {
        self.screens.shown == Screen::Annotate
    }

    /// Whether the annotator is in view, with nothing over it.
    pub(super) fn shows_item(&self) -> bool {
        self.is_annotating() && self.pop_ups.is_empty()
    }

    pub(super) fn holds_keys(&self) -> bool {
        let pace = &self.screens.annotator.pace;
        let awaits_store = self.is_annotating() && pace.is_waiting();
        let awaits_drawing = self.shows_item() && pace.is_undrawn();

        self.screens.chat.is_opening() || awaits_store || awaits_drawing
    }

    /// Whether keys have waited for the frame that was just drawn.
    pub fn has_keys_to_take(&self) -> bool {
        !self.held.is_empty() && !self.holds_keys()
    }

    pub fn take_held(&mut self) -> Effects {
        let mut outer = Vec::new();

        while !self.holds_keys()
            && let Some(Press { event, is_early }) = self.held.pop()
        {
            let Some(input) = self.input(event) else {
                continue;
            };
            let mut effects = Vec::new();

            if is_early && self.shows_item() && self.screens.annotator.would_accept_as_is(&input) {
                self.drop_held();
                self.held.take_dropped();
                effects.push(Effect::Warn(
                    "That key came before this was shown, so it did nothing.".into(),
                ));
            } else {
                self.toast = None;
                self.handle(input, &mut effects);
            }
            outer.extend(self.absorb(effects));
        }
        outer
    }

    fn drop_held(&mut self) {
        self.held
            .drop_all_but(|event| quits(&self.look.keymap, event));
    }

    /// When to call [`Self::give_up_waiting`], unless the store replies first.
    pub fn deadline(&self) -> Option<Instant> {
        self.screens
            .annotator
            .pace
            .deadline()
            .filter(|_| self.is_annotating())
    }

    pub fn give_up_waiting(&mut self) {
        let text = self.screens.annotator.turn_slow().to_owned();
        self.toast = Some(Toast {
            text,
            is_warning: true,
        });
        self.drop_held();
    }

    /// Replaces what was said of the wait.
    pub(super) fn end_slow_wait(&mut self) {
        if self.is_annotating() {
            self.drop_held();
        }

        let dropped = self.held.take_dropped();
        let text = format!(
            "Dropped {} that came while the store was busy.",
            count(dropped, "key")
        );
        self.toast = (dropped > 0).then_some(Toast {
            text,
            is_warning: true,
        });
    }
}

fn quits(keymap: &Keymap, event: &Event) -> bool {
    event
        .as_key_event()
        .is_some_and(|key| keymap.action(key, &[Action::Quit], true).is_some())
}

/// Without bracketed paste, a paste is a burst of keys with Enter among them, which nobody types.
fn pasted(events: &[Event]) -> Option<String> {
    let letter = |event: &Event| {
        let key = event.as_key_event()?;
        match (key.code, key.modifiers - KeyModifiers::SHIFT) {
            (KeyCode::Enter, KeyModifiers::NONE) | (KeyCode::Char('j'), KeyModifiers::CONTROL) => {
                Some('\n')
            }
            (KeyCode::Tab, KeyModifiers::NONE) => Some('\t'),
            (KeyCode::Char(letter), KeyModifiers::NONE) => Some(letter),
            _ => None,
        }
    };
    let text: String = events.iter().map(letter).collect::<Option<_>>()?;
    text.trim().contains('\n').then_some(text)
}
