//! `tandem tool`: lists the tools, and calls one without a model.

use anyhow::Result;
use clap::{Args, Subcommand};
use serde_json::{Value, json};

use super::{Context, Exit, Format, chat, input, output, signals};
use crate::{
    agent::{Controls, Session, SessionKind, Workspace},
    config::DEFAULT_AGENT,
    message::{Event, Events, Outcome, Question, SessionId, ToolResult},
    schema::{Schema, coerce},
    text::excerpt,
    tools::{Entry, Toolbox},
};

/// How much of a tool's description the list shows.
const DESCRIPTION_LENGTH: usize = 70;

/// The subcommands of `tandem tool`.
#[derive(Subcommand)]
pub enum Command {
    /// List every tool, or those that one agent has
    List(ListArguments),
    /// Call a tool. Typing the call approves it, unless the tool is denied or the call leaves the
    /// allowed roots
    Call(CallArguments),
}

/// The arguments of `tandem tool list`.
#[derive(Args)]
pub struct ListArguments {
    #[arg(long, value_name = "NAME")]
    agent: Option<String>,
    #[arg(long, requires = "agent")]
    mode: Option<String>,
}

/// The arguments of `tandem tool call`.
#[derive(Args)]
pub struct CallArguments {
    name: String,
    /// One JSON object, or NAME=VALUE words
    #[arg(value_name = "JSON")]
    arguments: Vec<String>,
    /// A value for the tool's templates and fixed arguments
    #[arg(long = "set", value_name = "NAME=VALUE", value_parser = input::name_and_value)]
    values: Vec<(String, Value)>,
    /// Answer the tool's questions with their defaults, instead of declining
    #[arg(long)]
    accept_defaults: bool,
}

pub async fn run(context: &mut Context, command: Command) -> Result<Exit> {
    let workspace = context.workspace().await?;
    let format = context.format();
    let cancel = signals::interruptible()?.cancel;

    let running = async {
        match command {
            Command::List(arguments) => list(&workspace, arguments, format).await,
            Command::Call(arguments) => call(&workspace, arguments, format).await,
        }
    };
    cancel
        .run_until_cancelled(running)
        .await
        .unwrap_or(Ok(Exit::Failed))
}

async fn list(workspace: &Workspace, arguments: ListArguments, format: Format) -> Result<Exit> {
    let toolbox = toolbox(workspace, arguments).await?;

    match format {
        Format::Json => output::line(toolbox.entries().map(as_json).collect::<Value>())?,
        Format::Text => output::table(&toolbox.entries().map(as_row).collect::<Vec<_>>())?,
    }

    output::notes(&toolbox.problems);
    Ok(Exit::failed_if(!toolbox.problems.is_empty()))
}

/// The tools of the chosen agent, or else all of them.
async fn toolbox(workspace: &Workspace, arguments: ListArguments) -> Result<Toolbox> {
    let session = Session::blank(workspace, DEFAULT_AGENT, SessionKind::Call);
    if arguments.agent.is_none() {
        let names = workspace.tools.all_names();
        return Ok(workspace
            .tools_named(&names, &session.profile()?.values)
            .await);
    }

    let choice = chat::Arguments {
        agent: arguments.agent,
        mode: arguments.mode,
        resume: None,
    };
    let profile = choice.open_session(workspace).await?.profile()?;
    Ok(workspace.toolbox(&profile, &session.policy).await)
}

fn as_json(entry: &Entry) -> Value {
    json!({
        "name": entry.spec.name,
        "description": entry.spec.description,
        "source": entry.source,
        "approval": entry.approval,
        "read_only": entry.read_only,
        "parameters": entry.spec.parameters,
    })
}

fn as_row(entry: &Entry) -> Vec<String> {
    vec![
        entry.spec.name.clone(),
        entry.approval.word().to_owned(),
        excerpt(&entry.spec.description, DESCRIPTION_LENGTH),
    ]
}

async fn call(workspace: &Workspace, call: CallArguments, format: Format) -> Result<Exit> {
    let mut session = Session::blank(workspace, DEFAULT_AGENT, SessionKind::Call);
    session.shared.values.extend(call.values);

    let schema = session.tool_schema(&call.name).await?;
    let arguments = coerce::from_words(&schema.shape, &call.arguments)?;

    let events = Events::new(move |event| match event {
        Event::ToolProgress { message, .. } => output::note(message),
        Event::Question(question) if call.accept_defaults => answer_with_defaults(*question),
        Event::Question(question) => decline(&question),
        _ => {}
    });
    let is_by_hand = true;
    let result = session
        .call_tool(
            &call.name,
            &arguments,
            is_by_hand,
            &events,
            &Controls::default(),
        )
        .await?;

    print_result(&result, &session.info.id, format)?;
    Ok(match result.outcome {
        Outcome::Done => Exit::Done,
        Outcome::Invalid => Exit::Invalid,
        _ => Exit::Failed,
    })
}

fn print_result(result: &ToolResult, session: &SessionId, format: Format) -> std::io::Result<()> {
    match format {
        Format::Json => output::line(json!({
            "name": result.name,
            "ok": result.is_ok(),
            "outcome": result.outcome,
            "output": result.output,
            "stderr": result.stderr,
            "exit_code": result.exit_code,
            "duration_ms": result.duration_ms,
            "session": session,
        }))?,
        Format::Text if result.is_ok() => {
            output::line(result.output.strip_suffix('\n').unwrap_or(&result.output))?
        }
        Format::Text => output::note(format!("error: {}", result.output)),
    }
    Ok(())
}

/// Declines a question whose defaults are not a whole answer.
fn answer_with_defaults(question: Question) {
    let Ok(schema) = Schema::new(question.schema.clone()) else {
        return decline(&question);
    };

    let defaults = schema.shape.blank();
    if schema.fits(&defaults) {
        question.responder.answer(defaults);
    } else {
        decline(&question);
    }
}

/// A question that is dropped without an answer counts as declined, so this only says so.
fn decline(question: &Question) {
    let message = &question.message;
    output::note(format!(
        "Declined, as only the screen can show a form: {message}"
    ));
}
