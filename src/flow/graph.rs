//! Flows. Every step starts at once, and waits for the steps that it reads.

use futures_util::{FutureExt, StreamExt, future::join_all, stream};
use serde_json::{Value, json};
use tokio::sync::watch;

use super::{
    engine::{Run, Scope, Worked, gathered},
    plan,
    team::blamed,
};
use crate::{
    agent::{RunError, RunResult},
    config::{Config, Flow, FlowStep},
    message::{ErrorKind, Event, Events, StepRecord, StepState},
    schema::{Path, Schema, Step, coerce},
    text::{count, json, template, time},
};

const DEFAULT_CONCURRENCY: usize = 4;
const DEFAULT_LOOPS: usize = 5;

/// A step's output, or `None` if it was skipped.
type Outcome = Result<Option<Value>, RunError>;

#[derive(Default)]
struct Progress {
    /// The rows of its lists that have streamed in whole.
    rows: Vec<(Path, Value)>,
    outcome: Option<Outcome>,
}

/// An item that was worked on while its list still streamed.
type Early = (usize, Value, RunResult);

/// The input as the flow declares it. Text is read as JSON where the flow wants more than text.
pub fn checked_input(config: &Config, name: &str, input: Value) -> RunResult {
    let Some(declared) = config.flows.get(name).and_then(|flow| flow.input.clone()) else {
        return Ok(input);
    };
    let schema = Schema::new(declared).map_err(RunError::input)?;
    let input = coerce::with_defaults(
        &schema.shape,
        input
            .as_str()
            .map_or(input.clone(), |text| coerce::from_text(&schema.shape, text)),
    );
    schema
        .check(&input)
        .map_err(|problem| RunError::input(format!("the input of `{name}`: {problem}")))?;
    Ok(coerce::for_template(&schema.shape, input))
}

fn broken(problem: template::TemplateError) -> RunError {
    RunError::input(format!("a template failed: {problem}"))
}

fn with(values: &Value, more: Value) -> Value {
    values
        .as_object()
        .into_iter()
        .chain(more.as_object())
        .flatten()
        .map(|(name, value)| (name.clone(), value.clone()))
        .collect()
}

