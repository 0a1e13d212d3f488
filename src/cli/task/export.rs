//! `tandem task export`.

use std::{
    io::{BufWriter, IsTerminal, Write},
    path::{Path, PathBuf},
};

use anyhow::{Context, Result};
use clap::{Args, ValueEnum};

use crate::{
    annotate::{
        Task,
        export::{Content, Format},
    },
    cli::output,
    text::{
        file::{Replacement, check_export_target},
        invalid,
    },
};

#[derive(Args)]
pub struct Export {
    pub task: String,
    /// By default, what the file's name says, or else jsonl
    #[arg(long)]
    format: Option<Named>,
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    /// Every person's answer and the model's guess, instead of the results
    #[arg(long)]
    answers: bool,
    /// With --answers: also rulings, gold, checks, flags, skips and notes
    #[arg(long, requires = "answers")]
    all: bool,
}

#[derive(Clone, Copy, ValueEnum)]
enum Named {
    Jsonl,
    Csv,
    Xlsx,
}

pub async fn run(
    task: &Task,
    Export {
        format,
        output: file,
        answers,
        all,
        ..
    }: &Export,
) -> Result<()> {
    let by_name = || Named::from_str(file.as_ref()?.extension()?.to_str()?, true).ok();
    if let Some(file) = file {
        check_export_target(file)?;
        if format.or_else(by_name).is_none() && file.extension().is_some() {
            output::note(format!(
                "{} gets JSON lines; --format chooses csv or xlsx.",
                file.display()
            ));
        }
    }
    let format = match format.or_else(by_name) {
        None | Some(Named::Jsonl) => Format::Jsonl,
        Some(Named::Csv) => Format::Csv,
        Some(Named::Xlsx) => Format::Xlsx,
    };
    let content = match (answers, all) {
        (false, _) => Content::Results,
        (true, false) => Content::Answers,
        (true, true) => Content::Record,
    };
    let write = async |out: &mut (dyn Write + Send)| {
        let mut out = BufWriter::new(out);
        task.export(format, content, &mut out)
            .await?
            .into_iter()
            .for_each(output::note);
        anyhow::Ok(out.flush()?)
    };
    match file {
        Some(file) if file.exists() && !file.is_file() => {
            write(&mut std::fs::File::create(file).with_context(|| unwritable(file))?).await
        }
        Some(file) => {
            let mut draft = Replacement::of(file)
                .map_err(|error| invalid!("{}: {error}; choose another place", unwritable(file)))?;
            write(&mut draft.file).await?;
            draft.finish().with_context(|| unwritable(file))
        }
        None if !std::io::stdout().is_terminal() => write(&mut std::io::stdout()).await,
        None if format == Format::Xlsx => Err(invalid!(
            "a spreadsheet cannot be shown here; give a file with -o"
        )),
        None => {
            let mut text = Vec::new();
            write(&mut text).await?;
            Ok(output::print(&String::from_utf8_lossy(&text))?)
        }
    }
}

fn unwritable(file: &Path) -> String {
    format!("cannot write {}", file.display())
}
