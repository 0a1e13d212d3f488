//! A session's messages, and those as Markdown for people to read.

use anyhow::Result;

use super::{SessionInfo, SessionKind, archive};
use crate::{
    message::{Body, Message, Prompt, Reply, StepRecord},
    store::Store,
    text::{json, time},
};

/// What was said in a session. It has none of the requests, which are far larger.
pub struct Transcript {
    pub session: SessionInfo,
    pub messages: Vec<Message>,
}

impl Transcript {
    /// The session whose id starts with `id_start`, or else the latest.
    pub async fn load(store: &Store, id_start: Option<&str>) -> Result<Self> {
        let session = archive::find(store, id_start, &SessionKind::LISTED).await?;
        let messages = archive::messages(store, &session.id).await?;
        Ok(Self { session, messages })
    }

    pub fn markdown(&self) -> String {
        let mut parts = vec![format!("# {}", self.session.title)];
        parts.extend(self.messages.iter().filter_map(markdown));
        parts.join("\n\n") + "\n"
    }
}

/// `None` for a message that only changes what a model is sent.
pub fn markdown(message: &Message) -> Option<String> {
    let text = match &message.body {
        Body::User(prompt) => prompt_markdown(prompt),
        Body::Assistant(reply) => reply_markdown(&message.agent, reply),
        Body::Tool(result) => {
            let outcome = result.outcome.word();
            format!("`{}` {outcome}:\n\n{}", result.name, fenced(&result.output))
        }
        Body::Step(step) => step_markdown(step),
        Body::Notice(text) => format!("> {text}"),
        Body::Error(text) => format!("> Error: {text}"),
        Body::Summary { text, .. } => format!("## Summary of the earlier messages\n\n{text}"),
        Body::Shortened { .. } | Body::Mark { .. } => return None,
    };
    Some(text)
}

fn prompt_markdown(prompt: &Prompt) -> String {
    let mut text = format!("## You\n\n{}", prompt.text);
    for file in &prompt.attachments {
        text += &format!("\n\nAttached: {}", file.name);
    }
    text
}

fn reply_markdown(agent: &str, reply: &Reply) -> String {
    let mut names = vec![agent, &reply.model];
    names.retain(|name| !name.is_empty());
    if names.is_empty() {
        names.push("Assistant");
    }

    let mut parts = vec![format!("## {}", names.join(", "))];
    if !reply.text.is_empty() {
        parts.push(reply.text.clone());
    }
    for call in &reply.calls {
        parts.push(format!(
            "Calls `{}`:\n\n{}",
            call.name,
            fenced(&call.arguments)
        ));
    }
    parts.join("\n\n")
}

fn step_markdown(step: &StepRecord) -> String {
    let state = step.state.word();
    let duration = time::short_duration(step.duration_ms);
    let said = match &step.error {
        Some(error) => error.clone(),
        None => json::plain(&step.output),
    };

    format!("### {} ({state}, {duration})\n\n{said}", step.step)
}

/// The fence is longer than any run of backticks inside.
fn fenced(text: &str) -> String {
    let runs = text.split(|character| character != '`');
    let longest_run = runs.map(str::len).max().unwrap_or(0);

    let fence = "`".repeat(longest_run.max(2) + 1);
    format!("{fence}\n{text}\n{fence}")
}
