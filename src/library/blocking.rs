//! The library for programs without an async runtime.
//!
//! Each method blocks the thread until its work is done. Calling one from async code panics, and
//! so does dropping a [`Tandem`] there.

use schemars::JsonSchema;
use serde::{Serialize, de::DeserializeOwned};
use tokio::runtime::Runtime;

use super::{
    agent::Agent,
    error::Error,
    tandem::{self, Builder},
    task::Answer,
};

/// A [`crate::Tandem`] with an async runtime of its own. Dropping it closes its store.
pub struct Tandem {
    inner: tandem::Tandem,
    runtime: Runtime,
}

impl Tandem {
    /// Reads the configuration and opens the store. See [`Builder::open`].
    ///
    /// The builder comes from [`crate::Tandem::builder`].
    pub fn open(builder: Builder) -> Result<Self, Error> {
        let runtime = tokio::runtime::Builder::new_multi_thread()
            .worker_threads(1)
            .enable_all()
            .build()
            .map_err(|error| Error::Store(error.to_string()))?;

        let inner = runtime.block_on(builder.open())?;
        Ok(Self { inner, runtime })
    }

    /// Has the model turn `text` into one `T`. See [`crate::Tandem::cast`].
    pub fn cast<T: JsonSchema + DeserializeOwned>(&self, text: &str) -> Result<T, Error> {
        self.runtime.block_on(self.inner.cast(text))
    }

    /// Has the model list every mention of a `T` in `text`. See [`crate::Tandem::extract`].
    pub fn extract<T: JsonSchema + DeserializeOwned>(&self, text: &str) -> Result<Vec<T>, Error> {
        self.runtime.block_on(self.inner.extract(text))
    }

    /// Has the model choose the variant of `T` that fits `text`. See [`crate::Tandem::classify`].
    pub fn classify<T: JsonSchema + DeserializeOwned>(&self, text: &str) -> Result<T, Error> {
        self.runtime.block_on(self.inner.classify(text))
    }

    /// Calls a function that the configuration declares. See [`crate::Tandem::call`].
    pub fn call<T: DeserializeOwned>(
        &self,
        function: &str,
        arguments: serde_json::Value,
    ) -> Result<T, Error> {
        self.runtime.block_on(self.inner.call(function, arguments))
    }

    /// Gives an annotation task's result for `input`, or queues it. See [`crate::Task::ask`].
    ///
    /// `task` is the path of a task file, or the name of a task that is in the store already.
    pub fn ask<T: DeserializeOwned>(
        &self,
        task: &str,
        input: impl Serialize,
    ) -> Result<Answer<T>, Error> {
        self.runtime
            .block_on(async { self.inner.task(task).await?.ask(input).await })
    }

    /// Starts a new conversation, whose turns [`Tandem::run`] runs. See [`crate::Tandem::agent`].
    pub fn agent(&self, name: &str) -> Result<Agent, Error> {
        self.inner.agent(name)
    }

    /// Sends `prompt` to `agent`, and returns the reply. See [`Agent::run`].
    pub fn run<C: Send + Sync + 'static>(
        &self,
        agent: &mut Agent<C>,
        prompt: &str,
    ) -> Result<String, Error> {
        self.runtime.block_on(agent.run(prompt))
    }
}

impl Drop for Tandem {
    fn drop(&mut self) {
        self.runtime.block_on(self.inner.workspace.close());
    }
}
