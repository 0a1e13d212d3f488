//! A pop-up that asks for the argument of an action.

use ratatui::{Frame, layout::Rect};

use super::{editor::Editor, frame};
use crate::tui::{
    action::Action,
    layer::{Effect, Effects, Input, Layer, Look},
};

const WIDTH: u16 = 64;

pub struct Dialog {
    title: String,
    action: Action,
    editor: Editor,
}

impl Dialog {
    pub fn open(title: &str, action: Action, text: &str) -> Effect {
        Effect::Open(Box::new(Self { title: title.to_owned(), action, editor: Editor::new(text) }))
    }
}

impl Layer for Dialog {
    fn actions(&self) -> Vec<Action> {
        vec![Action::Accept, Action::Close]
    }

    fn handle(&mut self, input: Input, effects: &mut Effects) {
        match input {
            Input::Action(Action::Accept, _) => effects
                .extend([Effect::Close, Effect::Do(self.action, Some(self.editor.text().trim().to_owned()))]),
            Input::Action(Action::Close, _) => effects.push(Effect::Close),
            other => self.editor.handle(&other),
        }
    }

    fn draw(&mut self, frame: &mut Frame, area: Rect, look: &Look) {
        let height = self.editor.layout(WIDTH.min(area.width.saturating_sub(4)).into()).0.len();
        let inner = frame::pop_up(frame, area, (WIDTH, height), &self.title, &look.theme);
        self.editor.draw(frame, inner);
    }
}
