//! [`Tandem`], where every use of the library starts, and the [`Builder`] that opens one.

use std::{collections::HashMap, path::PathBuf, sync::Arc};

use indexmap::IndexMap;
use schemars::JsonSchema;
use serde::de::DeserializeOwned;
use serde_json::Value;

use super::{
    agent::Agent,
    convert::{from_json, schema_of},
    error::Error,
    provider::{self, Provider},
    task::Task,
};
use crate::{
    agent::{Controls, OutputSpec, TypedCall, Workspace},
    annotate,
    config::{Config, Locations, Overrides},
    message::Events,
    model::Custom,
    schema::{Schema, ShapeKind},
    text::{json::plain, toml_file::TomlFile},
};

/// The library's entry point: a configuration, and an open store.
///
/// The configuration is the TOML that declares models, agents, tools and functions. The store is
/// the database in which every call and conversation is recorded, so that `tandem debug` can show
/// it later.
///
/// Open one with [`Tandem::builder`]. A clone is cheap, and shares both.
#[derive(Clone)]
pub struct Tandem {
    pub(super) workspace: Workspace,
}

/// Says where a [`Tandem`] finds its configuration, its store and its model.
///
/// Every setting is optional. [`Builder::open`] ends the chain.
#[derive(Default)]
#[must_use]
pub struct Builder {
    overrides: Overrides,
    config_text: Option<String>,
    providers: HashMap<String, Custom>,
}

impl Builder {
    /// Reads the configuration from this file alone.
    ///
    /// By default, the files are those that the `tandem` program would read.
    pub fn config_file(mut self, path: impl Into<PathBuf>) -> Self {
        self.overrides.config = Some(path.into());
        self
    }

    /// Takes this TOML as the configuration, and reads no file for it.
    ///
    /// Paths in it start from the working folder. An empty text gives the defaults.
    pub fn config_text(mut self, toml: impl Into<String>) -> Self {
        self.config_text = Some(toml.into());
        self
    }

    /// Sets the store: the path of a SQLite file, or a `postgres://` URL.
    ///
    /// A file that is not there is made. By default, the store is the configuration's.
    pub fn store(mut self, address: impl Into<String>) -> Self {
        self.overrides.db = Some(address.into());
        self
    }

    /// Sets the model to ask, as `PROVIDER:MODEL`, such as `ollama:qwen3`.
    ///
    /// By default, the model is the configuration's.
    pub fn model(mut self, name: impl Into<String>) -> Self {
        self.overrides.model = Some(name.into());
        self
    }

    /// Adds your own [`Provider`]: code that answers requests in a model's place.
    ///
    /// It gets the requests for every model whose name starts with `name` and a colon. Choose one
    /// with [`Builder::model`].
    pub fn provider(mut self, name: &str, provider: impl Provider) -> Self {
        self.overrides.custom_providers.push(name.to_owned());
        self.providers
            .insert(name.to_owned(), provider::adapt(provider));
        self
    }

    /// Reads the configuration and opens the store.
    ///
    /// # Errors
    ///
    /// [`Error::Invalid`] if the configuration has a mistake. It also fails if the store cannot be
    /// opened.
    pub async fn open(self) -> Result<Tandem, Error> {
        let config = load_config(self.config_text, self.overrides).map_err(Error::of)?;

        let mut workspace = Workspace::open(config).await.map_err(Error::of)?;
        workspace.providers = Arc::new(self.providers);
        Ok(Tandem { workspace })
    }
}

fn load_config(text: Option<String>, overrides: Overrides) -> anyhow::Result<Config> {
    let locations = Locations::find(&overrides);
    let Some(text) = text else {
        return Config::load(locations, overrides);
    };

    // The path only names the text in error messages.
    let file = TomlFile {
        path: "config_text".into(),
        text,
    };
    let mut config = Config::from_files(vec![file], overrides)?;
    config.locations = locations;
    Ok(config)
}

impl Tandem {
    /// Starts to set up a `Tandem`, from the same defaults as the `tandem` program.
    pub fn builder() -> Builder {
        Builder::default()
    }

    /// Has the model turn `text` into one value of the type `T`.
    ///
    /// The model is given the JSON Schema of `T`, so doc comments on `T` and on its fields are
    /// instructions to it.
    ///
    /// # Errors
    ///
    /// [`Error::Misfit`] if no reply fits `T`, and [`Error::Provider`] if no reply comes.
    pub async fn cast<T: JsonSchema + DeserializeOwned>(&self, text: &str) -> Result<T, Error> {
        let output_spec = OutputSpec::cast(&schema_of::<T>());
        from_json(self.typed_call("typed:cast", output_spec, text).await?)
    }

