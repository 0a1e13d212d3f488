//! Programs offered as tools.

use serde::Deserialize;
use serde_json::Value;

use crate::text::time::Span;

#[derive(Debug, Clone, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct CommandTool {
    pub description: String,
    /// The program, then its arguments, each a template.
    pub command: Vec<String>,
    pub parameters: Option<Value>,
    pub approval: Approval,
    pub timeout: Option<Span>,
    pub read_only: bool,
    /// Runs it where Tandem was started, instead of beside the file that declares it.
    pub in_working_folder: bool,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Approval {
    #[default]
    Ask,
    Allow,
    Deny,
}
