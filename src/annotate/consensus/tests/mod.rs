//! Consensus on records that are built in memory.
//!
//! `examples` has single cases. `rules` has the rules of docs/consensus.md as properties, over the
//! schemas and answers that `random` makes. `parts` takes answers apart for them.

mod examples;
mod parts;
mod random;
mod rules;

use serde_json::Value;

use super::{Observations, Weights, decision::Decision};
use crate::{
    annotate::{Definition, Entry, EntryBody, Item, Shown, ids::EntryId, spec::Spec},
    schema::Schema,
};

/// `settings` are lines of a task file.
fn task(schema: &Value, settings: &str) -> Definition {
    let spec: Spec = toml::from_str(settings).unwrap();
    let schema = Schema::new(schema.clone()).unwrap();
    Definition {
        version: 1,
        spec,
        schema,
        changes: vec![Default::default()],
    }
}

/// An item's record, which is built entry by entry.
#[derive(Clone, Default)]
struct Record(Item);

impl Record {
    /// The people are p0, p1 and so on.
    fn of(answers: &[Value]) -> Self {
        let mut record = Self::default();
        for answer in answers {
            record = record.answer(answer, Shown::default());
        }
        record
    }

    fn with(mut self, source: &str, body: EntryBody) -> Self {
        let id = EntryId(self.0.entries.len() as i64 + 1);
        self.0.entries.push(Entry {
            id,
            source: source.to_owned(),
            version: 1,
            at: id.0,
            body,
            origin: None,
        });
        self
    }

    fn answer(self, value: &Value, shown: Shown) -> Self {
        let person = format!("p{}", self.0.answers().count());
        let answer = EntryBody::Answer {
            value: value.clone(),
            asked_fields: Vec::new(),
            shown,
            duration_ms: None,
        };
        self.with(&person, answer)
    }

    fn guess(self, value: &Value) -> Self {
        let guess = EntryBody::Guess {
            value: value.clone(),
            evidence: Default::default(),
            sureness: None,
            call: None,
        };
        self.with("model", guess)
    }

    fn failure(self) -> Self {
        let failure = EntryBody::Failure {
            reason: "no reply".into(),
            call: None,
        };
        self.with("model", failure)
    }

    fn gold(self, value: &Value) -> Self {
        let value = value.clone();
        self.with("gold", EntryBody::Gold { value })
    }

    /// Has the model check the first answers, one for each of `flags`.
    fn checks(mut self, flags: &[bool]) -> Self {
        let answers: Vec<_> = self.0.answers().map(|answer| answer.id).collect();

        for (answer, &flagged) in answers.into_iter().zip(flags) {
            let check = EntryBody::Check {
                answer,
                flagged,
                reason: String::new(),
                call: None,
            };
            self = self.with("model", check);
        }
        self
    }

    fn decide(&self, task: &Definition) -> Decision {
        task.decide(&self.0, None)
    }

    fn decide_weighted(&self, task: &Definition, weights: &Weights) -> Decision {
        task.decide(&self.0, Some(weights))
    }

    fn result(&self, task: &Definition) -> Option<Value> {
        self.decide(task).state.result
    }
}

fn fit(task: &Definition, records: &[Record]) -> Weights {
    let mut observations = Observations::default();
    for record in records {
        observations.add(
            task.merge_unweighted(&task.counted_ballots(&record.0))
                .polls,
        );
    }
    observations.fit()
}
