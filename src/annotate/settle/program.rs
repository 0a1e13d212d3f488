//! Runs the program with which a task decides its own consensus.
//!
//! It reads an item and its answers as JSON, and prints the result, or null if it cannot decide.

use std::time::Duration;

use anyhow::{Result, anyhow};
use serde_json::{Value, json};

use crate::{
    annotate::{
        consensus::Ballot, definition::Definition, entry::EntryBody, item::Item, task::Task,
    },
    process::{Finished, Process},
    schema::Schema,
    text::{self, excerpt, invalid},
};

/// It is short because the store is locked while the program runs.
const TIMEOUT: Duration = Duration::from_secs(10);
/// How much of what a failed program said is kept in the record.
const LONGEST_PROBLEM: usize = 500;

/// The program's verdict. One that fails leaves the item undecided, with the reason in the verdict.
pub async fn run(task: &Task, item: &Item) -> Result<EntryBody> {
    let process = trusted_process(task)?;
    let answers: Vec<Value> = task
        .definition
        .ballots(item)
        .iter()
        .map(answer_json)
        .collect();
    let input = json!({"id": item.name, "input": item.input, "answers": answers});

    let finished = process.run(&input.to_string()).await;
    match read_result(&finished, task.schema()) {
        Ok(value) => Ok(EntryBody::Verdict {
            value,
            problem: None,
        }),
        Err(error) => {
            tracing::warn!(task = task.name, item = %item.id, "the task's program failed");
            Ok(EntryBody::Verdict {
                value: None,
                problem: Some(format!("{error:#}")),
            })
        }
    }
}

/// Why the program failed on the item's present answers, if it did.
pub fn failure<'a>(definition: &Definition, item: &'a Item) -> Option<&'a str> {
    problem_in(&definition.verdict(item)?.body)
}

/// Why the program failed, if `body` is such a verdict.
pub fn problem_in(body: &EntryBody) -> Option<&str> {
    match body {
        EntryBody::Verdict { problem, .. } => problem.as_deref(),
        _ => None,
    }
}

fn trusted_process(task: &Task) -> Result<Process> {
    let spec = task.spec();
    let is_trusted = task.untrusted_program().is_none();

    match &spec.program_folder {
        Some(folder) if is_trusted => {
            let hidden_variables = task.workspace.config.secret_variables();
            let mut process = Process::beside(folder, spec.program.clone(), hidden_variables);
            process.timeout = TIMEOUT;
            Ok(process)
        }
        _ => Err(invalid!(
            "the task `{name}` decides by running `{}`; \
             allow that with `tandem trust --task {name}`",
            spec.program.join(" "),
            name = task.name
        )),
    }
}

fn answer_json(ballot: &Ballot) -> Value {
    let voter = &ballot.voter;
    let mut answer = json!({"source": voter.name, "kind": voter.kind, "answer": ballot.value});
    if !ballot.asked_fields.is_empty() {
        answer["fields"] = json!(ballot.asked_fields);
    }
    answer
}

/// `None` where the program leaves the item undecided.
fn read_result(finished: &Finished, schema: &Schema) -> Result<Option<Value>> {
    let printed = finished
        .text()
        .map_err(|failed| anyhow!(excerpt(&failed.to_string(), LONGEST_PROBLEM)))?;

    let value = text::json::parse(&printed, "its output")?;
    if value.is_null() {
        return Ok(None);
    }

    schema.check(&value)?;
    Ok(Some(value))
}
