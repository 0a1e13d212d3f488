//! The one form, which edits a value of any schema.
//!
//! The JSON value itself is the form's state, so whatever is not touched stays as it was. All else
//! is derived from it:
//!
//! 1. **Shape to rows.** `flatten` walks the schema's shape beside the value, and makes a flat list
//!    of rows. Each (`row`) is a path into the value and the control that edits it. The list is
//!    made again after every change, as a change can add or remove rows.
//! 2. **Focus.** One row has the focus (`focus`), and `keys` decides what an input does to it.
//! 3. **Edits.** Text gathers in an editor, and enters the value when the edit ends (`edit`).
//!    Options are picked with the cursor (`options`) or with digits (`digits`). Either way the
//!    value changes through `change`, which keeps the state before for undo. A model's guess that
//!    comes late is merged in by `guess`.
//! 4. **Drawing.** `draw` lays the rows out as lines and keeps the focus in view. `option_grid`
//!    lays out the focused row's options, and `words` says what a row holds and how to edit it.

mod change;
mod digits;
mod draw;
mod edit;
mod flatten;
mod focus;
mod guess;
mod keys;
mod option_grid;
mod options;
mod row;
mod words;

use std::collections::HashMap;

use ratatui::text::Span;
use serde_json::Value;

pub use self::digits::number_in;
use self::{edit::Edit, row::FormRow};
use super::frame::Scroll;
use crate::schema::{Path, Schema};

/// What an input did to a form.
#[derive(Debug, PartialEq)]
pub enum FormOutcome {
    Unchanged,
    Changed,
    /// The value fits the schema.
    Submitted(Value),
}

/// A value being edited, with the schema that it must fit.
pub struct Form {
    schema: Schema,
    state: State,
    /// The state before each change, oldest first.
    history: Vec<State>,
    rows: Vec<FormRow>,
    /// The fields to show. Empty means all.
    only_fields: Vec<String>,
    edit: Option<Edit>,
    /// The option under the cursor, in a filtered list or one with several picks.
    option_cursor: usize,
    /// The number that the last keys picked, which the next may lengthen.
    last_number: Option<String>,
    errors_shown: ErrorsShown,
    scroll: Scroll,
    /// A line to show under a top-level field, by its name.
    pub remarks: HashMap<String, Remark>,
}

/// A line under a field.
pub struct Remark {
    pub text: Span<'static>,
    /// Shown even while the field does not have the focus.
    pub urgent: bool,
}

/// All that undo restores.
#[derive(Clone, Default)]
struct State {
    value: Value,
    /// What changes are marked against. It loses a list's entry when the value does, so that the
    /// rest still line up.
    baseline: Option<Value>,
    /// How many entries each list has lost.
    removed: HashMap<Path, usize>,
    /// The variant that was picked for each union, as the value alone might not tell.
    variants: HashMap<Path, usize>,
    /// The index of the focused row.
    focus: usize,
}

/// Which of the value's faults are drawn.
#[derive(Clone, Copy)]
enum ErrorsShown {
    /// The value is still streaming in.
    None,
    /// A field that is merely empty is not an error yet.
    WrongValues,
    /// A submit has failed.
    All,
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
            history: Vec::new(),
            rows: Vec::new(),
            only_fields: Vec::new(),
            edit: None,
            option_cursor: 0,
            last_number: None,
            errors_shown: ErrorsShown::WrongValues,
            scroll: Scroll::default(),
            remarks: HashMap::new(),
        };

        form.rebuild_rows();
        form
    }

    pub fn marking_changes_from(mut self, baseline: Option<Value>) -> Self {
        self.state.baseline = baseline;
        self
    }

    pub fn showing_only(mut self, fields: &[String]) -> Self {
        self.only_fields = fields.to_vec();
        self.state.focus = 0;
        self.rebuild_rows();
        self
    }

    /// The value with whatever is being entered, valid or not.
    pub fn draft(&self) -> Value {
        let mut value = self.state.value.clone();
        if let Some(path) = self.focused_path()
            && let Some(entered) = self.entered_value()
        {
            *path.reach(&mut value) = entered;
        }
        value
    }

    /// Gives the value if it is valid, and otherwise goes to its first fault.
    fn submit(&mut self) -> FormOutcome {
        if !self.end_edit() {
            return FormOutcome::Unchanged;
        }

        let faults = self.schema.faults(&self.state.value);
        let faulty_rows = faults.iter().map(|fault| self.row_of_fault(&fault.path));
        let Some(first) = faulty_rows.min() else {
            return FormOutcome::Submitted(self.state.value.clone());
        };

        self.errors_shown = ErrorsShown::All;
        self.state.focus = first;
        self.settle_focus();
        FormOutcome::Changed
    }

    fn rebuild_rows(&mut self) {
        let value = &self.state.value;
        let rows = flatten::rows(&self.schema.shape, value, &self.state.variants);
        self.rows = flatten::keep_only(rows, value, &self.only_fields);
        self.settle_focus();
    }
}

#[cfg(test)]
mod tests;
