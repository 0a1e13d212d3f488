//! The one form: it edits a value of any schema. The value itself is its state, so whatever is not touched stays as it was.

mod change;
mod digits;
mod draw;
mod keys;
mod rows;

use std::collections::HashMap;

pub use digits::number_in;
use ratatui::text::Span;
use rows::{Control, Row};
use serde_json::Value;

use super::{editor::Editor, frame::Scroll};
use crate::schema::{Path, Schema};

#[derive(Debug, PartialEq)]
pub enum Outcome {
    Unchanged,
    Changed,
    /// The value fits the schema.
    Submitted(Value),
}

pub struct Form {
    schema: Schema,
    state: State,
    undo: Vec<State>,
    rows: Vec<Row>,
    /// The fields to show, if not all.
    only: Vec<String>,
    edit: Option<Edit>,
    /// The option under the cursor, in a long list or one with several picks.
    cursor: usize,
    /// The number that the last keys picked, which the next may lengthen.
    spelled: Option<String>,
    /// Whether a submit has failed, after which empty fields are errors too.
    insisting: bool,
    /// Whether the value is still streaming in, so that it has no errors yet.
    is_arriving: bool,
    scroll: Scroll,
    /// A line to show under a top-level field, by its name.
    pub remarks: HashMap<String, Remark>,
}

pub struct Remark {
    pub text: Span<'static>,
    /// Shown even while the field does not have the focus.
    pub urgent: bool,
}

#[derive(Clone, Default)]
struct State {
    value: Value,
    /// What changes are marked against. It loses a row when the value does, so that the rest still line up.
    baseline: Option<Value>,
    /// How many rows each list has lost.
    removed: HashMap<Path, usize>,
    /// The variants that were picked, where the value alone might not tell.
    variants: HashMap<Path, usize>,
    focus: usize,
}

/// Typing that is not yet in the value: a text, a number, JSON, a key, or a filter on options.
struct Edit {
    editor: Editor,
    problem: Option<String>,
}

impl Form {
    /// Without a `value`, the form starts empty.
    pub fn new(schema: &Schema, value: Option<Value>) -> Self {
        let value = value.unwrap_or_else(|| schema.shape.blank());
        let mut form = Self {
            schema: schema.clone(),
            state: State {
                value,
                ..State::default()
            },
            undo: Vec::new(),
            rows: Vec::new(),
            only: Vec::new(),
            edit: None,
            cursor: 0,
            spelled: None,
            insisting: false,
            is_arriving: false,
            scroll: Scroll::default(),
            remarks: HashMap::new(),
        };
        form.rebuild();
        form
    }

    pub fn marking_changes_from(mut self, baseline: Option<Value>) -> Self {
        self.state.baseline = baseline;
        self
    }

    pub fn showing_only(mut self, fields: &[String]) -> Self {
        self.only = fields.to_vec();
        self.state.focus = 0;
        self.rebuild();
        self
    }

    /// The value with whatever is being typed, valid or not.
    pub fn draft(&self) -> Value {
        let mut value = self.state.value.clone();
        if let (Some(row), Some(Ok(Some(typed)))) = (self.row(), self.typed_value()) {
            *row.path.reach(&mut value) = typed;
        }
        value
    }

    pub fn focused_path(&self) -> Option<&Path> {
        self.row().map(|row| &row.path)
    }

    /// Takes a guess that came after the form opened, into the fields that nobody has touched.
    pub fn fill_untouched(&mut self, guess: &Value) {
        let blank = self.schema.shape.blank();
        let (focused, editing) = (
            self.focused_path().cloned().unwrap_or_default(),
            self.edit.is_some(),
        );
        let untouched = |path: &Path, form: &Self| {
            let mut states = form.undo.iter().chain([&form.state]);
            states.all(|state| path.get(&state.value) == path.get(&blank))
                && !(editing && focused.starts_with(path))
        };
        let paths = match (guess, &self.schema.shape.kind) {
            _ if untouched(&Path::default(), self) => vec![Path::default()],
            (Value::Object(fields), crate::schema::Kind::Object(_)) => fields
                .keys()
                .map(|name| Path::default().key(name))
                .collect(),
            _ => Vec::new(),
        };
        let paths: Vec<Path> = paths
            .into_iter()
            .filter(|path| untouched(path, self))
            .collect();
        let was_moved = editing
            || !self.undo.is_empty()
            || self
                .rows
                .iter()
                .take(self.state.focus)
                .any(Row::takes_focus);
        for state in self.undo.iter_mut().chain([&mut self.state]) {
            paths.iter().for_each(|path| {
                *path.reach(&mut state.value) = path.get(guess).cloned().unwrap_or_default()
            });
            state.baseline = Some(guess.clone());
        }
        let control = self.row().map(|row| std::mem::discriminant(&row.control));
        self.rebuild();
        if was_moved {
            self.focus_where(|row| {
                row.path == focused && Some(std::mem::discriminant(&row.control)) == control
            });
        }
    }

    fn row(&self) -> Option<&Row> {
        self.rows
            .get(self.state.focus)
            .filter(|row| row.takes_focus())
    }

    fn current(&self) -> Option<&Value> {
        self.row()?.path.get(&self.state.value)
    }

    fn rebuild(&mut self) {
        self.rows = rows::of(
            &self.schema.shape,
            &self.state.value,
            &self.state.variants,
            &self.only,
        );
        let from = self.state.focus.min(self.rows.len());
        let mut near = (from..self.rows.len()).chain((0..from).rev());
        self.state.focus = near
            .find(|index| self.rows[*index].takes_focus())
            .unwrap_or(0);
    }

    fn focus_where(&mut self, wanted: impl Fn(&Row) -> bool) {
        self.state.focus = self
            .rows
            .iter()
            .position(|row| row.takes_focus() && wanted(row))
            .unwrap_or(self.state.focus);
    }

    /// The row that shows a fault at `path`: the value's own, or else the nearest around it.
    fn row_of_fault(&self, path: &Path) -> usize {
        let around =
            self.rows.iter().enumerate().filter(|(_, row)| {
                path.starts_with(&row.path) && !matches!(row.control, Control::Key)
            });
        let inside = self.rows.iter().position(|row| row.path.starts_with(path));
        let nearest = around.max_by_key(|(_, row)| row.path.0.len());
        nearest
            .filter(|(_, row)| row.path == *path || inside.is_none())
            .map(|(index, _)| index)
            .or(inside)
            .unwrap_or(0)
    }
}

#[cfg(test)]
mod tests;
