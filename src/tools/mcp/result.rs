//! A call's result, as a tool's output.

use serde_json::Value;

use super::content::Content;
use crate::{
    schema::Schema,
    text::json::{plain, same},
    tools::Output,
};

const NO_REASON: &str = "The tool failed, and its server gave no reason.";

/// `promised` is the tool's `outputSchema`.
pub fn output(result: &Value, promised: Option<&Schema>) -> Output {
    let mut content = Content::default();
    for block in blocks(result) {
        content.add(block);
    }

    let structured = structured_content(result).filter(|value| !value.is_null());
    if let Some(value) = structured.filter(|value| !is_repeated(value, result, &content.texts)) {
        content.texts.push(value.to_string());
    }
    if content.texts.is_empty() && is_of_another_shape(result) {
        content.texts.push(plain(result));
    }

    let mut text = content.texts.join("\n");
    let is_set = |flag: &Value| *flag == true || flag == "true";
    let mut failed = is_set(&result["isError"]) || is_set(&result["is_error"]);
    if failed && text.trim().is_empty() {
        text = NO_REASON.to_owned();
    }
    if let Some(fault) = promised
        .filter(|_| !failed)
        .and_then(|schema| fault(schema, result, &content.texts))
    {
        text = format!(
            "The tool ran, but its result does not fit its `outputSchema`: {fault}. It gave:\n{text}"
        );
        failed = true;
    }
    Output {
        text,
        media: content.media,
        failed,
        ..Output::default()
    }
}

/// A Python server that forgets its aliases writes its keys in snake case.
fn structured_content(result: &Value) -> Option<&Value> {
    result
        .get("structuredContent")
        .or(result.get("structured_content"))
}

fn blocks(result: &Value) -> &[Value] {
    match &result["content"] {
        Value::Null => &[],
        Value::Array(blocks) => blocks,
        lone => std::slice::from_ref(lone),
    }
}

/// Whether the server put what it has to say somewhere of its own.
fn is_of_another_shape(result: &Value) -> bool {
    let known = [
        "content",
        "structuredContent",
        "isError",
        "resultType",
        "_meta",
    ];
    match result {
        Value::Object(fields) => fields.keys().any(|key| !known.contains(&key.as_str())),
        other => !other.is_null(),
    }
}

/// Whether the blocks already say all that `structured` does.
fn is_repeated(structured: &Value, result: &Value, texts: &[String]) -> bool {
    let is_in_text = |value: &Value| {
        let holds = |text: &String| serde_json::from_str(text).is_ok_and(|said| same(&said, value));
        texts.iter().any(|text| value == text || holds(text))
    };

    // SDKs wrap a plain result in an object, under one of these keys.
    let is_wrapper = structured
        .as_object()
        .is_some_and(|fields| fields.len() == 1);
    let wrapped = structured
        .get("result")
        .or(structured.get("content"))
        .filter(|_| is_wrapper);
    is_in_text(structured)
        || wrapped.is_some_and(|inner| is_in_text(inner) || *inner == result["content"])
}

fn fault(schema: &Schema, result: &Value, texts: &[String]) -> Option<String> {
    if let Some(structured) = structured_content(result) {
        return schema.check(structured).err().map(String::from);
    }
    let fits = |text: &String| serde_json::from_str(text).is_ok_and(|value| schema.fits(&value));
    (!texts.iter().any(fits)).then(|| "it has no `structuredContent`".to_owned())
}
