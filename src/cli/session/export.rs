//! `tandem session export`: a session as JSON or Markdown, in a file or on standard output.

use std::{
    fs::File,
    io::{self, Write},
    path::{Path, PathBuf},
};

use anyhow::{Context as _, Result};
use clap::{Args, ValueEnum};

use crate::{
    agent::{session_file, transcript::Transcript},
    cli::output,
    store::Store,
    text::file::check_export_target,
};

/// The arguments of `tandem session export`.
#[derive(Args)]
pub struct Arguments {
    id: Option<String>,
    /// By default JSON, unless the file's name ends in .md
    #[arg(long)]
    format: Option<ExportFormat>,
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
}

#[derive(Clone, Copy, ValueEnum)]
enum ExportFormat {
    Json,
    Markdown,
}

impl ExportFormat {
    fn of_file(path: &Path) -> Self {
        if path.extension().is_some_and(|extension| extension == "md") {
            Self::Markdown
        } else {
            Self::Json
        }
    }
}

pub async fn run(store: &Store, arguments: Arguments) -> Result<()> {
    let transcript = Transcript::load(store, arguments.id.as_deref()).await?;
    let Some(path) = arguments.output else {
        let format = arguments.format.unwrap_or(ExportFormat::Json);
        return write_as(format, store, &transcript, output::print).await;
    };

    check_export_target(&path)?;
    let cannot_write = || format!("cannot write {}", path.display());
    let mut file = File::create(&path).with_context(cannot_write)?;

    let format = arguments.format.unwrap_or(ExportFormat::of_file(&path));
    let write = |text: &str| file.write_all(text.as_bytes());
    write_as(format, store, &transcript, write)
        .await
        .with_context(cannot_write)
}

async fn write_as(
    format: ExportFormat,
    store: &Store,
    transcript: &Transcript,
    mut write: impl FnMut(&str) -> io::Result<()>,
) -> Result<()> {
    match format {
        ExportFormat::Json => session_file::export(store, transcript, write).await,
        ExportFormat::Markdown => Ok(write(&transcript.markdown())?),
    }
}
