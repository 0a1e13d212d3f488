//! `tandem resource`: what `@NAME` can attach to a message.

use anyhow::Result;
use clap::Subcommand;
use serde_json::json;

use super::{Context, Exit, Format, output, prompt::print_listing};
use crate::{agent::Workspace, config, message::Attachment};

/// The subcommands of `tandem resource`.
#[derive(Subcommand)]
pub enum Command {
    /// List the configuration's resources and the MCP servers'
    List,
    /// Print what @NAME attaches
    Show { name: String },
}

pub async fn run(context: &mut Context, command: Command) -> Result<Exit> {
    let workspace = context.workspace().await?;
    let format = context.format();

    match command {
        Command::List => list(&workspace, format).await,
        Command::Show { name } => show(&workspace, &name, format).await,
    }
}

async fn list(workspace: &Workspace, format: Format) -> Result<Exit> {
    let (resources, problems) = workspace.resource_names().await;
    print_listing(&resources, &problems, format)
}

async fn show(workspace: &Workspace, name: &str, format: Format) -> Result<Exit> {
    let mention = format!("@\"{name}\"");
    let attachments = workspace.prompt(&mention).await?.attachments;
    if attachments.is_empty() {
        // In a message, an unknown name is only text. Here it is a mistake.
        config::find(&workspace.config.resources, "resource", name)?;
    }

    match format {
        Format::Json => output::line(json!(attachments))?,
        Format::Text => {
            for attachment in &attachments {
                output::line(as_text(attachment))?;
            }
        }
    }
    Ok(Exit::Done)
}

fn as_text(attachment: &Attachment) -> String {
    if attachment.is_text() {
        attachment.data.trim_end().to_owned()
    } else {
        format!("[{}: {}]", attachment.name, attachment.media_type)
    }
}
