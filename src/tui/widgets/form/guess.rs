//! Takes in a model's guess that came after the form opened, without overwriting the user's work.

use std::mem::discriminant;

use serde_json::Value;

use super::Form;
use crate::schema::{Path, ShapeKind};

impl Form {
    /// Copies `guess` into the fields that nobody has touched, and marks changes against it.
    pub fn fill_untouched(&mut self, guess: &Value) {
        let untouched = self.untouched_parts(guess);
        let has_started =
            self.edit.is_some() || !self.history.is_empty() || !self.is_focus_at_top();
        let focused_path = self.focused_path().cloned().unwrap_or_default();
        let focused_control = self.focused_control().map(discriminant);

        // The earlier states get it too, so that undo does not take it away.
        for state in self.history.iter_mut().chain([&mut self.state]) {
            for path in &untouched {
                *path.reach(&mut state.value) = path.get(guess).cloned().unwrap_or_default();
            }
            state.baseline = Some(guess.clone());
        }
        self.rebuild_rows();

        // The guess may have added rows above the one that the user is on.
        if has_started {
            self.focus_first(|row| {
                row.path == focused_path && Some(discriminant(&row.control)) == focused_control
            });
        }
    }

    /// The whole value if it is untouched, or else those fields of `guess` that are.
    fn untouched_parts(&self, guess: &Value) -> Vec<Path> {
        let blank = self.schema.shape.blank();
        let root = Path::default();
        if self.is_untouched(&root, &blank) {
            return vec![root];
        }

        if !matches!(self.schema.shape.kind, ShapeKind::Object(_)) {
            return Vec::new();
        }
        let Value::Object(fields) = guess else {
            return Vec::new();
        };

        fields
            .keys()
            .map(|name| root.key(name))
            .filter(|path| self.is_untouched(path, &blank))
            .collect()
    }

    fn is_untouched(&self, path: &Path, blank: &Value) -> bool {
        let holds_focus = self
            .focused_path()
            .is_some_and(|focused| focused.starts_with(path));
        if self.edit.is_some() && holds_focus {
            return false;
        }

        let mut states = self.history.iter().chain([&self.state]);
        states.all(|state| path.get(&state.value) == path.get(blank))
    }
}
