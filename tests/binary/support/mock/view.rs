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

#[derive(Default)]
struct View {
    model: Value,
    system: String,
    messages: Vec<Value>,
    tools: Vec<Value>,
    temperature: Value,
    schema: Value,
    forced: Value,
}

impl View {
    fn say(&mut self, role: &str, said: &str) {
        match self.messages.last_mut().filter(|last| last["role"] == role) {
            Some(last) => last["content"] = format!("{}{said}", text(&last["content"])).into(),
            None => self.messages.push(json!({"role": role, "content": said})),
        }
    }

    fn call(&mut self, id: &Value, name: &Value, arguments: String) {
        self.say("assistant", "");
        let reply = self.messages.last_mut().unwrap();
        let call = json!({"id": id, "type": "function", "function": {"name": name, "arguments": arguments}});
        reply["tool_calls"] = list(&reply["tool_calls"])
            .iter()
            .cloned()
            .chain([call])
            .collect();
    }

    fn result(&mut self, id: &Value, output: &Value) {
        self.messages
            .push(json!({"role": "tool", "tool_call_id": id, "content": texts(output)}));
    }

    fn declare(&mut self, tools: &Value, schema_key: &str) {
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
        let mut chat = json!({"model": self.model, "messages": self.messages, "temperature": self.temperature});

        if !self.tools.is_empty() {
            chat["tools"] = self.tools.into();
        }
        if !self.schema.is_null() {
            chat["response_format"] =
                json!({"type": "json_schema", "json_schema": {"schema": self.schema}});
        }
        if !self.forced.is_null() {
            chat["tool_choice"] = json!({"type": "function", "function": {"name": self.forced}});
        }
        chat
    }
}

/// A text, or the texts of a list of blocks.
fn texts(content: &Value) -> String {
    list(content)
        .iter()
        .map(|block| text(&block["text"]))
        .chain([text(content)])
        .collect()
}

fn anthropic(body: &Value) -> View {
    let mut view = View {
        model: body["model"].clone(),
        system: texts(&body["system"]),
        temperature: body["temperature"].clone(),
        schema: body["output_config"]["format"]["schema"].clone(),
        forced: body["tool_choice"]["name"].clone(),
        ..View::default()
    };
    view.declare(&body["tools"], "input_schema");

    for message in list(&body["messages"]) {
        for block in list(&message["content"]) {
            match text(&block["type"]) {
                "tool_use" => view.call(&block["id"], &block["name"], block["input"].to_string()),
                "tool_result" => view.result(&block["tool_use_id"], &block["content"]),
                _ => view.say(text(&message["role"]), text(&block["text"])),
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
        forced: body["tool_choice"]["name"].clone(),
        ..View::default()
    };
    view.declare(&body["tools"], "parameters");

    for item in list(&body["input"]) {
        match text(&item["type"]) {
            "message" => view.say(text(&item["role"]), &texts(&item["content"])),
            "function_call" => {
                view.call(&item["call_id"], &item["name"], texts(&item["arguments"]))
            }
            "function_call_output" => view.result(&item["call_id"], &item["output"]),
            _ => {}
        }
    }
    view
}

fn gemini(body: &Value, path: &str) -> View {
    let mut view = View {
        model: path
            .rsplit('/')
            .next()
            .and_then(|route| route.split(':').next())
            .into(),
        system: texts(&body["systemInstruction"]["parts"]),
        temperature: body["generationConfig"]["temperature"].clone(),
        schema: body["generationConfig"]["responseJsonSchema"].clone(),
        forced: body["toolConfig"]["functionCallingConfig"]["allowedFunctionNames"][0].clone(),
        ..View::default()
    };
    view.declare(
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
                view.call(&call["id"], &call["name"], call["args"].to_string());
            } else if let Some(result) = part.get("functionResponse") {
                let response = &result["response"];
                view.result(
                    &result["id"],
                    response.get("output").unwrap_or(&response["error"]),
                );
            } else {
                view.say(role, text(&part["text"]));
            }
        }
    }
    view
}
