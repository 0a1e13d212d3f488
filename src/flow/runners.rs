//! What each kind of step does: an agent, a group, a function, a tool or a task.

use anyhow::Context;
use futures_util::{FutureExt, future::BoxFuture};
use serde_json::{Value, json};

use super::{
    engine::{Engine, Runner, Scope, StepOutcome},
    graph,
    team::{self, GroupOutput},
};
use crate::{
    agent::{Controls, RunError, RunResult, Session, SessionKind, TypedCall},
    annotate::{
        self, EntryBody, ItemId, Task,
        add::{Adder, Ids, one_record},
        files::Record,
        guess::{self, Guesser},
        settle::Settler,
        spec::Workflow,
    },
    config::DEFAULT_AGENT,
    message::{ErrorKind, Events, Prompt, ToolResult},
    schema::{Shape, ShapeKind, coerce},
    text::json,
};

/// What a step's input is called in errors.
const INPUT_NAME: &str = "the step's input";

impl Engine<'_> {
    pub fn run_group<'a>(
        &'a self,
        name: &'a str,
        scope: Scope,
        input: Value,
    ) -> BoxFuture<'a, Result<GroupOutput, RunError>> {
        match self.workspace.config.teams.get(name) {
            Some(team) => team::run(self, team, scope, input).boxed(),
            None => graph::run(self, name, scope, input)
                .map(|result| result.map(GroupOutput::Value))
                .boxed(),
        }
    }

    /// Does a step's work, and leaves recording it to the caller. `guess` is for a task's form.
    pub fn run<'a>(
        &'a self,
        scope: &'a Scope,
        runner: Runner<'a>,
        input: &'a Value,
        guess: Option<&'a Value>,
    ) -> BoxFuture<'a, StepOutcome> {
        // Each kind has a box of its own, so that a level of nesting costs little stack.
        match runner {
            Runner::Named(name) if self.workspace.config.agents.contains_key(name) => {
                self.run_agent(scope, name, input).map(or_failed).boxed()
            }
            Runner::Named(name) => self
                .run_group(name, scope.clone(), input.clone())
                .map(|result| StepOutcome::new(result.map(GroupOutput::into_value)))
                .boxed(),
            Runner::Function(name) => self.run_function(scope, name, input).map(or_failed).boxed(),
            Runner::Tool(name) => self.run_tool(scope, name, input).map(or_failed).boxed(),
            Runner::Task(name) => self
                .run_task(name, input, guess)
                .map(StepOutcome::new)
                .boxed(),
        }
    }

    async fn run_agent(
        &self,
        scope: &Scope,
        name: &str,
        input: &Value,
    ) -> Result<StepOutcome, RunError> {
        let mut session = Session::blank(&self.workspace, name, SessionKind::Step);
        session.shared = scope.shared.clone();
        session.info.mode.clone_from(&self.caller.mode);
        let mut session = session.working_for(&self.caller);

        let events = self.step_events(scope);
        session.record_all(scope.history.clone(), &events).await?;

        let prompt = Prompt {
            text: json::plain(input),
            attachments: scope.attachments.clone(),
        };

        let result = session
            .answer(Some(prompt), &events, &step_controls(scope))
            .await;
        Ok(StepOutcome::of_session(&session, 0, result))
    }

    async fn run_function(
        &self,
        scope: &Scope,
        name: &str,
        input: &Value,
    ) -> Result<StepOutcome, RunError> {
        let parameters = self.workspace.function_parameters(name)?;
        let arguments = as_arguments(&parameters.shape, input)?;

        let call = self.workspace.function_call(name, arguments, "").await?;
        Ok(self.run_typed_call(scope, call).await)
    }

    pub async fn run_typed_call(&self, scope: &Scope, mut call: TypedCall) -> StepOutcome {
        call.session = call.session.working_for(&self.caller);
        let start = call.session.messages.len();

        let result = call
            .make(&self.step_events(scope), &step_controls(scope))
            .await;
        StepOutcome::of_session(&call.session, start, result)
    }

    async fn run_tool(
        &self,
        scope: &Scope,
        name: &str,
        input: &Value,
    ) -> Result<StepOutcome, RunError> {
        let session = Session::blank(&self.workspace, DEFAULT_AGENT, SessionKind::Step);
        let mut session = session.working_for(&self.caller);
        let schema = session.tool_schema(name).await?;
        let arguments = as_arguments(&schema.shape, input)?;

        // The arguments may come from a model or an event, so the tool's approval policy holds.
        let is_by_hand = false;
        let events = self.step_events(scope);
        let controls = step_controls(scope);

        let result = match session
            .call_tool(name, &arguments, is_by_hand, &events, &controls)
            .await
        {
            Ok(result) if result.is_ok() => Ok(tool_output(result)),
            Ok(_) if scope.cancel.is_cancelled() => Err(RunError::cancelled()),
            Ok(failed) => Err(RunError::tool(failed.output)),
            // With no message, there is no stored session for the step to point to.
            Err(error) if session.messages.is_empty() => return Err(error.into()),
            Err(error) => Err(error.into()),
        };
        Ok(StepOutcome::of_session(&session, 0, result))
    }

    /// Queues the input as an item. Until that is settled, the step waits for people.
    async fn run_task(&self, name: &str, input: &Value, guess: Option<&Value>) -> RunResult {
        let task = annotate::open_task(&self.workspace, name).await?;
        if let Some(guess) = guess
            && let Err(problem) = task.schema().check(guess)
        {
            return Err(RunError::input(format!(
                "the `guess` does not fit the task `{}`: {problem}",
                task.name
            )));
        }

        let record = Record::given(input.clone(), INPUT_NAME);
        let records = one_record(record);
        let queued = Adder::new(&task)
            .add_and_load(records, Ids::Usual)
            .await?
            .pop();
        let mut item = queued.context("the item is gone from the store")?;
        task.require_present(&item)?;
        if item.state.needs_model {
            self.add_guess(&task, item.id, guess).await?;
            item = task.item(item.id).await?;
        }

        item.state.result.ok_or_else(|| {
            let message = format!(
                "Waiting for people: run `tandem annotate {}`, then `tandem run --resume {}`. \
                 On the screen, that is /annotate, then /continue.",
                task.name, self.caller.session
            );
            RunError::new(ErrorKind::Waiting, message)
        })
    }

    /// Records the flow's own guess. Without one, the task's model is asked if it works alone.
    async fn add_guess(
        &self,
        task: &Task,
        item: ItemId,
        guess: Option<&Value>,
    ) -> Result<(), RunError> {
        if let Some(value) = guess {
            let body = EntryBody::Guess {
                value: value.clone(),
                evidence: Default::default(),
                sureness: None,
                call: None,
            };

            let author = format!("flow:{}", self.caller.agent);
            Settler::new(task).record(item, &author, &body).await?;
        } else if task.spec().workflow == Workflow::ModelOnly {
            let guesser = Guesser::new(task).await?;
            if let guess::GuessOutcome::Failed { failure, .. } =
                guesser.guess_and_store(item).await?
            {
                return Err(failure);
            }
        }
        Ok(())
    }

    fn step_events(&self, scope: &Scope) -> Events {
        let outer = self.events.within(scope.path.as_str());
        let Some(listener) = scope.listener.clone() else {
            return outer;
        };

        Events::new(move |event| {
            listener.emit(event.clone());
            outer.emit(event);
        })
    }
}

