//! Makes the roles alternate, as Mistral, Gemma and Gemini demand.
//!
//! A cancelled or failed turn, an exclusion or an injection leaves gaps. What fills one depends only on the
//! messages before it, so a request still begins with the one before it, and caches and signatures hold.

use crate::message::{Body, Prompt, Reply};

const NO_REPLY: &str = "(No reply followed these results.)";
const GO_ON: &str = "Go on.";
const FINISH: &str = "Your reply broke off. Go on exactly where it stopped, and repeat nothing.";

pub fn alternate(messages: Vec<Body>) -> Vec<Body> {
    let mut turns = Vec::with_capacity(messages.len());
    for body in messages {
        match (turns.last_mut(), body) {
            (Some(Body::User(earlier)), Body::User(prompt)) => append(earlier, prompt),
            (Some(Body::Tool(_)), body @ Body::User(_)) => {
                turns.extend([Body::assistant(NO_REPLY), body])
            }
            (Some(Body::Assistant(earlier)), body @ Body::Assistant(_)) => {
                let prompt = prompt_after(earlier);
                turns.extend([prompt, body]);
            }
            (None, body @ Body::Assistant(_)) => turns.extend([Body::user(GO_ON), body]),
            (_, body @ (Body::User(_) | Body::Assistant(_) | Body::Tool(_))) => turns.push(body),
            _ => {}
        }
    }

    // Current models refuse to finish a message that is begun for them.
    if let Some(Body::Assistant(last)) = turns.last() {
        turns.push(prompt_after(last));
    }
    turns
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
