//! Flows. Every step starts at once, and waits for the steps that it reads.
//!
//! Each step has a channel on which it publishes its [`Progress`]: the rows of its lists as they
//! stream in, and at last its result. Once a step is ready, `step` runs it.

use futures_util::{
    FutureExt, StreamExt,
    future::join_all,
    stream::{self, BoxStream},
};
use serde_json::{Value, json};
use tokio::sync::watch;

use super::{
    engine::{Engine, Scope, all_or_worst},
    plan::{self, FlowOutput},
    step::{StepRunner, StreamedItem, template_error},
};
use crate::{
    agent::{RunError, RunResult},
    config::{self, Config, Flow, FlowStep},
    message::{Event, Events, StepRecord, StepState},
    schema::{Path, Schema, Step, coerce},
    text::{template, time},
};

/// A step's output, or `None` if it was skipped.
type StepResult = Result<Option<Value>, RunError>;

/// What other steps can see of a step.
#[derive(Default)]
struct Progress {
    rows: Vec<StreamedRow>,
    result: Option<StepResult>,
}

/// An entry of a list in a step's output, which has streamed in whole.
#[derive(Clone)]
struct StreamedRow {
    list: Path,
    index: usize,
    value: Value,
}

/// The input as the flow declares it. Text is read as JSON where the flow wants more than text.
pub fn checked_input(config: &Config, name: &str, input: Value) -> RunResult {
    let Some(declared) = config.flows.get(name).and_then(|flow| flow.input.clone()) else {
        return Ok(input);
    };

    let schema = Schema::new(declared).map_err(RunError::input)?;

    let input = match input {
        Value::String(text) => coerce::from_text(&schema.shape, &text),
        other => other,
    };

    let input = coerce::with_defaults(&schema.shape, input);

    if let Err(problem) = schema.check(&input) {
        return Err(RunError::input(format!("the input of `{name}`: {problem}")));
    }
    Ok(coerce::for_template(&schema.shape, input))
}

pub async fn run(engine: &Engine<'_>, name: &str, mut scope: Scope, input: Value) -> RunResult {
    let config = &engine.workspace.config;
    let flow = config::find(&config.flows, "flow", name)?;
    let input = checked_input(config, name, input)?;
    scope.history.clear();

    let runner = FlowRunner {
        engine,
        flow,
        scope,
        input,
        progress: flow
            .steps
            .iter()
            .map(|_| watch::Sender::default())
            .collect(),
    };

    let steps: Vec<_> = (0..flow.steps.len())
        .map(|index| runner.run_and_publish(index))
        .collect();

    let outputs = all_or_worst(join_all(steps).await)?;
    runner.output(outputs)
}

/// One run of a flow.
struct FlowRunner<'a, 's> {
    engine: &'a Engine<'s>,
    flow: &'a Flow,
    scope: Scope,
    input: Value,
    /// One for each of the flow's steps, in their order.
    progress: Vec<watch::Sender<Progress>>,
}

impl FlowRunner<'_, '_> {
    async fn run_and_publish(&self, index: usize) -> StepResult {
        let step = &self.flow.steps[index];
        let mut scope = self.scope.child(&step.name);
        if plan::is_stream_source(self.flow, index) {
            scope.listener = Some(row_publisher(self.progress[index].clone()));
        }

        let result = self.run_when_ready(step, &scope).await;
        self.progress[index].send_modify(|progress| progress.result = Some(result.clone()));
        result
    }

    async fn run_when_ready(&self, step: &FlowStep, scope: &Scope) -> StepResult {
        let runner = StepRunner::new(self.engine, step)?;
        let source = plan::stream_source(self.flow, step);
        let source_index = source.as_ref().map(|source| source.index);

        // The source comes last, since work on its rows may read all the others.
        let mut needs = plan::needs(self.flow, step);
        needs.sort_by_key(|index| Some(*index) == source_index);

        let mut values = json!({"input": self.input});
        let mut streamed = Vec::new();
        let mut all_needs_skipped = !needs.is_empty();

        for index in needs {
            if let Some(source) = &source
                && source.index == index
                && is_wanted(step, &values)?
            {
                let rows = rows_of(self.progress[index].subscribe(), source.list.clone());
                streamed = run_rows(&runner, rows, scope, &values).await;
            }

            let output = self.result_of(index).await?;
            all_needs_skipped &= output.is_none();
            values[&self.flow.steps[index].name] = template_value(output.as_ref());
        }

        // So a branch that is not taken skips what hangs on it alone, and a join still runs.
        if all_needs_skipped || !is_wanted(step, &values)? {
            self.record_skip(scope).await?;
            return Ok(None);
        }

        match runner.run(scope, &values, &streamed).await {
            Ok(output) => Ok(Some(output)),
            Err(error) => Err(error.within(&step.name)),
        }
    }

