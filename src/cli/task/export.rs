//! `tandem task export`: picks the format, and writes to a file or to standard output.

use std::{
    io::{self, BufWriter, IsTerminal, Write},
    path::PathBuf,
};

use anyhow::Result;
use clap::{Args, ValueEnum};

use super::filter::Where;
use crate::{
    annotate::{
        Task,
        export::{Content, Exporter, Format},
    },
    cli::{export_file::ExportFile, output},
    text::invalid,
};

/// The arguments of `export`.
#[derive(Args)]
pub struct Export {
    pub task: String,
    /// By default, what the file's name says, or else jsonl
    #[arg(long)]
    format: Option<FormatName>,
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    /// Every person's answer and the model's guess, instead of the results
    #[arg(long)]
    answers: bool,
    /// With --answers: also rulings, gold, checks, flags, skips and notes
    #[arg(long, requires = "answers")]
    all: bool,
    /// In CSV, put no apostrophe before what a spreadsheet would run as a formula
    #[arg(long)]
    raw: bool,
    #[command(flatten)]
    filter: Where,
}

impl Export {
    fn content(&self) -> Content {
        if !self.answers {
            Content::Results
        } else if self.all {
            Content::Record
        } else {
            Content::Answers
        }
    }

    /// Tells the user where the file's extension names no format.
    fn choose_format(&self) -> Format {
        if let Some(name) = self.format {
            return name.into();
        }

        if let Some(file) = &self.output
            && let Some(extension) = file.extension()
        {
            let ignore_case = true;
            if let Ok(name) = FormatName::from_str(&extension.to_string_lossy(), ignore_case) {
                return name.into();
            }
            output::note(format!(
                "{} gets JSON lines; --format chooses csv, xlsx or parquet.",
                file.display()
            ));
        }

        Format::Jsonl
    }
}

/// [`Format`] for clap, which only the command line depends on.
#[derive(Clone, Copy, ValueEnum)]
enum FormatName {
    Jsonl,
    Csv,
    Xlsx,
    Parquet,
}

impl From<FormatName> for Format {
    fn from(name: FormatName) -> Self {
        match name {
            FormatName::Jsonl => Self::Jsonl,
            FormatName::Csv => Self::Csv,
            FormatName::Xlsx => Self::Xlsx,
            FormatName::Parquet => Self::Parquet,
        }
    }
}

pub async fn run(task: &Task, arguments: &Export) -> Result<()> {
    let filter = arguments.filter.parse(task)?;
    let exporter = Exporter::new(task, arguments.content(), &filter);
    let file = ExportFile::open(arguments.output.as_deref())?;
    let format = match arguments.choose_format() {
        Format::Csv if arguments.raw => Format::RawCsv,
        format => format,
    };

    let Some(mut file) = file else {
        return to_standard_output(exporter, format).await;
    };
    write(exporter, format, &mut file).await?;
    Ok(file.finish()?)
}

async fn to_standard_output(exporter: Exporter<'_>, format: Format) -> Result<()> {
    if !io::stdout().is_terminal() {
        return write(exporter, format, &mut io::stdout()).await;
    }
    if matches!(format, Format::Xlsx | Format::Parquet) {
        return Err(invalid!(
            "that format cannot be shown here; give a file with -o"
        ));
    }

    // `print` keeps an item's control characters from the terminal.
    let mut text = Vec::new();
    write(exporter, format, &mut text).await?;
    Ok(output::print(&String::from_utf8_lossy(&text))?)
}

async fn write(exporter: Exporter<'_>, format: Format, out: &mut (dyn Write + Send)) -> Result<()> {
    let mut out = BufWriter::new(out);
    for warning in exporter.write(format, &mut out).await? {
        output::note(warning);
    }

    Ok(out.flush()?)
}
