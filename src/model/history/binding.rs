//! Which signed reasoning may go back.
//!
//! Anthropic takes a thinking block only after the system prompt, the tools and the messages that it was
//! made after. So each reply keeps a digest of those, and its blocks go back while that digest still holds.
//! The blocks that pass are those that were sent when the latest of them was made, which Anthropic also asks.

use sha2::{Digest, Sha256};

use crate::{
    message::{Attachment, Body, Part, Reply},
    model::{Request, wire},
    text::hex,
};

/// Everything that precedes some place in a request, apart from signed reasoning.
#[derive(Clone, Default)]
pub struct Prefix(Sha256);

impl Prefix {
    /// What the signed blocks of `reply` are valid after, if it follows this prefix.
    pub fn binding(&self, reply: &Reply) -> String {
        let parts = reply.parts();
        let last_signed = parts
            .iter()
            .rposition(|part| matches!(part, Part::Signed(_)));

        let mut prefix = self.clone();
        prefix.add_parts(&parts[..last_signed.unwrap_or(0)]);
        hex(&prefix.0.finalize()[..16])
    }

    fn add(&mut self, texts: &[&str]) {
        for text in texts {
            self.0.update((text.len() as u64).to_le_bytes());
            self.0.update(text);
        }
    }

    fn add_files<'a>(&mut self, files: impl IntoIterator<Item = &'a Attachment>) {
        files
            .into_iter()
            .for_each(|file| self.add(&["file", &file.data]));
    }

    fn add_parts(&mut self, parts: &[Part]) {
        for part in parts {
            match part {
                Part::Signed(_) => {}
                Part::Text { text, .. } => self.add(&["text", text]),
                Part::Call(call) => {
                    self.add(&[
                        "call",
                        &call.id,
                        &call.name,
                        &wire::sendable_arguments(call).to_string(),
                    ]);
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
        prefix.add(&[
            &tool.name,
            &tool.description,
            &tool.parameters.to_string(),
            &tool.strict.to_string(),
        ]);
    }

    for body in &mut request.messages {
        if let Body::Assistant(reply) = body {
            let has_changed = reply
                .bound_to
                .as_ref()
                .is_some_and(|digest| *digest != prefix.binding(reply));
            if has_changed {
                reply.signed.clear();
            }
        }
        prefix.add_message(body);
    }
    prefix
}

/// Takes out the reasoning that `model` has refused before or, if it `refuses_all` now, all of it.
pub fn drop_refused(messages: &mut [Body], model: &str, refuses_all: bool) {
    let starts_afresh = |body: &Body| matches!(body, Body::Assistant(reply) if reply.starts_afresh && reply.model == model);
    let end = if refuses_all {
        Some(messages.len())
    } else {
        messages.iter().rposition(starts_afresh)
    };

    for body in &mut messages[..end.unwrap_or(0)] {
        if let Body::Assistant(reply) = body {
            reply.signed.clear();
        }
    }
}
