use std::{fmt::Display, sync::Arc};

use futures_util::future::BoxFuture;
use schemars::JsonSchema;
use serde::{Serialize, de::DeserializeOwned};
use serde_json::Value;
use tokio::sync::mpsc::{self, UnboundedSender};

use super::{Error, Event, Events};
use crate::{
    agent::{Controls, Session, Workspace},
    config::{Approval, HookPoint},
    flow, message,
    text::json::plain,
    tools::{Caller, Entry, Output, Tool},
};

/// One conversation. `C` is the context that its Rust tools get, and that the model never sees.
///
/// Nobody is there to approve a call, so a configured tool that needs approval is refused.
#[must_use]
pub struct Agent<C = ()> {
    session: Session,
    context: Arc<C>,
    readers: Vec<UnboundedSender<Event>>,
    /// Reported by the next turn, so that building needs no `?` at each step.
    problem: Option<String>,
}

impl Agent {
    pub(super) fn new(workspace: &Workspace, name: &str) -> Result<Self, Error> {
        Ok(Self {
            session: Session::new(workspace, Some(name)).map_err(Error::of)?,
            context: Arc::new(()),
            readers: Vec::new(),
            problem: None,
        })
    }
}

struct Function<F> {
    spec: message::ToolSpec,
    run: F,
}

impl<F: Fn(Value) -> BoxFuture<'static, Result<String, String>> + Send + Sync> Tool
    for Function<F>
{
    fn spec(&self) -> message::ToolSpec {
        self.spec.clone()
    }

    fn run<'a>(&'a self, arguments: Value, _: &'a Caller) -> BoxFuture<'a, Output> {
        Box::pin(async { (self.run)(arguments).await.into() })
    }
}

impl<C: Send + Sync + 'static> Agent<C> {
    /// Adds to the agent's instructions. Like those, this is a template.
    pub fn instructions(mut self, text: &str) -> Self {
        self.session.shared = self.session.shared.under(&crate::config::Profile {
            instructions: text.to_owned(),
            ..Default::default()
        });
        self
    }

    /// Sets the context for the tools that are added after this.
    pub fn context<D>(self, context: D) -> Agent<D> {
        Agent {
            session: self.session,
            context: Arc::new(context),
            readers: self.readers,
            problem: self.problem,
        }
    }

    /// Offers an async function as a tool. `A` is a struct whose schema the model is given; an `Err` goes back to the model.
    pub fn tool<A, O, E, Work>(
        mut self,
        name: &str,
        description: &str,
        function: impl Fn(Arc<C>, A) -> Work + Send + Sync + 'static,
    ) -> Self
    where
        A: JsonSchema + DeserializeOwned,
        O: Serialize,
        E: Display,
        Work: Future<Output = Result<O, E>> + Send + 'static,
    {
        let context = self.context.clone();
        let run = move |arguments: Value| -> BoxFuture<'static, Result<String, String>> {
            let work = serde_json::from_value(arguments)
                .map(|arguments| function(context.clone(), arguments));
            Box::pin(async {
                let work = work.map_err(|error| format!("invalid arguments: {error}"))?;
                let output = work.await.map_err(|error| error.to_string())?;
                serde_json::to_value(output)
                    .map(|value| plain(&value))
                    .map_err(|error| error.to_string())
            })
        };
        let tool = Function {
            spec: message::ToolSpec::new(name, description, super::schema_of::<A>()),
            run,
        };
        match Entry::new(name, Arc::new(tool), "Rust", Approval::Allow, false) {
            Ok(entry) => self.session.workspace.tools.own.push(entry),
            Err(problem) => self.problem = Some(problem.to_string()),
        }
        self
    }

    /// Adds a hook. It gets what a hook program would read, and gives it back as it should be, or the reason for a veto.
    pub fn hook<Work>(
        mut self,
        point: HookPoint,
        hook: impl Fn(Value) -> Work + Send + Sync + 'static,
    ) -> Self
    where
        Work: Future<Output = Result<Value, String>> + Send + 'static,
    {
        self.session.workspace.tools.hooks.add(
            point,
            Default::default(),
            Arc::new(move |payload| {
                let work = hook(payload);
                Box::pin(async move { work.await.map_err(anyhow::Error::msg) })
            }),
        );
        self
    }

    /// A new reader of the events of every later turn.
    pub fn events(&mut self) -> Events {
        let (sender, receiver) = mpsc::unbounded_channel();
        self.readers.push(sender);
        Events(receiver)
    }

    /// The id that `tandem debug` and `tandem session` know the conversation by.
    pub fn session_id(&self) -> &str {
        self.session.info.id.as_str()
    }

    /// Runs one turn, and gives the final text, or JSON where there is an output schema. Dropping the future stops the turn.
    pub async fn run(&mut self, prompt: &str) -> Result<String, Error> {
        self.turn(Some(flow::as_prompt(&prompt.into()))).await
    }

    /// Goes on with a turn that failed or that waited for people. A flow repeats no finished step.
    pub async fn resume(&mut self) -> Result<String, Error> {
        self.turn(None).await
    }

    async fn turn(&mut self, prompt: Option<message::Prompt>) -> Result<String, Error> {
        self.problem
            .clone()
            .map_or(Ok(()), |problem| Err(Error::Invalid(problem)))?;
        // A turn that was dropped may have stored a message that it never got to keep.
        self.session.messages =
            crate::agent::archive::messages(&self.session.workspace.store, &self.session.info.id)
                .await
                .map_err(Error::of)?;
        let readers = self.readers.clone();
        let events = message::Events::new(move |event| {
            Event::of(event).iter().for_each(|event| {
                readers
                    .iter()
                    .for_each(|reader| drop(reader.send(event.clone())))
            })
        });
        flow::turn(&mut self.session, prompt, &events, &Controls::default())
            .await
            .map(|output| plain(&output))
            .map_err(Error::of)
    }
}
