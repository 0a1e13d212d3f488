//! `tandem run`: one turn without the screen.

use anyhow::Result;
use clap::Args;
use serde_json::Value;

use super::{
    Context, Exit, Format, chat,
    input::{self, STDIN_ARGUMENT},
    output,
    printer::{Printer, Style},
    prompt, signals,
};
use crate::{
    agent::{self, Controls, Session, TurnTools, Workspace},
    config::{Config, HookPoint},
    flow,
    message::{Body, Events},
    text::{invalid, json},
};

/// The arguments of `tandem run`.
#[derive(Args)]
pub struct Arguments {
    /// The message. Without it, or with `-` among its words, standard input is read
    #[arg(value_name = "PROMPT")]
    words: Vec<String>,
    /// An agent, a team or a flow
    #[arg(long, value_name = "NAME")]
    agent: Option<String>,
    /// A mode to lay over the agent
    #[arg(long)]
    mode: Option<String>,
    /// Go on with a stored session. With no message, a flow goes on from its last finished step
    #[arg(long, value_name = "ID")]
    resume: Option<Option<String>>,
    /// Send a named prompt; the words are then its arguments, as NAME=VALUE
    #[arg(long, value_name = "NAME")]
    prompt: Option<String>,
    /// Add a tool for this turn
    #[arg(long = "tool", value_name = "NAME", value_delimiter = ',')]
    tools: Vec<String>,
    /// Offer only these tools in this turn
    #[arg(
        long = "only-tool",
        value_name = "NAME",
        value_delimiter = ',',
        conflicts_with = "tools"
    )]
    only_tools: Vec<String>,
    /// A value for the tools, which the model never sees
    #[arg(long = "set", value_name = "NAME=VALUE", value_parser = input::name_and_value)]
    values: Vec<(String, Value)>,
    /// Print the request, and send nothing
    #[arg(long)]
    dry_run: bool,
}

/// A session, and the messages that start its next turn.
struct PreparedTurn {
    session: Session,
    messages: Vec<Body>,
}

pub async fn run(context: &mut Context, arguments: Arguments) -> Result<Exit> {
    let format = context.format();
    let turn = match prepare(context, &arguments).await {
        Ok(turn) => turn,
        Err(error) if format == Format::Json => return Ok(print_as_failed_run(error)),
        Err(error) => return Err(error),
    };

    if arguments.dry_run {
        print_request(turn).await
    } else {
        send(turn, format).await
    }
}

/// With `--json`, even a run that never starts ends with the events `error` and `done`.
fn print_as_failed_run(error: anyhow::Error) -> Exit {
    let printer = Printer::new(Style::Json, &Controls::default());
    let result = agent::emit_end(None, Err(error.into()), &printer.events());
    Exit::of_run(&result)
}

async fn print_request(mut turn: PreparedTurn) -> Result<Exit> {
    if flow::is_group(&turn.session) {
        return Err(invalid!(
            "--dry-run shows one agent's request, and `{}` is a team or a flow",
            turn.session.info.agent
        ));
    }

    let last = turn.messages.pop();
    let mut session = turn.session.deferred();
    session
        .record_all(turn.messages, &Events::unheard())
        .await?;

    let request = session.next_request(last).await?;
    output::line(json::pretty(&request))?;
    Ok(Exit::Done)
}

async fn send(mut turn: PreparedTurn, format: Format) -> Result<Exit> {
    let style = style_for(&turn.session, format)?;
    let controls = signals::interruptible()?;
    let printer = Printer::new(style, &controls);
    let events = printer.events();

    let result = flow::turn_after(&mut turn.session, turn.messages, &events, &controls).await;
    Ok(printer.exit(&result))
}

fn style_for(session: &Session, format: Format) -> Result<Style> {
    let has_schema = session.profile()?.output.is_some() || session.info.output_spec.is_some();
    let has_hook = session.workspace.tools.hooks.any_at(HookPoint::AfterTurn);
    let reply_may_change = (has_schema || has_hook) && !flow::is_group(session);

    Ok(match format {
        Format::Json => Style::Json,
        Format::Text if reply_may_change => Style::Final,
        Format::Text => Style::Streaming,
    })
}

async fn prepare(context: &mut Context, arguments: &Arguments) -> Result<PreparedTurn> {
    let workspace = context.workspace().await?;
    let messages = match &arguments.prompt {
        Some(name) => prompt::render(&workspace, name, &arguments.words).await?,
        None => Vec::from_iter(user_message(&workspace, arguments).await?),
    };

    let choice = chat::Arguments {
        agent: arguments.agent.clone(),
        mode: arguments.mode.clone(),
        resume: arguments.resume.clone(),
    };
    let mut session = choice.open_session(&workspace).await?;

    let is_continuing = || arguments.resume.is_some() && flow::can_go_on(&session);
    if messages.is_empty() && !is_continuing() {
        return Err(invalid!(
            "there is no prompt; give it as an argument, or pipe it in"
        ));
    }

    session.turn_tools = turn_tools(&workspace.config, arguments)?;
    session.shared.values.extend(arguments.values.clone());
    Ok(PreparedTurn { session, messages })
}

/// What `--tool` or `--only-tool` ask for.
fn turn_tools(config: &Config, arguments: &Arguments) -> Result<Option<TurnTools>> {
    let exclusive = !arguments.only_tools.is_empty();
    let names = if exclusive {
        &arguments.only_tools
    } else {
        &arguments.tools
    };
    if names.is_empty() {
        return Ok(None);
    }

    if let Some(problem) = names.iter().find_map(|name| config.tool_problem(name)) {
        return Err(invalid!("{problem}"));
    }
    Ok(Some(TurnTools {
        names: names.clone(),
        exclusive,
    }))
}

/// The words on the command line, followed by what is piped in.
async fn user_message(workspace: &Workspace, arguments: &Arguments) -> Result<Option<Body>> {
    let all_words = arguments.words.iter().map(String::as_str);
    let words: Vec<&str> = all_words.filter(|word| *word != STDIN_ARGUMENT).collect();

    let asks_for_stdin = words.len() < arguments.words.len();
    let has_nothing_else = words.is_empty() && arguments.resume.is_none();
    let piped = if asks_for_stdin || has_nothing_else {
        input::piped_text().await?
    } else {
        input::piped_text_if_ready().await?
    };

    // Only the words may attach files: piped text is data.
    let mut prompt = workspace.prompt(&words.join(" ")).await?;
    let text = format!(
        "{}\n\n{}",
        prompt.text,
        piped.unwrap_or_default().trim_end()
    );
    if text.trim().is_empty() {
        return Ok(None);
    }

    prompt.text = text.trim_matches('\n').to_owned();
    Ok(Some(Body::User(prompt)))
}
