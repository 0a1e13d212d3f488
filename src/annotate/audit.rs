//! Everything that happened to an item.

use anyhow::Result;
use serde_json::{Value, json};

use super::{Act, Entry, Item, Task, consensus::Reason};
use crate::{message::Exchange, text::time};

#[derive(Debug, Clone)]
pub struct Audit {
    pub item: Item,
    /// Why the item has its status and its result.
    pub reason: Reason,
    /// For each of the item's entries, the requests behind it.
    pub requests: Vec<Vec<Exchange>>,
}

impl Task {
    pub async fn audit(&self, item: Item) -> Result<Audit> {
        let (mut db, mut requests) = (self.store().read().await?, Vec::new());
        for entry in &item.entries {
            let exchanges = match entry.act.call() {
                Some(call) => db.exchanges(&call.log).await?,
                None => Vec::new(),
            };
            requests.push(exchanges);
        }

        let weights = self.weights(&mut db).await?;
        let reason = self.standing(&item, weights.as_ref()).reason;
        Ok(Audit {
            item,
            reason,
            requests,
        })
    }
}

impl Audit {
    pub fn json(&self) -> Value {
        let entry = |(entry, requests): (&Entry, &Vec<Exchange>)| {
            let kind = entry.act.kind();
            let mut line = json!({"entry": entry.id, "kind": kind, "source": entry.source, "at": time::iso(entry.at), "version": entry.version});
            if let (Value::Object(line), Value::Object(details)) =
                (&mut line, json!(entry.act)[kind].take())
            {
                line.extend(details.into_iter().filter(|(key, _)| key != "call"));
                if let Some(call) = entry.act.call() {
                    line.extend([
                        ("usage".to_owned(), json!(call.usage)),
                        ("requests".to_owned(), json!(requests)),
                    ]);
                }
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
        };
        let Item {
            name,
            input,
            state,
            entries,
            ..
        } = &self.item;
        let entries: Vec<Value> = entries.iter().zip(&self.requests).map(entry).collect();
        json!({
            "id": name,
            "input": input,
            "status": state.status,
            "result": state.result,
            "confidence": state.confidence,
            "why": self.reason.to_string(),
            "entries": entries,
        })
    }

    /// Headings, each with its lines.
    pub fn sections(&self) -> Vec<(String, Vec<String>)> {
        let Item {
            name,
            input,
            state,
            entries,
            ..
        } = &self.item;
        let result = state
            .result
            .iter()
            .map(|result| format!("result: {result}"));
        let confidence = state
            .confidence
            .map(|confidence| format!("confidence: {confidence}"));
        let why = [format!("why: {}", self.reason)];
        let summary = [format!("input: {input}")]
            .into_iter()
            .chain(result)
            .chain(confidence)
            .chain(why)
            .collect();

        let section = |(entry, requests): (&Entry, &Vec<Exchange>)| {
            let heading = format!(
                "#{} {} by {}, {}, task version {}",
                entry.id,
                entry.act.kind(),
                entry.source,
                time::local(entry.at),
                entry.version
            );
            let requests = requests
                .iter()
                .map(|exchange| format!("request: {}", exchange.request));
            (
                heading,
                details(entry).into_iter().chain(requests).collect(),
            )
        };
        [(format!("{name}: {}", state.status.word()), summary)]
            .into_iter()
            .chain(entries.iter().zip(&self.requests).map(section))
            .collect()
    }
}

fn details(Entry { act, origin, .. }: &Entry) -> Vec<String> {
    let mut lines: Vec<String> = act.value().map(Value::to_string).into_iter().collect();
    match act {
        Act::Guess { evidence, .. } => lines.extend(
            evidence
                .iter()
                .map(|(field, quote)| format!("evidence for {field}: “{quote}”")),
        ),
        Act::Failure { reason, .. } => lines.push(reason.clone()),
        Act::Answer {
            shown,
            only,
            duration_ms,
            ..
        } => {
            lines.extend(
                origin
                    .is_none()
                    .then(|| match (&shown.guess, &shown.planted) {
                        (Some(guess), Some(field)) => {
                            format!("shown, with a planted error in `{field}`: {guess}")
                        }
                        (Some(guess), None) => format!("shown: {guess}"),
                        (None, _) => format!(
                            "shown: no guess{}",
                            if shown.blind { " (blind)" } else { "" }
                        ),
                    }),
            );
            lines
                .extend((!only.is_empty()).then(|| format!("asked only for: {}", only.join(", "))));
            lines.extend(duration_ms.map(|took| format!("took: {}", time::short_duration(took))));
        }
        Act::Check {
            answer,
            flagged,
            reason,
            ..
        } => lines.push(format!(
            "{} #{answer}: {reason}",
            if *flagged { "flags" } else { "accepts" }
        )),
        Act::Restore { answer, why } => lines.push(format!("restores #{answer}: {why}")),
        Act::Ruling { why, .. } => lines.push(format!("why: {why}")),
        Act::Verdict { value, problem } => lines.push(
            problem
                .clone()
                .or(value.as_ref().map(Value::to_string))
                .unwrap_or("undecided".into()),
        ),
        Act::Note { text } => lines.push(text.clone()),
        Act::Flag { raised } => {
            lines.push(if *raised { "raised" } else { "taken back" }.to_owned())
        }
        Act::Revision {
            old_status,
            old_result,
            why,
        } => {
            let result = old_result
                .as_ref()
                .map_or(String::new(), |result| format!(" {result}"));
            lines.push(format!(
                "under an earlier release: {}{result}",
                old_status.word()
            ));
            lines.push(format!("why it changed: {why}"));
        }
        Act::Gold { .. } | Act::Skip {} => {}
    }

    if let Some(origin) = origin {
        let given = origin
            .at
            .map_or(String::new(), |at| format!(", given {}", time::local(at)));
        lines.push(format!("imported from {}{given}", origin.place));
    }
    lines
}
