//! Reading the same items from each kind of file, and the errors for bad ones.

use std::io::{Cursor, Write};

use anyhow::Result;
use proptest::prelude::*;
use serde_json::{Value, json};

use super::*;

/// The items of a file with that name and content.
fn read(name: &str, bytes: impl AsRef<[u8]>) -> Result<Vec<Value>> {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join(name);
    std::fs::write(&path, bytes).unwrap();

    let items = open(&path, &Options::default(), &Notes::default()).and_then(|records| {
        let item = |record: Result<Record>| Ok(record?.value);
        records.map(item).collect()
    });

    // Errors are to name the file without its temporary folder.
    let prefix = format!("{}/", folder.path().display());
    items.map_err(|error| anyhow::Error::msg(error.to_string().replace(&prefix, "")))
}

fn error_of(name: &str, text: &str) -> String {
    read(name, text).unwrap_err().to_string()
}

/// Items with values that a careless reader would change.
fn items() -> Vec<Value> {
    vec![
        json!({"id": "007", "text": "café,\n\"crème\""}),
        json!({"id": "NA", "text": "12345678901234567890123"}),
    ]
}

/// [`items`] as CSV with that `delimiter`.
fn csv(delimiter: char) -> String {
    format!(
        "id{delimiter}text\n007{delimiter}\"café,\n\"\"crème\"\"\"\n\
         NA{delimiter}12345678901234567890123\n"
    )
}

fn utf16(text: &str) -> Vec<u8> {
    let marked = format!("\u{feff}{text}");
    marked.encode_utf16().flat_map(u16::to_le_bytes).collect()
}

#[test]
fn a_title_with_a_separator_is_no_header() {
    let items = read("a.csv", "Report, March\nid,text\n1,a\n").unwrap();
    assert_eq!(items, [json!({"id": "1", "text": "a"})]);
}

#[test]
fn two_lines_that_could_be_the_header_are_an_error() {
    let error = error_of("a.csv", "Report, March\nid,review\n1,a\n");
    assert!(error.contains("line 1 or line 2"), "{error}");
}

#[test]
fn every_way_to_save_a_table_gives_the_same_items() {
    let plain = csv(',');
    let windows = format!(
        "\u{feff}{}",
        plain.replace('\n', "\r\n").replace(",\r\n", ",\n")
    );
    let (code_page, ..) = encoding_rs::WINDOWS_1252.encode(&plain);
    let files: [(&str, Vec<u8>); 7] = [
        ("plain.csv", plain.clone().into()),
        ("windows.csv", windows.into()),
        ("code-page.csv", code_page.into()),
        ("semicolons.csv", csv(';').into()),
        ("declared.csv", format!("sep=|\n{}", csv('|')).into()),
        ("unicode.txt", utf16(&csv('\t'))),
        (
            "titled.csv",
            format!("Survey of May,\n\n{plain},\n\n").into(),
        ),
    ];

    for (name, bytes) in files {
        assert_eq!(read(name, bytes).unwrap(), items(), "{name}");
    }
}

#[test]
fn every_way_to_save_json_gives_the_same_items() {
    let lines: String = items().iter().map(|item| format!("{item}\n\n")).collect();
    let files: [(&str, Vec<u8>); 4] = [
        ("lines.jsonl", lines.clone().into()),
        ("lines.json", utf16(&lines)),
        ("list.json", format!("{:#}", json!(items())).into()),
        ("list.jsonl", json!(items()).to_string().into()),
    ];

    for (name, bytes) in files {
        assert_eq!(read(name, bytes).unwrap(), items(), "{name}");
    }
}

#[test]
fn a_spreadsheet_gives_the_same_items() {
    let mut workbook = rust_xlsxwriter::Workbook::new();
    let sheet = workbook.add_worksheet();
    sheet.write_string(0, 1, "Survey of May").unwrap();
    sheet.write_row(2, 1, ["id", "text"]).unwrap();
    for (row, item) in (3..).zip(items()) {
        let cells = ["id", "text"].map(|key| item[key].as_str().unwrap());
        sheet.write_row(row, 1, cells).unwrap();
    }

    let bytes = workbook.save_to_buffer().unwrap();
    assert_eq!(read("book.xlsx", bytes).unwrap(), items());
}

/// A workbook with the one item `x`, in each of whose parts `right` has been made `wrong`.
fn workbook_with(right: &str, wrong: &str) -> Vec<u8> {
    let mut workbook = rust_xlsxwriter::Workbook::new();
    workbook
        .add_worksheet()
        .write_column(0, 0, ["text", "x"])
        .unwrap();
    let mut parts = zip::ZipArchive::new(Cursor::new(workbook.save_to_buffer().unwrap())).unwrap();

    let mut changed = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for index in 0..parts.len() {
        let part = parts.by_index(index).unwrap();
        let name = part.name().unwrap().replace(right, wrong);
        let xml = std::io::read_to_string(part).unwrap().replace(right, wrong);

        changed
            .start_file(name, zip::write::SimpleFileOptions::default())
            .unwrap();
        changed.write_all(xml.as_bytes()).unwrap();
    }
    changed.finish().unwrap().into_inner()
}

#[test]
fn a_workbook_is_read_despite_the_slips_that_spreadsheets_forgive() {
    let slips = [
        ("A1:A2", "A:A"),
        ("</v>", "</v><extLst><ext/></extLst>"),
        (r#"<row r="2""#, r#"<row r="2.0""#),
        (
            "</sheets>",
            r#"<sheet name="Macros" sheetId="9" r:id=""/></sheets>"#,
        ),
        (r#"Target="worksheets"#, r#"Target="./worksheets"#),
        ("sharedStrings.xml", "texts.xml"),
    ];

    for (right, wrong) in slips {
        let items = read("a.xlsx", workbook_with(right, wrong)).unwrap();
        assert_eq!(items, [json!({"text": "x"})], "{wrong}");
    }
}

#[test]
fn a_bad_row_names_its_line() {
    let starts_with = |name, text: &str, expected| {
        let error = error_of(name, text);
        assert!(error.starts_with(expected), "{error}");
    };

    let too_wide = "id,text\n1,\"two\nlines\"\n2,a,b\n";
    let unclosed = "id,text\n1,a\n2,\"open\n3,c\n";
    starts_with("a.csv", too_wide, "a.csv:4: this row has 3 cells");
    starts_with("a.csv", unclosed, "a.csv:3: a quote opens");
    starts_with(
        "a.csv",
        &unclosed.replace('\n', "\r"),
        "a.csv:3: a quote opens",
    );
    starts_with(
        "a.jsonl",
        "{}\n\n{\"a\": }\n",
        "a.jsonl:3:7: not valid JSON",
    );
    starts_with("a.json", "[\n{},\n]", "a.json:3:1: not valid JSON");
}

/// Random bytes, or text made of what matters to the readers.
fn file_content() -> impl Strategy<Value = Vec<u8>> {
    let text = "(PK\x03\x04|PAR1\x15)?([,;\t\r\n\"{}\\[\\]: é]|id|text|sep=){0,40}";
    prop_oneof![any::<Vec<u8>>(), text.prop_map(String::into_bytes)]
}

proptest! {
    #![proptest_config(crate::seeded(400))]

    #[test]
    fn any_bytes_give_items_or_an_error_that_names_the_file(
        name in "a\\.(csv|tsv|txt|json|jsonl|xlsx)",
        bytes in file_content(),
    ) {
        if let Err(error) = read(&name, bytes) {
            prop_assert!(error.to_string().starts_with(&name), "{}", error);
        }
    }
}
