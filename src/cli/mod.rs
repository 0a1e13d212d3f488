//! Arguments in, exit code out.

mod annotate;
mod chat;
mod check;
mod db;
mod demo;
mod kb;
mod log;
mod login;
mod manual;
mod models;
mod output;
mod printer;
mod prompt;
mod run;
mod serve;
mod session;
mod task;
mod tool;
mod trust;
mod typed;
mod watch;

use std::{path::PathBuf, process::ExitCode};

use anyhow::Result;
use clap::{Args, Parser, Subcommand};

use crate::{
    agent::Workspace,
    annotate::Task,
    config::{Config, Effort, Locations, Overrides},
    store::Store,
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

#[derive(Subcommand)]
enum Command {
    /// Open the screen on a sample project; needs no key and no network
    Demo,
    /// Open the screen on a chat
    Chat(chat::Arguments),
    /// Run one turn without the screen
    Run(run::Arguments),
    /// Open the debugger on a stored session or call; by default, the latest
    Debug { id: Option<String> },
    /// List the models that the providers offer
    Models(models::Arguments),
    /// List tools, and call one without a model
    #[command(subcommand)]
    Tool(tool::Command),
    /// Log in to an MCP server, in a browser
    Login(login::Arguments),
    /// Forget the login to an MCP server
    Logout(login::Arguments),
    /// Turn a text into one value of a type
    Cast(typed::OfType),
    /// List every mention of a type in a text
    Extract(typed::OfType),
    /// Choose the label, or the labels, that fit a text
    Classify(typed::Classify),
    /// Call a function from the configuration
    Fn(typed::Function),
    /// List named prompts, or show one filled in
    #[command(subcommand)]
    Prompt(prompt::Prompts),
    /// List resources, or show one
    #[command(subcommand)]
    Resource(prompt::Resources),
    /// Index and search documents
    #[command(subcommand)]
    Kb(kb::Command),
    /// List, show, export, fork and replay stored sessions
    #[command(subcommand)]
    Session(session::Command),
    /// Open the annotator on a task
    Annotate(annotate::Arguments),
    /// Feed an annotation task, and read its results
    #[command(subcommand)]
    Task(task::Command),
    /// Offer agents, functions and tasks over HTTP
    Serve(serve::Listening),
    /// Offer tools, prompts, resources and agents to an MCP client, on standard input and output
    Mcp,
    /// Run the triggers until interrupted
    Watch(serve::Listening),
    /// Fire a trigger by hand
    Trigger(watch::ByHand),
    /// Copy the store
    #[command(subcommand)]
    Db(db::Command),
    /// Print completions for a shell
    Completions { shell: clap_complete::Shell },
    /// Print the man page, or write one for each command into a folder
    Man { folder: Option<PathBuf> },
    /// Validate the configuration and task files
    Check(check::Arguments),
    /// Let the nearest tandem.toml, or a stored task, start programs and name servers
    Trust(trust::Arguments),
}

impl Command {
    fn only_reads(&self) -> bool {
        match self {
            Self::Session(command) => command.only_reads(),
            Self::Task(command) => command.only_reads(),
            _ => false,
        }
    }
}

/// How a command ends when it has already said all there is to say.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Exit {
    Done = 0,
    Failed = 1,
    Invalid = 2,
    Waiting = 75,
}

impl Exit {
    fn of(ending: &crate::agent::RunResult) -> Self {
        match ending.as_ref().map_err(|error| error.kind) {
            Ok(_) => Self::Done,
            Err(crate::message::ErrorKind::Input) => Self::Invalid,
            Err(crate::message::ErrorKind::Waiting) => Self::Waiting,
            Err(_) => Self::Failed,
        }
    }
}

/// What every command starts from.
struct Context {
    globals: Globals,
    /// Closed when the command ends, however it ends.
    opened: Option<Workspace>,
    /// What opening the store had to say. It is printed at once, and kept for a screen that would hide it.
    notices: Vec<String>,
    /// Whether the command adds nothing to the store.
    only_reads: bool,
}

