//! What every feature runs on: the configuration, the store, the tools and the models.

use std::{
    collections::HashMap,
    sync::{Arc, Mutex},
    time::Duration,
};

use anyhow::Result;
use serde_json::{Map, Value};

use super::delegate::Delegate;
use crate::{
    config::{Config, Profile, ToolSettings},
    knowledge::resources::Resources,
    message::{Event, Events, SeenNotices},
    model::{Custom, Model},
    store::Store,
    text::lock,
    tools::{Policy, Registry, Tool, Toolbox},
};

const CLOSE_TIMEOUT: Duration = Duration::from_secs(2);

/// What all sessions share. So do its clones.
#[derive(Clone)]
pub struct Workspace {
    pub config: Arc<Config>,
    pub store: Store,
    pub tools: Registry,
    pub resources: Resources,
    /// Given in code, by the provider's name.
    pub providers: Arc<HashMap<String, Custom>>,
    /// Shared, for their open connections and their rate limits.
    models: Arc<Mutex<HashMap<String, Model>>>,
    /// Who is told the notices of calls that nobody watches, such as a batch's.
    listener: Arc<Mutex<Events>>,
}

impl Workspace {
    pub async fn open(config: Config) -> Result<Self> {
        let store = Store::open(&config.store_address()).await?;
        Ok(Self::with_store(store, config))
    }

    pub fn with_store(store: Store, config: Config) -> Self {
        let config = Arc::new(config);

        Self {
            tools: Registry::new(config.clone()),
            resources: Resources::default(),
            providers: Arc::default(),
            models: Arc::default(),
            listener: Arc::new(Mutex::new(Events::unheard())),
            store,
            config,
        }
    }

    /// The same store and running servers, under another configuration.
    pub fn reconfigured(&self, config: Config) -> Self {
        let config = Arc::new(config);

        Self {
            tools: self.tools.reconfigured(config.clone()),
            models: Arc::default(),
            config,
            ..self.clone()
        }
    }

    pub async fn close(&self) {
        self.tools.servers.stop().await;

        // A connection that is stuck must not keep the program from ending.
        if tokio::time::timeout(CLOSE_TIMEOUT, self.store.close())
            .await
            .is_err()
        {
            tracing::warn!("the store did not close in time");
        }
    }

    pub fn model(&self, name: &str) -> Result<Model> {
        let mut models = lock(&self.models);
        if let Some(known) = models.get(name) {
            return Ok(known.clone());
        }

        let model = Model::with_custom_providers(&self.config, name, &self.providers)?;
        models.insert(name.to_owned(), model.clone());
        Ok(model)
    }

    /// From now on, `tell` gets each kind of notice from [`Self::unwatched`] once.
    pub fn listen(&self, tell: impl Fn(String) + Send + Sync + 'static) {
        let seen = Mutex::new(SeenNotices::default());

        *lock(&self.listener) = Events::new(move |event| {
            if let Event::Notice { text } = event
                && lock(&seen).is_new(&text)
            {
                tell(text);
            }
        });
    }

    /// The events for a call that nobody watches. Only its notices reach anyone.
    pub fn unwatched(&self) -> Events {
        lock(&self.listener).clone()
    }

    /// Makes a tool of an agent, which the floor of tools cannot do by itself.
    fn delegation(&self) -> impl Fn(&str, &ToolSettings) -> Arc<dyn Tool> + Sync {
        |agent, settings| {
            Arc::new(Delegate {
                workspace: self.clone(),
                agent: agent.to_owned(),
                history: settings.history,
            })
        }
    }

    pub async fn toolbox(&self, profile: &Profile, policy: &Policy) -> Toolbox {
        self.tools
            .toolbox(profile, policy, &self.delegation())
            .await
    }

    /// The tools that `names` pick, whether or not an agent lists them.
    pub async fn tools_named(&self, names: &[String], values: &Map<String, Value>) -> Toolbox {
        // The registry knows a renamed tool by its name in the configuration.
        let mut wanted = names.to_vec();
        for (declared_name, tool) in &self.config.tools {
            if tool.name.as_ref().is_some_and(|name| names.contains(name)) {
                wanted.push(declared_name.clone());
            }
        }

        self.tools.select(&wanted, values, &self.delegation()).await
    }
}
