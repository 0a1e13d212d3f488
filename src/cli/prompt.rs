//! `tandem prompt`: the named prompts of the configuration and of the MCP servers.

use anyhow::Result;
use clap::Subcommand;
use serde::Serialize;
use serde_json::json;

use super::{Context, Exit, Format, output};
use crate::{
    agent::{Workspace, prompts::CatalogEntry},
    message::Body,
    schema::{Schema, coerce},
    text::invalid,
};

/// The subcommands of `tandem prompt`.
#[derive(Subcommand)]
pub enum Command {
    /// List the configuration's prompts and the MCP servers'
    List,
    /// Print a prompt's messages; `tandem run --prompt` sends them
    Show {
        name: String,
        /// One JSON object, or NAME=VALUE words
        arguments: Vec<String>,
    },
}

#[derive(Serialize)]
struct ShownMessage<'a> {
    role: &'static str,
    text: &'a str,
}

impl<'a> ShownMessage<'a> {
    fn new(body: &'a Body) -> Self {
        let role = match body {
            Body::User(_) => "user",
            _ => "assistant",
        };
        Self {
            role,
            text: body.text(),
        }
    }
}

pub async fn run(context: &mut Context, command: Command) -> Result<Exit> {
    let workspace = context.workspace().await?;
    let format = context.format();

    match command {
        Command::List => list(&workspace, format).await,
        Command::Show { name, arguments } => show(&workspace, &name, &arguments, format).await,
    }
}

async fn list(workspace: &Workspace, format: Format) -> Result<Exit> {
    let (prompts, problems) = workspace.prompts(None).await;
    print_listing(&prompts, &problems, format)
}

async fn show(workspace: &Workspace, name: &str, words: &[String], format: Format) -> Result<Exit> {
    let bodies = render(workspace, name, words).await?;
    let messages: Vec<ShownMessage> = bodies.iter().map(ShownMessage::new).collect();

    match format {
        Format::Json => output::line(json!(messages))?,
        Format::Text => {
            let paragraphs: Vec<String> = messages
                .iter()
                .map(|message| format!("{}: {}", message.role, message.text))
                .collect();
            output::line(paragraphs.join("\n\n"))?;
        }
    }
    Ok(Exit::Done)
}

/// A prompt's messages, filled in with the arguments that `words` give.
pub async fn render(workspace: &Workspace, name: &str, words: &[String]) -> Result<Vec<Body>> {
    let prompt = workspace.find_prompt(name).await?;
    let schema = Schema::new(prompt.arguments).map_err(|problem| invalid!("{problem}"))?;
    let arguments = coerce::from_words(&schema.shape, words)?;

    workspace.render_prompt(name, arguments).await
}

/// Prints prompts or resources. `problems` are those of the servers that could not be asked.
pub fn print_listing(
    entries: &[CatalogEntry],
    problems: &[String],
    format: Format,
) -> Result<Exit> {
    match format {
        Format::Json => output::line(json!(entries))?,
        Format::Text => {
            let rows: Vec<_> = entries
                .iter()
                .map(|entry| vec![entry.name.clone(), entry.description.clone()])
                .collect();
            output::table(&rows)?;
        }
    }

    output::notes(problems);
    Ok(Exit::failed_if(!problems.is_empty()))
}
