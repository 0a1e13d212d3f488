//! Arguments in, exit code out.

mod annotate;
mod chat;
mod check;
mod demo;
mod output;
mod run;
mod session;
mod task;
mod trust;

use std::{path::PathBuf, process::ExitCode};

use anyhow::Result;
use clap::{Args, Parser, Subcommand};

use crate::{
    agent::Workspace,
    config::{Config, Locations, Overrides},
    text::Invalid,
};

#[derive(Parser)]
#[command(
    name = "tandem",
    version,
    about,
    after_help = "With no command, Tandem opens its screen. New here? Try `tandem demo`."
)]
struct Cli {
    #[command(flatten)]
    globals: Globals,
    #[command(subcommand)]
    command: Option<Command>,
}

#[derive(Args, Clone)]
#[command(next_help_heading = "Everywhere")]
struct Globals {
    /// The only configuration to read
    #[arg(long, global = true, env = "TANDEM_CONFIG", hide_env_values = true, value_name = "FILE")]
    config: Option<PathBuf>,
    /// The store: a file, or a postgres:// URL
    #[arg(long, global = true, env = "TANDEM_DB", hide_env_values = true, value_name = "PATH|URL")]
    db: Option<String>,
    /// The model to ask
    #[arg(long, global = true, value_name = "PROVIDER:MODEL")]
    model: Option<String>,
    /// Print results and errors as JSON
    #[arg(long, global = true)]
    json: bool,
}

#[derive(Subcommand)]
enum Command {
    /// Open the screen on a sample project; needs no key and no network
    Demo,
    /// Open the screen on a chat
    Chat(chat::Arguments),
    /// Run one turn without the screen
    Run(run::Arguments),
    /// List, show, export and change stored sessions
    #[command(subcommand)]
    Session(session::Command),
    /// Open the annotator on a task
    Annotate(annotate::Arguments),
    /// Feed an annotation task, and read its results
    #[command(subcommand)]
    Task(task::Command),
    /// Validate the configuration and task files
    Check(check::Arguments),
    /// Let the nearest tandem.toml, or a stored task, start programs and name servers
    Trust(trust::Arguments),
}

/// How a command ends when it has already said all there is to say.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Exit {
    Done = 0,
    Failed = 1,
    Invalid = 2,
    Waiting = 75,
}

/// What every command starts from.
struct Context {
    globals: Globals,
    /// Closed when the command ends, however it ends.
    opened: Option<Workspace>,
}

impl Context {
    fn config(&self) -> Result<Config> {
        let Globals { config, db, model, .. } = self.globals.clone();
        let overrides = Overrides { config, db: db.filter(|db| !db.is_empty()), model };
        let config = Config::load(Locations::find(&overrides), overrides)?;
        if let Some(problem) =
            config.overrides.model.as_ref().and_then(|model| config.provider_of(model).err())
        {
            return Err(crate::text::invalid!(
                "--model: {problem}{}",
                trust::hint(&config).map_or(String::new(), |hint| format!("\n{hint}"))
            ));
        }
        Ok(config)
    }

    /// For a command that may run unattended, so it never asks about trust.
    async fn workspace(&mut self) -> Result<Workspace> {
        let config = self.config()?;
        if let Some(hint) = trust::hint(&config) {
            output::note(hint);
        }
        self.open(config).await
    }

    async fn open(&mut self, config: Config) -> Result<Workspace> {
        Ok(self.opened.insert(Workspace::open(config).await?).clone())
    }

    async fn dispatch(&mut self, command: Option<Command>) -> Result<Exit> {
        match command.unwrap_or(Command::Chat(chat::Arguments::default())) {
            Command::Demo => demo::run(self).await,
            Command::Chat(arguments) => chat::run(self, arguments).await,
            Command::Run(arguments) => run::run(self, arguments).await,
            Command::Session(command) => session::run(self, command).await,
            Command::Annotate(arguments) => annotate::run(self, arguments).await,
            Command::Task(command) => task::run(self, command).await,
            Command::Check(arguments) => check::run(self, &arguments),
            Command::Trust(arguments) => trust::run(self, arguments).await,
        }
    }
}

/// The `tandem` program.
pub fn main() -> ExitCode {
    let Cli { globals, command } = Cli::parse();
    let mut context = Context { globals, opened: None };
    let outcome = tokio::runtime::Builder::new_multi_thread()
        .worker_threads(2)
        .enable_all()
        .build()
        .map_err(Into::into)
        .and_then(|runtime| {
            let outcome = runtime.block_on(async {
                let outcome = context.dispatch(command).await;
                if let Some(workspace) = context.opened.take() {
                    // A connection that is stuck must not keep the program from ending.
                    let _ = tokio::time::timeout(std::time::Duration::from_secs(2), workspace.store.close())
                        .await;
                }
                outcome
            });
            runtime.shutdown_timeout(std::time::Duration::from_millis(200));
            outcome
        });
    ExitCode::from(outcome.unwrap_or_else(|error| report(&error, context.globals.json)) as u8)
}

fn report(error: &anyhow::Error, json: bool) -> Exit {
    if output::is_closed_pipe(error) {
        return Exit::Done;
    }
    let (exit, kind) = if error.is::<Invalid>() { (Exit::Invalid, "input") } else { (Exit::Failed, "run") };
    let message = format!("{error:#}");
    output::note(if json {
        serde_json::json!({"type": "error", "kind": kind, "message": message}).to_string()
    } else {
        format!("error: {message}")
    });
    exit
}
