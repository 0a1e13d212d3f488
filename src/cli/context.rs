//! What every command starts from: the global options, the configuration and the store.

use std::path::PathBuf;

use anyhow::Result;
use clap::Args;

use super::output::{self, Format};
use crate::{
    agent::Workspace,
    annotate::{self},
    config::{Config, Effort, Locations, Overrides},
    store::Store,
    text::invalid,
};

/// The options that every command takes.
#[derive(Args)]
#[command(next_help_heading = "Everywhere")]
pub struct Globals {
    /// The only configuration to read
    #[arg(
        long,
        global = true,
        env = "TANDEM_CONFIG",
        hide_env_values = true,
        value_name = "FILE"
    )]
    config: Option<PathBuf>,
    /// The store: a file, or a postgres:// URL
    #[arg(
        long,
        global = true,
        env = "TANDEM_DB",
        hide_env_values = true,
        value_name = "PATH|URL"
    )]
    db: Option<String>,
    /// The model to ask
    #[arg(long, global = true, value_name = "PROVIDER:MODEL")]
    model: Option<String>,
    /// How hard the model thinks
    #[arg(long, global = true, value_name = "low|medium|high")]
    effort: Option<Effort>,
    /// Print results and errors as JSON
    #[arg(long, global = true)]
    json: bool,
}

impl Globals {
    pub fn format(&self) -> Format {
        if self.json {
            Format::Json
        } else {
            Format::Text
        }
    }

    fn overrides(&self) -> Overrides {
        Overrides {
            config: self.config.clone(),
            db: self.db.clone().filter(|db| !db.is_empty()),
            model: self.model.clone(),
            effort: self.effort,
            ..Overrides::default()
        }
    }
}

/// Gives a command its configuration and its workspace, when it asks for them.
pub struct Context {
    pub globals: Globals,
    /// What opening the store had to say. It is printed at once, and kept for a screen that would
    /// hide it.
    pub notices: Vec<String>,
    /// Closed when the command ends, however it ends.
    opened: Option<Workspace>,
    /// Whether the command adds nothing to the store.
    only_reads: bool,
}

impl Context {
    pub fn new(globals: Globals, only_reads: bool) -> Self {
        Self {
            globals,
            notices: Vec::new(),
            opened: None,
            only_reads,
        }
    }

    pub fn format(&self) -> Format {
        self.globals.format()
    }

    /// Reads the configuration, with the global options laid over it.
    pub fn config(&self) -> Result<Config> {
        let overrides = self.globals.overrides();
        let config = Config::load(Locations::find(&overrides), overrides)?;

        if let Some(model) = &config.overrides.model
            && let Err(problem) = config.provider_of(model)
        {
            // The provider may be declared in the file that is ignored.
            return Err(match trust_hint(&config) {
                Some(hint) => invalid!("--model: {problem}\n{hint}"),
                None => invalid!("--model: {problem}"),
            });
        }
        Ok(config)
    }

    /// For a command that may run unattended: it mentions an untrusted file, and asks nothing.
    pub fn unattended_config(&self) -> Result<Config> {
        let config = self.config()?;
        if let Some(hint) = trust_hint(&config) {
            output::note(hint);
        }
        Ok(config)
    }

    /// Opens the store of [`Self::unattended_config`].
    pub async fn workspace(&mut self) -> Result<Workspace> {
        let config = self.unattended_config()?;
        self.open(config).await
    }

    /// Opens the store that `config` names.
    pub async fn open(&mut self, config: Config) -> Result<Workspace> {
        let mut store = Store::open(&config.store_address()).await?;
        if self.only_reads {
            store = store.for_reading();
        }

        let workspace = Workspace::with_store(store, config);
        self.opened = Some(workspace.clone());
        workspace.listen(output::note);

        if workspace.store.was_migrated {
            self.notices = annotate::upgrade_tasks(&workspace).await?;
            output::notes(&self.notices);
        }
        Ok(workspace)
    }

    pub async fn close(self) {
        if let Some(workspace) = self.opened {
            workspace.close().await;
        }
    }
}

/// What to tell the user if a configuration file is ignored because it is not trusted.
pub fn trust_hint(config: &Config) -> Option<String> {
    let path = config.untrusted.as_ref()?.path.display();
    Some(format!(
        "{path} is ignored until you trust it; read it, then run `tandem trust`."
    ))
}
