//! The list of commands. A doc comment on a variant or a field is its text in `--help`.

use std::path::PathBuf;

use clap::{Parser, Subcommand};

use super::{
    annotate, chat, check, context::Globals, db, kb, login, models, prompt, resource, run, serve,
    session, task, tool, trust, typed_call, watch,
};

/// The whole command line.
#[derive(Parser)]
#[command(
    name = "tandem",
    version,
    about,
    after_help = "With no command, Tandem opens its screen. New here? Try `tandem demo`."
)]
pub struct Cli {
    #[command(flatten)]
    pub globals: Globals,
    #[command(subcommand)]
    pub command: Option<Command>,
}

/// The first word after `tandem`.
#[derive(Subcommand)]
pub enum Command {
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
    Cast(typed_call::SchemaArguments),
    /// List every mention of a type in a text
    Extract(typed_call::SchemaArguments),
    /// Choose the label, or the labels, that fit a text
    Classify(typed_call::ClassifyArguments),
    /// Call a function from the configuration
    Fn(typed_call::FunctionArguments),
    /// List named prompts, or show one filled in
    #[command(subcommand)]
    Prompt(prompt::Command),
    /// List resources, or show one
    #[command(subcommand)]
    Resource(resource::Command),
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
    Serve(serve::AddressArguments),
    /// Offer tools, prompts, resources and agents to an MCP client, on standard input and output
    Mcp,
    /// Run the triggers until interrupted
    Watch(serve::AddressArguments),
    /// Fire a trigger by hand
    Trigger(watch::TriggerArguments),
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
    /// Whether it adds nothing to the store, and so works on a read-only one.
    pub fn only_reads(&self) -> bool {
        match self {
            Self::Session(command) => command.only_reads(),
            Self::Task(command) => command.only_reads(),
            _ => false,
        }
    }
}
