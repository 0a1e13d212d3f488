//! [`Agent`]: a conversation, and the Rust tools and hooks that are added to it.

use std::{fmt::Display, sync::Arc};

use futures_util::future::BoxFuture;
use schemars::JsonSchema;
use serde::{Serialize, de::DeserializeOwned};
use serde_json::Value;
use tokio::sync::mpsc::{self, UnboundedSender};

use super::{
    convert::schema_of,
    error::Error,
    event::{Event, Events},
};
use crate::{
    agent::{Controls, Session, Workspace, archive},
    config::{Approval, HookPoint, Profile},
    flow,
    message::{self, Pattern, Prompt, ToolSpec},
    text::json::plain,
    tools::{Caller, Entry, Output, Tool, hooks::Action},
};

/// One conversation with an agent: a model with instructions and tools.
///
/// Get one from [`Tandem::agent`](crate::Tandem::agent), add to it what the configuration lacks,
/// and call [`Agent::run`] for each turn. A turn is your message, any tool calls that the model
/// makes, and its reply. The model is sent the earlier turns too.
///
/// `C` is the type of the [context](Agent::context) that your tools get.
///
/// Nobody is there to approve a call, so a configured tool that needs approval is refused.
#[must_use]
pub struct Agent<C = ()> {
    session: Session,
    context: Arc<C>,
    readers: Vec<UnboundedSender<Event>>,
    /// Reported by the next turn, so that building needs no `?` at each step.
    setup_error: Option<Error>,
}

impl Agent {
    pub(super) fn new(workspace: &Workspace, name: &str) -> Result<Self, Error> {
        Ok(Self {
            session: Session::new(workspace, Some(name)).map_err(Error::of)?,
            context: Arc::new(()),
            readers: Vec::new(),
            setup_error: None,
        })
    }
}

