//! A pop-up that asks for a text.

use ratatui::{Frame, layout::Rect};

use super::{editor::Editor, frame};
use crate::tui::{
    action::Action,
    layer::{Effect, Effects, Input, Layer, Look},
};

const WIDTH: u16 = 64;

pub struct Dialog {
    title: String,
    accepted: Box<dyn Fn(String) -> Effect>,
    editor: Editor,
}

impl Dialog {
    pub fn open(title: &str, action: Action, text: &str) -> Effect {
        Self::then(title, text, move |text| {
            Effect::Do(action, Some(text.trim().to_owned()))
        })
    }

    pub fn then(title: &str, text: &str, accepted: impl Fn(String) -> Effect + 'static) -> Effect {
        Effect::Open(Box::new(Self {
            title: title.to_owned(),
            accepted: Box::new(accepted),
            editor: Editor::new(text),
        }))
    }
}

impl Layer for Dialog {
    fn actions(&self) -> Vec<Action> {
        vec![
            Action::Accept,
            Action::Close,
            Action::Newline,
            Action::Up,
            Action::Down,
        ]
    }

    fn handle(&mut self, input: Input, effects: &mut Effects) {
        match input {
            Input::Action(Action::Accept, _) => {
                effects.extend([Effect::Close, (self.accepted)(self.editor.text())])
            }
            Input::Action(Action::Close, _) => effects.push(Effect::Close),
            Input::Action(Action::Up, _) => _ = self.editor.step(-1),
            Input::Action(Action::Down, _) => _ = self.editor.step(1),
            other => self.editor.handle(&other),
        }
    }

    fn draw(&mut self, frame: &mut Frame, area: Rect, look: &Look) {
        let height = self
            .editor
            .layout(WIDTH.min(area.width.saturating_sub(4)).into())
            .0
            .len();
        let inner = frame::pop_up(frame, area, (WIDTH, height), &self.title, &look.theme);
        self.editor.draw(frame, inner);
    }
}
