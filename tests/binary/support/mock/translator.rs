//! Turns the chunks of Chat Completions into another API's events. Every reply gets signed reasoning.

use serde_json::{Value, json};

use super::{Api, Reply, Request, list, rules, text};

pub struct Translator {
    api: Api,
    signature: String,
    /// The tool that the request forces, whose arguments a text then is.
    forced: Option<String>,
    has_begun: bool,
    is_in_text: bool,
    /// The index of the latest block or item.
    index: usize,
}

impl Translator {
    pub fn new(request: &Request) -> Option<Self> {
        let api = request.api.filter(|api| *api != Api::Chat)?;
        let forced = request.chat["tool_choice"]["function"]["name"]
            .as_str()
            .map(str::to_owned);
        let signature = rules::signature(request);
        Some(Self {
            api,
            signature,
            forced,
            has_begun: false,
            is_in_text: false,
            index: 0,
        })
    }

    pub fn translate(&mut self, piece: &str) -> String {
        let mut translated = String::new();
        for event in piece
            .split_inclusive("\n\n")
            .filter(|event| *event != "data: [DONE]\n\n")
        {
            let chunk = event
                .strip_prefix("data: ")
                .and_then(|data| serde_json::from_str::<Value>(data).ok());
            match chunk.filter(|chunk| chunk["choices"].is_array()) {
                Some(chunk) => translated.extend(self.events(&chunk).into_iter().map(Reply::event)),
                None => translated.push_str(event),
            }
        }
        translated
    }

    fn events(&mut self, chunk: &Value) -> Vec<Value> {
        let choice = &chunk["choices"][0];
        let said = text(&choice["delta"]["content"]);

        let mut events = if self.has_begun {
            Vec::new()
        } else {
            self.begin()
        };
        self.has_begun = true;
        match self.forced.clone() {
            _ if said.is_empty() => {}
            Some(name) => events.extend(self.call("forced", &name, said)),
            None => events.extend(self.text(said)),
        }
        for call in list(&choice["delta"]["tool_calls"]) {
            let function = &call["function"];
            events.extend(self.call(
                text(&call["id"]),
                text(&function["name"]),
                text(&function["arguments"]),
            ));
        }
        if let Some(reason) = choice["finish_reason"].as_str() {
            events.extend(self.end(reason == "length", &chunk["usage"]));
        }
        events
    }

    fn begin(&self) -> Vec<Value> {
        let thinking = json!({"type": "thinking", "thinking": "", "signature": self.signature});
        let reasoning = json!({"type": "reasoning", "id": "rs_1", "summary": [], "encrypted_content": self.signature});
        match self.api {
            Api::Anthropic => vec![
                json!({"type": "content_block_start", "index": 0, "content_block": thinking}),
                json!({"type": "content_block_stop", "index": 0}),
            ],
            Api::Responses => {
                vec![
                    json!({"type": "response.output_item.done", "output_index": 0, "item": reasoning}),
                ]
            }
            _ => Vec::new(),
        }
    }

    fn text(&mut self, said: &str) -> Vec<Value> {
        let opens = !std::mem::replace(&mut self.is_in_text, true);
        self.index += usize::from(opens);

        let (opening, delta) = match self.api {
            Api::Anthropic => (
                json!({"type": "content_block_start", "index": self.index, "content_block": {"type": "text"}}),
                json!({"type": "content_block_delta", "index": self.index, "delta": {"text": said}}),
            ),
            Api::Responses => (
                json!({"type": "response.output_item.added", "item": {"type": "message", "phase": "final_answer"}}),
                json!({"type": "response.output_text.delta", "delta": said}),
            ),
            _ => return vec![gemini_part(json!({"text": said}))],
        };
        if opens {
            vec![opening, delta]
        } else {
            vec![delta]
        }
    }

    fn call(&mut self, id: &str, name: &str, arguments: &str) -> Vec<Value> {
        self.is_in_text = false;
        self.index += 1;

        match self.api {
            Api::Anthropic => {
                let block = json!({"type": "tool_use", "id": id, "name": name, "input": {}});
                vec![
                    json!({"type": "content_block_start", "index": self.index, "content_block": block}),
                    json!({"type": "content_block_delta", "index": self.index, "delta": {"partial_json": arguments}}),
                ]
            }
            Api::Responses => {
                let item = json!({"type": "function_call", "call_id": id, "name": name, "arguments": arguments});
                vec![
                    json!({"type": "response.output_item.done", "output_index": self.index, "item": item}),
                ]
            }
            _ => {
                let arguments: Value = serde_json::from_str(arguments).unwrap_or_default();
                let call = json!({"id": id, "name": name, "args": arguments});
                vec![gemini_part(
                    json!({"functionCall": call, "thoughtSignature": self.signature}),
                )]
            }
        }
    }

    fn end(&self, is_cut: bool, usage: &Value) -> Vec<Value> {
        let input = &usage["prompt_tokens"];
        let output = &usage["completion_tokens"];
        let usage = json!({"input_tokens": input, "output_tokens": output});

        match self.api {
            Api::Anthropic => {
                let reason = if is_cut { "max_tokens" } else { "end_turn" };
                let delta = json!({"type": "message_delta", "delta": {"stop_reason": reason}, "usage": usage});
                vec![delta, json!({"type": "message_stop"})]
            }
            Api::Responses => {
                let details = is_cut.then(|| json!({"reason": "max_output_tokens"}));
                vec![
                    json!({"type": "response.completed", "response": {"usage": usage, "incomplete_details": details}}),
                ]
            }
            _ => vec![json!({
                "candidates": [{"finishReason": if is_cut { "MAX_TOKENS" } else { "STOP" }}],
                "usageMetadata": {"promptTokenCount": input, "candidatesTokenCount": output},
            })],
        }
    }
}

fn gemini_part(part: Value) -> Value {
    json!({"candidates": [{"content": {"role": "model", "parts": [part]}}]})
}
