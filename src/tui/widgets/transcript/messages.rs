//! Turns recorded messages, and the events of a running turn, into blocks.

use std::time::Instant;

use serde_json::Value;

use super::{
    Transcript,
    block::{Block, BlockContent},
    call::{CallState, TrackedCall},
};
use crate::{
    message::{Body, Event, Mark, Message, Reply, StepRecord, StepState},
    schema::{Path, Schema},
    text::json,
};

impl Transcript {
    /// Adds the next message of the record.
    pub fn push(&mut self, message: Message) {
        let Message { agent, mode, body } = message;
        let position = self.message_count;
        self.message_count += 1;

        // The recorded reply replaces what streamed, keeping any fold that was opened meanwhile.
        let streamed = match body {
            Body::Assistant(_) => self.take_streamed(),
            _ => Vec::new(),
        };

        for (index, content) in self.absorb(body).into_iter().enumerate() {
            let replaced = streamed.get(index);
            self.blocks.push(Block {
                position: Some(position),
                agent: agent.clone(),
                mode: mode.clone(),
                unfolded: replaced.map_or(self.all_unfolded, |block| block.unfolded),
                ..Block::new(content)
            });
        }
        self.drop_stale_selection();
    }

    /// Returns the contents of a message's new blocks. A message that is about an earlier block
    /// changes that one, and has none.
    fn absorb(&mut self, body: Body) -> Vec<BlockContent> {
        match body {
            Body::User(prompt) => vec![BlockContent::Prompt(prompt)],
            Body::Assistant(reply) => reply_contents(reply),
            Body::Step(record) => {
                let text = step_text(&record);
                vec![BlockContent::Step { record, text }]
            }
            Body::Notice(text) => vec![BlockContent::Notice(text)],
            Body::Error(text) => vec![BlockContent::Error(text)],
            Body::Summary { text, .. } => vec![BlockContent::Summary(text)],

            Body::Tool(result) => {
                let id = result.id.clone();
                self.set_call_state(&id, CallState::Ended(result));
                Vec::new()
            }
            Body::Mark { position, mark } => {
                self.set_mark(position, mark);
                Vec::new()
            }
            // A notice has said so.
            Body::Shortened { .. } => Vec::new(),
        }
    }

    fn set_mark(&mut self, position: usize, mark: Option<Mark>) {
        match mark {
            Some(mark) => self.marks.insert(position, mark),
            None => self.marks.remove(&position),
        };

        for block in &mut self.blocks {
            if block.position == Some(position) {
                block.edit().mark = mark;
            }
        }
    }

    /// Shows something that is not in the record, above any reply that is streaming in.
    pub fn note(&mut self, content: BlockContent) {
        let block = Block::new(content);
        if let Some(first_streamed) = &mut self.streaming_from {
            self.blocks.insert(*first_streamed, block);
            if let Some(selected) = &mut self.selected
                && *selected >= *first_streamed
            {
                *selected += 1;
            }
            *first_streamed += 1;
        } else {
            self.blocks.push(block);
        }
    }

    /// Shows an event of the turn that `agent` is taking.
    pub fn apply(&mut self, event: Event, agent: &str, mode: Option<&str>) {
        match event {
            Event::Text { text } => self.stream(BlockContent::Reply(text), agent, mode),
            Event::Reasoning { text } => self.stream(BlockContent::Reasoning(text), agent, mode),
            Event::Message(message) => self.push(*message),
            Event::ToolStarted { id, .. } => {
                self.set_call_state(&id, CallState::Running(Instant::now()));
            }
            Event::ToolProgress { id, message } => {
                if let Some(call) = self.open_call(&id) {
                    call.progress = message;
                }
            }
            Event::Held(hold) => self.set_call_state(&hold.id, CallState::WaitingForUser),
            _ => {}
        }
    }

    /// Adds a piece of a reply or of reasoning to the last streamed block, or starts a new one.
    fn stream(&mut self, piece: BlockContent, agent: &str, mode: Option<&str>) {
        self.streaming_from.get_or_insert(self.blocks.len());
        let last = self.last_streamed().map(|block| &mut block.edit().content);

        match (last, piece) {
            (Some(BlockContent::Reasoning(text)), BlockContent::Reasoning(more))
            | (Some(BlockContent::Reply(text)), BlockContent::Reply(more)) => text.push_str(&more),
            // The form stands in for the text, and grows by `fill`.
            (Some(BlockContent::PartialForm { .. }), BlockContent::Reply(_)) => {}
            (_, piece) => self.blocks.push(Block {
                agent: agent.to_owned(),
                mode: mode.map(str::to_owned),
                unfolded: self.all_unfolded,
                ..Block::new(piece)
            }),
        }
    }

