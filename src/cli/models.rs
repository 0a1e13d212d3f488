//! `tandem models`.

use anyhow::Result;
use clap::Args;
use futures_util::future::join_all;
use serde_json::json;

use super::{Context, Exit, output, trust};
use crate::{
    config::{self, Config},
    model::{self, Listed},
    text::invalid,
};

#[derive(Args)]
pub struct Arguments {
    /// Ask only these; by default, every provider that is set up
    providers: Vec<String>,
}

pub async fn run(context: &Context, Arguments { mut providers }: Arguments) -> Result<Exit> {
    let config = context.config()?;
    if let Some(hint) = trust::hint(&config) {
        output::note(hint);
    }
    for name in &providers {
        config::find(&config.providers, "provider", name)?;
    }
    if providers.is_empty() {
        providers = config.configured_providers();
    }
    if providers.is_empty() {
        return Err(invalid!(
            "no provider is set up; run `tandem` to set one up, or name one, like ollama"
        ));
    }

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

    if context.globals.json {
        for Listed { name, window } in &models {
            output::line(json!({"model": name, "context_window": window}))?;
        }
    } else if !models.is_empty() {
        print_table(&models, &config)?;
    }
    Ok(exit)
}

fn print_table(models: &[Listed], config: &Config) -> std::io::Result<()> {
    let mut rows = vec![
        ["Model", "Window", "Price in/out"]
            .map(str::to_owned)
            .to_vec(),
    ];
    for Listed { name, window } in models {
        let window = window.map_or("unknown".to_owned(), |tokens| tokens.to_string());
        let price = config
            .prices
            .get(name)
            .map(|price| format!("${}/${}", price.input, price.output));
        rows.push(vec![
            name.clone(),
            window,
            price.unwrap_or_else(|| "not set".to_owned()),
        ]);
    }
    output::table(&rows)
}
