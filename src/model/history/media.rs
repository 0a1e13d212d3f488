//! Where the images and PDFs of tool results go.

use crate::message::{Attachment, Body, Prompt, ToolResult};

const LEFT_OUT: &str = "\n[An image or a PDF is left out here: you cannot see it.]";
const AWAITING: &str = "(The files of these results follow.)";

/// Moves the media that an API does not take inside a result into a user's message after that round's results.
pub fn move_out_of_results(messages: Vec<Body>, stays: impl Fn(&ToolResult) -> bool) -> Vec<Body> {
    let mut moved = Vec::with_capacity(messages.len());
    let mut waiting: Vec<Attachment> = Vec::new();
    let mut sources: Vec<String> = Vec::new();

    let mut messages = messages.into_iter().peekable();
    while let Some(mut body) = messages.next() {
        if let Body::Tool(result) = &mut body
            && !result.media.is_empty()
            && !stays(result)
        {
            waiting.append(&mut result.media);
            sources.push(result.name.clone());
        }
        moved.push(body);

        let ends_round = !matches!(messages.peek(), Some(Body::Tool(_)));
        if ends_round && !waiting.is_empty() {
            let text = format!(
                "These files are part of the output of {}.",
                sources.join(", ")
            );
            let attachments = std::mem::take(&mut waiting);
            moved.extend([
                Body::assistant(AWAITING),
                Body::User(Prompt { text, attachments }),
            ]);
            sources.clear();
        }
    }
    moved
}

/// Replaces each image and PDF with a note, so that the model does not pretend to see it.
pub fn leave_out(messages: &mut [Body]) {
    for body in messages {
        match body {
            Body::User(prompt) if prompt.media().next().is_some() => {
                prompt.attachments.retain(Attachment::is_text);
                prompt.text.push_str(LEFT_OUT);
            }
            Body::Tool(result) if !result.media.is_empty() => {
                result.media.clear();
                result.output.push_str(LEFT_OUT);
            }
            _ => {}
        }
    }
}
