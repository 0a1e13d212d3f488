//! Lets parameters that were written for Chat Completions work on Responses.

use serde_json::{Value, json};

use crate::model::json::{merge, remove, rename, set_within};

const ONLY_ON_CHAT: [&str; 11] = [
    "logprobs",
    "logit_bias",
    "seed",
    "stop",
    "n",
    "frequency_penalty",
    "presence_penalty",
    "prediction",
    "audio",
    "modalities",
    "web_search_options",
];
/// Responses refuses a lower limit.
const SHORTEST_REPLY_LIMIT: u64 = 16;

pub fn is_only_on_chat(name: &str) -> bool {
    ONLY_ON_CHAT.contains(&name)
}

/// Gives each parameter its name and its place on Responses.
pub fn translate(body: &mut Value) {
    rename(body, "max_tokens", "max_output_tokens");
    rename(body, "max_completion_tokens", "max_output_tokens");
    if let Some(limit) = body["max_output_tokens"].as_u64() {
        body["max_output_tokens"] = limit.max(SHORTEST_REPLY_LIMIT).into();
    }

    if let Some(effort) = remove(body, "reasoning_effort")
        && body["reasoning"]["effort"].is_null()
    {
        set_within(body, "reasoning", "effort", effort);
    }
    if let Some(verbosity) = remove(body, "verbosity") {
        set_within(body, "text", "verbosity", verbosity);
    }

    if let Some(mut format) = remove(body, "response_format") {
        if let Some(Value::Object(inner)) = remove(&mut format, "json_schema") {
            merge(&mut format, &inner);
        }
        set_within(body, "text", "format", format);
    }
    if let Some(name) = body["tool_choice"]["function"].get("name") {
        body["tool_choice"] = json!({"type": "function", "name": name});
    }

    // Responses always reports usage.
    if body["stream_options"]["include_obfuscation"].is_boolean() {
        remove(&mut body["stream_options"], "include_usage");
    } else {
        remove(body, "stream_options");
    }
}

/// Removes the parameters that Responses has nothing like.
pub fn remove_untranslatable(body: &mut Value) {
    for name in ONLY_ON_CHAT {
        remove(body, name);
    }
}