impl Context {
    fn config(&self) -> Result<Config> {
        let Globals {
            config,
            db,
            model,
            effort,
            ..
        } = self.globals.clone();
        let overrides = Overrides {
            config,
            db: db.filter(|db| !db.is_empty()),
            model,
            effort,
            ..Overrides::default()
        };
        let config = Config::load(Locations::find(&overrides), overrides)?;
        if let Some(problem) = config
            .overrides
            .model
            .as_ref()
            .and_then(|model| config.provider_of(model).err())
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
        let mut store = Store::open(&config.store_address()).await?;
        if self.only_reads {
            store = store.for_reading();
        }

        let workspace = Workspace::on(store, config);
        self.opened = Some(workspace.clone());
        workspace.listen(output::note);

        if workspace.store.was_migrated {
            self.notices = Task::upgrade_all(&workspace).await?;
            self.notices.iter().for_each(output::note);
        }
        Ok(workspace)
    }

    async fn dispatch(&mut self, command: Option<Command>) -> Result<Exit> {
        match command.unwrap_or(Command::Chat(chat::Arguments::default())) {
            Command::Demo => demo::run(self).await,
            Command::Chat(arguments) => chat::run(self, arguments).await,
            Command::Run(arguments) => run::run(self, arguments).await,
            Command::Session(command) => session::run(self, command).await,
            Command::Annotate(arguments) => annotate::run(self, arguments).await,
            Command::Task(command) => task::run(self, command).await,
            Command::Debug { id } => chat::debug(self, id).await,
            Command::Models(arguments) => models::run(self, arguments).await,
            Command::Tool(command) => tool::run(self, command).await,
            Command::Login(arguments) => login::log_in(self, &arguments).await,
            Command::Logout(arguments) => login::log_out(self, &arguments).await,
            Command::Cast(arguments) => typed::cast(self, arguments).await,
            Command::Extract(arguments) => typed::extract(self, arguments).await,
            Command::Classify(arguments) => typed::classify(self, arguments).await,
            Command::Fn(arguments) => typed::function(self, arguments).await,
            Command::Prompt(command) => prompt::prompts(self, command).await,
            Command::Resource(command) => prompt::resources(self, command).await,
            Command::Kb(command) => kb::run(self, command).await,
            Command::Serve(listening) => serve::http(self, listening).await,
            Command::Mcp => serve::mcp(self).await,
            Command::Watch(listening) => watch::watch(self, listening).await,
            Command::Trigger(arguments) => watch::by_hand(self, arguments).await,
            Command::Db(command) => db::run(self, command).await,
            Command::Completions { shell } => manual::completions(shell),
            Command::Man { folder } => manual::man(folder),
            Command::Check(arguments) => check::run(self, &arguments).await,
            Command::Trust(arguments) => trust::run(self, arguments).await,
        }
    }
}

/// Agents within teams within flows poll one another's futures, so their frames add up.
const STACK_BYTES: usize = 64 << 20;

/// The `tandem` program.
pub fn main() -> ExitCode {
    let Cli { globals, command } = Cli::parse();
    let json = globals.json;
    let thread = std::thread::Builder::new()
        .stack_size(STACK_BYTES)
        .spawn(|| execute(globals, command));
    let outcome = thread.map_err(Into::into).and_then(|thread| {
        thread
            .join()
            .unwrap_or_else(|panic| std::panic::resume_unwind(panic))
    });
    ExitCode::from(outcome.unwrap_or_else(|error| report(&error, json)) as u8)
}

fn execute(globals: Globals, command: Option<Command>) -> Result<Exit> {
    log::start()?;

    let mut context = Context {
        globals,
        only_reads: command.as_ref().is_some_and(Command::only_reads),
        opened: None,
        notices: Vec::new(),
    };
    let runtime = tokio::runtime::Builder::new_multi_thread()
        .worker_threads(2)
        .thread_stack_size(STACK_BYTES)
        .enable_all()
        .build()?;
    let outcome = runtime.block_on(async {
        // With a listener, a file that outgrows its quota is an error instead of the end.
        let _quota = tokio::signal::unix::signal(rustix::process::Signal::XFSZ.as_raw().into());
        let outcome = context.dispatch(command).await;
        if let Some(workspace) = context.opened.take() {
            workspace.close().await;
        }
        outcome
    });
    runtime.shutdown_timeout(std::time::Duration::from_millis(200));
    outcome
}

fn report(error: &anyhow::Error, json: bool) -> Exit {
    if output::is_closed_pipe(error) {
        return Exit::Done;
    }
    let (exit, kind) = if error.is::<Invalid>() {
        (Exit::Invalid, "input")
    } else {
        (Exit::Failed, "run")
    };
    let message = format!("{error:#}");
    output::note(if json {
        serde_json::json!({"type": "error", "kind": kind, "message": message}).to_string()
    } else {
        format!("error: {message}")
    });
    exit
}
