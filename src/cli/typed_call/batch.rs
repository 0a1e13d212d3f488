//! `--map`: makes many calls at once, and prints a line of JSON for each, in the inputs' order.

use std::{collections::HashMap, sync::Mutex};

use anyhow::Result;
use futures_util::{StreamExt, stream};
use serde::Serialize;
use serde_json::Value;

use super::{caller::Caller, records::BatchInput};
use crate::{
    agent::{Batch, Controls, RunError},
    cli::{exit::Exit, output, signals},
    message::Body,
    text::{count, lock},
};

/// The line for one input. It has either a `value` or an `error`.
#[derive(Default, Serialize)]
struct ResultLine {
    #[serde(skip_serializing_if = "Option::is_none")]
    id: Option<Value>,
    input: Value,
    #[serde(skip_serializing_if = "Option::is_none")]
    value: Option<Value>,
    #[serde(skip_serializing_if = "Option::is_none")]
    error: Option<String>,
    /// It is there, as `false`, only if the batch stopped before this input.
    #[serde(skip_serializing_if = "Option::is_none")]
    sent: Option<bool>,
    /// Such as that the input was truncated.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    notices: Vec<String>,
}

#[derive(Default)]
struct LineCounts {
    printed: usize,
    failed: usize,
    /// Those of `failed` that were never sent.
    unsent: usize,
}

impl LineCounts {
    fn add(&mut self, line: &ResultLine) {
        self.printed += 1;
        self.failed += usize::from(line.error.is_some());
        self.unsent += usize::from(line.sent == Some(false));
    }
}

/// What the calls of one batch share.
struct BatchRun<'a> {
    caller: &'a Caller,
    controls: Controls,
    /// Knows when so much has failed that the rest should not be sent.
    batch: Mutex<Batch>,
}

pub async fn run(caller: &Caller, inputs: Vec<BatchInput>, concurrency: usize) -> Result<Exit> {
    let batch_run = BatchRun {
        caller,
        controls: signals::interruptible()?,
        batch: Mutex::default(),
    };
    let bar = output::progress_bar();
    bar.set_length(inputs.len() as u64);

    // Calls finish out of order, so that one slow input does not idle the rest.
    let mut finished = stream::iter(inputs.into_iter().enumerate())
        .map(async |(index, input)| (index, batch_run.line_for(input).await))
        .buffer_unordered(concurrency);

    let mut unprinted = HashMap::new();
    let mut counts = LineCounts::default();
    while let Some((index, line)) = finished.next().await {
        bar.inc(1);
        unprinted.insert(index, line);

        while let Some(line) = unprinted.remove(&counts.printed) {
            let json = serde_json::to_string(&line)?;
            bar.suspend(|| output::line(json))?;
            counts.add(&line);
        }
    }
    bar.finish_and_clear();

    batch_run.note_failures(&counts);
    Ok(Exit::failed_if(counts.failed > 0))
}

impl BatchRun<'_> {
    async fn line_for(&self, input: BatchInput) -> ResultLine {
        let mut line = ResultLine {
            id: input.id,
            input: input.value,
            ..ResultLine::default()
        };

        if let Some(reason) = self.reason_not_to_send() {
            line.error = Some(reason.message);
            line.sent = Some(false);
            return line;
        }

        match self.call(line.input.clone(), &mut line.notices).await {
            Ok(value) => line.value = Some(value),
            Err(error) => line.error = Some(error.message),
        }
        line
    }

    fn reason_not_to_send(&self) -> Option<RunError> {
        if let Some(error) = lock(&self.batch).stopped_by() {
            return Some(error.for_unsent());
        }
        self.controls
            .cancel
            .is_cancelled()
            .then(RunError::cancelled)
    }

    /// Adds what the call had to remark to `notices`, even if it fails.
    async fn call(&self, input: Value, notices: &mut Vec<String>) -> Result<Value, RunError> {
        let mut call = self.caller.prepare(input).await?;
        let earlier_messages = call.session.messages.len();

        let events = self.caller.workspace.unwatched();
        let result = self.caller.make(&mut call, &events, &self.controls).await;
        match &result {
            Ok(_) => lock(&self.batch).succeeded(),
            Err(error) => lock(&self.batch).failed(error),
        }

        for message in call.session.messages.iter().skip(earlier_messages) {
            if matches!(message.body, Body::Notice(_)) {
                notices.push(message.body.text().to_owned());
            }
        }
        result
    }

    fn note_failures(&self, counts: &LineCounts) {
        let LineCounts {
            printed,
            failed,
            unsent,
        } = *counts;

        if failed > 0 {
            let inputs = count(printed, "input");
            output::note(format!(
                "{failed} of {inputs} failed; their lines have an `error`."
            ));
        }
        if unsent > 0
            && let Some(error) = lock(&self.batch).stopped_by()
        {
            let reason = &error.message;
            output::note(format!(
                "Stopped early, with {unsent} of them not sent: {reason}"
            ));
        }
    }
}
