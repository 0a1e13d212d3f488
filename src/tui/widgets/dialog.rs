//! A pop-up that asks for a text.

use ratatui::{Frame, layout::Rect};

use super::{editor::Editor, frame};
use crate::tui::{
    action::Action,
    command::Command,
    layer::{Effect, Effects, Input, Layer, Preferences},
};

const WIDTH: u16 = 64;

/// Asks for a text, and turns it into an effect.
pub struct Dialog {
    title: String,
    on_accept: Box<dyn Fn(String) -> Option<Effect>>,
    editor: Editor,
}

impl Dialog {
    pub fn open(
        title: &str,
        initial: &str,
        on_accept: impl Fn(String) -> Effect + 'static,
    ) -> Effect {
        Self::with(title, initial, move |text| Some(on_accept(text)))
    }

    /// Asks for the argument of `action`, and runs the command. An empty one does nothing.
    pub fn for_argument(title: &str, action: Action, initial: &str) -> Effect {
        Self::with(title, initial, move |text| {
            if text.trim().is_empty() {
                return None;
            }
            Some(Effect::run_or_warn(Command::parse(action, &text)))
        })
    }

    /// The same for a command that an empty argument undoes, such as a filter.
    pub fn for_optional_argument(title: &str, action: Action, initial: &str) -> Effect {
        Self::open(title, initial, move |text| {
            Effect::run_or_warn(Command::parse(action, &text))
        })
    }

    fn with(
        title: &str,
        initial: &str,
        on_accept: impl Fn(String) -> Option<Effect> + 'static,
    ) -> Effect {
        Effect::Open(Box::new(Self {
            title: title.to_owned(),
            on_accept: Box::new(on_accept),
            editor: Editor::new(initial),
        }))
    }
}

impl Layer for Dialog {
    fn actions(&self) -> Vec<Action> {
        use Action::*;
        vec![Accept, Close, Newline, Up, Down]
    }

    fn handle(&mut self, input: Input, effects: &mut Effects) {
        match input {
            Input::Action(Action::Accept) => {
                effects.push(Effect::Close);
                effects.extend((self.on_accept)(self.editor.text()));
            }
            Input::Action(Action::Close) => effects.push(Effect::Close),
            Input::Action(Action::Up) => {
                self.editor.step(-1);
            }
            Input::Action(Action::Down) => {
                self.editor.step(1);
            }
            other => self.editor.handle(&other),
        }
    }

    fn draw(&mut self, frame: &mut Frame, area: Rect, prefs: &Preferences) {
        let width = WIDTH.min(frame::inner_width(area));
        let (lines, _) = self.editor.layout(width.into());

        let inside = frame::pop_up(frame, area, (WIDTH, lines.len()), &self.title, &prefs.theme);
        self.editor.draw(frame, inside);
    }
}
