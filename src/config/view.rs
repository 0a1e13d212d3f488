//! Rules for how messages are drawn.

use serde::Deserialize;

use crate::message::Pattern;

#[derive(Debug, Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct View {
    pub name: Option<String>,
    #[serde(default)]
    pub when: Pattern,
    pub show: Show,
    pub template: Option<String>,
    /// For `code`.
    pub language: Option<String>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Show {
    Plain,
    Table,
    Json,
    Diff,
    Code,
    Markdown,
    Collapsed,
    Hidden,
    Template,
}
