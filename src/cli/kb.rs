//! `tandem kb`.

use std::{
    collections::HashSet,
    path::{Path, PathBuf},
};

use anyhow::Result;
use clap::{Args, Subcommand};
use serde_json::{Map, Value, json};

use super::{Context, Exit, output};
use crate::{
    agent::Workspace,
    annotate::files,
    knowledge::base::Document,
    message::Attachment,
    text::{count, decode, digest, file::Glob, invalid, json::plain},
    web,
};

const TABLES: [&str; 5] = ["csv", "tsv", "jsonl", "ndjson", "xlsx"];

#[derive(Args)]
pub struct Base {
    /// The knowledge base
    #[arg(long, value_name = "NAME", default_value = "default")]
    base: String,
}

#[derive(Subcommand)]
pub enum Command {
    /// Index text files, folders of them, or tables with a `text` column. A source that is there already is replaced
    Add {
        #[arg(required = true)]
        paths: Vec<PathBuf>,
        /// Metadata for each document
        #[arg(long, value_name = "NAME=VALUE", value_parser = output::pair)]
        meta: Vec<(String, Value)>,
        #[command(flatten)]
        base: Base,
    },
    /// Print the passages that match best
    Search {
        #[arg(required = true)]
        query: Vec<String>,
        /// Only documents with this metadata
        #[arg(long = "where", value_name = "NAME=VALUE", value_parser = output::pair)]
        filter: Vec<(String, Value)>,
        #[arg(long, default_value_t = 5)]
        limit: usize,
        #[command(flatten)]
        base: Base,
    },
    /// List the sources
    List(Base),
    /// Take a source out
    Remove {
        source: String,
        #[command(flatten)]
        base: Base,
    },
}

pub async fn run(context: &mut Context, command: Command) -> Result<Exit> {
    let (workspace, json) = (context.workspace().await?, context.globals.json);
    match command {
        Command::Add { paths, meta, base } => {
            add(
                &workspace,
                &base.base,
                &paths,
                &meta.into_iter().collect(),
                json,
            )
            .await?
        }
        Command::Search {
            query,
            filter,
            limit,
            base,
        } => {
            let hits = workspace
                .search(
                    &[base.base],
                    &query.join(" "),
                    &filter.into_iter().collect(),
                    limit,
                )
                .await?;
            match json {
                true => output::line(json!(hits))?,
                false if hits.is_empty() => output::note("Not found."),
                false => output::line(
                    hits.iter()
                        .map(|hit| format!("[{}]\n{}", hit.source, hit.text))
                        .collect::<Vec<_>>()
                        .join("\n\n"),
                )?,
            }
        }
        Command::List(base) => {
            let sources = workspace.base(&base.base).sources().await?.into_iter();
            match json {
                true => output::line(
                    sources
                        .map(|(source, metadata)| json!({"source": source, "metadata": metadata}))
                        .collect::<Value>(),
                )?,
                false => output::table(
                    &sources
                        .map(|(source, metadata)| vec![source, metadata.to_string()])
                        .collect::<Vec<_>>(),
                )?,
            }
        }
        Command::Remove { source, base } if !workspace.base(&base.base).remove(&source).await? => {
            return Err(invalid!(
                "there is no source `{source}`; `tandem kb list` shows them"
            ));
        }
        Command::Remove { .. } => {}
    }
    Ok(Exit::Done)
}

