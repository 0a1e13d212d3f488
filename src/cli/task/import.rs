//! `tandem task import`.

use std::path::PathBuf;

use anyhow::Result;
use clap::Args;
use serde_json::json;

use super::{person::parse_name, reading::Reading};
use crate::{
    annotate::{
        Task,
        files::{self, Notes},
        import::{ImportAs, ImportOptions, Imported, Importer},
    },
    cli::{Format, output},
    text::count,
};

/// The arguments of `import`.
#[derive(Args)]
pub struct Import {
    pub task: String,
    file: PathBuf,
    /// They are known to be right
    #[arg(long, group = "whose")]
    gold: bool,
    /// All the answers are this person's
    #[arg(long = "as", value_name = "NAME", value_parser = parse_name, group = "whose")]
    person: Option<String>,
    /// The file has a column for each annotator
    #[arg(long, group = "whose")]
    wide: bool,
    /// Read a column as a field, or as item or annotator; may be repeated
    #[arg(long = "map", value_name = "COLUMN=FIELD", value_parser = parse_rename)]
    renames: Vec<(String, String)>,
    #[command(flatten)]
    reading: Reading,
}

impl Import {
    fn options(&self) -> ImportOptions {
        let import_as = match &self.person {
            Some(name) => ImportAs::Person(name.clone()),
            None if self.gold => ImportAs::Gold,
            None if self.wide => ImportAs::Wide,
            None => ImportAs::Answers,
        };

        ImportOptions {
            import_as,
            id_column: self.reading.id.clone(),
            ignores_ids: self.reading.no_id,
            renames: self.renames.clone(),
            is_raw: self.reading.raw,
        }
    }
}

fn parse_rename(text: &str) -> Result<(String, String), &'static str> {
    match text.rsplit_once('=') {
        Some((column, field)) if !column.trim().is_empty() && !field.trim().is_empty() => {
            Ok((column.trim().to_owned(), field.trim().to_owned()))
        }
        _ => Err("write it like sentiment=label"),
    }
}

pub async fn run(task: &Task, arguments: &Import, format: Format) -> Result<()> {
    let notes = Notes::default();
    let records = files::open(&arguments.file, &arguments.reading.options(), &notes)?;
    let importer = Importer::new(task, &notes);
    let imported = importer.import(records, &arguments.options()).await?;

    output::notes(&notes.take());
    note_what_was_left_out(&imported);

    if format == Format::Json {
        let mut counts = json!({"imported": imported.new, "known": imported.known});
        if imported.outdated > 0 {
            counts["outdated"] = imported.outdated.into();
        }
        return Ok(output::line(counts)?);
    }

    let mut summary = format!("Imported {}", count(imported.new, "answer"));
    if imported.known > 0 {
        summary += &format!("; {} there already", imported.known);
    }

    Ok(output::line(format!("{summary}."))?)
}

fn note_what_was_left_out(imported: &Imported) {
    if !imported.ignored.is_empty() {
        let columns: Vec<&str> = imported.ignored.iter().map(String::as_str).collect();
        output::note(format!(
            "Left out, as they are no fields of the schema: {}",
            columns.join(", ")
        ));
    }

    if imported.outdated > 0 {
        output::note(format!(
            "For {} in this file, the store has a later one, or the item has been updated since, \
             or a field is asked for anew. To have it count all the same, use \
             `tandem task answer`, or give the row a newer time in the column `at`.",
            count(imported.outdated, "answer")
        ));
    }
}
