//! What a row holds, what it held before, and how to edit it, in words.

use serde_json::Value;

use super::{
    State,
    row::{Control, FormRow, NO_VALUE},
};
use crate::{
    text::json,
    tui::{action::Action, keymap::Keymap, widgets::wrap},
};

/// The cells that an earlier value may take.
const OLD_VALUE_WIDTH: usize = 30;

/// `value` as `row` shows it. A row that picks a variant shows `variant` instead.
pub fn value_text(row: &FormRow, value: Option<&Value>, variant: Option<usize>) -> String {
    match (&row.control, value) {
        (Control::Heading(text), _) => text.clone(),
        (Control::AddEntry, _) => "+ add a row".to_owned(),
        (Control::MapKey, _) => row.key().to_owned(),
        (Control::Variant { options, .. }, _) => {
            let option = variant.and_then(|index| options.get(index));
            option.map_or(NO_VALUE, |option| &option.label).to_owned()
        }

        (Control::Switch, None) => "[ ]".to_owned(),
        (Control::Switch, Some(Value::Object(_) | Value::Array(_))) => "[x]".to_owned(),
        (Control::Switch, Some(value)) => format!("[x] {}", json::plain(value)),

        (_, None) => NO_VALUE.to_owned(),
        (Control::PickMany(_), Some(Value::Array(picked))) => list_of_picks(row, picked),
        (Control::Json, Some(value)) => value.to_string(),
        (_, Some(value)) if value == "" => "(empty)".to_owned(),
        (_, Some(value)) => label_of(row, value),
    }
}

fn list_of_picks(row: &FormRow, picked: &[Value]) -> String {
    if picked.is_empty() {
        return "none".to_owned();
    }
    let labels: Vec<String> = picked.iter().map(|value| label_of(row, value)).collect();
    labels.join(", ")
}

/// The label of the option that `value` is, or else the value itself.
fn label_of(row: &FormRow, value: &Value) -> String {
    let mut options = row.options().iter();
    match options.find(|option| json::same(&option.value, value)) {
        Some(option) => option.label.clone(),
        None => json::plain(value),
    }
}

/// How `row` differs from the baseline, if it does: "new", "was 3" or "2 removed".
pub fn change_note(row: &FormRow, state: &State) -> Option<String> {
    let before = row.value_in(state.baseline.as_ref()?);
    let after = row.value_in(&state.value);
    let variant_before = || before.and_then(|before| row.shape.variant_of(before));

    let has_changed = match &row.control {
        Control::Heading(_) => {
            let removed = state.removed.get(&row.path)?;
            return Some(format!("{removed} removed"));
        }
        Control::AddEntry => false,
        Control::MapKey | Control::Switch => before.is_some() != after.is_some(),
        Control::Variant { picked, .. } => variant_before() != *picked,
        _ => before.map(json::canonical) != after.map(json::canonical),
    };
    if !has_changed {
        return None;
    }
    if before.is_none() {
        return Some("new".to_owned());
    }

    let old = value_text(row, before, variant_before());
    Some(format!("was {}", wrap::clip(&old, OLD_VALUE_WIDTH)))
}

/// The paragraphs under the focused row: its description, then its limits and keys.
pub fn help(row: &FormRow, keymap: &Keymap) -> Vec<String> {
    let mut hints = Vec::from_iter(row.shape.limits.clone());
    if row.may_be_empty() && !matches!(row.control, Control::Switch | Control::AddEntry) {
        hints.push(format!("optional ({})", keymap.label(Action::Clear)));
    }

    let edit_key = keymap.label(Action::Right);
    if matches!(row.control, Control::Json) {
        hints.push(format!("JSON; {edit_key} to edit"));
    } else if row.control.is_edited_as_text() {
        hints.push(format!("type to replace, {edit_key} to edit"));
    }

    let mut paragraphs = Vec::from_iter(row.shape.description.clone());
    if !hints.is_empty() {
        paragraphs.push(hints.join(" · "));
    }
    paragraphs
}