impl<C: Send + Sync + 'static> Agent<C> {
    /// Adds to the instructions that the configuration gives the agent.
    ///
    /// Like those, `text` is a Jinja template, so do not build it from untrusted input.
    pub fn instructions(mut self, text: &str) -> Self {
        let added = Profile {
            instructions: text.to_owned(),
            ..Profile::default()
        };

        self.session.shared = self.session.shared.overlaid_with(&added);
        self
    }

    /// Sets the context: a value of yours, such as a database pool, that tools get as their first
    /// argument. The model never sees it.
    ///
    /// It goes to the tools that are added after this call. Earlier ones keep theirs.
    pub fn context<D>(self, context: D) -> Agent<D> {
        Agent {
            session: self.session,
            context: Arc::new(context),
            readers: self.readers,
            setup_error: self.setup_error,
        }
    }

    /// Offers the model an async function as a tool, which it may call without approval.
    ///
    /// The function gets the [context](Agent::context), and the model's arguments as the struct
    /// `A`. The model is given `description` and the JSON Schema of `A`, with its doc comments.
    ///
    /// An `Ok` goes back to the model as JSON, or as plain text if it is a string. An `Err` goes
    /// back as the text of a failed call.
    ///
    /// If the tool cannot be offered, [`Agent::run`] says why with [`Error::Invalid`].
    pub fn tool<A, O, E, Fut>(
        mut self,
        name: &str,
        description: &str,
        function: impl Fn(Arc<C>, A) -> Fut + Send + Sync + 'static,
    ) -> Self
    where
        A: JsonSchema + DeserializeOwned,
        O: Serialize,
        E: Display,
        Fut: Future<Output = Result<O, E>> + Send + 'static,
    {
        let context = self.context.clone();
        let start = move |arguments: Value| -> serde_json::Result<BoxFuture<'static, Output>> {
            let running = function(context.clone(), serde_json::from_value(arguments)?);
            Ok(Box::pin(async { as_output(running.await) }))
        };
        let tool = RustTool {
            spec: ToolSpec::new(name, description, schema_of::<A>()),
            start,
        };

        let is_read_only = false;
        match Entry::new(name, Arc::new(tool), "Rust", Approval::Allow, is_read_only) {
            Ok(entry) => self.session.workspace.tools.given_in_code.push(entry),
            Err(problem) => self.setup_error = Some(Error::Invalid(problem.to_string())),
        }
        self
    }

    /// Adds a hook: an async function that is called at `point` in every turn.
    ///
    /// It gets a JSON object that describes what is happening, the same that a hook program in the
    /// configuration reads. It returns that object, with any changes that the [`HookPoint`] allows.
    /// An `Err` is a veto: it stops what the hook guards, and its text is the reason.
    pub fn hook<Fut>(
        mut self,
        point: HookPoint,
        hook: impl Fn(Value) -> Fut + Send + Sync + 'static,
    ) -> Self
    where
        Fut: Future<Output = Result<Value, String>> + Send + 'static,
    {
        let action: Action = Arc::new(move |payload| {
            let running = hook(payload);
            Box::pin(async move { running.await.map_err(anyhow::Error::msg) })
        });

        let always = Pattern::default();
        self.session
            .workspace
            .tools
            .hooks
            .add(point, always, action);
        self
    }

    /// Returns a new reader of what happens in every later turn, such as the reply as it streams.
    ///
    /// There may be many readers, and each gets every [`Event`].
    pub fn events(&mut self) -> Events {
        let (sender, receiver) = mpsc::unbounded_channel();
        self.readers.push(sender);
        Events { receiver }
    }

    /// The id under which the conversation is stored. `tandem debug ID` opens it.
    pub fn session_id(&self) -> &str {
        self.session.info.id.as_str()
    }

    /// Sends `prompt` as your next message, runs the turn to its end, and returns the reply.
    ///
    /// If the configuration gives the agent an output schema, the reply is JSON that fits it.
    /// Dropping the future stops the turn.
    ///
    /// # Errors
    ///
    /// The [`Error`] says what ended the turn. [`Agent::resume`] can go on from there.
    pub async fn run(&mut self, prompt: &str) -> Result<String, Error> {
        self.turn(Some(flow::as_prompt(&prompt.into()))).await
    }

    /// Goes on with the last turn, after it failed or waited for people, and returns the reply.
    ///
    /// It sends no new message. A flow repeats none of the steps that it has finished.
    ///
    /// # Errors
    ///
    /// Those of [`Agent::run`].
    pub async fn resume(&mut self) -> Result<String, Error> {
        self.turn(None).await
    }

    async fn turn(&mut self, prompt: Option<Prompt>) -> Result<String, Error> {
        if let Some(error) = &self.setup_error {
            return Err(error.clone());
        }

        // A turn that was dropped may have stored a message that it never got to keep.
        let session = &mut self.session;
        let stored = archive::messages(&session.workspace.store, &session.info.id).await;
        session.messages = stored.map_err(Error::of)?;

        let events = broadcast_to(self.readers.clone());
        let result = flow::turn(session, prompt, &events, &Controls::default()).await;
        Ok(plain(&result.map_err(Error::of)?))
    }
}

fn broadcast_to(readers: Vec<UnboundedSender<Event>>) -> message::Events {
    message::Events::new(move |event| {
        let Some(event) = Event::of(event) else {
            return;
        };

        for reader in &readers {
            // A reader that was dropped wants no more.
            let _ = reader.send(event.clone());
        }
    })
}

/// A library user's function as a tool.
struct RustTool<F> {
    spec: ToolSpec,
    /// Parses the arguments, and calls the function with them.
    start: F,
}

impl<F> Tool for RustTool<F>
where
    F: Fn(Value) -> serde_json::Result<BoxFuture<'static, Output>> + Send + Sync,
{
    fn spec(&self) -> ToolSpec {
        self.spec.clone()
    }

    fn run<'a>(&'a self, arguments: Value, _: &'a Caller) -> BoxFuture<'a, Output> {
        Box::pin(async {
            match (self.start)(arguments) {
                Ok(running) => running.await,
                Err(error) => Output::failure(format!("invalid arguments: {error}")),
            }
        })
    }
}

fn as_output(result: Result<impl Serialize, impl Display>) -> Output {
    let value = match result {
        Ok(value) => value,
        Err(error) => return Output::failure(error.to_string()),
    };

    match serde_json::to_value(value) {
        Ok(json) => Output::success(plain(&json)),
        Err(error) => Output::failure(error.to_string()),
    }
}
