//! The form in a pop-up.

use ratatui::{
    Frame,
    layout::{Constraint, Layout, Rect},
    style::Style,
};
use serde_json::Value;

use super::{
    form::{Form, Outcome},
    frame, wrap,
};
use crate::tui::{
    action::Action,
    layer::{Effect, Effects, Input, Layer, Look},
};

const WIDTH: u16 = 76;

pub struct FormDialog {
    title: String,
    preface: String,
    form: Form,
    submitted: Box<dyn Fn(Value) -> Effect>,
    /// It only grows, so that it does not jump as the focus moves.
    height: usize,
}

impl FormDialog {
    pub fn open(
        title: &str,
        preface: &str,
        form: Form,
        submitted: impl Fn(Value) -> Effect + 'static,
    ) -> Effect {
        let (title, preface) = (title.to_owned(), preface.to_owned());
        Effect::Open(Box::new(Self {
            title,
            preface,
            form,
            submitted: Box::new(submitted),
            height: 0,
        }))
    }
}

impl FormDialog {
    /// Edits `given`, marking what changes.
    pub fn editing(
        title: &str,
        schema: Value,
        given: Value,
        submitted: impl Fn(Value) -> Effect + 'static,
    ) -> Effect {
        match crate::schema::Schema::new(if schema.is_null() {
            true.into()
        } else {
            schema
        }) {
            Ok(schema) => {
                let given = Some(given).filter(|given| schema.shape.holds(given));
                Self::open(
                    title,
                    "",
                    Form::new(&schema, given.clone()).marking_changes_from(given),
                    submitted,
                )
            }
            Err(problem) => Effect::Warn(problem.to_string()),
        }
    }
}

impl Layer for FormDialog {
    fn actions(&self) -> Vec<Action> {
        [self.form.actions(), vec![Action::Close]].concat()
    }

    fn is_typing(&self) -> bool {
        self.form.is_typing()
    }

    fn handle(&mut self, input: Input, effects: &mut Effects) {
        if matches!(input, Input::Action(Action::Close, _)) {
            effects.push(Effect::Close);
        } else if let Outcome::Submitted(value) = self.form.handle(input) {
            effects.extend([Effect::Close, (self.submitted)(value)]);
        }
    }

    fn draw(&mut self, frame: &mut Frame, area: Rect, look: &Look) {
        let width = usize::from(WIDTH.min(area.width.saturating_sub(4)));
        let mut preface = Vec::new();
        if !self.preface.is_empty() {
            preface = wrap::text(&self.preface, Style::new(), width);
            preface.truncate(usize::from(area.height / 3));
            preface.push(Default::default());
        }
        self.height = self
            .height
            .max(preface.len() + self.form.height(width, look));
        let inner = frame::pop_up(frame, area, (WIDTH, self.height), &self.title, &look.theme);
        let [above, below] = Layout::vertical([
            Constraint::Length(frame::rows(preface.len())),
            Constraint::Fill(1),
        ])
        .areas(inner);
        frame::lines(frame, above, &preface);
        self.form.draw(frame, below, look);
    }
}
