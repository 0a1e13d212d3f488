//! `tandem run`.

use std::sync::atomic::{AtomicBool, Ordering};

use anyhow::Result;
use clap::Args;
use serde_json::{Value, json};
use tokio::sync::mpsc::UnboundedSender;

use super::{Context, Exit, chat, output};
use crate::{
    agent::{Control, Controls, Ending, Session, mention},
    message::{ErrorKind, Event, Events, Prompt},
    text::{excerpt, invalid, time},
};

#[derive(Args)]
pub struct Arguments {
    /// The message. Without it, or with `-` among its words, standard input is read
    prompt: Vec<String>,
    /// An agent from the configuration
    #[arg(long, value_name = "NAME")]
    agent: Option<String>,
    /// A mode to lay over the agent
    #[arg(long)]
    mode: Option<String>,
    /// Go on with a stored session
    #[arg(long, value_name = "ID")]
    resume: Option<String>,
}

pub async fn run(context: &mut Context, arguments: Arguments) -> Result<Exit> {
    let json = context.globals.json;
    let (mut session, prompt) = match prepare(context, arguments).await {
        Ok(prepared) => prepared,
        Err(error) if json => {
            let kind = if error.is::<crate::text::Invalid>() { ErrorKind::Input } else { ErrorKind::Store };
            output::line(json!(Event::Error { kind, message: format!("{error:#}") }))?;
            output::line(json!({"type": "done", "session": null, "output": null}))?;
            return Ok(if kind == ErrorKind::Input { Exit::Invalid } else { Exit::Failed });
        }
        Err(error) => return Err(error),
    };
    let (sender, mut controls) = Controls::new(false);
    let streams =
        session.info.profile(&session.workspace.config).is_ok_and(|profile| profile.output.is_none());
    let printer = std::sync::Arc::new(Printer {
        json,
        streams,
        mid_line: false.into(),
        closed: false.into(),
        controls: sender.clone(),
    });
    let (interruption, reader) = (output::interruption()?, printer.clone());
    let listener = tokio::spawn(async move {
        interruption.await;
        drop(sender.send(Control::Cancel));
    });
    let ending =
        session.turn(Some(prompt), &Events::new(move |event| reader.take(&event)), &mut controls).await;
    listener.abort();
    Ok(match ending {
        Ending::Answered(_) => Exit::Done,
        _ if printer.closed.load(Ordering::Relaxed) => Exit::Done,
        Ending::Failed(ErrorKind::Input, _) => Exit::Invalid,
        Ending::Failed(..) => Exit::Failed,
    })
}

async fn prepare(
    context: &mut Context,
    Arguments { prompt, agent, mode, resume }: Arguments,
) -> Result<(Session, Prompt)> {
    let typed: Vec<&str> = prompt.iter().map(String::as_str).filter(|word| *word != "-").collect();
    let piped = if typed.len() < prompt.len() || typed.is_empty() || has_input_waiting() {
        output::piped_text()?
    } else {
        None
    };
    // Only what was typed may attach files: piped text is data.
    let mut prompt = mention::prompt(&typed.join(" "))?;
    prompt.text = [prompt.text.as_str(), piped.as_deref().unwrap_or_default().trim_end()]
        .join("\n\n")
        .trim_matches('\n')
        .to_owned();
    if prompt.text.trim().is_empty() {
        return Err(invalid!("there is no prompt; give it as an argument, or pipe it in"));
    }
    let workspace = context.workspace().await?;
    Ok((chat::session(&workspace, agent, mode, resume.map(Some)).await?, prompt))
}

/// A caller may leave standard input open and never write to it, so with a prompt in hand the wait is short.
fn has_input_waiting() -> bool {
    use rustix::event::{PollFd, PollFlags, Timespec, poll};
    let stdin = std::io::stdin();
    if std::io::IsTerminal::is_terminal(&stdin) {
        return false;
    }
    let is_ready = poll(&mut [PollFd::new(&stdin, PollFlags::IN)], Some(&Timespec { tv_sec: 2, tv_nsec: 0 }))
        .is_ok_and(|ready| ready > 0);
    if !is_ready {
        output::note(
            "Nothing came on standard input in 2 s, so it is not read. Add `-` to wait for it, or `< /dev/null` not to.",
        );
    }
    is_ready
}

struct Printer {
    json: bool,
    /// Whether text is printed as it comes. A reply that must fit a schema is printed only once it does.
    streams: bool,
    mid_line: AtomicBool,
    closed: AtomicBool,
    controls: UnboundedSender<Control>,
}

impl Printer {
    fn take(&self, event: &Event) {
        if !event.is_for_the_record() && !self.closed.load(Ordering::Relaxed) && self.print(event).is_err() {
            self.closed.store(true, Ordering::Relaxed);
            drop(self.controls.send(Control::Cancel));
        }
    }

    fn print(&self, event: &Event) -> std::io::Result<()> {
        let remark = match event {
            _ if self.json => return output::line(json!(event)),
            Event::Text { text } if self.streams => {
                self.mid_line.store(!text.ends_with('\n'), Ordering::Relaxed);
                return output::print(text);
            }
            Event::ToolCall { name, arguments, .. } => {
                Some(format!("→ {name} {}", excerpt(&arguments.to_string(), 200)))
            }
            Event::ToolResult { name, ok, output, .. } => {
                Some(format!("{} {name}: {}", if *ok { "✓" } else { "✗" }, excerpt(output, 200)))
            }
            Event::Retry { wait_ms, message } => {
                Some(format!("{message}; trying again in {}", time::brief(*wait_ms)))
            }
            Event::Error { message, .. } => Some(format!("error: {message}")),
            Event::Done { output, .. } if !self.streams && *output != Value::Null => {
                return output::line(output);
            }
            Event::Done { .. } => None,
            _ => return Ok(()),
        };
        if self.mid_line.swap(false, Ordering::Relaxed) {
            output::print("\n")?;
        }
        remark.into_iter().for_each(output::note);
        Ok(())
    }
}
