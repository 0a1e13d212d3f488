//! What a model is asked, in terms that are the same for every API.

use serde_json::{Map, Value};

use crate::{
    config::Effort,
    message::{Body, ToolSpec},
};

/// An estimate: tokenizers differ by model, and none is shipped.
pub const BYTES_PER_TOKEN: usize = 4;
/// An estimate for an image or a PDF.
const TOKENS_PER_FILE: usize = 1500;

/// Everything that a model is asked for one reply.
#[derive(Debug, Clone, Default)]
pub struct Request {
    pub system: String,
    /// User, assistant and tool messages, each call followed by its result.
    pub messages: Vec<Body>,
    pub tools: Vec<ToolSpec>,
    pub parameters: Map<String, Value>,
    pub effort: Option<Effort>,
    pub reuse: Reuse,
    /// A JSON Schema that the provider should hold the reply to.
    pub output: Option<Value>,
    /// With this many options to choose from, the reply may be one digit instead.
    pub options: Option<usize>,
    /// Whether `output` is in the provider's strict dialect.
    pub strict: bool,
    /// Whether the one tool must be called, and its arguments are the reply.
    pub forces_tool: bool,
    /// Whether a reply that breaks off may start again, because it counts only as a whole.
    pub restartable: bool,
    /// Whether it is a turn of a chat, rather than a call by itself.
    pub is_chat: bool,
}

/// What later requests will repeat, and a provider should therefore cache.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub enum Reuse {
    #[default]
    Nothing,
    /// The system prompt, as far as it begins with this.
    Instructions(String),
    Conversation,
}

impl Request {
    /// The estimated tokens of all but the messages.
    pub fn fixed_tokens(&self) -> usize {
        let tool_bytes: usize = self.tools.iter().map(tool_bytes).sum();
        (self.system.len() + tool_bytes).div_ceil(BYTES_PER_TOKEN)
    }

    /// Whether the next reply answers tool results.
    pub(super) fn follows_results(&self) -> bool {
        matches!(self.messages.last(), Some(Body::Tool(_)))
    }

    pub(super) fn has_results(&self) -> bool {
        self.messages
            .iter()
            .any(|body| matches!(body, Body::Tool(_)))
    }

    pub(super) fn has_media(&self) -> bool {
        self.messages.iter().any(|body| media_count(body) > 0)
    }

    pub(super) fn tool_names(&self) -> Vec<String> {
        self.tools.iter().map(|tool| tool.name.clone()).collect()
    }

    /// The name of the tool that must be called.
    pub(super) fn forced_tool(&self) -> Option<&str> {
        let tool = self.tools.first()?;
        self.forces_tool.then_some(&tool.name)
    }
}

fn tool_bytes(tool: &ToolSpec) -> usize {
    tool.name.len() + tool.description.len() + tool.parameters.to_string().len()
}

/// Roughly how many tokens a message takes in a request.
pub fn estimate_tokens(body: &Body) -> usize {
    let bytes_beside_text: usize = match body {
        Body::User(prompt) => {
            let text_files = prompt.attachments.iter().filter(|file| file.is_text());
            text_files.map(|file| file.data.len()).sum()
        }
        Body::Assistant(reply) => {
            let calls = reply.calls.iter();
            calls
                .map(|call| call.name.len() + call.arguments.len())
                .sum()
        }
        _ => 0,
    };

    let bytes = body.text().len() + bytes_beside_text;
    bytes.div_ceil(BYTES_PER_TOKEN) + media_count(body) * TOKENS_PER_FILE
}

/// How many images and PDFs a message has.
pub(super) fn media_count(body: &Body) -> usize {
    match body {
        Body::User(prompt) => prompt.media().count(),
        Body::Tool(result) => result.media.len(),
        _ => 0,
    }
}
