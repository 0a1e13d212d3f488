//! The command line: arguments in, exit code out.
//!
//! `arguments.rs` lists the commands, and [`dispatch`] hands each to the module named after it.
//! A command gets its configuration and its store from a [`Context`], prints through `output.rs`,
//! and returns an [`Exit`]. An error that it returns instead is printed here.
//!
//! The commands also share `input.rs` (standard input), `export_file.rs` (`-o`), `signals.rs`
//! (Ctrl+C) and `printer.rs` (a run's events as text).

mod annotate;
mod arguments;
mod chat;
mod check;
mod context;
mod db;
mod demo;
mod exit;
mod export_file;
mod input;
mod kb;
mod log;
mod login;
mod manual;
mod models;
mod output;
mod printer;
mod prompt;
mod resource;
mod run;
mod serve;
mod session;
mod signals;
mod task;
mod tool;
mod trust;
mod typed_call;
mod watch;

use std::{process::ExitCode, time::Duration};

use anyhow::Result;
use clap::{ArgMatches, CommandFactory, FromArgMatches};
use rustix::process::Signal;
use serde_json::json;

use self::{
    arguments::{Cli, Command},
    context::Context,
    exit::Exit,
    output::Format,
};
use crate::message::ErrorKind;

/// Agents within teams within flows poll one another's futures, so their frames add up.
const STACK_BYTES: usize = 64 << 20;
const WORKER_THREADS: usize = 2;
/// How long the program's end waits for blocking work, such as a read of standard input.
const SHUTDOWN_TIMEOUT: Duration = Duration::from_millis(200);

/// The `tandem` program.
pub fn main() -> ExitCode {
    let matches = Cli::command().get_matches();
    let name = command_name(&matches);
    let cli = Cli::from_arg_matches(&matches).unwrap_or_else(|error| error.exit());
    let format = cli.globals.format();

    let outcome = on_large_stack(move || execute(cli, &name));
    let exit = outcome.unwrap_or_else(|error| report(&error, format));

    tracing::info!(code = exit.code(), "exited");
    ExitCode::from(exit.code())
}

/// The command's words without its arguments, such as `tandem session list`.
fn command_name(mut matches: &ArgMatches) -> String {
    let mut words = vec!["tandem"];
    while let Some((word, inner)) = matches.subcommand() {
        words.push(word);
        matches = inner;
    }
    words.join(" ")
}

/// The size of the main thread's stack is not ours to choose, so `job` gets a thread of its own.
fn on_large_stack(job: impl FnOnce() -> Result<Exit> + Send + 'static) -> Result<Exit> {
    let thread = std::thread::Builder::new()
        .stack_size(STACK_BYTES)
        .spawn(job)?;

    match thread.join() {
        Ok(outcome) => outcome,
        Err(panic) => std::panic::resume_unwind(panic),
    }
}

fn execute(cli: Cli, name: &str) -> Result<Exit> {
    log::start()?;
    tracing::info!(command = name, "running");

    let command = cli
        .command
        .unwrap_or(Command::Chat(chat::Arguments::default()));
    let mut context = Context::new(cli.globals, command.only_reads());
    let runtime = tokio::runtime::Builder::new_multi_thread()
        .worker_threads(WORKER_THREADS)
        .thread_stack_size(STACK_BYTES)
        .enable_all()
        .build()?;

    let outcome = runtime.block_on(async {
        // With a listener, a file that outgrows its quota is an error instead of the end.
        let _quota_listener = tokio::signal::unix::signal(Signal::XFSZ.as_raw().into())?;

        let outcome = dispatch(&mut context, command).await;
        context.close().await;
        outcome
    });

    runtime.shutdown_timeout(SHUTDOWN_TIMEOUT);
    outcome
}

async fn dispatch(context: &mut Context, command: Command) -> Result<Exit> {
    match command {
        Command::Demo => demo::run(context).await,
        Command::Chat(arguments) => chat::run(context, arguments).await,
        Command::Run(arguments) => run::run(context, arguments).await,
        Command::Debug { id } => chat::debug(context, id.as_deref()).await,
        Command::Models(arguments) => models::run(context, arguments).await,
        Command::Tool(command) => tool::run(context, command).await,
        Command::Login(arguments) => login::log_in(context, &arguments).await,
        Command::Logout(arguments) => login::log_out(context, &arguments).await,
        Command::Cast(arguments) => typed_call::cast(context, arguments).await,
        Command::Extract(arguments) => typed_call::extract(context, arguments).await,
        Command::Classify(arguments) => typed_call::classify(context, arguments).await,
        Command::Fn(arguments) => typed_call::function(context, arguments).await,
        Command::Prompt(command) => prompt::run(context, command).await,
        Command::Resource(command) => resource::run(context, command).await,
        Command::Kb(command) => kb::run(context, command).await,
        Command::Session(command) => session::run(context, command).await,
        Command::Annotate(arguments) => annotate::run(context, arguments).await,
        Command::Task(command) => task::run(context, command).await,
        Command::Serve(arguments) => serve::http(context, &arguments).await,
        Command::Mcp => serve::mcp(context).await,
        Command::Watch(arguments) => watch::watch(context, &arguments).await,
        Command::Trigger(arguments) => watch::fire(context, arguments).await,
        Command::Db(command) => db::run(context, command).await,
        Command::Completions { shell } => manual::completions(shell),
        Command::Man { folder } => manual::man(folder.as_deref()),
        Command::Check(arguments) => check::run(context, &arguments).await,
        Command::Trust(arguments) => trust::run(context, arguments).await,
    }
}

/// Prints the error that ended a command.
fn report(error: &anyhow::Error, format: Format) -> Exit {
    // The reader has all that it wanted, as with `| head`.
    if output::is_closed_pipe(error) {
        return Exit::Done;
    }

    let kind = ErrorKind::of(error);
    let message = format!("{error:#}");
    match format {
        Format::Json => {
            let kind = if kind == ErrorKind::Input {
                "input"
            } else {
                "run"
            };
            output::note(json!({"type": "error", "kind": kind, "message": message}));
        }
        Format::Text => output::note(format!("error: {message}")),
    }

    Exit::of_error(kind)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_name_for_the_log_has_no_arguments() {
        let line = ["tandem", "--json", "session", "rename", "1a", "A secret"];
        let matches = Cli::command().get_matches_from(line);

        assert_eq!(command_name(&matches), "tandem session rename");
    }
}
