//! `tandem session replay`: runs a recording again, and shows where the tools differ from it.

use std::{io, path::Path};

use anyhow::Result;
use clap::Args;
use serde_json::json;

use crate::{
    agent::{
        Workspace,
        replay::{Difference, replay},
        session_file::SessionFile,
        transcript::Transcript,
    },
    cli::{
        exit::Exit,
        output::{self, Format},
        printer::{Printer, Style},
        signals,
    },
    message::Event,
    store::Store,
    text::count,
};

/// The arguments of `tandem session replay`.
#[derive(Args)]
pub struct Arguments {
    /// A session's id, or an exported file
    source: Option<String>,
    /// Run the tools again, instead of taking their recorded results. This approves the calls in
    /// the recording
    #[arg(long)]
    live: bool,
}

pub async fn run(workspace: &Workspace, arguments: Arguments, format: Format) -> Result<Exit> {
    let recording = load(&workspace.store, arguments.source.as_deref()).await?;

    let style = match format {
        Format::Json => Style::Json,
        Format::Text => Style::Streaming,
    };
    let controls = signals::interruptible()?;
    let events = Printer::new(style, &controls).events();

    let differences = replay(workspace, &recording, arguments.live, &events, &controls).await?;
    events.emit(Event::Done {
        session: Some(recording.session.id),
        output: json!({"differences": differences}),
    });

    if format == Format::Text {
        print_differences(&differences)?;
    }
    Ok(Exit::failed_if(!differences.is_empty()))
}

async fn load(store: &Store, source: Option<&str>) -> Result<Transcript> {
    match source {
        Some(path) if is_path(path) => {
            let file = SessionFile::read(Path::new(path)).await?;
            Ok(file.into_transcript())
        }
        id => Transcript::load(store, id).await,
    }
}

/// No id has a dot or a slash, so a mistyped path is still reported as a missing file.
fn is_path(source: &str) -> bool {
    source.contains(['.', '/']) || Path::new(source).is_file()
}

fn print_differences(differences: &[Difference]) -> io::Result<()> {
    for difference in differences {
        output::line(format!("\n{} {}", difference.tool, difference.arguments))?;
        output::print(&difference.diff)?;
    }

    let total = count(differences.len(), "difference");
    output::note(format!("Replayed, with {total}."));
    Ok(())
}
