//! Makes the roles alternate, as Mistral, Gemma and Gemini demand.
//!
//! A cancelled or failed turn, an exclusion or an injection leaves gaps. What fills one depends
//! only on the messages before it. So a request still begins with the one before it, and caches
//! and signatures hold.

use crate::message::{Body, Prompt, Reply};

const NO_REPLY: &str = "(No reply followed these results.)";
const GO_ON: &str = "Go on.";
const FINISH: &str = "Your reply broke off. Go on exactly where it stopped, and repeat nothing.";

/// Joins a user's messages that follow each other, fills the other gaps, and drops what a model
/// never sees.
pub fn alternate(messages: Vec<Body>) -> Vec<Body> {
    let mut turns = Vec::with_capacity(messages.len());

    for body in messages {
        match (turns.last_mut(), body) {
            (Some(Body::User(earlier)), Body::User(prompt)) => append(earlier, prompt),
            (previous, body @ (Body::User(_) | Body::Assistant(_) | Body::Tool(_))) => {
                let filler = filler_between(previous.as_deref(), &body);
                turns.extend(filler);
                turns.push(body);
            }
            _ => {}
        }
    }

    // Current models refuse to finish a message that is begun for them.
    if let Some(Body::Assistant(last)) = turns.last() {
        turns.push(prompt_after(last));
    }
    turns
}

/// The message that must stand between these two, if any.
fn filler_between(previous: Option<&Body>, next: &Body) -> Option<Body> {
    match (previous, next) {
        (None, Body::Assistant(_)) => Some(Body::user(GO_ON)),
        (Some(Body::Assistant(earlier)), Body::Assistant(_)) => Some(prompt_after(earlier)),
        (Some(Body::Tool(_)), Body::User(_)) => Some(Body::assistant(NO_REPLY)),
        _ => None,
    }
}

fn prompt_after(reply: &Reply) -> Body {
    Body::user(if reply.is_unfinished() { FINISH } else { GO_ON })
}

fn append(earlier: &mut Prompt, later: Prompt) {
    // Each text stays beside its own files.
    earlier.inline_text_files();
    earlier.text = format!("{}\n\n{}", earlier.text, later.text);
    earlier.attachments.extend(later.attachments);
}
