//! Turns items into the lines of an export.

use std::sync::Arc;

use serde_json::{Value, json};

use super::answer_lines::AnswerLines;
use crate::{
    annotate::{
        definition::Definition,
        item::Item,
        spec::{Method, Spec},
    },
    text::count,
};

/// What an export holds of each item.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Content {
    Results,
    /// Each person's answers, and the guess.
    Answers,
    /// Those, and all else that an item's state rests on.
    Record,
}

/// Makes the lines of one export, and keeps count of what they leave out.
pub struct ExportLines {
    definition: Arc<Definition>,
    content: Content,
    answer_lines: AnswerLines,
    /// Items whose answers alone would not give them their status back.
    incomplete: usize,
}

impl ExportLines {
    pub fn new(definition: &Arc<Definition>, content: Content) -> Self {
        Self {
            definition: definition.clone(),
            content,
            answer_lines: AnswerLines::new(definition.clone()),
            incomplete: 0,
        }
    }

    pub fn of(&mut self, item: &Item) -> Vec<Value> {
        match self.content {
            Content::Results => vec![result_line(&self.definition.spec, item)],
            Content::Answers => {
                self.incomplete += usize::from(self.answer_lines.needs_record(item));
                self.answer_lines.answers(item)
            }
            Content::Record => self.answer_lines.record(item),
        }
    }

    pub fn warnings(&self) -> Vec<String> {
        if self.incomplete == 0 {
            return Vec::new();
        }

        vec![format!(
            "The rulings, gold answers, flags or checks of {} are left out; --all includes them.",
            count(self.incomplete, "item")
        )]
    }
}

/// An item's line in an export of results.
pub fn result_line(spec: &Spec, item: &Item) -> Value {
    let state = &item.state;
    let mut line = json!({
        "id": item.name,
        "input": item.input,
        "status": state.status,
        "result": state.result,
    });

    if spec.consensus == Method::Weighted {
        line["confidence"] = json!(state.confidence);
    }
    if state.flagged {
        line["flagged"] = true.into();
    }
    if state.gold {
        line["gold"] = true.into();
    }
    if state.self_ruled {
        line["self_ruled"] = true.into();
    }
    if state.removed {
        line["removed"] = true.into();
    }
    line
}
