//! The options that say how to read a file of items or answers.

use std::path::Path;

use anyhow::Result;
use clap::Args;
use encoding_rs::Encoding;

use crate::{
    annotate::files::{self, Records},
    cli::output,
};

/// What a user can say where a file is ambiguous.
#[derive(Args)]
#[command(next_help_heading = "Reading the file")]
pub struct Reading {
    /// The column with the ids; by default `id`, or else a hash of the content
    #[arg(long, value_name = "COLUMN")]
    pub id: Option<String>,
    /// Such as windows-1251 or shift_jis
    #[arg(long, value_parser = parse_encoding)]
    encoding: Option<&'static Encoding>,
    /// One character, or `tab`
    #[arg(long, value_parser = parse_delimiter)]
    delimiter: Option<u8>,
    /// The line that has the column names
    #[arg(long, value_name = "LINE")]
    header: Option<u64>,
    /// The sheet of a spreadsheet
    #[arg(long, value_name = "NAME")]
    sheet: Option<String>,
}

impl Reading {
    /// The file's records, and what was assumed about it.
    pub fn open(&self, file: &Path) -> Result<(Records, Vec<String>)> {
        let options = files::Options {
            encoding: self.encoding,
            delimiter: self.delimiter,
            header: self.header,
            sheet: self.sheet.clone(),
            id_column: self.id.clone(),
        };

        let mut assumptions = Vec::new();
        let records = files::open(file, &options, &mut assumptions)?;
        Ok((records, assumptions))
    }

    /// The file's records. What was assumed about it is printed.
    pub fn records(&self, file: &Path) -> Result<Records> {
        let (records, assumptions) = self.open(file)?;
        for assumption in assumptions {
            output::note(assumption);
        }
        Ok(records)
    }
}

fn parse_encoding(label: &str) -> Result<&'static Encoding, &'static str> {
    Encoding::for_label_no_replacement(label.as_bytes())
        .ok_or("write a name like utf-8, windows-1252 or shift_jis")
}

fn parse_delimiter(text: &str) -> Result<u8, &'static str> {
    match text.as_bytes() {
        b"tab" | b"\\t" => Ok(b'\t'),
        [one] => Ok(*one),
        _ => Err("give one ASCII character, or `tab`"),
    }
}