    /// Has the model list every mention of a `T` in `text`. The list may be empty.
    ///
    /// Doc comments on `T` say what to look for.
    ///
    /// # Errors
    ///
    /// Those of [`Tandem::cast`].
    pub async fn extract<T: JsonSchema + DeserializeOwned>(
        &self,
        text: &str,
    ) -> Result<Vec<T>, Error> {
        let output_spec = OutputSpec::extract(&schema_of::<T>());
        from_json(self.typed_call("typed:extract", output_spec, text).await?)
    }

    /// Has the model choose the variant of the enum `T` that fits `text`.
    ///
    /// The doc comment on `T` is the instructions, and that on a variant says when it fits.
    ///
    /// # Errors
    ///
    /// [`Error::Invalid`] unless `T` has two or more variants, all without fields. Otherwise those
    /// of [`Tandem::cast`].
    pub async fn classify<T: JsonSchema + DeserializeOwned>(&self, text: &str) -> Result<T, Error> {
        let schema = Schema::new(schema_of::<T>());
        let schema = schema.map_err(|problem| Error::Invalid(problem.to_string()))?;
        let ShapeKind::One(variants) = &schema.shape.kind else {
            let problem = "classify needs an enum of two or more variants without fields";
            return Err(Error::Invalid(problem.to_owned()));
        };

        let mut labels = IndexMap::new();
        for variant in variants {
            let description = variant_description(&schema.json, &variant.value);
            labels.insert(
                plain(&variant.value),
                description.unwrap_or_default().to_owned(),
            );
        }
        let instructions = schema.shape.description.as_deref().unwrap_or_default();
        let allows_several = false;
        let output_spec =
            OutputSpec::classify(labels, allows_several).with_instructions(instructions);

        let result = self.typed_call("typed:classify", output_spec, text).await?;

        let chosen = variants
            .iter()
            .find(|variant| result["label"] == plain(&variant.value));
        from_json(chosen.map_or(Value::Null, |variant| variant.value.clone()))
    }

    /// Calls a function that the configuration declares as `[functions.NAME]`, and reads its result
    /// as a `T`.
    ///
    /// A function is a prompt with parameters and a result type. `arguments` is a JSON object with
    /// a value for each parameter.
    ///
    /// # Errors
    ///
    /// [`Error::Invalid`] if there is no such function or the arguments do not fit, and
    /// [`Error::Raised`] if the model answers with one of the function's declared errors. Otherwise
    /// those of [`Tandem::cast`].
    pub async fn call<T: DeserializeOwned>(
        &self,
        function: &str,
        arguments: Value,
    ) -> Result<T, Error> {
        let call = self.workspace.function_call(function, arguments, "").await;
        from_json(make(call.map_err(Error::of)?).await?)
    }

    /// Starts a new conversation with an agent, a team or a flow that the configuration declares.
    ///
    /// The agent `default` is always there.
    ///
    /// # Errors
    ///
    /// [`Error::Invalid`] if nothing has that name.
    pub fn agent(&self, name: &str) -> Result<Agent, Error> {
        Agent::new(&self.workspace, name)
    }

    /// Opens an annotation task: a question that people and a model answer about many items.
    ///
    /// `task` is the path of a task file, or the name of a task that is in the store already.
    ///
    /// # Errors
    ///
    /// [`Error::Invalid`] if there is no such task, or its file has a mistake.
    pub async fn task(&self, task: &str) -> Result<Task, Error> {
        let task = annotate::open_task(&self.workspace, task).await;
        task.map(Task).map_err(Error::of)
    }

    /// Stops the MCP servers that were started for tools, and closes the store.
    ///
    /// This closes it for every clone, agent and task too, so call it last.
    pub async fn close(self) {
        self.workspace.close().await;
    }

    /// `name` stands in the stored session where a conversation has its agent's name.
    async fn typed_call(
        &self,
        name: &str,
        output_spec: OutputSpec,
        text: &str,
    ) -> Result<Value, Error> {
        make(
            self.workspace
                .typed_call(name, output_spec, text.to_owned()),
        )
        .await
    }
}

async fn make(mut call: TypedCall) -> Result<Value, Error> {
    let result = call.make(&Events::unheard(), &Controls::default()).await;
    result.map_err(Error::of)
}

/// The doc comment of the enum's variant that is serialized as `value`.
fn variant_description<'a>(schema: &'a Value, value: &Value) -> Option<&'a str> {
    let variants = schema["oneOf"].as_array()?;
    let variant = variants.iter().find(|variant| variant["const"] == *value)?;
    variant["description"].as_str()
}
