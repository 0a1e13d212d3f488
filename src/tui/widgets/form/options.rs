//! The options of the focused row: filtering them, and picking one.

use serde_json::Value;

use super::{
    Form, digits,
    row::{Control, FormRow},
};
use crate::{
    schema::{Choice, Shape, ShapeKind},
    text::{fold, json},
};

impl Form {
    pub(super) fn focused_options(&self) -> &[Choice] {
        self.focused_row().map(FormRow::options).unwrap_or_default()
    }

    /// The options that match what has been entered: an exact match first, then those that start
    /// with it.
    pub(super) fn offered_options(&self) -> Vec<&Choice> {
        let filter = match &self.edit {
            Some(edit) => fold(&edit.editor.text()),
            None => String::new(),
        };

        let mut offered: Vec<&Choice> = self.focused_options().iter().collect();
        offered.retain(|option| digits::matches_filter(option, &filter));
        offered.sort_by_key(|option| {
            let label = fold(&option.label);
            (label != filter, !label.starts_with(&filter))
        });
        offered
    }

    pub(super) fn is_picked(&self, row: &FormRow, option: &Choice) -> bool {
        let is_option = |value: &Value| json::same(value, &option.value);
        match (&row.control, row.path.get(&self.state.value)) {
            (Control::Variant { picked, .. }, _) => {
                picked.is_some_and(|index| option.value == index)
            }
            (Control::PickMany(_), Some(Value::Array(picked))) => picked.iter().any(is_option),
            (_, value) => value.is_some_and(is_option),
        }
    }

    pub(super) fn pick_at(&mut self, index: usize) {
        if let Some(option) = self.focused_options().get(index).cloned() {
            self.pick(&option);
        }
    }

    /// Picks an option, or toggles it where there may be several.
    pub(super) fn pick(&mut self, option: &Choice) {
        self.edit = None;
        let Some(row) = self.focused_row() else {
            return;
        };
        let index = row.options().iter().position(|known| known == option);
        let index = index.unwrap_or(0);
        let was_picked = self.is_picked(row, option);

        match row.control {
            Control::Variant { .. } if was_picked => {}
            Control::Variant { .. } => self.switch_variant(index),
            Control::PickMany(_) => {
                let picked = self.focused_value().and_then(Value::as_array);
                let mut picked = picked.cloned().unwrap_or_default();
                if was_picked {
                    picked.retain(|value| !json::same(value, &option.value));
                } else {
                    picked.push(option.value.clone());
                }
                self.set(picked.into());
            }
            _ => self.set(option.value.clone()),
        }
        self.option_cursor = index;
    }

    fn switch_variant(&mut self, index: usize) {
        let Some(row) = self.focused_row() else {
            return;
        };
        let ShapeKind::Union(variants) = &row.shape.kind else {
            return;
        };
        let Some(variant) = variants.get(index) else {
            return;
        };

        let path = row.path.clone();
        let value = carry_over(&variant.shape, self.focused_value());
        self.change(|state| {
            state.forget_variants_inside(&path);
            *path.reach(&mut state.value) = value;
            state.variants.insert(path, index);
        });
    }
}

/// A blank value of `variant`, with those fields of `old` that fit it.
fn carry_over(variant: &Shape, old: Option<&Value>) -> Value {
    let mut value = variant.blank_present();
    let ShapeKind::Object(fields) = &variant.kind else {
        return value;
    };

    for field in fields {
        if field.shape.default.is_none()
            && let Some(kept) = old.and_then(|old| old.get(&field.name))
            && field.shape.holds(kept)
        {
            value[&field.name] = kept.clone();
        }
    }
    value
}
