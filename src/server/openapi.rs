//! The OpenAPI document, with a route for each name in the configuration.

use serde_json::{Value, json};

use crate::config::Config;

fn content(schema: Value) -> Value {
    json!({"application/json": {"schema": schema}})
}

fn operation(summary: &str, body: Option<Value>, answer: Value) -> Value {
    let error = json!({"type": "object", "properties": {"error": {"type": "object", "properties": {"kind": {"type": "string"}, "message": {"type": "string"}}}}});
    let mut operation = json!({"summary": summary, "responses": {
        "200": {"description": "Done", "content": content(answer)},
        "default": {"description": "202 while people have yet to answer; otherwise 400, 401, 404, 413, 422, 429, 500 or 502", "content": content(error)},
    }});
    if let Some(body) = body {
        operation["requestBody"] = json!({"required": true, "content": content(body)});
    }
    operation
}

/// `$id` keeps a schema's own references working inside the document.
fn embedded(schema: Option<&Value>, id: String) -> Value {
    let mut schema = schema
        .filter(|schema| schema.is_object())
        .cloned()
        .unwrap_or(json!({}));
    schema["$id"] = format!("urn:tandem:{}", crate::text::digest(&id)).into();
    schema
}

fn run(path: &str, summary: &str, input: Option<&Value>, output: Option<&Value>) -> Value {
    let (text, input, output) = (
        json!({"type": "string"}),
        embedded(input, format!("{path} in")),
        embedded(output, format!("{path} out")),
    );
    let body = json!({"type": "object", "additionalProperties": false, "properties": {"input": input, "session": text, "mode": text, "stream": {"type": "boolean"}}});
    let mut post = operation(
        summary,
        Some(body),
        json!({"type": "object", "properties": {"session": text, "output": output}}),
    );
    post["responses"]["200"]["content"]["text/event-stream"] = json!({"schema": text});
    json!({"post": post})
}

pub fn document(config: &Config) -> Value {
    let mut paths = json!({});
    for (name, about) in config.runners() {
        let (input, output) = (
            config.flows.get(&name).and_then(|flow| flow.input.as_ref()),
            config
                .agents
                .get(&name)
                .and_then(|agent| agent.output.as_ref()),
        );
        let path = format!("/v1/run/{name}");
        paths[&path] = run(&path, &about, input, output);
    }
    for (name, function) in &config.functions {
        let path = format!("/v1/functions/{name}");
        paths[&path] = run(
            &path,
            &function.description,
            function.parameters.as_ref(),
            function.returns.as_ref(),
        );
    }
    let (number, name) = (
        json!({"type": "integer"}),
        json!({"name": "task", "in": "path", "required": true, "schema": {"type": "string"}}),
    );
    let object = |properties: Value| json!({"type": "object", "properties": properties});
    let line = object(
        json!({"id": {"type": "string"}, "input": {}, "status": {"enum": ["pending", "agreed", "disputed", "corrected"]}, "result": {}, "model_error": {"type": "string"}}),
    );
    let counts = object(
        json!({"items": number, "pending": number, "agreed": number, "disputed": number, "corrected": number}),
    );
    let page = object(
        json!({"items": {"type": "array", "items": line}, "next": {"type": ["integer", "null"]}}),
    );
    for (route, method, operation) in [
        (
            "items",
            "post",
            operation(
                "Adds items",
                Some(json!({"type": "array", "items": {}})),
                object(json!({"added": number, "known": number})),
            ),
        ),
        (
            "ask",
            "post",
            operation(
                "Asks the model, and gives an input's result or queues it",
                Some(json!({})),
                line,
            ),
        ),
        (
            "status",
            "get",
            operation("Progress and quality", None, counts),
        ),
        (
            "results",
            "get",
            operation(
                "A page of items; pass `next` as `after` until it is null",
                None,
                page,
            ),
        ),
    ] {
        paths[format!("/v1/tasks/{{task}}/{route}")] =
            json!({"parameters": [name], method: operation});
    }
    paths["/v1/tasks/{task}/results"]["get"]["parameters"] =
        json!([{"name": "after", "in": "query", "schema": number}]);
    json!({
        "openapi": "3.1.0",
        "info": {"title": "Tandem", "version": env!("CARGO_PKG_VERSION")},
        "components": {"securitySchemes": {"key": {"type": "http", "scheme": "bearer"}}},
        "security": [{"key": []}],
        "paths": paths,
    })
}
