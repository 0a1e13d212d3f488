//! For programs without an async runtime. Do not call these from inside one.

use schemars::JsonSchema;
use serde::{Serialize, de::DeserializeOwned};
use tokio::runtime::Runtime;

use super::{Agent, Answer, Builder, Error};

/// [`crate::Tandem`] with a runtime of its own.
pub struct Tandem {
    inner: super::Tandem,
    runtime: Runtime,
}

impl Tandem {
    /// [`Builder::open`].
    pub fn open(builder: Builder) -> Result<Self, Error> {
        let runtime = tokio::runtime::Builder::new_multi_thread()
            .worker_threads(1)
            .enable_all()
            .build()
            .map_err(|error| Error::Store(error.to_string()))?;
        Ok(Self {
            inner: runtime.block_on(builder.open())?,
            runtime,
        })
    }

    /// [`crate::Tandem::cast`].
    pub fn cast<T: JsonSchema + DeserializeOwned>(&self, text: &str) -> Result<T, Error> {
        self.runtime.block_on(self.inner.cast(text))
    }

    /// [`crate::Tandem::extract`].
    pub fn extract<T: JsonSchema + DeserializeOwned>(&self, text: &str) -> Result<Vec<T>, Error> {
        self.runtime.block_on(self.inner.extract(text))
    }

    /// [`crate::Tandem::classify`].
    pub fn classify<T: JsonSchema + DeserializeOwned>(&self, text: &str) -> Result<T, Error> {
        self.runtime.block_on(self.inner.classify(text))
    }

    /// [`crate::Tandem::call`].
    pub fn call<T: DeserializeOwned>(
        &self,
        function: &str,
        arguments: serde_json::Value,
    ) -> Result<T, Error> {
        self.runtime.block_on(self.inner.call(function, arguments))
    }

    /// [`crate::Task::ask`] on the task with this file or name.
    pub fn ask<T: DeserializeOwned>(
        &self,
        task: &str,
        input: impl Serialize,
    ) -> Result<Answer<T>, Error> {
        self.runtime
            .block_on(async { self.inner.task(task).await?.ask(input).await })
    }

    /// [`crate::Tandem::agent`].
    pub fn agent(&self, name: &str) -> Result<Agent, Error> {
        self.inner.agent(name)
    }

    /// [`Agent::run`].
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
        self.runtime.block_on(self.inner.0.close());
    }
}
