//! Rules for how messages are drawn.

use serde::Deserialize;

use crate::message::Pattern;

/// `[[views]]`: how the messages that match `when` are drawn.
#[derive(Debug, Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct View {
    pub name: Option<String>,
    #[serde(default)]
    pub when: Pattern,
    pub show: ViewStyle,
    /// For `show = "template"`.
    pub template: Option<String>,
    /// For `show = "code"`.
    pub language: Option<String>,
}

/// The form in which a [`View`] draws a message.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum ViewStyle {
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
