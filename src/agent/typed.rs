//! The typed call: a reply that is a value of a schema, or an error that says why not.

use serde_json::Value;

use crate::{
    message::{Body, Event, Events, Exchange, Reply, Usage},
    model::{Cause, Failure, Model, Request},
    schema::{Kind, Schema, coerce},
    text::{excerpt, json},
};

pub const TRIES: u32 = 3;

pub struct TypedCall<'a> {
    pub instructions: &'a str,
    pub input: String,
    pub schema: &'a Schema,
}

/// The value, with what it took to get it.
pub struct Typed {
    pub value: Result<Value, Failure>,
    pub usage: Usage,
    pub exchanges: Vec<Exchange>,
}

impl TypedCall<'_> {
    fn request(&self) -> Request {
        Request {
            system: with_contract(self.instructions, &self.schema.json),
            messages: vec![Body::user(&self.input)],
            // Providers hold only an object to a schema.
            output: (self.schema.json["type"] == "object").then(|| Value::clone(&self.schema.json)),
            restartable: true,
            ..Request::default()
        }
    }

    pub async fn ask(&self, model: &Model) -> Typed {
        let (events, mut heard) = Events::channel();
        let mut typed =
            Typed { value: self.value(model, &events).await, usage: Usage::default(), exchanges: Vec::new() };
        while let Ok(event) = heard.try_recv() {
            match event {
                Event::Usage(usage) => typed.usage += usage,
                Event::Exchange(exchange) => typed.exchanges.push(*exchange),
                _ => {}
            }
        }
        typed
    }

    async fn value(&self, model: &Model, events: &Events) -> Result<Value, Failure> {
        let (mut request, mut reason) = (self.request(), String::new());
        for _ in 0..TRIES {
            let reply = complete(model, &request, events).await?;
            match read(&reply, self.schema) {
                Ok(value) => return Ok(value),
                Err(why) => reason = why,
            }
            let said = if reply.text.trim().is_empty() { "(nothing)" } else { &reply.text };
            request.messages.extend([Body::assistant(said), correction(&reason)]);
        }
        Err(Failure::new(
            Cause::Reply,
            format!("{} gave no answer that fits in {TRIES} tries: {reason}", model.name()),
        ))
    }
}

/// Asks with the provider's own schema support, and without it if the provider rejects that.
pub(super) async fn complete(model: &Model, request: &Request, events: &Events) -> Result<Reply, Failure> {
    let Some(schema) = &request.output else { return model.complete(request, events).await };
    if !model.has_rejected(schema) {
        match model.complete(request, events).await {
            Err(failure) if failure.cause == Cause::Rejected => {}
            outcome => return outcome,
        }
    }
    let reply = model.complete(&Request { output: None, ..request.clone() }, events).await?;
    model.remember_rejected(schema);
    Ok(reply)
}

pub(super) fn with_contract(instructions: &str, schema: &Value) -> String {
    let contract =
        format!("Reply with one JSON value that fits this JSON Schema, and nothing else:\n{schema}");
    format!("{}\n\n{contract}", instructions.trim()).trim_start().to_owned()
}

pub(super) fn correction(reason: &str) -> Body {
    Body::user(format!("That reply cannot be used: {reason}. Reply again with only the corrected JSON."))
}

/// Finds the value in a reply, past fences and prose. Nothing is made up.
pub(super) fn read(reply: &Reply, schema: &Schema) -> Result<Value, String> {
    if reply.cut_off {
        return Err("the token limit cut it off".to_owned());
    }
    let text = reply.text.rsplit("</think>").next().unwrap_or_default().trim();
    let mut found = candidates(text);
    if found.is_empty()
        && matches!(schema.shape.kind, Kind::Text | Kind::Number | Kind::One(_))
        && !text.is_empty()
    {
        found.push(coerce::from_text(&schema.shape, text));
    }
    // A model that corrects itself gives its answer last.
    if let Some(value) = found.iter().rev().find(|value| schema.fits(value)) {
        return Ok(value.clone());
    }
    match found.iter().max_by_key(|value| value.to_string().len()) {
        Some(value) => Err(schema.check(value).err().unwrap_or_default()),
        None => Err(format!("it is not JSON: “{}”", excerpt(text, 80))),
    }
}

/// The whole text if it is JSON, and otherwise each outermost object or list in it.
fn candidates(text: &str) -> Vec<Value> {
    let fenced = text.split("```").nth(1).map(|block| block.strip_prefix("json").unwrap_or(block));
    if let Some(whole) = [text].into_iter().chain(fenced).find_map(|text| serde_json::from_str(text).ok()) {
        return vec![whole];
    }
    json::bracketed(text).iter().filter_map(|span| serde_json::from_str(span).ok()).collect()
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    fn read_as(schema: Value, text: &str) -> Result<Value, String> {
        read(&Reply { text: text.into(), ..Reply::default() }, &Schema::new(schema).unwrap())
    }

    #[test]
    fn the_value_is_found_but_never_made_up() {
        let schema = json!({"type": "object", "properties": {"n": {"type": "integer"}}, "required": ["n"]});
        for text in [
            r#"{"n": 1}"#,
            "```json\n{\"n\": 1}\n```",
            r#"Sure [see below]: {"n": 1,} Hope that "helps"!"#,
            r#"<think>{"n": 2}</think>{"n": 1}"#,
        ] {
            assert_eq!(read_as(schema.clone(), text), Ok(json!({"n": 1})), "{text}");
        }
        assert_eq!(read_as(schema.clone(), "{}").unwrap_err(), "`n` needs a value");
        assert!(read_as(schema, r#"{"rows": [{"n": 1}, {"n""#).unwrap_err().contains("not JSON"));
    }

    #[test]
    fn a_bare_label_counts() {
        assert_eq!(read_as(json!({"enum": ["yes", "no"]}), "Yes"), Ok(json!("yes")));
    }
}
