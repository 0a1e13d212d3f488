//! `tandem session export`: a session as JSON or Markdown, in a file or on standard output.

use std::{
    io::{self, Write},
    path::{Path, PathBuf},
};

use anyhow::Result;
use clap::{Args, ValueEnum};

use crate::{
    agent::{session_file, transcript::Transcript},
    cli::{export_file::ExportFile, output},
    store::Store,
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
    let path = arguments.output.as_deref();
    let named_format = path.map_or(ExportFormat::Json, ExportFormat::of_file);
    let format = arguments.format.unwrap_or(named_format);

    let Some(mut file) = ExportFile::open(path)? else {
        return write_as(format, store, &transcript, output::print).await;
    };

    let write = |text: &str| file.write_all(text.as_bytes());
    write_as(format, store, &transcript, write).await?;
    Ok(file.finish()?)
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
