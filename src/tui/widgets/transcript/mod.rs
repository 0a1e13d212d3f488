//! A conversation on the screen: blocks that are laid out only when they come into view.

mod block;
mod scroll;
mod views;

use std::{collections::HashMap, time::Instant};

pub use block::{Block, Call, CallState, Content};
use ratatui::layout::{Position, Rect};
pub use views::Views;

use crate::{
    message::{Body, Event, Mark, Message, Pattern, StepState},
    schema::{Path, Schema},
    text,
};
use serde_json::Value;

#[derive(Default)]
pub struct Transcript {
    pub blocks: Vec<Block>,
    /// How many messages it has been given.
    pub length: usize,
    pub selected: Option<usize>,
    marks: HashMap<usize, Mark>,
    filter: Option<Pattern>,
    search: String,
    all_unfolded: bool,
    /// The first of the blocks that are streaming in.
    streaming_from: Option<usize>,
    view: scroll::View,
}

impl Transcript {
    pub fn push(&mut self, message: Message) {
        let Message { agent, mode, body } = message;
        let position = self.length;
        self.length += 1;
        // The recorded reply replaces what streamed, keeping any fold that was opened meanwhile.
        let streamed = self
            .streaming_from
            .take_if(|_| matches!(body, Body::Assistant(_)))
            .map(|from| self.blocks.split_off(from));
        let mut contents = Vec::new();
        match body {
            Body::User(prompt) => contents.push(Content::Prompt(prompt)),
            Body::Assistant(reply) => {
                contents.extend(
                    (!reply.reasoning.trim().is_empty())
                        .then_some(Content::Thought(reply.reasoning)),
                );
                contents
                    .extend((!reply.text.trim().is_empty()).then_some(Content::Reply(reply.text)));
                contents.extend(reply.calls.into_iter().map(|call| {
                    Content::Call(Box::new(Call {
                        call,
                        state: CallState::Waiting,
                        progress: String::new(),
                    }))
                }));
                contents.extend(
                    contents
                        .is_empty()
                        .then(|| Content::Notice("The model's reply was empty.".into())),
                );
            }
            Body::Tool(result) => self.set_state(&result.id.clone(), CallState::Ended(result)),
            Body::Step(step) => {
                // The run's last notice says once what it waits for.
                let text = step
                    .error
                    .clone()
                    .filter(|_| step.state != StepState::Waiting)
                    .unwrap_or_else(|| {
                        if step.output.is_null() {
                            String::new()
                        } else {
                            text::json::plain(&step.output)
                        }
                    });
                contents.push(Content::Step(step, text));
            }
            Body::Notice(text) => contents.push(Content::Notice(text)),
            Body::Error(text) => contents.push(Content::Error(text)),
            Body::Summary { text, .. } => contents.push(Content::Summary(text)),
            // A notice has said so.
            Body::Shortened { .. } => {}
            Body::Mark { position, mark } => {
                self.marks.remove(&position);
                self.marks.extend(mark.map(|mark| (position, mark)));
                self.blocks
                    .iter_mut()
                    .filter(|block| block.position == Some(position))
                    .for_each(|block| block.edit().mark = mark);
            }
        }
        for (index, content) in contents.into_iter().enumerate() {
            let unfolded = streamed
                .as_ref()
                .and_then(|blocks| blocks.get(index))
                .map_or(self.all_unfolded, |block| block.unfolded);
            self.blocks.push(Block {
                position: Some(position),
                agent: agent.clone(),
                mode: mode.clone(),
                unfolded,
                ..Block::new(content)
            });
        }
        self.selected.take_if(|index| *index >= self.blocks.len());
    }

    /// Shows something that is not in the record.
    pub fn note(&mut self, content: Content) {
        let at = self.streaming_from.unwrap_or(self.blocks.len());
        self.blocks.insert(at, Block::new(content));
        self.streaming_from = self.streaming_from.map(|from| from + 1);
    }

    /// Drops what has streamed of a reply that starts again, or that never reached the record.
    pub fn drop_streamed(&mut self) {
        self.blocks
            .truncate(self.streaming_from.take().unwrap_or(usize::MAX));
        self.selected.take_if(|index| *index >= self.blocks.len());
    }

    /// Puts more of a structured reply into its form, which stands in for the raw text.
    pub fn fill(&mut self, schema: &Schema, path: &str, delta: &str, value: Option<Value>) {
        let Some(block) = self
            .streaming_from
            .and_then(|from| self.blocks[from..].last_mut())
        else {
            return;
        };
        if matches!(block.content, Content::Reply(_)) {
            block.content = Content::Form(schema.clone(), schema.shape.blank());
        }
        if let Content::Form(_, so_far) = &mut block.edit().content {
            let slot = Path::parse(path).reach(so_far);
            *slot = value
                .unwrap_or_else(|| format!("{}{delta}", slot.as_str().unwrap_or_default()).into());
        }
    }

