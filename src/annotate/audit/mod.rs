//! Everything that happened to an item, and why it has its result: as JSON, or in `words`.

mod words;

use anyhow::Result;
use serde_json::{Value, json};

use super::{consensus::Reason, entry::Entry, item::Item, settle::Settler, task::Task};
use crate::{message::Exchange, text::time};

/// An item's whole record, with the requests behind it.
#[derive(Debug, Clone)]
pub struct Audit {
    pub item: Item,
    /// Why the item has its status and its result.
    reason: Reason,
    /// One for each of the item's entries.
    backgrounds: Vec<Background>,
}

/// What the audit says of an entry beyond what is in it.
#[derive(Debug, Clone)]
struct Background {
    requests: Vec<Exchange>,
    /// Whether consensus takes it for an answer that was given in sight of the guess.
    saw_guess: bool,
}

impl Audit {
    pub async fn of(task: &Task, item: Item) -> Result<Self> {
        let mut db = task.read().await?;

        let mut backgrounds = Vec::new();
        for entry in &item.entries {
            let requests = match entry.body.call() {
                Some(call) => db.exchanges(&call.session).await?,
                None => Vec::new(),
            };
            backgrounds.push(Background {
                requests,
                saw_guess: task.definition.saw_guess(entry),
            });
        }

        let weights = Settler::new(task).weights(&mut db).await?;
        let reason = task.definition.decide(&item, weights.as_ref()).reason;
        Ok(Self {
            item,
            reason,
            backgrounds,
        })
    }

    pub fn json(&self) -> Value {
        let item = &self.item;
        let entries: Vec<Value> = self
            .entries()
            .map(|(entry, background)| entry_json(entry, &background.requests))
            .collect();

        json!({
            "id": item.name,
            "input": item.input,
            "status": item.state.status,
            "result": item.state.result,
            "confidence": item.state.confidence,
            "why": self.reason.to_string(),
            "entries": entries,
        })
    }

    /// Headings, each with its lines.
    pub fn sections(&self) -> Vec<(String, Vec<String>)> {
        let mut sections = vec![self.summary()];

        for (entry, background) in self.entries() {
            let mut lines = words::entry_lines(entry, background.saw_guess);
            for exchange in &background.requests {
                lines.push(format!("request: {}", exchange.request));
            }
            sections.push((words::entry_heading(entry), lines));
        }
        sections
    }

    fn entries(&self) -> impl Iterator<Item = (&Entry, &Background)> {
        self.item.entries.iter().zip(&self.backgrounds)
    }

    fn summary(&self) -> (String, Vec<String>) {
        let state = &self.item.state;
        let heading = format!("{}: {}", self.item.name, state.status.word());

        let mut lines = vec![format!("input: {}", self.item.input)];
        if let Some(result) = &state.result {
            lines.push(format!("result: {result}"));
        }
        if let Some(confidence) = state.confidence {
            lines.push(format!("confidence: {confidence}"));
        }

        lines.push(format!("why: {}", self.reason));

        (heading, lines)
    }
}

fn entry_json(entry: &Entry, requests: &[Exchange]) -> Value {
    let kind = entry.kind().word();
    let mut line = json!({
        "entry": entry.id,
        "kind": kind,
        "source": entry.source,
        "at": time::iso(entry.at),
        "version": entry.version,
    });

    // A body is serialized as {KIND: {its fields}}.
    if let Value::Object(fields) = json!(entry.body)[kind].take() {
        for (key, value) in fields {
            if key != "call" {
                line[key] = value;
            }
        }
    }
    if let Some(call) = entry.body.call() {
        line["usage"] = json!(call.usage);
        line["requests"] = json!(requests);
    }

    if let Some(origin) = &entry.origin {
        line["imported"] = json!({
            "from": origin.place,
            "given_at": origin.at.map(time::iso),
            "given_under": origin.version,
            "lacks": origin.lacks,
            "saw_guess": origin.saw_guess,
        });
    }
    line
}
