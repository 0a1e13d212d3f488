//! `tandem models`: asks the providers which models they offer.

use anyhow::Result;
use clap::Args;
use futures_util::future::join_all;
use serde_json::json;

use super::{Context, Exit, Format, output};
use crate::{
    config::{self, Config},
    model::{self, Listed},
    text::invalid,
};

/// The arguments of `tandem models`.
#[derive(Args)]
pub struct Arguments {
    /// Ask only these; by default, every provider that is set up
    providers: Vec<String>,
}

pub async fn run(context: &Context, arguments: Arguments) -> Result<Exit> {
    let config = context.unattended_config()?;
    let providers = providers_to_ask(&config, arguments.providers)?;

    let mut models = Vec::new();
    let mut exit = Exit::Done;
    for listing in join_all(providers.iter().map(|name| model::list(&config, name))).await {
        match listing {
            Ok(listed) => models.extend(listed),
            Err(error) => {
                output::note(format!("error: {error:#}"));
                exit = Exit::Failed;
            }
        }
    }

    match context.format() {
        Format::Json => {
            for Listed { name, window } in &models {
                output::line(json!({"model": name, "context_window": window}))?;
            }
        }
        Format::Text if models.is_empty() => {}
        Format::Text => print_table(&models, &config)?,
    }
    Ok(exit)
}

fn providers_to_ask(config: &Config, named: Vec<String>) -> Result<Vec<String>> {
    for name in &named {
        config::find(&config.providers, "provider", name)?;
    }
    if !named.is_empty() {
        return Ok(named);
    }

    let configured = config.configured_providers();
    if configured.is_empty() {
        return Err(invalid!(
            "no provider is set up; run `tandem` to set one up, or name one, like ollama"
        ));
    }
    Ok(configured)
}

fn print_table(models: &[Listed], config: &Config) -> std::io::Result<()> {
    let header = ["Model", "Window", "Price in/out"].map(str::to_owned);
    let mut rows = vec![header.to_vec()];

    for Listed { name, window } in models {
        let window = match window {
            Some(tokens) => tokens.to_string(),
            None => "unknown".to_owned(),
        };
        let price = match config.prices.get(name) {
            Some(price) => format!("${}/${}", price.input, price.output),
            None => "not set".to_owned(),
        };
        rows.push(vec![name.clone(), window, price]);
    }

    output::table(&rows)
}
