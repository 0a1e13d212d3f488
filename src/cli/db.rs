//! `tandem db`: copies the store, also from one engine to the other.

use std::path::Path;

use anyhow::Result;
use clap::Subcommand;
use serde_json::Value;

use super::{Context, Exit, Format, output};
use crate::{
    store::{self, Store},
    text::{count, invalid},
};

/// The subcommands of `tandem db`.
#[derive(Subcommand)]
pub enum Command {
    /// Copy a whole store into a new file or an empty database. It may be in use meanwhile
    #[command(allow_missing_positional = true)]
    Copy {
        /// By default, the configured store
        from: Option<String>,
        to: String,
    },
}

pub async fn run(context: &Context, command: Command) -> Result<Exit> {
    match command {
        Command::Copy { from, to } => copy(context, from, &to).await,
    }
}

async fn copy(context: &Context, from: Option<String>, to: &str) -> Result<Exit> {
    let from = match from {
        Some(address) => address,
        None => context.config()?.store_address(),
    };

    // Opening a file that is not there would make an empty store.
    let is_url = from.contains("://");
    if !is_url && !Path::new(&from).is_file() {
        return Err(invalid!("{from}: no such store; check the path"));
    }

    let source = Store::open_as_source(&from).await?;
    let copied = source.copy_to(to).await;
    source.close().await;
    let rows_by_table = copied?;

    match context.format() {
        Format::Json => output::line(Value::from_iter(rows_by_table))?,
        Format::Text => {
            let total: usize = rows_by_table.iter().map(|(_, rows)| rows).sum();
            let target = store::describe(to);
            output::line(format!("Copied {} to {target}.", count(total, "row")))?;
        }
    }
    Ok(Exit::Done)
}
