//! The form in a pop-up.

use ratatui::{
    Frame,
    layout::{Constraint, Layout, Rect},
    style::Style,
    text::Line,
};
use serde_json::Value;

use super::{
    form::{Form, FormOutcome},
    frame, wrap,
};
use crate::{
    schema::Schema,
    tui::{
        action::Action,
        layer::{Effect, Effects, Input, Layer, Preferences},
    },
};

const WIDTH: u16 = 76;

/// Asks for a value that fits a schema.
pub struct FormDialog {
    title: String,
    /// Stands above the form.
    preface: String,
    form: Form,
    on_submit: Box<dyn Fn(Value) -> Effect>,
    /// It only grows, so that it does not jump as the focus moves.
    height: usize,
}

impl FormDialog {
    pub fn open(
        title: &str,
        preface: &str,
        form: Form,
        on_submit: impl Fn(Value) -> Effect + 'static,
    ) -> Effect {
        Effect::Open(Box::new(Self {
            title: title.to_owned(),
            preface: preface.to_owned(),
            form,
            on_submit: Box::new(on_submit),
            height: 0,
        }))
    }

    /// Edits `given`, marking what changes. A null `schema` takes any value.
    pub fn editing(
        title: &str,
        schema: Value,
        given: Value,
        on_submit: impl Fn(Value) -> Effect + 'static,
    ) -> Effect {
        let schema = match schema {
            Value::Null => Value::Bool(true),
            schema => schema,
        };
        let schema = match Schema::new(schema) {
            Ok(schema) => schema,
            Err(problem) => return Effect::Warn(problem.to_string()),
        };

        let given = schema.shape.holds(&given).then_some(given);
        let form = Form::new(&schema, given.clone()).marking_changes_from(given);
        Self::open(title, "", form, on_submit)
    }
}

impl Layer for FormDialog {
    fn actions(&self) -> Vec<Action> {
        let mut actions = self.form.actions();
        actions.push(Action::Close);
        actions
    }

    fn is_typing(&self) -> bool {
        self.form.is_typing()
    }

    fn handle(&mut self, input: Input, effects: &mut Effects) {
        if matches!(input, Input::Action(Action::Close)) {
            effects.push(Effect::Close);
        } else if let FormOutcome::Submitted(value) = self.form.handle(input) {
            effects.extend([Effect::Close, (self.on_submit)(value)]);
        }
    }

    fn draw(&mut self, frame: &mut Frame, area: Rect, prefs: &Preferences) {
        let width = usize::from(WIDTH.min(frame::inner_width(area)));

        let mut preface = Vec::new();
        if !self.preface.is_empty() {
            preface = wrap::text(&self.preface, Style::new(), width);
            preface.truncate(usize::from(area.height / 3));
            preface.push(Line::default());
        }
        let needed = preface.len() + self.form.height(width, prefs);
        self.height = self.height.max(needed);

        let inside = frame::pop_up(frame, area, (WIDTH, self.height), &self.title, &prefs.theme);
        let [above, below] = Layout::vertical([
            Constraint::Length(frame::rows(preface.len())),
            Constraint::Fill(1),
        ])
        .areas(inside);

        frame::lines(frame, above, &preface);
        self.form.draw(frame, below, prefs);
    }
}
