//! Where models are.

use indexmap::IndexMap;
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

use crate::text::time::Span;

#[derive(Debug, Clone, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Provider {
    pub api: Option<Api>,
    pub base_url: Option<String>,
    pub api_key_env: Option<String>,
    /// Replaces the API's usual header for the key, as Azure needs.
    pub api_key_header: Option<String>,
    pub headers: IndexMap<String, String>,
    /// Headers whose values are secret, by the variable that holds each.
    pub headers_env: IndexMap<String, String>,
    /// Merged into every request's body.
    pub extra: Map<String, Value>,
    pub retries: Option<u32>,
    /// How long the provider may send nothing of the reply.
    pub timeout: Option<Span>,
    pub tool_calling: ToolCalling,
    /// The first way to ask for a value. A server that rejects it is asked the next way.
    pub structured: Structured,
    pub logit_bias: Option<LogitBias>,
    /// Offered by the model picker.
    pub models: Vec<String>,
    pub recording: Option<String>,
    /// Whether a request that Responses cannot serve may go to Chat Completions.
    #[serde(skip)]
    pub also_has_chat: bool,
    /// Whether it is built in, and no file mentions it.
    #[serde(skip)]
    pub is_undeclared: bool,
}

impl Provider {
    pub fn is_at(&self, host: &str) -> bool {
        self.base_url
            .as_deref()
            .is_some_and(|url| url.contains(host))
    }

    pub fn has_key(&self) -> bool {
        let key = self.api_key_env.as_ref().and_then(std::env::var_os);
        key.is_some_and(|key| !key.is_empty())
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Api {
    OpenaiChat,
    OpenaiResponses,
    Anthropic,
    Gemini,
    Replay,
    /// Given by a program that uses the library.
    #[serde(skip)]
    Custom,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum ToolCalling {
    #[default]
    Native,
    Prompt,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Structured {
    #[default]
    Native,
    Tool,
    Prompt,
}

/// How a server is told to answer with a digit.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum LogitBias {
    /// By the ids that digits have in OpenAI's tokenizers.
    Openai,
    /// By the tokens' text, as llama.cpp takes it.
    Text,
}

const BUILT_IN: [(&str, Api, &str, Option<&str>); 5] = [
    (
        "openai",
        Api::OpenaiResponses,
        "https://api.openai.com/v1",
        Some("OPENAI_API_KEY"),
    ),
    (
        "anthropic",
        Api::Anthropic,
        "https://api.anthropic.com/v1",
        Some("ANTHROPIC_API_KEY"),
    ),
    (
        "gemini",
        Api::Gemini,
        "https://generativelanguage.googleapis.com/v1beta",
        Some("GEMINI_API_KEY"),
    ),
    (
        "openrouter",
        Api::OpenaiChat,
        "https://openrouter.ai/api/v1",
        Some("OPENROUTER_API_KEY"),
    ),
    ("ollama", Api::OpenaiChat, "http://127.0.0.1:11434/v1", None),
];

pub(super) fn add_built_in(providers: &mut IndexMap<String, Provider>) {
    for (name, api, url, key) in BUILT_IN {
        let undeclared = || Provider {
            is_undeclared: true,
            ..Provider::default()
        };
        let provider = providers.entry(name.to_owned()).or_insert_with(undeclared);

        // Another server under OpenAI's name may have only Chat Completions.
        let is_elsewhere = api == Api::OpenaiResponses && provider.base_url.is_some();
        provider
            .api
            .get_or_insert(if is_elsewhere { Api::OpenaiChat } else { api });
        provider.also_has_chat = name == "openai" && provider.api == Some(Api::OpenaiResponses);

        // The usual key goes only to the usual address.
        if provider.base_url.get_or_insert_with(|| url.to_owned()) == url {
            provider.api_key_env = provider.api_key_env.take().or(key.map(str::to_owned));
            provider.logit_bias = provider
                .logit_bias
                .or((name == "openai").then_some(LogitBias::Openai));
        }
    }
}

pub(super) fn usual_key_variables() -> impl Iterator<Item = String> {
    BUILT_IN
        .into_iter()
        .filter_map(|(.., key)| key.map(str::to_owned))
}
