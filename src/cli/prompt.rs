//! `tandem prompt` and `tandem resource`.

use anyhow::Result;
use clap::Subcommand;
use serde_json::json;

use super::{Context, Exit, output};
use crate::{
    agent::{Workspace, prompts::Listed},
    message::Body,
    schema::{Schema, coerce},
    text::invalid,
};

#[derive(Subcommand)]
pub enum Prompts {
    /// List the configuration's prompts and the MCP servers'
    List,
    /// Print a prompt's messages; `tandem run --prompt` sends them
    Show {
        name: String,
        /// One JSON object, or NAME=VALUE words
        arguments: Vec<String>,
    },
}

#[derive(Subcommand)]
pub enum Resources {
    /// List the configuration's resources and the MCP servers'
    List,
    /// Print what @NAME attaches
    Show { name: String },
}

pub async fn render(workspace: &Workspace, name: &str, words: &[String]) -> Result<Vec<Body>> {
    let arguments = Schema::new(workspace.find_prompt(name).await?.arguments)
        .map_err(|problem| crate::text::Invalid(problem.to_string()))
        .and_then(|schema| coerce::from_words(&schema.shape, words));
    workspace
        .render_prompt(name, arguments.map_err(|problem| invalid!("{problem}"))?)
        .await
}

fn list((listed, problems): (Vec<Listed>, Vec<String>), json: bool) -> Result<Exit> {
    match json {
        true => output::line(json!(listed))?,
        false => output::table(
            &listed
                .into_iter()
                .map(|entry| vec![entry.name, entry.description])
                .collect::<Vec<_>>(),
        )?,
    }
    problems.iter().for_each(output::note);
    Ok(if problems.is_empty() {
        Exit::Done
    } else {
        Exit::Failed
    })
}

pub async fn prompts(context: &mut Context, command: Prompts) -> Result<Exit> {
    let (workspace, json) = (context.workspace().await?, context.globals.json);
    let Prompts::Show { name, arguments } = command else {
        return list(workspace.prompts(None).await, json);
    };
    let messages = render(&workspace, &name, &arguments).await?;
    let turns = messages.iter().map(|body| {
        (
            if matches!(body, Body::User(_)) {
                "user"
            } else {
                "assistant"
            },
            body.text(),
        )
    });
    match json {
        true => output::line(
            turns
                .map(|(role, text)| json!({"role": role, "text": text}))
                .collect::<serde_json::Value>(),
        )?,
        false => output::line(
            turns
                .map(|(role, text)| format!("{role}: {text}"))
                .collect::<Vec<_>>()
                .join("\n\n"),
        )?,
    }
    Ok(Exit::Done)
}

pub async fn resources(context: &mut Context, command: Resources) -> Result<Exit> {
    let (workspace, json) = (context.workspace().await?, context.globals.json);
    let Resources::Show { name } = command else {
        return list(workspace.resource_names().await, json);
    };
    let parts = workspace.prompt(&format!("@\"{name}\"")).await?.attachments;
    if parts.is_empty() {
        crate::config::find(&workspace.config.resources, "resource", &name)?;
    }
    match json {
        true => output::line(json!(parts))?,
        false => parts.iter().try_for_each(|part| {
            output::line(if part.is_text() {
                part.data.trim_end().to_owned()
            } else {
                format!("[{}: {}]", part.name, part.media_type)
            })
        })?,
    }
    Ok(Exit::Done)
}
