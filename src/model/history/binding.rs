//! Which signed reasoning may go back.
//!
//! Anthropic takes a thinking block only after the system prompt, the tools and the messages that
//! it was made after. So each reply keeps a digest of those, and its blocks go back while that
//! digest still holds. The blocks that pass are those that were sent when the latest of them was
//! made, which Anthropic also asks.

use sha2::{Digest, Sha256};

use super::calls::sendable_arguments;
use crate::{
    message::{Attachment, Body, Part, Reply, ToolSpec},
    model::Request,
    text::hex,
};

/// How much of the hash a reply keeps.
const DIGEST_BYTES: usize = 16;

/// A hash of everything that precedes some place in a request, apart from signed reasoning.
///
/// Its digests are stored with the replies, so what is hashed, and how, must not change.
#[derive(Clone, Default)]
pub struct Prefix(Sha256);

impl Prefix {
    /// What the signed blocks of `reply` are valid after, if it follows this prefix.
    pub fn binding(&self, reply: &Reply) -> String {
        let mut parts = reply.parts();
        let last_signed = parts
            .iter()
            .rposition(|part| matches!(part, Part::Signed(_)));
        parts.truncate(last_signed.unwrap_or(0));

        let mut prefix = self.clone();
        prefix.add_parts(&parts);
        hex(&prefix.0.finalize()[..DIGEST_BYTES])
    }

    /// Each text's length goes first, so that no two lists of texts give the same bytes.
    fn add(&mut self, texts: &[&str]) {
        for text in texts {
            self.0.update((text.len() as u64).to_le_bytes());
            self.0.update(text);
        }
    }

    fn add_tool(&mut self, tool: &ToolSpec) {
        let parameters = tool.parameters.to_string();
        let strict = tool.strict.to_string();
        self.add(&[&tool.name, &tool.description, &parameters, &strict]);
    }

    fn add_files<'a>(&mut self, files: impl IntoIterator<Item = &'a Attachment>) {
        for file in files {
            self.add(&["file", &file.data]);
        }
    }

    fn add_parts(&mut self, parts: &[Part]) {
        for part in parts {
            match part {
                Part::Signed(_) => {}
                Part::Text { text, .. } => self.add(&["text", text]),
                Part::Call(call) => {
                    let arguments = sendable_arguments(call).to_string();
                    self.add(&["call", &call.id, &call.name, &arguments]);
                }
            }
        }
    }

    fn add_message(&mut self, body: &Body) {
        match body {
            Body::User(prompt) => {
                self.add(&["user", &prompt.full_text()]);
                self.add_files(prompt.media());
            }
            Body::Assistant(reply) => self.add_parts(&reply.parts()),
            Body::Tool(result) => {
                self.add(&["result", &result.id, result.outcome.word(), &result.output]);
                self.add_files(&result.media);
            }
            _ => {}
        }
    }
}

/// Takes out the blocks whose prefix has changed, and returns the prefix of the next reply.
pub fn keep_valid(request: &mut Request) -> Prefix {
    let mut prefix = Prefix::default();
    prefix.add(&[&request.system]);
    for tool in &request.tools {
        prefix.add_tool(tool);
    }

    for body in &mut request.messages {
        if let Body::Assistant(reply) = body
            && let Some(digest) = &reply.bound_to
            && *digest != prefix.binding(reply)
        {
            reply.signed.clear();
        }
        prefix.add_message(body);
    }
    prefix
}

/// Takes out the reasoning that `model` has refused before: all that precedes its latest reply
/// that had to start afresh.
pub fn drop_refused(messages: &mut [Body], model: &str) {
    let starts_afresh = |body: &Body| match body {
        Body::Assistant(reply) => reply.starts_afresh && reply.model == model,
        _ => false,
    };

    if let Some(position) = messages.iter().rposition(starts_afresh) {
        drop_all(&mut messages[..position]);
    }
}

/// Takes out all signed reasoning.
pub fn drop_all(messages: &mut [Body]) {
    for body in messages {
        if let Body::Assistant(reply) = body {
            reply.signed.clear();
        }
    }
}