    /// Waits until the step at `index` has ended.
    async fn result_of(&self, index: usize) -> StepResult {
        let mut receiver = self.progress[index].subscribe();
        let ended = receiver
            .wait_for(|progress| progress.result.is_some())
            .await;

        // The channel closes only when this run is dropped.
        let result = ended.ok().and_then(|progress| progress.result.clone());
        result.ok_or_else(RunError::cancelled)?
    }

    async fn record_skip(&self, scope: &Scope) -> anyhow::Result<()> {
        let record = StepRecord {
            step: scope.path.to_string(),
            state: StepState::Skipped,
            started_at: time::now(),
            ..StepRecord::default()
        };
        self.engine.record_step(record).await
    }

    fn output(&self, outputs: Vec<Option<Value>>) -> RunResult {
        let mut values = json!({"input": self.input});
        for (step, output) in self.flow.steps.iter().zip(&outputs) {
            values[&step.name] = template_value(output.as_ref());
        }

        match plan::output(self.flow) {
            FlowOutput::LastStep => Ok(outputs.into_iter().flatten().last().unwrap_or_default()),
            FlowOutput::Step(name) => Ok(values[name]["output"].clone()),
            FlowOutput::Template(source) => template::fill(source, &values).map_err(template_error),
        }
    }
}

/// What a template sees under a step's name.
fn template_value(output: Option<&Value>) -> Value {
    json!({"output": output, "skipped": output.is_none()})
}

/// Whether the step's `when` holds.
fn is_wanted(step: &FlowStep, values: &Value) -> Result<bool, RunError> {
    let Some(condition) = &step.when else {
        return Ok(true);
    };
    template::holds(condition, values).map_err(|problem| template_error(problem).within(&step.name))
}

/// Listens to a step's events, and publishes each entry of a list once it is whole.
fn row_publisher(progress: watch::Sender<Progress>) -> Events {
    Events::new(move |event| {
        if let Event::Field {
            path,
            value: Some(value),
            ..
        } = event
            && let Some((list, Step::Index(index))) = Path::parse(&path).split_last()
        {
            let index = *index;
            let row = StreamedRow { list, index, value };
            progress.send_modify(|progress| progress.rows.push(row));
        }
    })
}

/// The rows of `list` as they stream in, until their step ends.
fn rows_of(source: watch::Receiver<Progress>, list: Path) -> BoxStream<'static, StreamedRow> {
    let rows = stream::unfold((source, 0), |(mut source, seen)| async move {
        let row = next_row(&mut source, seen).await?;
        Some((row, (source, seen + 1)))
    });
    rows.filter(move |row| std::future::ready(row.list == list))
        .boxed()
}

async fn next_row(source: &mut watch::Receiver<Progress>, seen: usize) -> Option<StreamedRow> {
    let has_news = |progress: &Progress| progress.rows.len() > seen || progress.result.is_some();

    // The channel closes only when the run is dropped.
    let progress = source.wait_for(has_news).await.ok()?;
    progress.rows.get(seen).cloned()
}

/// Runs the step on each row as soon as that is there.
async fn run_rows(
    runner: &StepRunner<'_, '_>,
    rows: BoxStream<'static, StreamedRow>,
    scope: &Scope,
    values: &Value,
) -> Vec<StreamedItem> {
    let run_row = |StreamedRow { index, value, .. }| {
        let work = async move {
            let result = runner.run_item(scope, values, index, &value).await;
            StreamedItem {
                index,
                value,
                result,
            }
        };
        work.boxed()
    };

    let runs = rows.map(run_row).boxed();
    runs.buffer_unordered(runner.concurrency()).collect().await
}