impl Run<'_> {
    pub async fn flow(&self, name: &str, scope: Scope, input: Value) -> RunResult {
        let config = &self.workspace.config;
        let (flow, values) = (
            crate::config::find(&config.flows, "flow", name)?,
            json!({"input": checked_input(config, name, input)?}),
        );
        let scope = Scope {
            history: Vec::new(),
            ..scope
        };
        let board: Vec<watch::Sender<Progress>> = flow
            .steps
            .iter()
            .map(|_| watch::Sender::default())
            .collect();
        let steps: Vec<_> = (0..board.len())
            .map(|index| self.posted(flow, index, &board, &scope, values.clone()))
            .collect();
        let outputs = gathered(join_all(steps).await)?;
        let named = flow.steps.iter().zip(&outputs).map(|(step, output)| {
            (
                step.name.clone(),
                json!({"output": output, "skipped": output.is_none()}),
            )
        });
        let values = with(&values, named.collect());
        match &flow.output {
            None => Ok(outputs.into_iter().flatten().last().unwrap_or_default()),
            Some(Value::String(step)) if !step.contains('{') => Ok(values[step]["output"].clone()),
            Some(source) => template::fill(source, &values).map_err(broken),
        }
    }

    /// Runs a step, and posts its outcome for the others.
    async fn posted(
        &self,
        flow: &Flow,
        index: usize,
        board: &[watch::Sender<Progress>],
        scope: &Scope,
        values: Value,
    ) -> Outcome {
        let (step, own) = (&flow.steps[index], board[index].clone());
        let tap = Events::new(move |event| match event {
            Event::Field {
                path,
                value: Some(value),
                ..
            } if path.ends_with(']') => {
                own.send_modify(|progress| progress.rows.push((Path::parse(&path), value)))
            }
            _ => {}
        });
        let is_followed = flow.steps.iter().any(|other| {
            plan::stream_source(flow, other).is_some_and(|(source, _)| source == index)
        });
        let scope = Scope {
            tap: is_followed.then_some(tap),
            ..scope.inner(&step.name)
        };
        let outcome = self.when_ready(flow, step, board, &scope, values).await;
        board[index].send_modify(|progress| progress.outcome = Some(outcome.clone()));
        outcome
    }

    async fn when_ready(
        &self,
        flow: &Flow,
        step: &FlowStep,
        board: &[watch::Sender<Progress>],
        scope: &Scope,
        mut values: Value,
    ) -> Outcome {
        let (source, mut needs, mut early) = (
            plan::stream_source(flow, step),
            plan::needs(flow, step),
            Vec::new(),
        );
        needs.sort_by_key(|index| source.is_some_and(|(source, _)| source == *index));
        let is_wanted = |values: &Value| {
            step.when
                .as_ref()
                .map_or(Ok(true), |when| template::holds(when, values))
                .map_err(|problem| blamed(&step.name, &broken(problem)))
        };
        let mut has_reason = needs.is_empty();
        for index in needs {
            if let Some((_, list)) = source.filter(|(source, _)| *source == index)
                && is_wanted(&values)?
            {
                early = self
                    .follow(
                        step,
                        board[index].subscribe(),
                        Path::parse(list),
                        scope,
                        &values,
                    )
                    .await;
            }
            let outcome = board[index]
                .subscribe()
                .wait_for(|progress| progress.outcome.is_some())
                .await
                .ok()
                .and_then(|progress| progress.outcome.clone());
            let output = outcome.ok_or_else(RunError::cancelled)??;
            has_reason |= output.is_some();
            values[&flow.steps[index].name] =
                json!({"output": output, "skipped": output.is_none()});
        }
        // A branch that is not taken skips all that hangs on it alone; a join goes on.
        if !has_reason || !is_wanted(&values)? {
            self.conclude(StepRecord {
                step: scope.path.clone(),
                state: StepState::Skipped,
                started_at: time::now(),
                ..StepRecord::default()
            })
            .await?;
            return Ok(None);
        }
        let ending = match &step.for_each {
            Some(list) => self.for_each(step, list, scope, &values, early).await,
            None => self.looped(step, scope, values).await,
        };
        ending.map(Some).map_err(|error| blamed(&step.name, &error))
    }

    /// Works on each row of `list` as it streams in, until its step ends.
    async fn follow(
        &self,
        step: &FlowStep,
        source: watch::Receiver<Progress>,
        list: Path,
        scope: &Scope,
        values: &Value,
    ) -> Vec<Early> {
        let rows = stream::unfold((source, 0), |(mut source, seen)| async move {
            let row = source
                .wait_for(|progress| progress.rows.len() > seen || progress.outcome.is_some())
                .await
                .ok()?
                .rows
                .get(seen)
                .cloned()?;
            Some((row, (source, seen + 1)))
        });
        let items = rows.boxed().filter_map(|(path, item)| {
            std::future::ready(match path.split_last() {
                Some((parent, Step::Index(index))) if parent == list => Some((*index, item)),
                _ => None,
            })
        });
        let work = items
            .boxed()
            .map(|(index, item)| {
                async move {
                    (
                        index,
                        item.clone(),
                        self.item(step, scope, values, index, item).await,
                    )
                }
                .boxed()
            })
            .boxed();
        work.buffer_unordered(step.concurrency.map_or(DEFAULT_CONCURRENCY, Into::into))
            .collect()
            .await
    }

    async fn item(
        &self,
        step: &FlowStep,
        scope: &Scope,
        values: &Value,
        index: usize,
        item: Value,
    ) -> RunResult {
        self.looped(
            step,
            &scope.inner(index),
            with(values, json!({"item": item, "index": index})),
        )
        .await
    }

    async fn for_each(
        &self,
        step: &FlowStep,
        list: &str,
        scope: &Scope,
        values: &Value,
        early: Vec<Early>,
    ) -> RunResult {
        let Value::Array(items) = template::evaluate(list, values).map_err(broken)? else {
            return Err(RunError::input(format!(
                "`{list}` is not a list; give its step an output schema"
            )));
        };
        let (early, runner) = (&early, plan::runner(step).map_err(RunError::input)?);
        let all = async {
            let work =
                stream::iter(items.into_iter().enumerate()).map(|(index, item)| async move {
                    // A row that changed when its reply was tried again is worked on afresh.
                    match early
                        .iter()
                        .rfind(|(known, row, _)| *known == index && json::same(row, &item))
                    {
                        Some((.., ending)) => (index, ending.clone()),
                        None => (index, self.item(step, scope, values, index, item).await),
                    }
                });
            let mut endings: Vec<_> = work
                .buffer_unordered(step.concurrency.map_or(DEFAULT_CONCURRENCY, Into::into))
                .collect()
                .await;
            endings.sort_by_key(|(index, _)| *index);
            gathered(endings.into_iter().map(|(_, ending)| ending).collect())
                .map(Value::Array)
                .into()
        };
        self.recorded(scope, runner.name(), values, all)
            .await
            .ending
    }

    async fn looped(&self, step: &FlowStep, scope: &Scope, values: Value) -> RunResult {
        let Some(until) = &step.until else {
            return self.tried(step, scope, &values).await;
        };
        let most = step.max_loops.unwrap_or(DEFAULT_LOOPS).max(1);
        let passes = async {
            let mut output = Value::Null;
            for pass in 1..=most {
                output = self
                    .tried(
                        step,
                        &scope.inner(format!("pass {pass}")),
                        &with(&values, json!({"previous": output})),
                    )
                    .await?;
                if template::holds(until, &with(&values, json!({"output": output})))
                    .map_err(broken)?
                {
                    return Ok(output);
                }
            }
            self.notify(format!(
                "{}: `until` did not hold in {}, so the last output stands.",
                scope.path,
                count(most, "pass")
            ))
            .await?;
            Ok(output)
        };
        self.recorded(
            scope,
            plan::runner(step).map_err(RunError::input)?.name(),
            &values,
            async { passes.await.into() },
        )
        .await
        .ending
    }

    async fn tried(&self, step: &FlowStep, scope: &Scope, values: &Value) -> RunResult {
        let (runner, input) = (
            plan::runner(step).map_err(RunError::input)?,
            template::fill(&plan::input(step), values).map_err(broken)?,
        );
        let guess = step
            .guess
            .as_ref()
            .map(|guess| template::fill(guess, values))
            .transpose()
            .map_err(broken)?;
        let mut retries = step.retries;
        loop {
            let timed = Scope {
                cancel: scope.cancel.child_token(),
                ..scope.clone()
            };
            let work = async {
                let mut work = Box::pin(self.work(&timed, runner, &input, guess.as_ref()));
                let Some(limit) = step.timeout else {
                    return work.await;
                };
                if let Ok(worked) = tokio::time::timeout(limit.0, &mut work).await {
                    return worked;
                }
                // Cancelled rather than dropped, so that its record ends whole.
                timed.cancel.cancel();
                Worked {
                    ending: Err(RunError::new(ErrorKind::Limit, time::timed_out(limit.0))),
                    ..work.await
                }
            };
            match self
                .recorded(scope, runner.name(), &input, work)
                .await
                .ending
            {
                Err(error)
                    if retries > 0
                        && !matches!(
                            error.kind,
                            ErrorKind::Waiting | ErrorKind::Cancelled | ErrorKind::Input
                        ) =>
                {
                    retries -= 1
                }
                ending => return ending,
            }
        }
    }
}
