//! Everything that happened to an item, and why it has its result: as JSON, or in `words`.
//!
//! An annotator gets their `own_view` of it.

mod own_view;
mod words;

use anyhow::Result;
use serde_json::{Value, json};

use super::{
    entry::Entry,
    item::{Item, SetAside},
    settle::Settler,
    task::Task,
};
use crate::{message::Exchange, text::time};

/// An item's whole record, with the requests behind it.
#[derive(Debug, Clone)]
pub struct Audit {
    pub item: Item,
    /// Why the item has its status and its result.
    why: String,
    /// Oldest first, whether or not they count.
    entries: Vec<(Entry, Background)>,
}

/// What the audit says of an entry beyond what is in it.
#[derive(Debug, Clone)]
struct Background {
    requests: Vec<Exchange>,
    /// Whether consensus takes it for an answer that was given in sight of the guess.
    saw_guess: bool,
    set_aside: Option<SetAside>,
    is_self_ruling: bool,
}

impl Audit {
    pub async fn of(task: &Task, item: Item) -> Result<Self> {
        let mut db = task.read().await?;

        let mut entries = Vec::new();
        for entry in item.record() {
            let requests = match entry.body.call() {
                Some(call) => db.exchanges(&call.session).await?,
                None => Vec::new(),
            };
            let background = Background {
                requests,
                saw_guess: task.definition.saw_guess(entry),
                set_aside: item.why_set_aside(entry.id),
                is_self_ruling: item.is_self_ruling(entry),
            };
            entries.push((entry.clone(), background));
        }

        let weights = Settler::new(task).weights(&mut db).await?;
        let reason = task.definition.decide(&item, weights.as_ref()).reason;

        let mut why = reason.to_string();
        let assignees = Vec::from_iter(item.assignees());
        if !assignees.is_empty() {
            why += &format!("; it waits for {}", assignees.join(", "));
        }
        Ok(Self { item, why, entries })
    }

    pub fn json(&self) -> Value {
        let item = &self.item;
        let entries: Vec<Value> = self
            .entries
            .iter()
            .map(|(entry, background)| entry_json(entry, background))
            .collect();

        let mut audit = json!({
            "id": item.name,
            "input": item.input,
            "status": item.state.status,
            "result": item.state.result,
            "confidence": item.state.confidence,
            "why": self.why,
            "entries": entries,
        });
        if item.state.removed {
            audit["removed"] = true.into();
        }
        audit
    }

    /// Headings, each with its lines.
    pub fn sections(&self) -> Vec<(String, Vec<String>)> {
        let mut sections = vec![self.summary()];

        for (entry, background) in &self.entries {
            let mut lines = words::entry_lines(entry, background.saw_guess);
            if background.is_self_ruling {
                lines.push(words::SELF_RULING.to_owned());
            }
            lines.extend(background.set_aside.map(words::set_aside_line));
            for exchange in &background.requests {
                lines.push(format!("request: {}", exchange.request));
            }
            sections.push((words::entry_heading(entry), lines));
        }
        sections
    }

    fn summary(&self) -> (String, Vec<String>) {
        let state = &self.item.state;
        let removed = if state.removed { ", removed" } else { "" };
        let heading = format!("{}: {}{removed}", self.item.name, state.status.word());

        let mut lines = vec![format!("input: {}", self.item.input)];
        if let Some(result) = &state.result {
            lines.push(format!("result: {result}"));
        }
        if let Some(confidence) = state.confidence {
            lines.push(format!("confidence: {confidence}"));
        }

        lines.push(format!("why: {}", self.why));

        (heading, lines)
    }
}

fn entry_json(entry: &Entry, background: &Background) -> Value {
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
        line["requests"] = json!(background.requests);
    }
    if let Some(Value::Object(shown)) = line.get_mut("shown") {
        shown.shift_remove("last_update");
    }

    if let Some(why) = background.set_aside {
        line["set_aside"] = json!(why);
    }
    if background.is_self_ruling {
        line["self_ruled"] = true.into();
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
