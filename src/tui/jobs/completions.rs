//! The completions for which a folder must be listed, or a schema compiled.

use anyhow::Result;

use super::Report;
use crate::{
    agent::{Workspace, mention},
    config::Config,
    knowledge::prompts,
    schema::{Schema, ShapeKind},
    tui::theme::Theme,
    work,
};

/// What is being completed.
#[derive(Debug, Clone, PartialEq)]
pub struct CompletionQuery {
    pub source: CompletionSource,
    /// As much of it as has been entered.
    pub start: String,
}

/// Where the names come from.
#[derive(Debug, Clone, PartialEq)]
pub enum CompletionSource {
    /// For what follows an `@`.
    Files,
    Themes,
    ArgumentsOfPrompt(String),
}

pub async fn list(workspace: Workspace, query: CompletionQuery) -> Result<Report> {
    let list = move || {
        let names = match &query.source {
            CompletionSource::Files => mention::completions(&query.start),
            CompletionSource::Themes => Theme::names(&workspace.config),
            CompletionSource::ArgumentsOfPrompt(name) => argument_words(&workspace.config, name),
        };
        Report::Completions { query, names }
    };
    Ok(work::blocking(list).await?)
}

/// `name=` for each of a prompt's arguments, or `name=option` for each of its options.
fn argument_words(config: &Config, prompt: &str) -> Vec<String> {
    let Some(prompt) = config.prompts.get(prompt) else {
        return Vec::new();
    };
    // Sending the prompt says what is wrong with its schema.
    let Ok(schema) = Schema::new(prompts::schema(prompt)) else {
        return Vec::new();
    };

    let mut words = Vec::new();
    for (name, field) in &schema.shape.fields() {
        let ShapeKind::One(options) = &field.shape.kind else {
            words.push(format!("{name}="));
            continue;
        };
        for option in options.iter() {
            // Only a NUL cannot be quoted, and nobody can enter one.
            let value = shlex::try_quote(&option.label).unwrap_or_default();
            words.push(format!("{name}={value}"));
        }
    }
    words
}
