//! Decides when a key is taken: at once, after a wait, or never.
//!
//! Keys wait in four cases, and each wait has a sure end:
//!
//! - A session is being read behind its preview. The job reports its end, whatever happens.
//! - The annotator waits for the store. Its worker answers every such job, or says why not.
//! - The annotator's next item has yet to be drawn, which the loop does next.
//! - A key such as Tab may need completions that are being listed. That wait has a deadline.

use std::time::Instant;

use crossterm::event::{Event, KeyCode, KeyModifiers};

use super::{App, held::HeldEvent};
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
        if self.shows_chat()
            && let Some(text) = as_paste(&events)
        {
            events = vec![Event::Paste(text)];
        }

        // A store that hangs must not trap anyone.
        let quits = |event: &Event| quits(&self.prefs.keymap, event);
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

    /// Whether the chat is in view, with nothing over it.
    fn shows_chat(&self) -> bool {
        self.screens.shown == Screen::Chat && self.pop_ups.is_empty()
    }

    /// Whether the annotator is in view, with nothing over it.
    pub(super) fn shows_item(&self) -> bool {
        self.is_annotating() && self.pop_ups.is_empty()
    }

    pub(super) fn holds_keys(&self) -> bool {
        let chat = &self.screens.chat;
        let pace = &self.screens.annotator.pace;

        let awaits_store = self.is_annotating() && pace.is_waiting();
        let awaits_drawing = self.shows_item() && pace.is_undrawn();
        let awaits_completions = self.shows_chat()
            && chat.completions_deadline().is_some()
            && self.held.peek().is_some_and(may_use_completions);

        chat.is_opening() || awaits_store || awaits_drawing || awaits_completions
    }

    /// Whether keys have waited for the frame that was just drawn.
    pub fn has_keys_to_take(&self) -> bool {
        !self.held.is_empty() && !self.holds_keys()
    }

    /// Takes the keys that need not wait, and returns the effects that need I/O.
    pub fn take_held(&mut self) -> Effects {
        let mut rest = Vec::new();

        while !self.holds_keys()
            && let Some(held) = self.held.pop()
        {
            let effects = self.take_event(held);
            rest.extend(self.apply(effects));
        }
        rest
    }

    fn take_event(&mut self, held: HeldEvent) -> Effects {
        let Some(input) = self.translate(held.event) else {
            return Vec::new();
        };

        let accepts_unseen_item =
            held.is_early && self.shows_item() && self.screens.annotator.would_accept_as_is(&input);
        if accepts_unseen_item {
            self.drop_held();
            self.held.take_dropped();
            let warning = "That key came before this was shown, so it did nothing.";
            return vec![Effect::Warn(warning.into())];
        }

        let mut effects = Vec::new();
        self.toast = None;
        self.handle(input, &mut effects);
        effects
    }

    fn drop_held(&mut self) {
        let keymap = &self.prefs.keymap;
        self.held.drop_all_but(|event| quits(keymap, event));
    }

    /// When to call [`Self::pass_deadlines`], unless something else happens first.
    pub fn deadline(&self) -> Option<Instant> {
        match self.screens.shown {
            Screen::Chat => self.screens.chat.completions_deadline(),
            Screen::Annotate => self.screens.annotator.pace.deadline(),
            Screen::Debug => None,
        }
    }

    /// Gives up on a quick reply, if one was due by `now`.
    pub fn pass_deadlines(&mut self, now: Instant) {
        if self.deadline().is_none_or(|deadline| now < deadline) {
            return;
        }

        if self.is_annotating() {
            let warning = self.screens.annotator.note_slow_store();
            self.toast = Some(Toast::Warning(warning.to_owned()));
            self.drop_held();
        } else {
            self.screens.chat.stop_waiting_for_completions();
        }
    }

    /// Replaces what was said of the wait.
    pub(super) fn end_slow_wait(&mut self) {
        if self.is_annotating() {
            self.drop_held();
        }

        self.toast = match self.held.take_dropped() {
            0 => None,
            dropped => Some(Toast::Warning(format!(
                "Dropped {} that came while the store was busy.",
                count(dropped, "key")
            ))),
        };
    }
}

fn quits(keymap: &Keymap, event: &Event) -> bool {
    event
        .as_key_event()
        .is_some_and(|key| keymap.action(key, &[Action::Quit], true).is_some())
}

/// Text is the same whatever the completions are, so typing never waits for them.
fn may_use_completions(event: &Event) -> bool {
    let Some(key) = event.as_key_event() else {
        return false;
    };
    let is_unmodified = (key.modifiers - KeyModifiers::SHIFT).is_empty();
    let edits_text = is_unmodified && matches!(key.code, KeyCode::Char(_) | KeyCode::Backspace);

    !edits_text
}

/// Without bracketed paste, a paste is a burst of keys with Enter among them, which nobody types.
fn as_paste(events: &[Event]) -> Option<String> {
    let text: String = events.iter().map(pasted_character).collect::<Option<_>>()?;
    text.trim().contains('\n').then_some(text)
}

fn pasted_character(event: &Event) -> Option<char> {
    let key = event.as_key_event()?;

    match (key.code, key.modifiers - KeyModifiers::SHIFT) {
        (KeyCode::Enter, KeyModifiers::NONE) | (KeyCode::Char('j'), KeyModifiers::CONTROL) => {
            Some('\n')
        }
        (KeyCode::Tab, KeyModifiers::NONE) => Some('\t'),
        (KeyCode::Char(letter), KeyModifiers::NONE) => Some(letter),
        _ => None,
    }
}