async fn add(
    workspace: &Workspace,
    base: &str,
    paths: &[PathBuf],
    metadata: &Map<String, Value>,
    json: bool,
) -> Result<()> {
    let documents: Vec<Document> = paths
        .iter()
        .map(|path| read(path, metadata))
        .collect::<Result<Vec<_>>>()?
        .into_iter()
        .flatten()
        .collect();
    let given: HashSet<String> = documents
        .iter()
        .map(|document| document.source.clone())
        .collect();
    if given.len() < documents.len() {
        output::note("Some sources were given twice; the last of each is kept.");
    }
    let known: Vec<String> = workspace
        .base(base)
        .sources()
        .await?
        .into_iter()
        .map(|(source, _)| source)
        .collect();
    let (count_given, indexed) = (documents.len(), workspace.index(base, documents).await?);
    let (unchanged, tables): (_, HashSet<_>) = (
        count_given - indexed,
        given.iter().filter_map(|source| table_of(source)).collect(),
    );
    let replaced = known
        .iter()
        .filter(|source| given.contains(*source))
        .count()
        .saturating_sub(unchanged);
    let mut removed = 0;
    for gone in known.iter().filter(|source| {
        !given.contains(*source) && table_of(source).is_some_and(|table| tables.contains(table))
    }) {
        removed += usize::from(workspace.base(base).remove(gone).await?);
    }
    let others = [
        (unchanged, "unchanged"),
        (replaced, "replaced"),
        (removed, "removed"),
    ];
    let others: String = others
        .iter()
        .filter(|(number, _)| *number > 0)
        .map(|(number, word)| format!("; {number} {word}"))
        .collect();
    match json {
        true => output::line(
            json!({"indexed": indexed, "unchanged": unchanged, "replaced": replaced, "removed": removed}),
        )?,
        false => output::line(format!("Indexed {}{others}.", count(indexed, "document")))?,
    }
    Ok(())
}

/// A file's source id: its path, from the working folder if it is in that.
fn name(path: &Path) -> String {
    let (path, here) = (
        std::path::absolute(path).unwrap_or_default(),
        std::env::current_dir().unwrap_or_default(),
    );
    path.strip_prefix(here)
        .unwrap_or(&path)
        .display()
        .to_string()
}

/// A row's source id is `TABLE#ID`.
fn table_of(source: &str) -> Option<&str> {
    let (file, _) = source.split_once('#')?;
    TABLES
        .contains(&&*file.rsplit('.').next()?.to_lowercase())
        .then_some(file)
}

fn read(path: &Path, metadata: &Map<String, Value>) -> Result<Vec<Document>> {
    if path.is_dir() {
        let all = Glob::new(path, "").map_err(|problem| invalid!("{problem}"))?;
        let inner = all
            .files()
            .into_iter()
            .map(|file| path.join(file.strip_prefix(&all.base).unwrap_or(&file)));
        let readable = inner.filter_map(|file| {
            read(&file, metadata)
                .map_err(|error| output::note(format!("Left out: {error}")))
                .ok()
        });
        return Ok(readable.flatten().collect());
    }
    let extension = path
        .extension()
        .unwrap_or_default()
        .to_string_lossy()
        .to_lowercase();
    if TABLES.contains(&&*extension) {
        let row = |record: files::Record| {
            let mut columns: Map<String, Value> = record
                .value
                .as_object()
                .into_iter()
                .flatten()
                .map(|(name, value)| (name.to_lowercase(), value.clone()))
                .collect();
            let text = columns.shift_remove("text").ok_or_else(|| {
                invalid!(
                    "{}: there is no `text`; name the column with the documents so",
                    record.place
                )
            })?;
            let id = columns
                .shift_remove("id")
                .map_or_else(|| digest(&plain(&text))[..8].to_owned(), |id| plain(&id));
            let source = format!("{}#{id}", name(path));
            columns.extend(metadata.clone());
            Ok(Document::new(source, &plain(&text), columns.into()))
        };
        return files::open(path, &Default::default(), &mut Vec::new())?
            .map(|record| row(record?))
            .collect();
    }
    let file = Attachment::from_bytes(
        &name(path),
        std::fs::read(path).map_err(|error| decode::unreadable(&name(path), &error))?,
    )
    .ok()
    .filter(Attachment::is_text);
    let text = file
        .ok_or_else(|| {
            invalid!(
                "{}: is not text in a known encoding; save it as UTF-8 text",
                name(path)
            )
        })?
        .data;
    let text = if extension.starts_with("htm") {
        web::html_as_text(&text).map_err(|problem| invalid!("{}: {problem}", name(path)))?
    } else {
        text
    };
    Ok(vec![Document::new(
        name(path),
        &text,
        metadata.clone().into(),
    )])
}
