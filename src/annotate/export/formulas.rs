//! Keeps a spreadsheet from running a table's text as a formula.
//!
//! Such text is *guarded* with a leading apostrophe. An import of answers takes one apostrophe off.

pub fn is_formula(text: &str) -> bool {
    text.trim_start().starts_with(['=', '+', '-', '@'])
}

pub fn guard(text: &str) -> String {
    format!("'{text}")
}

/// Whether `text` is a formula behind one apostrophe or more.
pub fn looks_guarded(text: &str) -> bool {
    text.starts_with('\'') && is_formula(text.trim_start_matches('\''))
}
