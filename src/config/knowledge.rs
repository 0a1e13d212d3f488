//! Typed functions, prompts and resources.

use indexmap::IndexMap;
use serde::Deserialize;
use serde_json::{Map, Value};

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

#[derive(Debug, Clone, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum PromptTurn {
    User(String),
    Assistant(String),
}

/// Has one of `text`, `paths`, `image`, `command`, `url` and `group`.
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

#[derive(Debug, Clone, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Processor {
    /// Over `text` and `name`.
    pub template: Option<String>,
    pub command: Vec<String>,
    /// If it fails, the text goes on as it was.
    pub optional: bool,
}
