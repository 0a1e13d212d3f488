use super::{Request, Verdict, list, models_signature, need, only_keys};

pub fn check(request: &Request) -> Verdict {
    let body = &request.body;
    only_keys(
        body,
        &[
            "contents",
            "systemInstruction",
            "tools",
            "toolConfig",
            "generationConfig",
        ],
    )?;

    let settings = &body["generationConfig"];
    let sampling = ["temperature", "topP", "topK", "seed"];
    let output = [
        "maxOutputTokens",
        "stopSequences",
        "responseMimeType",
        "responseJsonSchema",
    ];
    only_keys(
        settings,
        &[&sampling[..], &output, &["thinkingConfig"]].concat(),
    )?;
    let thinking = &settings["thinkingConfig"];
    need(
        thinking["thinkingLevel"].is_null() || thinking["thinkingBudget"].is_null(),
        "a level and a budget",
    )?;

    for name in request.tools() {
        need(
            name.starts_with(|c: char| c.is_ascii_alphabetic() || c == '_'),
            "a name starts with no letter",
        )?;
    }

    for turn in list(&body["contents"]) {
        let parts = list(&turn["parts"]);
        need(
            !parts.is_empty() && parts.iter().all(|part| part["text"] != ""),
            "a part is empty",
        )?;

        let responses = parts
            .iter()
            .filter(|part| part.get("functionResponse").is_some())
            .count();
        need(
            responses == 0 || responses == parts.len(),
            "a function response shares its turn",
        )?;

        if let Some(call) = parts.iter().find(|part| part.get("functionCall").is_some()) {
            let signature = &call["thoughtSignature"];
            let is_valid = *signature == models_signature(request)
                || signature == "skip_thought_signature_validator";
            need(is_valid, "a call lacks its thought signature")?;
        }
    }
    Ok(())
}