fn step_controls(scope: &Scope) -> Controls {
    Controls {
        cancel: scope.cancel.clone(),
        ..Controls::default()
    }
}

/// A step that could not start has failed like any other.
fn or_failed(outcome: Result<StepOutcome, RunError>) -> StepOutcome {
    outcome.unwrap_or_else(|error| StepOutcome::new(Err(error)))
}

/// A JSON object or list is passed on as a value, and any other output as text.
fn tool_output(result: ToolResult) -> Value {
    match serde_json::from_str(&result.output) {
        Ok(value @ (Value::Object(_) | Value::Array(_))) => value,
        _ => result.output.into(),
    }
}

/// Text is JSON arguments, or the value of a lone parameter.
fn as_arguments(parameters: &Shape, input: &Value) -> Result<Value, RunError> {
    if input.is_object() {
        return Ok(input.clone());
    }

    let text = json::plain(input);
    if let ShapeKind::Object(fields) = &parameters.kind {
        match &fields[..] {
            [] => return Ok(json!({})),
            [only] if !text.trim_start().starts_with('{') => {
                let value = match input {
                    Value::String(text) => coerce::from_text(&only.shape, text),
                    other => other.clone(),
                };
                return Ok(json!({&only.name: value}));
            }
            _ => {}
        }
    }

    json::parse(&text, INPUT_NAME).map_err(|error| {
        RunError::input(format!("{error}, or give `input` as a table of arguments"))
    })
}
