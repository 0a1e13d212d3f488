//! Typed functions, prompts and resources.

use indexmap::IndexMap;
use serde::Deserialize;
use serde_json::{Map, Value};

/// `[functions.NAME]`: a typed call that is declared once and called by its name.
#[derive(Debug, Clone, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Function {
    pub description: String,
    pub instructions: String,
    pub parameters: Option<Value>,
    /// A template over the parameters. Without one, they are sent as JSON.
    pub prompt: Option<String>,
    pub returns: Option<Value>,
    pub model: Option<String>,
    pub tools: Vec<String>,
    /// Whether a call sees the earlier ones.
    pub history: bool,
    /// What the model may raise instead of answering, each with when to.
    pub errors: IndexMap<String, String>,
    pub ensure: Vec<String>,
    pub validator: Vec<String>,
}

/// `[prompts.NAME]`: a template for a message, with arguments.
#[derive(Debug, Clone, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct NamedPrompt {
    pub description: String,
    pub arguments: Option<Value>,
    pub defaults: Map<String, Value>,
    /// Turns that come before `text`.
    pub messages: Vec<PromptTurn>,
    pub text: String,
}

/// A message that comes before a prompt's own text. It is a template too.
#[derive(Debug, Clone, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum PromptTurn {
    User(String),
    Assistant(String),
}

/// `[resources.NAME]`: material for a model to read. It has one of `text`, `paths`, `image`,
/// `command`, `url` and `group`.
#[derive(Debug, Clone, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Resource {
    pub description: String,
    pub text: Option<String>,
    pub paths: Vec<String>,
    pub image: Option<String>,
    pub command: Vec<String>,
    pub url: Option<String>,
    pub group: Vec<String>,
    pub processors: Vec<Processor>,
}

/// A step that rewrites a resource's text, by a template or by a program.
#[derive(Debug, Clone, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Processor {
    /// A template over `text` and `name`.
    pub template: Option<String>,
    pub command: Vec<String>,
    /// If it fails, the text goes on as it was.
    pub optional: bool,
}
