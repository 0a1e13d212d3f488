//! Any API's request as Chat Completions would have it, without media and reasoning.

use serde_json::{Value, json};

use super::{Api, Request, list, text};

pub fn as_chat(request: &Request) -> Value {
    let body = &request.body;
    let view = match request.api {
        Some(Api::Anthropic) => anthropic(body),
        Some(Api::Responses) => responses(body),
        Some(Api::Gemini) => gemini(body, request.path()),
        Some(Api::Chat) | None => return body.clone(),
    };
    view.into_chat()
}

/// The parts of a request that all the APIs have.
#[derive(Default)]
struct View {
    model: Value,
    system: String,
    messages: Vec<Value>,
    tools: Vec<Value>,
    temperature: Value,
    schema: Value,
    forced_tool: Value,
}

impl View {
    /// Joins the last message if that has the same role.
    fn add_text(&mut self, role: &str, said: &str) {
        match self.messages.last_mut().filter(|last| last["role"] == role) {
            Some(last) => last["content"] = format!("{}{said}", text(&last["content"])).into(),
            None => self.messages.push(json!({"role": role, "content": said})),
        }
    }

    fn add_call(&mut self, id: &Value, name: &Value, arguments: String) {
        self.add_text("assistant", "");
        let reply = self.messages.last_mut().unwrap();

        let function = json!({"name": name, "arguments": arguments});
        let mut calls = list(&reply["tool_calls"]).to_vec();
        calls.push(json!({"id": id, "type": "function", "function": function}));
        reply["tool_calls"] = calls.into();
    }

    fn add_result(&mut self, id: &Value, output: &Value) {
        self.messages
            .push(json!({"role": "tool", "tool_call_id": id, "content": texts(output)}));
    }

    fn add_tools(&mut self, tools: &Value, schema_key: &str) {
        for tool in list(tools) {
            let function = json!({
                "name": tool["name"],
                "description": tool["description"],
                "parameters": tool[schema_key],
                "strict": tool["strict"],
            });
            self.tools
                .push(json!({"type": "function", "function": function}));
        }
    }

    fn into_chat(mut self) -> Value {
        if !self.system.is_empty() {
            self.messages
                .insert(0, json!({"role": "system", "content": self.system}));
        }
        let mut chat = json!({
            "model": self.model,
            "messages": self.messages,
            "temperature": self.temperature,
        });

        if !self.tools.is_empty() {
            chat["tools"] = self.tools.into();
        }
        if !self.schema.is_null() {
            chat["response_format"] =
                json!({"type": "json_schema", "json_schema": {"schema": self.schema}});
        }
        if !self.forced_tool.is_null() {
            chat["tool_choice"] =
                json!({"type": "function", "function": {"name": self.forced_tool}});
        }
        chat
    }
}

/// A text, or the texts of a list of blocks.
fn texts(content: &Value) -> String {
    if let Some(whole) = content.as_str() {
        return whole.to_owned();
    }
    list(content)
        .iter()
        .map(|block| text(&block["text"]))
        .collect()
}

fn anthropic(body: &Value) -> View {
    let mut view = View {
        model: body["model"].clone(),
        system: texts(&body["system"]),
        temperature: body["temperature"].clone(),
        schema: body["output_config"]["format"]["schema"].clone(),
        forced_tool: body["tool_choice"]["name"].clone(),
        ..View::default()
    };
    view.add_tools(&body["tools"], "input_schema");

    for message in list(&body["messages"]) {
        for block in list(&message["content"]) {
            match text(&block["type"]) {
                "tool_use" => {
                    view.add_call(&block["id"], &block["name"], block["input"].to_string())
                }
                "tool_result" => view.add_result(&block["tool_use_id"], &block["content"]),
                _ => view.add_text(text(&message["role"]), text(&block["text"])),
            }
        }
    }
    view
}

fn responses(body: &Value) -> View {
    let mut view = View {
        model: body["model"].clone(),
        system: texts(&body["instructions"]),
        temperature: body["temperature"].clone(),
        schema: body["text"]["format"]["schema"].clone(),
        forced_tool: body["tool_choice"]["name"].clone(),
        ..View::default()
    };
    view.add_tools(&body["tools"], "parameters");

    for item in list(&body["input"]) {
        match text(&item["type"]) {
            "message" => view.add_text(text(&item["role"]), &texts(&item["content"])),
            "function_call" => {
                view.add_call(&item["call_id"], &item["name"], texts(&item["arguments"]))
            }
            "function_call_output" => view.add_result(&item["call_id"], &item["output"]),
            _ => {}
        }
    }
    view
}

fn gemini(body: &Value, path: &str) -> View {
    // The path ends in `/MODEL:METHOD`.
    let (_, route) = path.rsplit_once('/').unwrap();
    let (model, _) = route.split_once(':').unwrap();

    let mut view = View {
        model: model.into(),
        system: texts(&body["systemInstruction"]["parts"]),
        temperature: body["generationConfig"]["temperature"].clone(),
        schema: body["generationConfig"]["responseJsonSchema"].clone(),
        forced_tool: body["toolConfig"]["functionCallingConfig"]["allowedFunctionNames"][0].clone(),
        ..View::default()
    };
    view.add_tools(
        &body["tools"][0]["functionDeclarations"],
        "parametersJsonSchema",
    );

    for turn in list(&body["contents"]) {
        let role = if turn["role"] == "model" {
            "assistant"
        } else {
            "user"
        };
        for part in list(&turn["parts"]) {
            if let Some(call) = part.get("functionCall") {
                view.add_call(&call["id"], &call["name"], call["args"].to_string());
            } else if let Some(result) = part.get("functionResponse") {
                let response = &result["response"];
                let output = response.get("output").unwrap_or(&response["error"]);
                view.add_result(&result["id"], output);
            } else {
                view.add_text(role, text(&part["text"]));
            }
        }
    }
    view
}
