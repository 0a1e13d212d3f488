//! What every feature runs on.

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
    knowledge::{
        base::{Base, Document, Hit},
        resources::Resources,
    },
    message::{Event, Events, SeenNotices},
    model::{Custom, Model},
    store::Store,
    text::lock,
    tools::{Policy, Registry, Tool, Toolbox},
};

const EMBEDDED_AT_ONCE: usize = 32;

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
        Ok(Self::on(
            Store::open(&config.store_address()).await?,
            config,
        ))
    }

    pub fn on(store: Store, config: Config) -> Self {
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
        let _ = tokio::time::timeout(Duration::from_secs(2), self.store.close()).await;
    }

    pub fn model(&self, name: &str) -> Result<Model> {
        let mut models = lock(&self.models);
        if !models.contains_key(name) {
            models.insert(
                name.to_owned(),
                Model::with_own(&self.config, name, &self.providers)?,
            );
        }
        Ok(models[name].clone())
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
        let renamed = self
            .config
            .tools
            .iter()
            .filter(|(_, tool)| tool.name.as_ref().is_some_and(|name| names.contains(name)));
        let names: Vec<String> = names
            .iter()
            .chain(renamed.map(|(name, _)| name))
            .cloned()
            .collect();
        self.tools.select(&names, values, &self.delegation()).await
    }

    pub fn base<'a>(&'a self, name: &'a str) -> Base<'a> {
        Base {
            store: &self.store,
            name,
            model: self.config.embedding_model.as_deref(),
        }
    }

    /// No vectors at all where no embedding model is set.
    async fn embed(&self, texts: &[String]) -> Result<Vec<Vec<f32>>> {
        let mut vectors = Vec::new();
        if let Some(name) = &self.config.embedding_model {
            for batch in texts.chunks(EMBEDDED_AT_ONCE) {
                vectors.extend(self.model(name)?.embed(batch).await?);
            }
        }
        Ok(vectors)
    }

    /// Returns how many of them were new or changed.
    pub async fn index(&self, base: &str, documents: Vec<Document>) -> Result<usize> {
        let (base, mut changed) = (self.base(base), Vec::new());
        for document in documents {
            if !base.has(&document).await? {
                changed.push(document);
            }
        }
        let texts: Vec<String> = changed
            .iter()
            .flat_map(|document| document.passages.clone())
            .collect();
        base.add(&changed, self.embed(&texts).await?).await?;
        Ok(changed.len())
    }

    pub async fn search(
        &self,
        bases: &[String],
        query: &str,
        filter: &Map<String, Value>,
        limit: usize,
    ) -> Result<Vec<Hit>> {
        let (vector, mut hits) = (self.embed(&[query.to_owned()]).await?.pop(), Vec::new());
        for name in bases {
            hits.extend(
                self.base(name)
                    .search(query, vector.as_deref(), filter, limit)
                    .await?,
            );
        }
        hits.sort_by(|a, b| b.score.total_cmp(&a.score));
        hits.truncate(limit);
        Ok(hits)
    }
}
