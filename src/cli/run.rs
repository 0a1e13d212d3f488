//! `tandem run`.

use anyhow::Result;
use clap::Args;
use serde_json::Value;

use super::{
    Context, Exit, chat, output,
    printer::{Printer, Style},
};
use crate::{
    agent::{self, Session, TurnTools},
    config::HookPoint,
    flow,
    message::Body,
    text::invalid,
};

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
    #[arg(long = "set", value_name = "NAME=VALUE", value_parser = output::pair)]
    values: Vec<(String, Value)>,
    /// Print the request, and send nothing
    #[arg(long)]
    dry_run: bool,
}

pub async fn run(context: &mut Context, arguments: Arguments) -> Result<Exit> {
    let (json, dry_run) = (context.globals.json, arguments.dry_run);
    let (mut session, mut messages) = match prepare(context, arguments).await {
        Ok(prepared) => prepared,
        Err(error) if json => {
            return Ok(Exit::of(&agent::finish(
                None,
                Err(error.into()),
                &Printer::new(Style::Json, &Default::default()).1,
            )));
        }
        Err(error) => return Err(error),
    };
    if dry_run {
        if flow::is_group(&session) {
            return Err(invalid!(
                "--dry-run shows one agent's request, and `{}` is a team or a flow",
                session.info.agent
            ));
        }
        let last = messages.pop();
        session = session.deferred();
        session
            .record_all(messages, &crate::message::Events::unheard())
            .await?;
        output::line(crate::text::json::pretty(
            &session.next_request(last).await?,
        ))?;
        return Ok(Exit::Done);
    }
    let may_change = session.profile()?.output.is_some()
        || session.info.output_spec.is_some()
        || session.workspace.tools.hooks.any_at(HookPoint::AfterTurn);
    let style = if json {
        Style::Json
    } else if may_change && !flow::is_group(&session) {
        Style::Final
    } else {
        Style::Streaming
    };
    let controls = output::interruptible()?;
    let (printer, events) = Printer::new(style, &controls);
    Ok(printer.exit(&flow::turn_after(&mut session, messages, &events, &controls).await))
}

async fn prepare(context: &mut Context, arguments: Arguments) -> Result<(Session, Vec<Body>)> {
    let Arguments {
        words,
        agent,
        mode,
        resume,
        prompt,
        tools,
        only_tools,
        values,
        ..
    } = arguments;
    let (workspace, resumes) = (context.workspace().await?, resume.is_some());
    let messages = match prompt {
        Some(name) => super::prompt::render(&workspace, &name, &words).await?,
        None => typed_message(&workspace, &words, resumes)
            .await?
            .into_iter()
            .collect(),
    };
    let mut session = chat::session(&workspace, agent, mode, resume).await?;
    if messages.is_empty() && !(resumes && flow::can_go_on(&session)) {
        return Err(invalid!(
            "there is no prompt; give it as an argument, or pipe it in"
        ));
    }
    if let Some(problem) = tools
        .iter()
        .chain(&only_tools)
        .find_map(|name| workspace.config.tool_problem(name))
    {
        return Err(invalid!("{problem}"));
    }
    let exclusive = !only_tools.is_empty();
    session.turn_tools = (exclusive || !tools.is_empty()).then(|| TurnTools {
        names: [tools, only_tools].concat(),
        exclusive,
    });
    session.shared.values.extend(values);
    Ok((session, messages))
}

async fn typed_message(
    workspace: &agent::Workspace,
    words: &[String],
    resumes: bool,
) -> Result<Option<Body>> {
    let typed: Vec<&str> = words
        .iter()
        .map(String::as_str)
        .filter(|word| *word != "-")
        .collect();
    let must_read = typed.len() < words.len() || (typed.is_empty() && !resumes);
    let piped = if must_read || has_input_waiting() {
        output::piped_text()?
    } else {
        None
    };
    // Only what was typed may attach files: piped text is data.
    let mut prompt = workspace.prompt(&typed.join(" ")).await?;
    prompt.text = [
        prompt.text.as_str(),
        piped.as_deref().unwrap_or_default().trim_end(),
    ]
    .join("\n\n")
    .trim_matches('\n')
    .to_owned();
    Ok((!prompt.text.trim().is_empty()).then_some(Body::User(prompt)))
}

/// A caller may leave standard input open and never write to it, so with a prompt in hand the wait is short.
fn has_input_waiting() -> bool {
    use rustix::event::{PollFd, PollFlags, Timespec, poll};
    let stdin = std::io::stdin();
    if std::io::IsTerminal::is_terminal(&stdin) {
        return false;
    }
    let is_ready = poll(
        &mut [PollFd::new(&stdin, PollFlags::IN)],
        Some(&Timespec {
            tv_sec: 2,
            tv_nsec: 0,
        }),
    )
    .is_ok_and(|ready| ready > 0);
    if !is_ready {
        output::note(
            "Nothing came on standard input in 2 s, so it is not read. Add `-` to wait for it, or `< /dev/null` not to.",
        );
    }
    is_ready
}
