//! The OpenAPI document, with a route for each name in the configuration.

use serde_json::{Map, Value, json};

use crate::{config::Config, text::digest};

type Paths = Map<String, Value>;

pub fn document(config: &Config) -> Value {
    let mut paths = Paths::new();
    add_run_routes(&mut paths, config);
    add_task_routes(&mut paths);

    json!({
        "openapi": "3.1.0",
        "info": {"title": "Tandem", "version": env!("CARGO_PKG_VERSION")},
        "components": {"securitySchemes": {"key": {"type": "http", "scheme": "bearer"}}},
        "security": [{"key": []}],
        "paths": paths,
    })
}

fn add_run_routes(paths: &mut Paths, config: &Config) {
    for (name, description) in config.runners() {
        let input = config.flows.get(&name).and_then(|flow| flow.input.as_ref());
        let output = config
            .agents
            .get(&name)
            .and_then(|agent| agent.output.as_ref());

        let path = format!("/v1/run/{name}");
        let post = run_operation(&path, &description, input, output);
        paths.insert(path, json!({"post": post}));
    }

    for (name, function) in &config.functions {
        let input = function.parameters.as_ref();
        let output = function.returns.as_ref();

        let path = format!("/v1/functions/{name}");
        let post = run_operation(&path, &function.description, input, output);
        paths.insert(path, json!({"post": post}));
    }
}

/// `input` and `output` are the schemas that the configuration gives, if any.
fn run_operation(
    path: &str,
    summary: &str,
    input: Option<&Value>,
    output: Option<&Value>,
) -> Value {
    let request = json!({
        "type": "object",
        "additionalProperties": false,
        "properties": {
            "input": embedded(input, &format!("{path} in")),
            "session": {"type": "string"},
            "mode": {"type": "string"},
            "stream": {"type": "boolean"},
        },
    });
    let response = object(json!({
        "session": {"type": "string"},
        "output": embedded(output, &format!("{path} out")),
    }));

    let mut post = post_operation(summary, request, response);
    post["responses"]["200"]["content"]["text/event-stream"] =
        json!({"schema": {"type": "string"}});
    post
}

/// A user's schema, with an `$id` that keeps its own references working inside the document.
fn embedded(schema: Option<&Value>, unique_name: &str) -> Value {
    let mut schema = match schema {
        Some(schema) if schema.is_object() => schema.clone(),
        _ => json!({}),
    };

    schema["$id"] = format!("urn:tandem:{}", digest(unique_name)).into();
    schema
}

fn add_task_routes(paths: &mut Paths) {
    let task = json!({
        "name": "task",
        "in": "path",
        "required": true,
        "schema": {"type": "string"},
    });
    let mut add = |route: &str, method: &str, operation: Value| {
        let path = format!("/v1/tasks/{{task}}/{route}");
        paths.insert(path, json!({"parameters": [task], method: operation}));
    };

    add("items", "post", add_items_operation());
    add("ask", "post", ask_operation());
    add("status", "get", status_operation());
    add("results", "get", results_operation());
}

fn add_items_operation() -> Value {
    let items = json!({"type": "array", "items": {}});
    let counts = object(json!({"added": {"type": "integer"}, "known": {"type": "integer"}}));
    post_operation("Adds items", items, counts)
}

fn ask_operation() -> Value {
    let summary = "Asks the model, and gives an input's result or queues it";
    post_operation(summary, json!({}), item_schema())
}

fn status_operation() -> Value {
    let counts = object(json!({
        "items": {"type": "integer"},
        "pending": {"type": "integer"},
        "agreed": {"type": "integer"},
        "disputed": {"type": "integer"},
        "corrected": {"type": "integer"},
    }));
    operation("Progress and quality", counts)
}

fn results_operation() -> Value {
    let page = object(json!({
        "items": {"type": "array", "items": item_schema()},
        "next": {"type": ["integer", "null"]},
    }));

    let mut get = operation(
        "A page of items; pass `next` as `after` until it is null",
        page,
    );
    get["parameters"] = json!([{"name": "after", "in": "query", "schema": {"type": "integer"}}]);
    get
}

fn item_schema() -> Value {
    object(json!({
        "id": {"type": "string"},
        "input": {},
        "status": {"enum": ["pending", "agreed", "disputed", "corrected"]},
        "result": {},
        "model_error": {"type": "string"},
    }))
}

fn post_operation(summary: &str, request: Value, response: Value) -> Value {
    let mut post = operation(summary, response);
    post["requestBody"] = json!({"required": true, "content": json_content(request)});
    post
}

fn operation(summary: &str, response: Value) -> Value {
    let error = object(json!({"kind": {"type": "string"}, "message": {"type": "string"}}));
    let other_statuses =
        "202 while people have yet to answer; otherwise 400, 401, 404, 413, 422, 429, 500 or 502";

    json!({
        "summary": summary,
        "responses": {
            "200": {"description": "Done", "content": json_content(response)},
            "default": {
                "description": other_statuses,
                "content": json_content(object(json!({"error": error}))),
            },
        },
    })
}

fn object(properties: Value) -> Value {
    json!({"type": "object", "properties": properties})
}

fn json_content(schema: Value) -> Value {
    json!({"application/json": {"schema": schema}})
}
