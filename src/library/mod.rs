//! The public API. All of it is promised for good, so it has types of its own and stays small.

mod agent;
pub mod blocking;
mod error;
mod event;
mod provider;
mod task;

use std::{collections::HashMap, path::PathBuf, sync::Arc};

pub use agent::Agent;
pub use error::Error;
pub use event::{Event, Events};
pub use provider::{Message, Provider, Reply, Request, Role, ToolCall, ToolSpec};
use schemars::JsonSchema;
use serde::de::DeserializeOwned;
use serde_json::Value;
pub use task::{Answer, Task};

use crate::{
    agent::{Controls, OutputSpec, Workspace},
    config::{Config, Locations, Overrides},
    message,
    model::Custom,
    schema::{Kind, Schema},
    text::{json::plain, toml_file::TomlFile},
};

/// A configuration and a store. Clones share them.
#[derive(Clone)]
pub struct Tandem(Workspace);

/// Says where a [`Tandem`] finds its configuration, its store and its model.
#[derive(Default)]
#[must_use]
pub struct Builder {
    overrides: Overrides,
    text: Option<String>,
    providers: HashMap<String, Custom>,
}

impl Builder {
    /// Reads only this file. By default, the files are those that the `tandem` program would read.
    pub fn config_file(mut self, path: impl Into<PathBuf>) -> Self {
        self.overrides.config = Some(path.into());
        self
    }

    /// Reads this TOML instead of any file. Paths in it start from the working folder.
    pub fn config_text(mut self, toml: impl Into<String>) -> Self {
        self.text = Some(toml.into());
        self
    }

    /// A file's path, or a `postgres://` URL.
    pub fn store(mut self, address: impl Into<String>) -> Self {
        self.overrides.db = Some(address.into());
        self
    }

    /// `PROVIDER:MODEL`.
    pub fn model(mut self, name: impl Into<String>) -> Self {
        self.overrides.model = Some(name.into());
        self
    }

    /// Adds a provider, whose models are then `NAME:anything`.
    pub fn provider(mut self, name: &str, provider: impl Provider) -> Self {
        self.overrides.own_providers.push(name.to_owned());
        self.providers
            .insert(name.to_owned(), provider::adapt(provider));
        self
    }

    /// Reads the configuration and opens the store.
    pub async fn open(self) -> Result<Tandem, Error> {
        let locations = Locations::find(&self.overrides);
        let config = match self.text {
            Some(text) => {
                let mut config = Config::from_files(
                    vec![TomlFile {
                        path: "config_text".into(),
                        text,
                    }],
                    self.overrides,
                )
                .map_err(Error::of)?;
                config.locations = locations;
                config
            }
            None => Config::load(locations, self.overrides).map_err(Error::of)?,
        };
        let mut workspace = Workspace::open(config).await.map_err(Error::of)?;
        workspace.providers = Arc::new(self.providers);
        Ok(Tandem(workspace))
    }
}

fn schema_of<T: JsonSchema>() -> Value {
    let mut schema = schemars::schema_for!(T).to_value();
    schema
        .as_object_mut()
        .map(|keywords| keywords.shift_remove("$schema"));
    schema
}

fn read<T: DeserializeOwned>(value: Value) -> Result<T, Error> {
    serde_json::from_value(value).map_err(|error| Error::Misfit(error.to_string()))
}

impl Tandem {
    /// Starts from the defaults.
    pub fn builder() -> Builder {
        Builder::default()
    }

    /// Turns `text` into one value. Doc comments on `T` and its fields are instructions to the model.
    pub async fn cast<T: JsonSchema + DeserializeOwned>(&self, text: &str) -> Result<T, Error> {
        read(
            self.typed("typed:cast", OutputSpec::cast(&schema_of::<T>()), text)
                .await?,
        )
    }

    /// Finds every mention of a `T` in `text`.
    pub async fn extract<T: JsonSchema + DeserializeOwned>(
        &self,
        text: &str,
    ) -> Result<Vec<T>, Error> {
        read(
            self.typed(
                "typed:extract",
                OutputSpec::extract(&schema_of::<T>()),
                text,
            )
            .await?,
        )
    }

    /// Chooses the variant of `T`, an enum without fields, that fits `text`. Doc comments describe the variants.
    pub async fn classify<T: JsonSchema + DeserializeOwned>(&self, text: &str) -> Result<T, Error> {
        let json = schema_of::<T>();
        let schema =
            Schema::new(json.clone()).map_err(|problem| Error::Invalid(problem.to_string()))?;
        let Kind::One(options) = &schema.shape.kind else {
            return Err(Error::Invalid(
                "classify needs an enum of two or more variants without fields".into(),
            ));
        };
        let about = |value: &Value| {
            json["oneOf"]
                .as_array()?
                .iter()
                .find(|variant| variant["const"] == *value)?["description"]
                .as_str()
        };
        let labels = options.iter().map(|option| {
            (
                plain(&option.value),
                about(&option.value).unwrap_or_default().to_owned(),
            )
        });
        let brief = OutputSpec::classify(labels.collect(), false)
            .with_instructions(schema.shape.description.as_deref().unwrap_or_default());
        let chosen = self.typed("typed:classify", brief, text).await?;
        read(
            options
                .iter()
                .find(|option| chosen["label"] == plain(&option.value))
                .map(|option| option.value.clone())
                .unwrap_or_default(),
        )
    }

    /// Calls a function that the configuration declares.
    pub async fn call<T: DeserializeOwned>(
        &self,
        function: &str,
        arguments: Value,
    ) -> Result<T, Error> {
        let mut call = self
            .0
            .function_call(function, arguments, "")
            .await
            .map_err(Error::of)?;
        read(
            call.make(&message::Events::unheard(), &Controls::default())
                .await
                .map_err(Error::of)?,
        )
    }

    async fn typed(&self, maker: &str, brief: OutputSpec, text: &str) -> Result<Value, Error> {
        self.0
            .typed_call(maker, brief, text.to_owned())
            .make(&message::Events::unheard(), &Controls::default())
            .await
            .map_err(Error::of)
    }

    /// A new conversation with an agent, a team or a flow. The agent `default` is always there.
    pub fn agent(&self, name: &str) -> Result<Agent, Error> {
        Agent::new(&self.0, name)
    }

    /// Opens a task file, or a stored task by its name.
    pub async fn task(&self, task: &str) -> Result<Task, Error> {
        crate::annotate::Task::open(&self.0, task)
            .await
            .map(Task)
            .map_err(Error::of)
    }

    /// Stops the MCP servers that were started, and closes the store.
    pub async fn close(self) {
        self.0.close().await;
    }
}
