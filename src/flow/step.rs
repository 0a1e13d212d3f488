//! Runs one step of a flow, once all that it reads is there.
//!
//! Its options nest, from the outside in: `for_each` runs it for each item, `until` repeats it,
//! `retries` tries it again, and `timeout` limits each try.

use futures_util::{StreamExt, stream};
use serde_json::Value;

use super::{
    engine::{Engine, Runner, Scope, StepOutcome, all_or_worst},
    plan,
};
use crate::{
    agent::{RunError, RunResult},
    config::FlowStep,
    message::ErrorKind,
    text::{
        count, json,
        template::{self, TemplateError},
        time,
    },
};

const DEFAULT_CONCURRENCY: usize = 4;
const DEFAULT_MAX_LOOPS: usize = 5;

/// An item that was worked on while its list still streamed.
pub struct StreamedItem {
    pub index: usize,
    pub value: Value,
    pub result: RunResult,
}

/// Runs one step. Its methods take the `values` that the step's templates may read.
pub struct StepRunner<'a, 's> {
    engine: &'a Engine<'s>,
    step: &'a FlowStep,
    runner: Runner<'a>,
}

impl<'a, 's> StepRunner<'a, 's> {
    pub fn new(engine: &'a Engine<'s>, step: &'a FlowStep) -> Result<Self, RunError> {
        let runner = plan::runner(step)?;
        Ok(Self {
            engine,
            step,
            runner,
        })
    }

    /// How many items may run at once.
    pub fn concurrency(&self) -> usize {
        self.step
            .concurrency
            .map_or(DEFAULT_CONCURRENCY, Into::into)
    }

    pub async fn run(&self, scope: &Scope, values: &Value, streamed: &[StreamedItem]) -> RunResult {
        let Some(list) = &self.step.for_each else {
            return self.run_with_loops(scope, values).await;
        };

        let Value::Array(items) = template::evaluate(list, values).map_err(template_error)? else {
            let message = format!("`{list}` is not a list; give its step an output schema");
            return Err(RunError::input(message));
        };

        let all_items = self.run_items(scope, values, items, streamed);
        self.record_as_one(scope, values, all_items).await
    }

    async fn run_items(
        &self,
        scope: &Scope,
        values: &Value,
        items: Vec<Value>,
        streamed: &[StreamedItem],
    ) -> RunResult {
        let runs = stream::iter(items.into_iter().enumerate()).map(|(index, item)| async move {
            let result = match streamed_result(streamed, index, &item) {
                Some(result) => result,
                None => self.run_item(scope, values, index, &item).await,
            };
            (index, result)
        });

        let mut results: Vec<_> = runs.buffer_unordered(self.concurrency()).collect().await;
        results.sort_by_key(|(index, _)| *index);

        let outputs = all_or_worst(results.into_iter().map(|(_, result)| result))?;
        Ok(outputs.into())
    }

    pub async fn run_item(
        &self,
        scope: &Scope,
        values: &Value,
        index: usize,
        item: &Value,
    ) -> RunResult {
        let mut values = with(values, "item", item);
        values["index"] = index.into();

        self.run_with_loops(&scope.child(index), &values).await
    }

    async fn run_with_loops(&self, scope: &Scope, values: &Value) -> RunResult {
        let Some(until) = &self.step.until else {
            return self.run_with_retries(scope, values).await;
        };

        let all_passes = self.repeat_until(until, scope, values);
        self.record_as_one(scope, values, all_passes).await
    }

    async fn repeat_until(&self, until: &str, scope: &Scope, values: &Value) -> RunResult {
        let max_loops = self.step.max_loops.unwrap_or(DEFAULT_MAX_LOOPS).max(1);
        let mut output = Value::Null;

        for pass in 1..=max_loops {
            let pass_scope = scope.child(format!("pass {pass}"));
            let before_pass = with(values, "previous", &output);
            output = self.run_with_retries(&pass_scope, &before_pass).await?;

            let after_pass = with(values, "output", &output);
            if template::holds(until, &after_pass).map_err(template_error)? {
                return Ok(output);
            }
        }

        let notice = format!(
            "{}: `until` did not hold in {}, so the last output stands.",
            scope.path,
            count(max_loops, "pass")
        );
        self.engine.notify(notice).await?;
        Ok(output)
    }

    /// Records `parts`, which are steps themselves, as one step around them.
    async fn record_as_one(
        &self,
        scope: &Scope,
        values: &Value,
        parts: impl Future<Output = RunResult>,
    ) -> RunResult {
        let work = Box::pin(async { StepOutcome::new(parts.await) });
        self.record(scope, values, work).await
    }

    async fn record(
        &self,
        scope: &Scope,
        input: &Value,
        work: impl Future<Output = StepOutcome>,
    ) -> RunResult {
        let runner = self.runner.name();
        let outcome = self.engine.run_recorded(scope, runner, input, work).await;
        outcome.result
    }

    async fn run_with_retries(&self, scope: &Scope, values: &Value) -> RunResult {
        let input = template::fill(&plan::input(self.step), values).map_err(template_error)?;
        let guess = match &self.step.guess {
            Some(source) => Some(template::fill(source, values).map_err(template_error)?),
            None => None,
        };

        let mut retries_left = self.step.retries;
        loop {
            let work = self.run_with_timeout(scope, &input, guess.as_ref());

            match self.record(scope, &input, work).await {
                Err(error) if retries_left > 0 && is_worth_retrying(&error) => {
                    tracing::info!(step = %scope.path, error = ?error.kind, "retrying a step");
                    retries_left -= 1;
                }
                result => return result,
            }
        }
    }

    async fn run_with_timeout(
        &self,
        scope: &Scope,
        input: &Value,
        guess: Option<&Value>,
    ) -> StepOutcome {
        let scope = Scope {
            cancel: scope.cancel.child_token(),
            ..scope.clone()
        };

        let mut work = self.engine.run(&scope, self.runner, input, guess);

        let Some(timeout) = self.step.timeout else {
            return work.await;
        };

        if let Ok(outcome) = tokio::time::timeout(timeout.0, &mut work).await {
            return outcome;
        }

        // Cancelled rather than dropped, so that its record ends whole.
        scope.cancel.cancel();
        let mut outcome = work.await;
        outcome.result = Err(RunError::new(ErrorKind::Limit, time::timed_out(timeout.0)));
        outcome
    }
}

pub fn template_error(problem: TemplateError) -> RunError {
    RunError::input(format!("a template failed: {problem}"))
}

/// `None` also for a row that changed when its reply was tried again, which must run afresh.
fn streamed_result(streamed: &[StreamedItem], index: usize, item: &Value) -> Option<RunResult> {
    let is_same =
        |earlier: &&StreamedItem| earlier.index == index && json::same(&earlier.value, item);
    let latest = streamed.iter().rfind(is_same)?;
    Some(latest.result.clone())
}

fn is_worth_retrying(error: &RunError) -> bool {
    !matches!(
        error.kind,
        ErrorKind::Waiting | ErrorKind::Cancelled | ErrorKind::Input
    )
}

/// The object `values`, with one more.
fn with(values: &Value, name: &str, value: &Value) -> Value {
    let mut values = values.clone();
    values[name] = value.clone();
    values
}
