//! Lets a library user answer in a model's place, through the [`Provider`] trait.

use std::sync::Arc;

use serde_json::{Map, Value, json};
use tokio::sync::mpsc::UnboundedSender;

use crate::{
    message::{self, Body},
    model::{self, Custom},
};

/// A source of replies of your own. Give it to [`crate::Builder::provider`].
pub trait Provider: Send + Sync + 'static {
    /// Writes the answer to `request` into `reply`, as it comes. An error's text is shown to the
    /// user.
    fn complete(
        &self,
        request: Request,
        reply: &mut Reply,
    ) -> impl Future<Output = Result<(), String>> + Send;
}

/// What a [`Provider`] is asked.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Request {
    /// The part after the colon in `PROVIDER:MODEL`.
    pub model: String,
    /// The instructions.
    pub system: String,
    /// The conversation, oldest first.
    pub messages: Vec<Message>,
    /// What may be called.
    pub tools: Vec<ToolSpec>,
    /// Such as `temperature`.
    pub parameters: Map<String, Value>,
    /// A JSON Schema for the reply. The instructions have it too, so it may be ignored.
    pub schema: Option<Value>,
}

/// One message of a [`Request`].
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Message {
    /// Who it is from.
    pub role: Role,
    /// With the text of any attached files.
    pub text: String,
    /// An assistant's calls. Their results follow, in the same order.
    pub calls: Vec<ToolCall>,
}

/// Who a [`Message`] is from.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Role {
    /// A person, or the program that asks.
    User,
    /// The model.
    Assistant,
    /// A tool.
    Tool,
}

/// A call that the model made.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct ToolCall {
    /// Unique in the conversation.
    pub id: String,
    /// The tool's name.
    pub name: String,
    /// An object, unless the model wrote something else.
    pub arguments: Value,
}

/// A tool that the model may call.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct ToolSpec {
    /// What to call it by.
    pub name: String,
    /// What it is for.
    pub description: String,
    /// A JSON Schema.
    pub parameters: Value,
}

/// Where a [`Provider`] writes its answer.
#[derive(Debug)]
pub struct Reply {
    chunks: UnboundedSender<Value>,
    calls: usize,
}

impl Reply {
    /// Adds text.
    pub fn text(&mut self, text: &str) {
        self.send_delta(json!({"content": text}));
    }

    /// Calls a tool.
    pub fn call(&mut self, name: &str, arguments: Value) {
        let call = json!({
            "index": self.calls,
            "function": {"name": name, "arguments": arguments.to_string()},
        });

        self.send_delta(json!({"tool_calls": [call]}));
        self.calls += 1;
    }

    /// Reports the tokens used.
    pub fn usage(&mut self, input_tokens: u64, output_tokens: u64) {
        self.send(json!({
            "usage": {"prompt_tokens": input_tokens, "completion_tokens": output_tokens},
        }));
    }

    fn send_delta(&self, delta: Value) {
        self.send(json!({"choices": [{"delta": delta}]}));
    }

    /// Sends a chunk in the form of Chat Completions.
    fn send(&self, chunk: Value) {
        // This fails only once the request has been given up, when nobody wants the rest.
        let _ = self.chunks.send(chunk);
    }
}

/// Wraps `provider` in the form that a model takes.
pub(super) fn adapt(provider: impl Provider) -> Custom {
    let provider = Arc::new(provider);

    Arc::new(move |model, request, chunks| {
        let provider = Arc::clone(&provider);
        let request = public_request(model, request);
        let mut reply = Reply { chunks, calls: 0 };

        Box::pin(async move {
            let outcome = provider.complete(request, &mut reply).await;
            outcome.map_err(anyhow::Error::msg)
        })
    })
}

fn public_request(model: String, request: model::Request) -> Request {
    Request {
        model,
        system: request.system,
        messages: request.messages.iter().map(public_message).collect(),
        tools: request.tools.into_iter().map(public_tool).collect(),
        parameters: request.parameters,
        schema: request.output,
    }
}

fn public_message(body: &Body) -> Message {
    match body {
        Body::User(prompt) => Message {
            role: Role::User,
            text: prompt.full_text(),
            calls: Vec::new(),
        },
        Body::Assistant(reply) => Message {
            role: Role::Assistant,
            text: reply.text.clone(),
            calls: reply.calls.iter().map(public_call).collect(),
        },
        result => Message {
            role: Role::Tool,
            text: result.text().to_owned(),
            calls: Vec::new(),
        },
    }
}

fn public_call(call: &message::ToolCall) -> ToolCall {
    ToolCall {
        id: call.id.clone(),
        name: call.name.clone(),
        arguments: call.shown_arguments(),
    }
}

fn public_tool(tool: message::ToolSpec) -> ToolSpec {
    ToolSpec {
        name: tool.name,
        description: tool.description,
        parameters: tool.parameters,
    }
}
