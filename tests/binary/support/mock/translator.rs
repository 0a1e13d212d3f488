//! Turns the chunks of Chat Completions into another API's events. Every reply gets signed
//! reasoning, so that the rules can check what Tandem sends back.

use serde_json::{Value, json};

use super::{Api, Reply, Request, list, rules, text};

/// Translates one reply.
pub struct Translator {
    api: Api,
    signature: String,
    /// The tool that the request forces. A text is then sent as its arguments.
    forced_tool: Option<String>,
    has_begun: bool,
    is_in_text: bool,
    /// The index of the latest block or item.
    index: usize,
}

impl Translator {
    /// `None` if the reply to `request` needs no translation.
    pub fn new(request: &Request) -> Option<Self> {
        let api = request.api.filter(|api| *api != Api::Chat)?;
        let forced_tool = request.chat["tool_choice"]["function"]["name"].as_str();
        Some(Self {
            api,
            signature: rules::signature(request),
            forced_tool: forced_tool.map(str::to_owned),
            has_begun: false,
            is_in_text: false,
            index: 0,
        })
    }

    pub fn translate(&mut self, piece: &str) -> String {
        let mut translated = String::new();
        for event in piece.split_inclusive("\n\n") {
            if let Some(chunk) = parse_chunk(event) {
                translated.extend(self.events(&chunk).into_iter().map(Reply::event));
            } else if event != "data: [DONE]\n\n" {
                translated.push_str(event);
            }
        }
        translated
    }

    fn events(&mut self, chunk: &Value) -> Vec<Value> {
        let mut events = Vec::new();
        if !self.has_begun {
            self.has_begun = true;
            events.extend(self.reasoning());
        }

        let choice = &chunk["choices"][0];
        let content = text(&choice["delta"]["content"]);
        if !content.is_empty() {
            match self.forced_tool.clone() {
                Some(name) => events.extend(self.call("forced", &name, content)),
                None => events.extend(self.text(content)),
            }
        }

        for call in list(&choice["delta"]["tool_calls"]) {
            let name = text(&call["function"]["name"]);
            let arguments = text(&call["function"]["arguments"]);
            events.extend(self.call(text(&call["id"]), name, arguments));
        }

        if let Some(reason) = choice["finish_reason"].as_str() {
            events.extend(self.end(reason, &chunk["usage"]));
        }
        events
    }

    fn reasoning(&self) -> Vec<Value> {
        match self.api {
            Api::Anthropic => vec![
                self.block_start(
                    json!({"type": "thinking", "thinking": "", "signature": self.signature}),
                ),
                json!({"type": "content_block_stop", "index": self.index}),
            ],
            Api::Responses => vec![self.item_done(json!({
                "type": "reasoning",
                "id": "rs_1",
                "summary": [],
                "encrypted_content": self.signature,
            }))],
            Api::Gemini | Api::Chat => Vec::new(),
        }
    }

    fn text(&mut self, content: &str) -> Vec<Value> {
        let mut events = Vec::new();
        if !self.is_in_text {
            self.is_in_text = true;
            self.index += 1;
            events.extend(self.text_start());
        }

        events.push(match self.api {
            Api::Anthropic => self.block_delta(json!({"text": content})),
            Api::Responses => json!({"type": "response.output_text.delta", "delta": content}),
            Api::Gemini | Api::Chat => gemini_part(json!({"text": content})),
        });
        events
    }

    fn text_start(&self) -> Option<Value> {
        match self.api {
            Api::Anthropic => Some(self.block_start(json!({"type": "text"}))),
            Api::Responses => Some(json!({
                "type": "response.output_item.added",
                "item": {"type": "message", "phase": "final_answer"},
            })),
            Api::Gemini | Api::Chat => None,
        }
    }

    fn call(&mut self, id: &str, name: &str, arguments: &str) -> Vec<Value> {
        self.is_in_text = false;
        self.index += 1;

        match self.api {
            Api::Anthropic => vec![
                self.block_start(json!({"type": "tool_use", "id": id, "name": name, "input": {}})),
                self.block_delta(json!({"partial_json": arguments})),
            ],
            Api::Responses => vec![self.item_done(json!({
                "type": "function_call",
                "call_id": id,
                "name": name,
                "arguments": arguments,
            }))],
            Api::Gemini | Api::Chat => {
                // This API cannot carry arguments that are not JSON.
                let arguments = serde_json::from_str(arguments).unwrap_or(Value::Null);
                let call = json!({"id": id, "name": name, "args": arguments});
                vec![gemini_part(
                    json!({"functionCall": call, "thoughtSignature": self.signature}),
                )]
            }
        }
    }

    fn end(&self, reason: &str, usage: &Value) -> Vec<Value> {
        let is_cut_off = reason == "length";
        let input = &usage["prompt_tokens"];
        let output = &usage["completion_tokens"];
        let usage = json!({"input_tokens": input, "output_tokens": output});

        match self.api {
            Api::Anthropic => {
                let reason = if is_cut_off { "max_tokens" } else { "end_turn" };
                let delta = json!({"stop_reason": reason});
                vec![
                    json!({"type": "message_delta", "delta": delta, "usage": usage}),
                    json!({"type": "message_stop"}),
                ]
            }
            Api::Responses => {
                let details = is_cut_off.then(|| json!({"reason": "max_output_tokens"}));
                let response = json!({"usage": usage, "incomplete_details": details});
                vec![json!({"type": "response.completed", "response": response})]
            }
            Api::Gemini | Api::Chat => vec![json!({
                "candidates": [{"finishReason": if is_cut_off { "MAX_TOKENS" } else { "STOP" }}],
                "usageMetadata": {"promptTokenCount": input, "candidatesTokenCount": output},
            })],
        }
    }

    fn block_start(&self, block: Value) -> Value {
        json!({"type": "content_block_start", "index": self.index, "content_block": block})
    }

    fn block_delta(&self, delta: Value) -> Value {
        json!({"type": "content_block_delta", "index": self.index, "delta": delta})
    }

    fn item_done(&self, item: Value) -> Value {
        json!({"type": "response.output_item.done", "output_index": self.index, "item": item})
    }
}

/// `None` if the event is no chunk of Chat Completions.
fn parse_chunk(event: &str) -> Option<Value> {
    let chunk: Value = serde_json::from_str(event.strip_prefix("data: ")?).ok()?;
    chunk["choices"].is_array().then_some(chunk)
}

fn gemini_part(part: Value) -> Value {
    json!({"candidates": [{"content": {"role": "model", "parts": [part]}}]})
}
