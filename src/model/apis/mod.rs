//! One adapter for each wire API.
//!
//! An [`Adapter`] is a unit struct that translates, and does no I/O. It says where a request goes
//! and which header takes the key, writes a [`Request`] as the API's JSON body, and reads each
//! event of the response into a [`Draft`]. Sending, retrying, diagnosing errors and recording are
//! the same for every API, and happen outside this folder.
//!
//! A new API needs a variant of [`Api`], a file here with its adapter, and an arm in [`adapter`].
//! `gemini` is the shortest to copy. Read events through `model::json`, so that an odd or missing
//! field does not cost the reply. Keys are sent in the order in which they are written.
//!
//! Beside the four adapters, `common` has pieces of bodies that several of them share.
//! `chat_reasoning` belongs to Chat Completions, `chat_parameters` to Responses, and
//! `openai_usage` to both.

mod anthropic;
pub mod chat_parameters;
mod chat_reasoning;
mod common;
mod gemini;
mod openai_chat;
mod openai_responses;
mod openai_usage;

use reqwest::Url;
use serde_json::Value;

use super::{
    Request,
    draft::Draft,
    known,
    quirks::{Quirk, Quirks},
};
use crate::{
    config::{Api, Provider},
    message::{ToolCall, ToolResult},
    schema::dialect::Dialect,
};

/// The adapter of `api`. A script and a library user's provider answer as Chat Completions does.
pub fn adapter(api: Api) -> &'static dyn Adapter {
    match api {
        Api::OpenaiChat | Api::Replay | Api::Custom => &openai_chat::OpenaiChat,
        Api::OpenaiResponses => &openai_responses::OpenaiResponses,
        Api::Anthropic => &anthropic::Anthropic,
        Api::Gemini => &gemini::Gemini,
    }
}

/// Translates between Tandem's requests and replies and those of one wire API.
pub trait Adapter: Sync {
    /// The API's name in the configuration. It is recorded with each exchange, and a replay finds
    /// the adapter by it.
    fn name(&self) -> &'static str;

    /// Turns the provider's base URL into the one that gives replies.
    fn add_reply_path(&self, url: &mut Url, model: &str);

    /// The key of the body that holds the conversation. A replay compares requests by it.
    fn history_key(&self) -> &'static str;

    /// Writes the body. The request's roles alternate, and its calls and tools are valid.
    fn body(&self, request: &Request, target: &Target) -> Value;

    /// Takes in one event of the stream, or a whole reply from a server that does not stream.
    /// After the last, `draft` must have `stopped`, `ended` or a `failure`.
    fn read(&self, event: &Value, draft: &mut Draft);

    /// Turns the base URL into the one that the API's other routes are under.
    fn add_root_path(&self, _url: &mut Url) {}

    fn key_header(&self) -> KeyHeader<'static> {
        KeyHeader {
            name: "authorization",
            prefix: "Bearer ",
        }
    }

    /// Further headers that the API needs, each with its value.
    fn headers(&self) -> &'static [(&'static str, &'static str)] {
        &[]
    }

    /// The query that makes the `models` route list them all on one page.
    fn model_list_query(&self) -> &'static [(&'static str, &'static str)] {
        &[]
    }

    /// The part of JSON Schema that the API can hold a model to.
    fn schema_dialect(&self) -> Dialect {
        Dialect::Openai
    }

    /// Whether a reply's parts must go back in the order in which they came.
    fn keeps_order(&self) -> bool {
        false
    }

    /// Whether this result can hold its own images and PDFs.
    fn takes_media_in(&self, _result: &ToolResult) -> bool {
        false
    }

    /// The last step, after the provider's `extra` has been laid over the body.
    fn finish_body(&self, _body: &mut Value, _target: &Target) {}

    /// Undoes what [`Self::body`] did to the names of the tools.
    fn restore_names(&self, _calls: &mut [ToolCall], _tools: &[String]) {}
}

/// The header that carries a key.
pub struct KeyHeader<'a> {
    pub name: &'a str,
    /// What precedes the key in its value.
    pub prefix: &'a str,
}

impl<'a> KeyHeader<'a> {
    /// A header whose whole value is the key.
    pub fn bare(name: &'a str) -> Self {
        Self { name, prefix: "" }
    }
}

/// The model that a body is written for.
pub struct Target<'a> {
    /// What the provider calls it.
    pub model: &'a str,
    pub provider: &'a Provider,
    pub quirks: &'a Quirks,
    /// For an API that insists on a limit.
    pub reply_limit: u64,
}

impl Target<'_> {
    /// Whether it takes a number of thinking tokens, rather than a level of effort.
    fn thinks_by_budget(&self) -> bool {
        known::thinks_by_budget(self.model) || self.quirks.has(Quirk::EffortAsBudget)
    }
}

/// Adds to the path and keeps the query, where Azure has its version.
pub fn extend_path(url: &mut Url, path: &str) {
    url.set_path(&format!("{}/{path}", url.path().trim_end_matches('/')));
}
