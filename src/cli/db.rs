//! `tandem db`.

use anyhow::Result;
use clap::Subcommand;

use super::{Context, Exit, output};
use crate::{
    store::{Store, describe},
    text::{count, invalid},
};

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

pub async fn run(context: &mut Context, Command::Copy { from, to }: Command) -> Result<Exit> {
    let from = from.map_or_else(|| context.config().map(|config| config.store_address()), Ok)?;
    if !from.contains("://") && !std::path::Path::new(&from).is_file() {
        return Err(invalid!("{from}: no such store; check the path"));
    }
    let source = Store::open(&from).await?;
    let copied = source.copy_to(&to).await;
    source.close().await;
    let copied = copied?;
    match context.globals.json {
        true => output::line(copied.into_iter().collect::<serde_json::Value>())?,
        false => output::line(format!(
            "Copied {} to {}.",
            count(copied.iter().map(|(_, rows)| rows).sum::<usize>(), "row"),
            describe(&to)
        ))?,
    }
    Ok(Exit::Done)
}
