//! A call's result, as a tool's output.

use serde_json::Value;

use super::content::Content;
use crate::{
    schema::Schema,
    text::json::{plain, same},
    tools::Output,
};

const NO_REASON: &str = "The tool failed, and its server gave no reason.";

pub fn output(result: &Value, output_schema: Option<&Schema>) -> Output {
    let mut content = Content::default();
    for block in blocks(result) {
        content.add(block);
    }

    if let Some(structured) = structured_content(result)
        && !structured.is_null()
        && !is_repeated(structured, result, &content.texts)
    {
        content.texts.push(structured.to_string());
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

    if !failed
        && let Some(schema) = output_schema
        && let Some(fault) = fault(schema, result, &content.texts)
    {
        text = format!(
            "The tool ran, but its result does not fit its `outputSchema`: {fault}. It gave:\n\
             {text}"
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
    let wrapped = structured.get("result").or(structured.get("content"));
    let is_said = |inner: &Value| is_in_text(inner) || *inner == result["content"];

    is_in_text(structured) || (is_wrapper && wrapped.is_some_and(is_said))
}

/// How `result` fails to fit `schema`, if it does.
fn fault(schema: &Schema, result: &Value, texts: &[String]) -> Option<String> {
    if let Some(structured) = structured_content(result) {
        return schema
            .check(structured)
            .err()
            .map(|faults| faults.to_string());
    }

    let fits = |text: &String| serde_json::from_str(text).is_ok_and(|value| schema.fits(&value));
    (!texts.iter().any(fits)).then(|| "it has no `structuredContent`".to_owned())
}