    pub fn apply(&mut self, event: Event, agent: &str, mode: Option<&str>) {
        let (delta, is_thought) = match event {
            Event::Text { text } => (text, false),
            Event::Reasoning { text } => (text, true),
            Event::Message(message) => return self.push(*message),
            Event::ToolProgress { id, message } => {
                return self
                    .open_call(&id)
                    .into_iter()
                    .for_each(|call| call.progress.clone_from(&message));
            }
            Event::ToolStarted { id, .. } => {
                return self.set_state(&id, CallState::Running(Instant::now()));
            }
            Event::Held(hold) => return self.set_state(&hold.id, CallState::Asking),
            _ => return,
        };
        let from = *self.streaming_from.get_or_insert(self.blocks.len());
        match self.blocks[from..]
            .last_mut()
            .map(|block| &mut block.edit().content)
        {
            Some(Content::Thought(text)) if is_thought => text.push_str(&delta),
            Some(Content::Reply(text)) if !is_thought => text.push_str(&delta),
            Some(Content::Form(..)) if !is_thought => {}
            _ => {
                let content = if is_thought {
                    Content::Thought(delta)
                } else {
                    Content::Reply(delta)
                };
                let (agent, mode) = (agent.to_owned(), mode.map(str::to_owned));
                self.blocks.push(Block {
                    agent,
                    mode,
                    unfolded: self.all_unfolded,
                    ..Block::new(content)
                });
            }
        }
    }

    pub fn set_state(&mut self, id: &str, state: CallState) {
        if let Some(call) = self.open_call(id) {
            call.state = state;
        }
    }

    /// An open call is in the latest turn.
    fn open_call(&mut self, id: &str) -> Option<&mut Call> {
        let is_open = |block: &&mut Block| matches!(&block.content, Content::Call(call) if call.call.id == id && call.result().is_none());
        let block = self
            .blocks
            .iter_mut()
            .rev()
            .take_while(|block| !matches!(block.content, Content::Prompt(_)))
            .find(is_open)?;
        if let Content::Call(call) = &mut block.edit().content {
            Some(call)
        } else {
            None
        }
    }

    pub fn mark_at(&self, position: usize) -> Option<Mark> {
        self.marks.get(&position).copied()
    }

    /// Lays everything out afresh, as after a change of theme.
    pub fn restyle(&mut self) {
        self.blocks.iter_mut().for_each(|block| block.layout = None);
    }

    pub fn set_filter(&mut self, filter: Option<Pattern>) {
        (self.filter, self.selected) = (filter, None);
        self.follow();
        self.restyle();
    }

    pub fn fold(&mut self, index: usize) {
        if let Some(block) = self.blocks.get_mut(index) {
            block.edit().unfolded ^= true;
        }
    }

    pub fn fold_all(&mut self) {
        self.all_unfolded ^= true;
        self.blocks
            .iter_mut()
            .for_each(|block| block.edit().unfolded = self.all_unfolded);
    }

    fn is_shown(&self, index: usize, views: &Views) -> bool {
        let block = &self.blocks[index];
        self.filter
            .as_ref()
            .is_none_or(|filter| filter.matches(&block.subject()))
            && !views.hides(block)
    }

    /// Selects the next block above or below. From none, up selects the last.
    pub fn select(&mut self, up: bool, views: &Views) {
        let from = self.selected.unwrap_or(self.blocks.len());
        let shown = |index: &usize| self.is_shown(*index, views);
        self.selected = if up {
            (0..from).rev().find(shown)
        } else {
            (from + 1..self.blocks.len()).find(shown)
        }
        .or(self.selected);
        self.view.reveal = true;
    }

    pub fn leave_selection(&mut self) {
        self.selected = None;
        self.search.clear();
        self.follow();
    }

    pub fn is_searching(&self) -> bool {
        !self.search.is_empty()
    }

    /// Selects the next block upwards that has `words`, or the words last searched for. Returns whether there is one.
    pub fn find(&mut self, words: Option<&str>, views: &Views) -> bool {
        if let Some(words) = words {
            (self.search, self.selected) = (words.to_owned(), None);
        }
        let (from, wanted) = (
            self.selected.unwrap_or(self.blocks.len()),
            text::fold(&self.search),
        );
        let has_it = |index: &usize| {
            text::fold(&self.blocks[*index].searchable()).contains(&wanted)
                && self.is_shown(*index, views)
        };
        self.selected = (0..from)
            .rev()
            .chain((from..self.blocks.len()).rev())
            .find(has_it);
        match self.selected {
            Some(index) => (self.blocks[index].edit().unfolded, self.view.reveal) = (true, true),
            None => self.search.clear(),
        }
        self.selected.is_some()
    }

    /// The selected block if it is `wanted`; with none selected, the last that is.
    pub fn target(&self, wanted: impl Fn(&Block) -> bool) -> Option<&Block> {
        match self.selected {
            Some(index) => self.blocks.get(index).filter(|block| wanted(block)),
            None => self.blocks.iter().rev().find(|block| wanted(block)),
        }
    }

    pub fn click(&mut self, at: Position) {
        let area: Rect = self.view.area;
        if let Some(index) = area
            .contains(at)
            .then(|| self.view.owners.get(usize::from(at.y - area.y)).copied())
            .flatten()
        {
            self.fold(index);
        }
    }
}
