//! `tandem kb`: adds documents to a knowledge base, and searches it.
//!
//! Each document has a source: a name that says where it came from. `documents.rs` reads files as
//! documents, and names their sources.

mod documents;

use std::{collections::HashSet, fmt, path::PathBuf};

use anyhow::Result;
use clap::{Args, Subcommand};
use serde::Serialize;
use serde_json::{Map, Value, json};

use super::{Context, Exit, Format, input, output};
use crate::{
    agent::Workspace,
    knowledge::base::Document,
    text::{count, invalid},
    work,
};

/// The subcommands of `tandem kb`.
#[derive(Subcommand)]
pub enum Command {
    /// Index text files, folders of them, or tables with a `text` column. A source that is there
    /// already is replaced
    Add(AddArguments),
    /// Print the passages that match best
    Search(SearchArguments),
    /// List the sources
    List(BaseOption),
    /// Take a source out
    Remove {
        source: String,
        #[command(flatten)]
        base: BaseOption,
    },
}

/// The option `--base`, which every subcommand takes.
#[derive(Args)]
pub struct BaseOption {
    /// The knowledge base
    #[arg(id = "base", long, value_name = "NAME", default_value = "default")]
    name: String,
}

/// The arguments of `tandem kb add`.
#[derive(Args)]
pub struct AddArguments {
    #[arg(required = true)]
    paths: Vec<PathBuf>,
    /// Metadata for each document
    #[arg(long, value_name = "NAME=VALUE", value_parser = input::name_and_value)]
    meta: Vec<(String, Value)>,
    #[command(flatten)]
    base: BaseOption,
}

/// The arguments of `tandem kb search`.
#[derive(Args)]
pub struct SearchArguments {
    #[arg(required = true)]
    query: Vec<String>,
    /// Only documents with this metadata
    #[arg(long = "where", value_name = "NAME=VALUE", value_parser = input::name_and_value)]
    filter: Vec<(String, Value)>,
    #[arg(long, default_value_t = 5)]
    limit: usize,
    #[command(flatten)]
    base: BaseOption,
}

pub async fn run(context: &mut Context, command: Command) -> Result<Exit> {
    let workspace = context.workspace().await?;
    let format = context.format();

    match command {
        Command::Add(arguments) => add(&workspace, arguments, format).await?,
        Command::Search(arguments) => search(&workspace, arguments, format).await?,
        Command::List(base) => list(&workspace, &base.name, format).await?,
        Command::Remove { source, base } => remove(&workspace, &base.name, &source).await?,
    }
    Ok(Exit::Done)
}

/// What `tandem kb add` did, in documents.
#[derive(Serialize)]
struct IndexCounts {
    indexed: usize,
    unchanged: usize,
    /// Those of `indexed` that took the place of an older version.
    replaced: usize,
    /// Rows that have left their table.
    removed: usize,
}

impl fmt::Display for IndexCounts {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        write!(formatter, "Indexed {}", count(self.indexed, "document"))?;

        let others = [
            (self.unchanged, "unchanged"),
            (self.replaced, "replaced"),
            (self.removed, "removed"),
        ];
        for (number, word) in others {
            if number > 0 {
                write!(formatter, "; {number} {word}")?;
            }
        }
        write!(formatter, ".")
    }
}

async fn add(workspace: &Workspace, arguments: AddArguments, format: Format) -> Result<()> {
    let AddArguments { paths, meta, base } = arguments;
    let metadata = Map::from_iter(meta);
    let documents = work::blocking(move || documents::read_all(&paths, &metadata)).await??;

    let counts = index(workspace, &base.name, documents).await?;

    match format {
        Format::Json => output::line(json!(counts))?,
        Format::Text => output::line(counts)?,
    }
    Ok(())
}

async fn index(workspace: &Workspace, base: &str, documents: Vec<Document>) -> Result<IndexCounts> {
    let document_count = documents.len();
    let given: HashSet<String> = documents
        .iter()
        .map(|document| document.source.clone())
        .collect();
    if given.len() < document_count {
        output::note("Some sources were given twice; the last of each is kept.");
    }
    let given_tables: HashSet<&str> = given
        .iter()
        .filter_map(|source| documents::table_of(source))
        .collect();

    let earlier_sources = workspace.base(base).sources().await?;
    let indexed = workspace.index(base, documents).await?;
    let unchanged = document_count - indexed;

    let mut given_again: usize = 0;
    let mut removed = 0;
    for (source, _) in &earlier_sources {
        let is_of_given_table =
            documents::table_of(source).is_some_and(|table| given_tables.contains(table));

        if given.contains(source) {
            given_again += 1;
        } else if is_of_given_table {
            let was_there = workspace.base(base).remove(source).await?;
            removed += usize::from(was_there);
        }
    }

    Ok(IndexCounts {
        indexed,
        unchanged,
        replaced: given_again.saturating_sub(unchanged),
        removed,
    })
}

async fn search(workspace: &Workspace, arguments: SearchArguments, format: Format) -> Result<()> {
    let bases = [arguments.base.name];
    let query = arguments.query.join(" ");
    let filter = Map::from_iter(arguments.filter);
    let hits = workspace
        .search(&bases, &query, &filter, arguments.limit)
        .await?;

    match format {
        Format::Json => output::line(json!(hits))?,
        Format::Text if hits.is_empty() => output::note("Not found."),
        Format::Text => {
            let passages: Vec<String> = hits
                .iter()
                .map(|hit| format!("[{}]\n{}", hit.source, hit.text))
                .collect();
            output::line(passages.join("\n\n"))?;
        }
    }
    Ok(())
}

async fn list(workspace: &Workspace, base: &str, format: Format) -> Result<()> {
    let sources = workspace.base(base).sources().await?;

    match format {
        Format::Json => {
            let entries: Value = sources
                .into_iter()
                .map(|(source, metadata)| json!({"source": source, "metadata": metadata}))
                .collect();
            output::line(entries)?;
        }
        Format::Text => {
            let rows: Vec<_> = sources
                .into_iter()
                .map(|(source, metadata)| vec![source, metadata.to_string()])
                .collect();
            output::table(&rows)?;
        }
    }
    Ok(())
}

async fn remove(workspace: &Workspace, base: &str, source: &str) -> Result<()> {
    let was_there = workspace.base(base).remove(source).await?;
    if !was_there {
        return Err(invalid!(
            "there is no source `{source}`; `tandem kb list` shows them"
        ));
    }
    Ok(())
}
