//! Sends a message or a call, with what led up to it, to a task.

use anyhow::Result;
use serde_json::json;

use super::{Task, files::Record};
use crate::{
    agent::{archive, context, transcript},
    message::{Body, SessionId},
    text::invalid,
};

const CONTEXT: usize = 8;

impl Task {
    /// `call` is the id of one of that message's calls. Returns whether the item is new.
    pub async fn add_message(
        &self,
        session: &SessionId,
        position: usize,
        call: Option<&str>,
    ) -> Result<bool> {
        let messages = archive::messages(self.store(), session).await?;
        let message = messages
            .get(position)
            .ok_or_else(|| invalid!("the session has only {} messages", messages.len()))?;
        let before: Vec<String> = messages[position.saturating_sub(CONTEXT)..position]
            .iter()
            .filter_map(transcript::markdown)
            .collect();
        let mut item = json!({"id": format!("{session}:{position}{}", call.map_or(String::new(), |id| format!(":{id}"))), "context": before.join("\n\n")});
        let calls = if let Body::Assistant(reply) = &message.body {
            &reply.calls[..]
        } else {
            &[]
        };
        match calls
            .iter()
            .find(|made| call.map_or(message.body.text().is_empty(), |id| made.id == id))
        {
            Some(call) => {
                let result = context::result_of(call, &messages[position + 1..])
                    .ok_or_else(|| invalid!("that call has not ended yet"))?;
                (item["tool"], item["arguments"], item["output"]) = (
                    json!(call.name),
                    call.shown_arguments(),
                    json!(result.output),
                );
            }
            None => item["message"] = message.body.text().into(),
        }
        Ok(self
            .add(
                std::iter::once(Ok(Record::given(item, "the message"))),
                None,
            )
            .await?
            .new
            > 0)
    }
}
