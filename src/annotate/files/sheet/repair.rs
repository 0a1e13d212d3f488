//! Writes a workbook anew, without the slips that programs make and that spreadsheets forgive.
//!
//! It is tried only on a workbook that could not be read as it is. No cell's value changes.

use std::{
    fs::File,
    io::{BufReader, Read, Seek, Write},
};

use anyhow::Result;
use encoding_rs::{Encoding, UTF_8};
use regex::Regex;
use zip::{CompressionMethod, ZipArchive, ZipWriter, write::SimpleFileOptions};

const CONTENT_TYPES: &str = "[Content_Types].xml";
const ROOT_RELATIONSHIPS: &str = "_rels/.rels";
/// The reader looks for the texts only under this name.
const SHARED_STRINGS: &str = "xl/sharedStrings.xml";

/// Says where the workbook is, in a package that has forgotten to.
const USUAL_ROOT: &str = concat!(
    r#"<Relationships><Relationship Id="root" Target="xl/workbook.xml" Type="#,
    r#""http://schemas.openxmlformats.org/officeDocument/2006/relationships/officeDocument"/>"#,
    "</Relationships>"
);

/// Each slip as a pattern, and what takes its place. An element may have a namespace's prefix.
const SLIPS: [(&str, &str); 8] = [
    // The range that a sheet says it has may be anything, and is not needed.
    (r"</?(\w+:)?dimension\b[^>]*>", ""),
    // Extensions inside a cell.
    (r"(?s)<(\w+:)?extLst\b[^>/]*>.*?</(\w+:)?extLst>", ""),
    // A row's number that is written as a fraction.
    (r#"(<(?:\w+:)?row\b[^>]*\sr="\d+)\.0*""#, r#"$1""#),
    // A type of cell that does not exist is text.
    (
        r#"(<(?:\w+:)?c\b[^>]*\st=")(?:[acf-mo-rt-zA-Z]|text|string)""#,
        r#"${1}str""#,
    ),
    // Of a formula, it matters only that there is one.
    (r"<((?:\w+:)?f)\s[^>]*?(/?)>", "<$1$2>"),
    // A merged range in absolute form.
    (
        r#"\sref="\$?([A-Z]+)\$?(\d+):\$?([A-Z]+)\$?(\d+)""#,
        r#" ref="$1$2:$3$4""#,
    ),
    // A sheet that names no part, as a module of macros does.
    (
        r#"<(\w+:)?sheet(\s+(name|sheetId|state)="[^"]*"|\s+\w+:id="")*\s*/>"#,
        "",
    ),
    // A part's path that goes a way round.
    (r#"Target="(\./|\.\./xl/)"#, r#"Target=""#),
];

/// A temporary file. The size of the `workbook`'s parts must have been checked.
pub fn repaired(workbook: &File) -> Result<File> {
    let slips: Vec<(Regex, &str)> = SLIPS
        .iter()
        .map(|(pattern, mend)| Ok((Regex::new(pattern)?, *mend)))
        .collect::<Result<_>>()?;

    let mut archive = ZipArchive::new(BufReader::new(workbook))?;
    let strings_part = strings_part(&mut archive);
    let mut writer = ZipWriter::new(tempfile::tempfile()?);
    let unpacked = SimpleFileOptions::default().compression_method(CompressionMethod::Stored);

    for index in 0..archive.len() {
        let mut part = archive.by_index(index)?;
        let name = part.name()?.into_owned();
        if !name.ends_with(".xml") && !name.ends_with(".rels") {
            continue;
        }

        let mut xml = read_xml(&mut part)?;
        for (slip, mend) in &slips {
            xml = slip.replace_all(&xml, *mend).into_owned();
        }

        let has_strings = strings_part.as_ref() == Some(&name);
        writer.start_file(if has_strings { SHARED_STRINGS } else { &name }, unpacked)?;
        writer.write_all(xml.as_bytes())?;
    }
    if archive.index_for_name(ROOT_RELATIONSHIPS).is_none() {
        writer.start_file(ROOT_RELATIONSHIPS, unpacked)?;
        writer.write_all(USUAL_ROOT.as_bytes())?;
    }

    let mut file = writer.finish()?;
    file.rewind()?;
    Ok(file)
}

/// The name of the part that has the workbook's texts.
fn strings_part(archive: &mut ZipArchive<BufReader<&File>>) -> Option<String> {
    let types = read_xml(&mut archive.by_name(CONTENT_TYPES).ok()?).ok()?;
    let element = types
        .split('<')
        .find(|element| element.contains("sharedStrings+xml"))?;

    let name = attribute(element, "PartName")?;
    Some(name.trim_start_matches('/').to_owned())
}

/// The part in UTF-8, without the declaration that names another encoding.
fn read_xml(part: &mut impl Read) -> Result<String> {
    let mut bytes = Vec::new();
    part.read_to_end(&mut bytes)?;

    let declaration = bytes.split(|byte| *byte == b'>').next().unwrap_or_default();
    let declared = attribute(&String::from_utf8_lossy(declaration), "encoding")
        .and_then(|label| Encoding::for_label(label.as_bytes()));

    // A byte-order mark outranks the declaration. Without one, that was readable, and so no UTF-16.
    let (text, _, has_bad_bytes) = declared
        .map_or(UTF_8, Encoding::output_encoding)
        .decode(&bytes);
    anyhow::ensure!(
        !has_bad_bytes,
        "a part is not in the encoding that it names"
    );

    let body = text
        .strip_prefix("<?xml")
        .and_then(|rest| rest.split_once("?>"));
    Ok(body.map_or(&*text, |(_, body)| body).to_owned())
}

fn attribute<'a>(element: &'a str, name: &str) -> Option<&'a str> {
    let (_, rest) = element.split_once(&format!("{name}=\""))?;
    rest.split('"').next()
}
