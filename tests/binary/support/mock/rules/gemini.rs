//! What Google's Gemini API refuses.

use serde_json::Value;

use super::{Request, Verdict, list, model_signature, only_keys, require};

const BODY_KEYS: &[&str] = &[
    "contents",
    "systemInstruction",
    "tools",
    "toolConfig",
    "generationConfig",
];
const SETTING_KEYS: &[&str] = &[
    "temperature",
    "topP",
    "topK",
    "seed",
    "maxOutputTokens",
    "stopSequences",
    "responseMimeType",
    "responseJsonSchema",
    "thinkingConfig",
];

/// Stands for the signature of a call that another model made.
const NO_SIGNATURE: &str = "skip_thought_signature_validator";

pub fn check(request: &Request) -> Verdict {
    let body = &request.body;
    only_keys(body, BODY_KEYS)?;
    only_keys(&body["generationConfig"], SETTING_KEYS)?;

    let thinking = &body["generationConfig"]["thinkingConfig"];
    let has_both = !thinking["thinkingLevel"].is_null() && !thinking["thinkingBudget"].is_null();
    require(!has_both, "a level and a budget")?;

    for name in request.tools() {
        let starts_well =
            name.starts_with(|first: char| first.is_ascii_alphabetic() || first == '_');
        require(starts_well, "a name starts with no letter")?;
    }

    for turn in list(&body["contents"]) {
        check_parts(list(&turn["parts"]), request)?;
    }
    Ok(())
}

fn check_parts(parts: &[Value], request: &Request) -> Verdict {
    require(!parts.is_empty(), "a turn has no parts")?;
    require(
        parts.iter().all(|part| part["text"] != ""),
        "a part is empty",
    )?;

    let is_response = |part: &Value| part.get("functionResponse").is_some();
    if parts.iter().any(is_response) {
        require(
            parts.iter().all(is_response),
            "a function response shares its turn",
        )?;
    }

    if let Some(first_call) = parts.iter().find(|part| part.get("functionCall").is_some()) {
        let signature = &first_call["thoughtSignature"];
        let is_valid = *signature == model_signature(request) || signature == NO_SIGNATURE;
        require(is_valid, "a call lacks its thought signature")?;
    }
    Ok(())
}
