//! Moves or leaves out the images and PDFs that a model cannot take where they are.

use crate::message::{Attachment, Body, Prompt, ToolResult};

const LEFT_OUT: &str = "\n[An image or a PDF is left out here: you cannot see it.]";
/// The model's turn between the results and the user's message with their files.
const FILES_FOLLOW: &str = "(The files of these results follow.)";

/// Moves the media that may not stay inside a result into a user's message, after all the results
/// of that round.
pub fn move_out_of_results(
    messages: Vec<Body>,
    may_stay: impl Fn(&ToolResult) -> bool,
) -> Vec<Body> {
    let mut adapted = Vec::with_capacity(messages.len());
    let mut files: Vec<Attachment> = Vec::new();
    let mut tool_names: Vec<String> = Vec::new();

    let mut messages = messages.into_iter().peekable();
    while let Some(mut body) = messages.next() {
        if let Body::Tool(result) = &mut body
            && !result.media.is_empty()
            && !may_stay(result)
        {
            files.append(&mut result.media);
            tool_names.push(result.name.clone());
        }
        adapted.push(body);

        let ends_round = !matches!(messages.peek(), Some(Body::Tool(_)));
        if ends_round && !files.is_empty() {
            let tools = std::mem::take(&mut tool_names).join(", ");

            adapted.push(Body::assistant(FILES_FOLLOW));
            adapted.push(Body::User(Prompt {
                text: format!("These files are part of the output of {tools}."),
                attachments: std::mem::take(&mut files),
            }));
        }
    }
    adapted
}

/// Replaces a message's images and PDFs with a note, so the model does not pretend to see them.
pub fn leave_out(body: &mut Body) {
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
