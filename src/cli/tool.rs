//! `tandem tool`.

use anyhow::Result;
use clap::Subcommand;
use serde_json::{Value, json};

use super::{Context, Exit, output};
use crate::{
    agent::{Session, SessionKind},
    config::DEFAULT_AGENT,
    message::{Event, Events, Outcome},
    schema::{Schema, coerce},
    text::{excerpt, invalid},
    tools::Entry,
};

#[derive(Subcommand)]
pub enum Command {
    /// List every tool, or those that one agent has
    List {
        #[arg(long, value_name = "NAME")]
        agent: Option<String>,
        #[arg(long, requires = "agent")]
        mode: Option<String>,
    },
    /// Call a tool. Typing the call approves it, unless the tool is denied or the call leaves the allowed roots
    Call {
        name: String,
        /// One JSON object, or NAME=VALUE words
        #[arg(value_name = "JSON")]
        arguments: Vec<String>,
        /// A value for the tool's templates and fixed arguments
        #[arg(long = "set", value_name = "NAME=VALUE", value_parser = output::pair)]
        values: Vec<(String, Value)>,
        /// Answer the tool's questions with their defaults, instead of declining
        #[arg(long)]
        accept_defaults: bool,
    },
}

pub async fn run(context: &mut Context, command: Command) -> Result<Exit> {
    let (workspace, json) = (context.workspace().await?, context.globals.json);
    let (controls, mut session) = (
        output::interruptible()?,
        Session::blank(&workspace, DEFAULT_AGENT, SessionKind::Call),
    );
    let work = async {
        match command {
            Command::List { agent, mode } => {
                let toolbox = match agent {
                    Some(_) => {
                        workspace
                            .toolbox(
                                &super::chat::session(&workspace, agent, mode, None)
                                    .await?
                                    .profile()?,
                                &session.policy,
                            )
                            .await
                    }
                    None => {
                        workspace
                            .tools_named(&workspace.tools.all_names(), &session.profile()?.values)
                            .await
                    }
                };
                list(&toolbox.entries().collect::<Vec<_>>(), json)?;
                toolbox.problems.iter().for_each(output::note);
                Ok(if toolbox.problems.is_empty() {
                    Exit::Done
                } else {
                    Exit::Failed
                })
            }
            Command::Call {
                name,
                arguments,
                values,
                accept_defaults,
            } => {
                session.shared.values.extend(values);
                let schema = session.tool_schema(&name).await?;
                let arguments = coerce::from_words(&schema.shape, &arguments)
                    .map_err(|problem| invalid!("{problem}"))?;
                let events = Events::new(move |event| follow(event, accept_defaults));
                let result = session
                    .call_tool(&name, &arguments, true, &events, &Default::default())
                    .await?;
                match (json, result.is_ok()) {
                    (true, ok) => output::line(
                        json!({"name": result.name, "ok": ok, "outcome": result.outcome, "output": result.output, "stderr": result.stderr,
                        "exit_code": result.exit_code, "duration_ms": result.duration_ms, "session": session.info.id}),
                    )?,
                    (false, true) => {
                        output::line(result.output.strip_suffix('\n').unwrap_or(&result.output))?
                    }
                    (false, false) => output::note(format!("error: {}", result.output)),
                }
                Ok(match result.outcome {
                    Outcome::Done => Exit::Done,
                    Outcome::Invalid => Exit::Invalid,
                    _ => Exit::Failed,
                })
            }
        }
    };
    controls
        .cancel
        .run_until_cancelled(work)
        .await
        .unwrap_or(Ok(Exit::Failed))
}

fn list(entries: &[&Entry], json: bool) -> std::io::Result<()> {
    let described = |entry: &&Entry| {
        json!({"name": entry.spec.name, "description": entry.spec.description, "source": entry.source, "approval": entry.approval,
            "read_only": entry.read_only, "parameters": entry.spec.parameters})
    };
    if json {
        return output::line(entries.iter().map(described).collect::<Value>());
    }
    let row = |entry: &&Entry| {
        vec![
            entry.spec.name.clone(),
            entry.approval.word().to_owned(),
            excerpt(&entry.spec.description, 70),
        ]
    };
    output::table(&entries.iter().map(row).collect::<Vec<_>>())
}

fn follow(event: Event, accept_defaults: bool) {
    match event {
        Event::ToolProgress { message, .. } => output::note(message),
        Event::Question(question) => {
            let defaults = Schema::new(question.schema)
                .ok()
                .filter(|_| accept_defaults)
                .map(|schema| (schema.shape.blank(), schema));
            match defaults.filter(|(answer, schema)| schema.fits(answer)) {
                Some((answer, _)) => question.responder.answer(answer),
                None => output::note(format!(
                    "Declined, as only the screen can show a form: {}",
                    question.message
                )),
            }
        }
        _ => {}
    }
}
