//! What each kind of step does.

use anyhow::Context;
use futures_util::{FutureExt, future::BoxFuture};
use serde_json::Value;

use super::engine::{Run, Runner, Scope, Worked};
use crate::{
    agent::{Controls, RunError, RunResult, Session, SessionKind, TypedCall},
    annotate::{Act, Task, files::Record, guess::Guesser, spec::Workflow},
    message::{ErrorKind, Events, Prompt},
    schema::coerce,
    text::json,
};

impl Run<'_> {
    /// `guess` is for a task's form.
    pub fn work<'a>(
        &'a self,
        scope: &'a Scope,
        runner: Runner<'a>,
        input: &'a Value,
        guess: Option<&'a Value>,
    ) -> BoxFuture<'a, Worked> {
        // Each kind has a box of its own, so that a level of nesting costs little stack.
        let flat =
            |worked: Result<Worked, RunError>| worked.unwrap_or_else(|error| Err(error).into());
        match runner {
            Runner::Named(name) if self.workspace.config.agents.contains_key(name) => {
                self.agent(scope, name, input).map(flat).boxed()
            }
            Runner::Named(name) => self
                .group(name, scope.clone(), input.clone())
                .map(Worked::from)
                .boxed(),
            Runner::Function(name) => self.function(scope, name, input).map(flat).boxed(),
            Runner::Tool(name) => self.tool(scope, name, input).map(flat).boxed(),
            Runner::Task(name) => self.task(name, input, guess).map(Worked::from).boxed(),
        }
    }

    fn channels(&self, scope: &Scope) -> (Events, Controls) {
        let (outer, tap) = (self.events.within(&scope.path), scope.tap.clone());
        let events = Events::new(move |event| {
            tap.iter().for_each(|tap| tap.emit(event.clone()));
            outer.emit(event);
        });
        (
            events,
            Controls {
                cancel: scope.cancel.clone(),
                ..Controls::default()
            },
        )
    }

    async fn agent(&self, scope: &Scope, name: &str, input: &Value) -> Result<Worked, RunError> {
        let (mut session, (events, controls)) = (
            Session::blank(&self.workspace, name, SessionKind::Step),
            self.channels(scope),
        );
        session.shared = scope.shared.clone();
        session.info.mode.clone_from(&self.caller.mode);
        let mut session = session.working_for(&self.caller);
        session.record_all(scope.history.clone(), &events).await?;
        let prompt = Prompt {
            text: json::plain(input),
            attachments: scope.attachments.clone(),
        };
        let ending = session.answer(Some(prompt), &events, &controls).await;
        Ok(Worked::by(&session, 0, ending))
    }

    async fn function(&self, scope: &Scope, name: &str, input: &Value) -> Result<Worked, RunError> {
        let arguments = as_arguments(&self.workspace.function_parameters(name)?.shape, input)?;
        Ok(self
            .typed(
                scope,
                self.workspace.function_call(name, arguments, "").await?,
            )
            .await)
    }

    pub async fn typed(&self, scope: &Scope, mut call: TypedCall) -> Worked {
        let (events, controls) = self.channels(scope);
        call.session = call.session.working_for(&self.caller);
        let before = call.session.messages.len();
        let ending = call.make(&events, &controls).await;
        Worked::by(&call.session, before, ending)
    }

    /// The arguments may come from a model or an event, so the tool's approval policy holds.
    async fn tool(&self, scope: &Scope, name: &str, input: &Value) -> Result<Worked, RunError> {
        let (events, controls) = self.channels(scope);
        let mut session = Session::blank(
            &self.workspace,
            crate::config::DEFAULT_AGENT,
            SessionKind::Step,
        )
        .working_for(&self.caller);
        let schema = session.tool_schema(name).await?;
        let result = session
            .call_tool(
                name,
                &as_arguments(&schema.shape, input)?,
                false,
                &events,
                &controls,
            )
            .await?;
        let ending = match result.is_ok() {
            true => Ok(serde_json::from_str::<Value>(&result.output)
                .ok()
                .filter(|value| value.is_object() || value.is_array())
                .unwrap_or(result.output.into())),
            false if scope.cancel.is_cancelled() => Err(RunError::cancelled()),
            false => Err(RunError::new(ErrorKind::Tool, result.output)),
        };
        Ok(Worked::by(&session, 0, ending))
    }

    async fn task(&self, name: &str, input: &Value, guess: Option<&Value>) -> RunResult {
        let task = Task::open(&self.workspace, name).await?;
        if let Some(problem) = guess.and_then(|guess| task.schema.check(guess).err()) {
            return Err(RunError::input(format!(
                "the `guess` does not fit the task `{}`: {problem}",
                task.name
            )));
        }
        let record = Record::given(input.clone(), "the step's input");
        let queued = task.queue(std::iter::once(Ok(record)), None).await?.pop();
        let mut item = queued.context("the item is gone from the store")?;
        if item.state.needs_model {
            match guess.cloned() {
                Some(value) => {
                    let act = Act::Guess {
                        value,
                        evidence: Default::default(),
                        sureness: None,
                        call: None,
                    };
                    task.record(item.id, &format!("flow:{}", self.caller.agent), act)
                        .await?;
                }
                None if task.spec.workflow == Workflow::ModelOnly => {
                    if let crate::annotate::guess::Worked::Failed { failure, .. } =
                        Guesser::new(&task).await?.work(item.id).await?
                    {
                        return Err(failure);
                    }
                }
                None => {}
            }
            item = task.item(item.id).await?;
        }
        let waiting = || {
            format!(
                "Waiting for people: run `tandem annotate {}`, then `tandem run --resume {}`. On the screen, that is /annotate, then /continue.",
                task.name, self.caller.session
            )
        };
        item.state
            .result
            .ok_or_else(|| RunError::new(ErrorKind::Waiting, waiting()))
    }
}

/// Text is JSON arguments, or the value of a lone parameter.
fn as_arguments(shape: &crate::schema::Shape, input: &Value) -> Result<Value, RunError> {
    match (input, &shape.kind) {
        (Value::Object(_), _) => Ok(input.clone()),
        (_, crate::schema::Kind::Object(fields)) if fields.is_empty() => {
            Ok(Value::Object(Default::default()))
        }
        (_, crate::schema::Kind::Object(fields))
            if fields.len() == 1 && !json::plain(input).trim_start().starts_with('{') =>
        {
            Ok(
                serde_json::json!({&fields[0].name: input.as_str().map_or(input.clone(), |text| coerce::from_text(&fields[0].shape, text))}),
            )
        }
        _ => json::parse(&json::plain(input), "the step's input").map_err(|error| {
            RunError::input(format!("{error}, or give `input` as a table of arguments"))
        }),
    }
}
