//! What a model is asked, in terms that no API has a hand in.

use serde_json::{Map, Value};

use crate::{
    config::Effort,
    message::{Body, ToolSpec},
};

/// Tokenizers differ by model, and none is shipped.
pub const BYTES_A_TOKEN: usize = 4;
const TOKENS_A_FILE: usize = 1500;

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
    pub forced: bool,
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
        let tool = |tool: &ToolSpec| {
            tool.name.len() + tool.description.len() + tool.parameters.to_string().len()
        };
        let tools: usize = self.tools.iter().map(tool).sum();
        (self.system.len() + tools).div_ceil(BYTES_A_TOKEN)
    }

    /// Whether the next reply answers tool results.
    pub(super) fn follows_results(&self) -> bool {
        matches!(self.messages.last(), Some(Body::Tool(_)))
    }
}

pub fn estimate_tokens(body: &Body) -> usize {
    let mut bytes = body.text().len();
    let mut files = 0;
    match body {
        Body::User(prompt) => {
            let texts = prompt.attachments.iter().filter(|file| file.is_text());
            bytes += texts.map(|file| file.data.len()).sum::<usize>();
            files = prompt.media().count();
        }
        Body::Assistant(reply) => {
            bytes += reply
                .calls
                .iter()
                .map(|call| call.name.len() + call.arguments.len())
                .sum::<usize>();
        }
        Body::Tool(result) => files = result.media.len(),
        _ => {}
    }
    bytes.div_ceil(BYTES_A_TOKEN) + files * TOKENS_A_FILE
}
