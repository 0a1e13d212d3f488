//! One adapter for each wire API: the body that it is sent, and the events that it answers with.

mod anthropic;
pub mod chat_parameters;
mod chat_reasoning;
mod gemini;
mod openai_chat;
mod openai_responses;
mod openai_usage;

use super::wire::Wire;
use crate::config::Api;

pub fn wire(api: Api) -> &'static dyn Wire {
    match api {
        Api::OpenaiChat | Api::Replay | Api::Custom => &openai_chat::OpenaiChat,
        Api::OpenaiResponses => &openai_responses::OpenaiResponses,
        Api::Anthropic => &anthropic::Anthropic,
        Api::Gemini => &gemini::Gemini,
    }
}
