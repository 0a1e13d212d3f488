//! Consensus on records that are built in memory.

mod examples;
mod random;
mod rules;

use serde_json::Value;

use super::{Observations, Standing, Weights};
use crate::{
    annotate::{Act, Definition, Entry, Item, Shown, spec::Spec},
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

/// An item's record, entry by entry.
#[derive(Clone, Default)]
struct Record(Item);

impl Record {
    /// The people are p0, p1 and so on.
    fn of(answers: &[Value]) -> Self {
        answers.iter().fold(Self::default(), |record, answer| {
            record.answer(answer, Shown::default())
        })
    }

    fn with(mut self, source: &str, act: Act) -> Self {
        let id = self.0.entries.len() as i64 + 1;
        self.0.entries.push(Entry {
            id,
            source: source.to_owned(),
            version: 1,
            at: id,
            act,
            origin: None,
        });
        self
    }

    fn answer(self, value: &Value, shown: Shown) -> Self {
        let person = format!("p{}", self.0.answers().count());
        self.with(
            &person,
            Act::Answer {
                value: value.clone(),
                only: Vec::new(),
                shown,
                duration_ms: None,
            },
        )
    }

    fn guess(self, value: &Value) -> Self {
        let evidence = Default::default();
        self.with(
            "model",
            Act::Guess {
                value: value.clone(),
                evidence,
                sureness: None,
                call: None,
            },
        )
    }

    fn failure(self) -> Self {
        self.with(
            "model",
            Act::Failure {
                reason: "no reply".into(),
                call: None,
            },
        )
    }

    fn gold(self, value: &Value) -> Self {
        self.with(
            "gold",
            Act::Gold {
                value: value.clone(),
            },
        )
    }

    /// Checks the first answers, one for each of `flags`.
    fn checks(mut self, flags: &[bool]) -> Self {
        let answers: Vec<i64> = self.0.answers().map(|answer| answer.id).collect();
        for (answer, &flagged) in answers.into_iter().zip(flags) {
            self = self.with(
                "model",
                Act::Check {
                    answer,
                    flagged,
                    reason: String::new(),
                    call: None,
                },
            );
        }
        self
    }

    fn under(&self, task: &Definition) -> Standing {
        task.standing(&self.0, None)
    }

    fn weighed(&self, task: &Definition, weights: &Weights) -> Standing {
        task.standing(&self.0, Some(weights))
    }
}

fn fit(task: &Definition, records: &[Record]) -> Weights {
    let mut observations = Observations::default();
    for record in records {
        observations.add(task.plain_tally(&task.votes(&record.0)).polls);
    }
    observations.fit()
}