    /// Puts more of a structured reply into its form, which stands in for the raw text. The part
    /// at `path` becomes `complete`, or without that grows by `delta`.
    pub fn fill_form(&mut self, schema: &Schema, path: &str, delta: &str, complete: Option<Value>) {
        let Some(block) = self.last_streamed() else {
            return;
        };
        let content = &mut block.edit().content;
        if matches!(content, BlockContent::Reply(_)) {
            *content = BlockContent::PartialForm {
                schema: schema.clone(),
                value: schema.shape.blank(),
            };
        }

        if let BlockContent::PartialForm { value, .. } = content {
            let part = Path::parse(path).reach(value);
            let so_far = part.as_str().unwrap_or_default();
            *part = complete.unwrap_or_else(|| format!("{so_far}{delta}").into());
        }
    }

    /// Drops what has streamed of a reply that starts again, or that never reached the record.
    pub fn drop_streamed(&mut self) {
        self.take_streamed();
        self.drop_stale_selection();
    }

    fn take_streamed(&mut self) -> Vec<Block> {
        match self.streaming_from.take() {
            Some(first) => self.blocks.split_off(first),
            None => Vec::new(),
        }
    }

    fn last_streamed(&mut self) -> Option<&mut Block> {
        self.blocks.get_mut(self.streaming_from?..)?.last_mut()
    }

    fn drop_stale_selection(&mut self) {
        self.selected.take_if(|index| *index >= self.blocks.len());
    }

    /// Sets the state of the call with `id`, unless it has ended.
    pub fn set_call_state(&mut self, id: &str, state: CallState) {
        if let Some(call) = self.open_call(id) {
            call.state = state;
        }
    }

    /// For the end of a turn: a call that has no result by now will get none.
    pub fn abandon_open_calls(&mut self) {
        for block in self.latest_turn() {
            let is_open = block.as_call().is_some_and(|call| call.result().is_none());
            if is_open && let BlockContent::Call(call) = &mut block.edit().content {
                call.state = CallState::Abandoned;
            }
        }
    }

    /// The blocks since the last prompt, newest first.
    fn latest_turn(&mut self) -> impl Iterator<Item = &mut Block> {
        let newest_first = self.blocks.iter_mut().rev();
        newest_first.take_while(|block| !matches!(block.content, BlockContent::Prompt(_)))
    }

    /// A call that has not ended. Only the latest turn can have one.
    fn open_call(&mut self, id: &str) -> Option<&mut TrackedCall> {
        let is_wanted = |tracked: &TrackedCall| tracked.call.id == id && tracked.result().is_none();
        let block = self
            .latest_turn()
            .find(|block| block.as_call().is_some_and(is_wanted))?;

        match &mut block.edit().content {
            BlockContent::Call(call) => Some(call),
            _ => None,
        }
    }
}

fn reply_contents(reply: Reply) -> Vec<BlockContent> {
    let mut contents = Vec::new();
    if !reply.reasoning.trim().is_empty() {
        contents.push(BlockContent::Reasoning(reply.reasoning));
    }
    if !reply.text.trim().is_empty() {
        contents.push(BlockContent::Reply(reply.text));
    }
    for call in reply.calls {
        contents.push(BlockContent::Call(Box::new(TrackedCall::new(call))));
    }

    if contents.is_empty() {
        contents.push(BlockContent::Notice("The model's reply was empty.".into()));
    }
    contents
}

/// A step's error, or else its output.
fn step_text(step: &StepRecord) -> String {
    // What a step waits for is said once, by the run's last notice.
    if let Some(error) = &step.error
        && step.state != StepState::Waiting
    {
        return error.clone();
    }

    match &step.output {
        Value::Null => String::new(),
        output => json::plain(output),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_streaming_reply_stays_selected_when_a_note_comes_above_it() {
        let mut transcript = Transcript::default();
        transcript.apply(Event::Text { text: "Hel".into() }, "default", None);
        transcript.selected = Some(0);

        transcript.note(BlockContent::Reply("a note".into()));

        assert_eq!(
            transcript.blocks[transcript.selected.unwrap()].text(),
            "Hel"
        );
    }
}
