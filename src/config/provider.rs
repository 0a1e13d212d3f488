//! Providers: the servers that models are asked through, and those that are built in.

use indexmap::IndexMap;
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

use crate::text::time::Span;

/// `[providers.NAME]`: where a provider is, and how to speak to it.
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
    /// The file that `api = "replay"` plays.
    pub recording: Option<String>,

    /// Whether a request that Responses cannot serve may go to Chat Completions.
    #[serde(skip)]
    pub also_has_chat: bool,
    /// Whether it is built in, and no file mentions it.
    #[serde(skip)]
    pub is_undeclared: bool,
}

impl Provider {
    /// Whether its URL contains `host`.
    pub fn is_at(&self, host: &str) -> bool {
        self.base_url
            .as_deref()
            .is_some_and(|url| url.contains(host))
    }

    /// Whether the variable for its key is set.
    pub fn has_key(&self) -> bool {
        let key = self.api_key_env.as_ref().and_then(std::env::var_os);
        key.is_some_and(|key| !key.is_empty())
    }

    /// The variables that its secrets are read from.
    pub(super) fn key_variables(&self) -> impl Iterator<Item = &String> {
        self.api_key_env.iter().chain(self.headers_env.values())
    }
}

/// The wire API that a provider speaks. `model/apis/` has an adapter for each.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Api {
    OpenaiChat,
    OpenaiResponses,
    Anthropic,
    Gemini,
    /// Plays a file instead of asking a server.
    Replay,
    /// Given by a program that uses the library.
    #[serde(skip)]
    Custom,
}

/// Whether tools are called through the API's own fields, or in the text.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum ToolCalling {
    #[default]
    Native,
    Prompt,
}

/// How a model is asked for a value: by the API's field for a schema, by a forced call, or by the
/// instructions alone.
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

/// A provider that works without being declared.
struct BuiltIn {
    name: &'static str,
    api: Api,
    base_url: &'static str,
    key_variable: Option<&'static str>,
}

const OPENAI: &str = "openai";

const BUILT_IN: &[BuiltIn] = &[
    BuiltIn {
        name: OPENAI,
        api: Api::OpenaiResponses,
        base_url: "https://api.openai.com/v1",
        key_variable: Some("OPENAI_API_KEY"),
    },
    BuiltIn {
        name: "anthropic",
        api: Api::Anthropic,
        base_url: "https://api.anthropic.com/v1",
        key_variable: Some("ANTHROPIC_API_KEY"),
    },
    BuiltIn {
        name: "gemini",
        api: Api::Gemini,
        base_url: "https://generativelanguage.googleapis.com/v1beta",
        key_variable: Some("GEMINI_API_KEY"),
    },
    BuiltIn {
        name: "openrouter",
        api: Api::OpenaiChat,
        base_url: "https://openrouter.ai/api/v1",
        key_variable: Some("OPENROUTER_API_KEY"),
    },
    BuiltIn {
        name: "ollama",
        api: Api::OpenaiChat,
        base_url: "http://127.0.0.1:11434/v1",
        key_variable: None,
    },
];

impl BuiltIn {
    /// Fills in what the user's `provider` of this name leaves out.
    fn fill_in(&self, provider: &mut Provider) {
        let is_openai = self.name == OPENAI;

        // Another server under OpenAI's name may have only Chat Completions.
        let default_api = if is_openai && provider.base_url.is_some() {
            Api::OpenaiChat
        } else {
            self.api
        };
        let api = *provider.api.get_or_insert(default_api);
        provider.also_has_chat = is_openai && api == Api::OpenaiResponses;

        // The usual key goes only to the usual address.
        let base_url = provider
            .base_url
            .get_or_insert_with(|| self.base_url.to_owned());
        if base_url != self.base_url {
            return;
        }

        if provider.api_key_env.is_none() {
            provider.api_key_env = self.key_variable.map(str::to_owned);
        }
        if is_openai {
            provider.logit_bias.get_or_insert(LogitBias::Openai);
        }
    }
}

pub(super) fn add_built_in(providers: &mut IndexMap<String, Provider>) {
    for built_in in BUILT_IN {
        let provider = providers
            .entry(built_in.name.to_owned())
            .or_insert(Provider {
                is_undeclared: true,
                ..Provider::default()
            });
        built_in.fill_in(provider);
    }
}

pub(super) fn built_in_key_variables() -> impl Iterator<Item = String> {
    BUILT_IN
        .iter()
        .filter_map(|built_in| built_in.key_variable)
        .map(str::to_owned)
}
