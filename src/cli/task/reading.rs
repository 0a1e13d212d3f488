//! The options that say how to read a file of items or answers.

use std::ops::RangeInclusive;

use clap::{Args, ValueEnum};
use encoding_rs::Encoding;

use crate::annotate::{
    add::{Ids, Unpacking},
    files::{Format, Header, Options, Quotes},
};

/// What a user can say where a file is ambiguous.
#[derive(Args)]
#[command(next_help_heading = "Reading the file")]
pub struct Reading {
    /// The column with the ids; by default `id`, or else a hash of the content
    #[arg(long, value_name = "COLUMN")]
    pub id: Option<String>,
    /// Know the items by their content, even if there is a column `id`
    #[arg(long, conflicts_with = "id")]
    pub no_id: bool,
    /// What a text file holds; by default, its name and its start tell
    #[arg(long)]
    format: Option<FormatName>,
    /// Such as windows-1251 or shift_jis
    #[arg(long, value_parser = parse_encoding)]
    encoding: Option<&'static Encoding>,
    /// One character, or `tab`
    #[arg(long, value_parser = parse_delimiter)]
    delimiter: Option<u8>,
    /// What a quotation mark at the start of a cell means
    #[arg(long)]
    quotes: Option<QuotesName>,
    /// The line that has the column names, or several, like 1-2
    #[arg(long, value_name = "LINE", value_parser = parse_lines)]
    header: Option<RangeInclusive<u64>>,
    /// The first row is data; the columns are column1, column2, …
    #[arg(long, conflicts_with = "header")]
    no_header: bool,
    /// The sheet of a spreadsheet
    #[arg(long, value_name = "NAME")]
    sheet: Option<String>,
    /// The key of the list in a JSON object, like data or hits.hits
    #[arg(long, value_name = "KEY")]
    list: Option<String>,
    /// The file was exported with --raw, so an apostrophe before a formula is part of the text
    #[arg(long)]
    pub raw: bool,
    /// Take the records of an export whole, and not just the items in them
    #[arg(long)]
    whole: bool,
}

/// [`Format`] for clap, which only the command line depends on.
#[derive(Clone, Copy, ValueEnum)]
enum FormatName {
    /// A table, with any delimiter
    #[value(alias = "tsv")]
    Csv,
    /// A text on each line
    Txt,
    /// A JSON value on each line
    Jsonl,
    /// A JSON document, in any layout
    Json,
    /// A JSON document that is one item
    JsonItem,
    /// A JSON object with an item under each id
    JsonIndex,
    /// A JSON object with a column under each name
    JsonColumns,
}

/// [`Quotes`] for clap.
#[derive(Clone, Copy, ValueEnum)]
enum QuotesName {
    /// The cell runs to the mark that closes it
    Csv,
    /// The same, with a backslash before each mark inside the cell
    Backslash,
    /// It is part of the text
    None,
}

impl From<FormatName> for Format {
    fn from(name: FormatName) -> Self {
        match name {
            FormatName::Csv => Self::Csv,
            FormatName::Txt => Self::Txt,
            FormatName::Jsonl => Self::Jsonl,
            FormatName::Json => Self::Json,
            FormatName::JsonItem => Self::JsonItem,
            FormatName::JsonIndex => Self::JsonIndex,
            FormatName::JsonColumns => Self::JsonColumns,
        }
    }
}

impl From<QuotesName> for Quotes {
    fn from(name: QuotesName) -> Self {
        match name {
            QuotesName::Csv => Self::Csv,
            QuotesName::Backslash => Self::Backslash,
            QuotesName::None => Self::None,
        }
    }
}

impl Reading {
    pub fn options(&self) -> Options {
        let header = match &self.header {
            Some(lines) => Header::Lines(lines.clone()),
            None if self.no_header => Header::Absent,
            None => Header::Detect,
        };

        Options {
            format: self.format.map(Format::from),
            encoding: self.encoding,
            delimiter: self.delimiter,
            quotes: self.quotes.map(Quotes::from),
            header,
            sheet: self.sheet.clone(),
            list: self.list.clone(),
            id_column: self.id.clone(),
        }
    }

    pub fn ids(&self) -> Ids {
        match &self.id {
            Some(column) => Ids::Column(column.clone()),
            None if self.no_id => Ids::Content,
            None => Ids::Usual,
        }
    }

    pub fn unpacking(&self) -> Unpacking {
        Unpacking {
            takes_whole: self.whole,
            is_raw: self.raw,
            id_column: self.id.clone(),
        }
    }

    /// The words that give these options to another command.
    pub fn as_words(&self) -> Vec<String> {
        let delimiter = |byte: u8| match byte {
            b'\t' => "tab".to_owned(),
            _ => char::from(byte).to_string(),
        };
        let lines = |lines: &RangeInclusive<u64>| format!("{}-{}", lines.start(), lines.end());

        let with_values = [
            ("--id", self.id.clone()),
            ("--format", self.format.and_then(word_for)),
            (
                "--encoding",
                self.encoding.map(|encoding| encoding.name().to_owned()),
            ),
            ("--delimiter", self.delimiter.map(delimiter)),
            ("--quotes", self.quotes.and_then(word_for)),
            ("--header", self.header.as_ref().map(lines)),
            ("--sheet", self.sheet.clone()),
            ("--list", self.list.clone()),
        ];
        let switches = [
            ("--no-id", self.no_id),
            ("--no-header", self.no_header),
            ("--raw", self.raw),
        ];

        let mut words = Vec::new();
        for (flag, value) in with_values {
            words.extend(value.into_iter().flat_map(|value| [flag.to_owned(), value]));
        }
        for (flag, is_given) in switches {
            words.extend(is_given.then(|| flag.to_owned()));
        }
        words
    }
}

fn word_for(value: impl ValueEnum) -> Option<String> {
    Some(value.to_possible_value()?.get_name().to_owned())
}

fn parse_encoding(label: &str) -> Result<&'static Encoding, &'static str> {
    // Python and Windows have these names, and the web's standard does not.
    let label = match label.to_lowercase().as_str() {
        "cp932" => "shift_jis",
        "cp936" => "gbk",
        "cp949" => "euc-kr",
        "cp950" => "big5",
        "utf-8-sig" => "utf-8",
        "latin-1" => "latin1",
        _ => label,
    };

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

fn parse_lines(text: &str) -> Result<RangeInclusive<u64>, &'static str> {
    let (first, last) = text.split_once('-').unwrap_or((text, text));

    match (first.parse(), last.parse()) {
        (Ok(first), Ok(last)) if first <= last => Ok(first..=last),
        _ => Err("give a line's number, or two like 1-2"),
    }
}
