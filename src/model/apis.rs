//! Which adapter speaks each API.

use super::{
    anthropic::Anthropic, gemini::Gemini, openai_chat::OpenaiChat, openai_responses::OpenaiResponses,
    wire::Wire,
};
use crate::config::Api;

pub fn wire(api: Api) -> &'static dyn Wire {
    match api {
        Api::OpenaiChat | Api::Replay | Api::Custom => &OpenaiChat,
        Api::OpenaiResponses => &OpenaiResponses,
        Api::Anthropic => &Anthropic,
        Api::Gemini => &Gemini,
    }
}
