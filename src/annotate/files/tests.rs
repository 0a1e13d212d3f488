use proptest::prelude::*;
use serde_json::{Value, json};

use super::*;

fn read(name: &str, bytes: impl AsRef<[u8]>) -> Result<Vec<Value>, String> {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join(name);
    std::fs::write(&path, bytes).unwrap();
    let records = open(&path, &Options::default(), &mut Vec::new()).and_then(|records| {
        records
            .map(|record| Ok(record?.into_item().value))
            .collect()
    });
    records.map_err(|error| {
        error
            .to_string()
            .replace(&format!("{}/", folder.path().display()), "")
    })
}

fn clean() -> Vec<Value> {
    vec![
        json!({"id": "007", "text": "café,\n\"crème\""}),
        json!({"id": "NA", "text": "12345678901234567890123"}),
    ]
}

#[test]
fn a_title_with_a_separator_is_no_header() {
    assert_eq!(
        read("a.csv", "Report, March\nid,text\n1,a\n"),
        Ok(vec![json!({"id": "1", "text": "a"})])
    );
    assert!(
        read("a.csv", "Report, March\nid,review\n1,a\n")
            .unwrap_err()
            .contains("line 1 or line 2")
    );
}

#[test]
fn every_saving_gives_the_clean_files_items() {
    let csv = "id,text\n007,\"café,\n\"\"crème\"\"\"\nNA,12345678901234567890123\n";
    let with = |separator: &str| {
        csv.replace("d,t", &format!("d{separator}t"))
            .replace("7,", &format!("7{separator}"))
            .replace("A,", &format!("A{separator}"))
    };
    let utf16 = |text: String| {
        format!("\u{feff}{text}")
            .encode_utf16()
            .flat_map(u16::to_le_bytes)
            .collect::<Vec<u8>>()
    };
    let lines: String = clean().iter().map(|item| format!("{item}\n\n")).collect();
    let savings: Vec<(&str, Vec<u8>)> = vec![
        ("plain.csv", csv.into()),
        (
            "windows.csv",
            format!("\u{feff}{}", csv.replace('\n', "\r\n")).into(),
        ),
        (
            "code-page.csv",
            encoding_rs::WINDOWS_1252.encode(csv).0.into(),
        ),
        ("semicolons.csv", with(";").into()),
        ("declared.csv", format!("sep=|\n{}", with("|")).into()),
        ("unicode.txt", utf16(with("\t"))),
        ("titled.csv", format!("Survey of May,\n\n{csv},\n\n").into()),
        ("lines.jsonl", lines.clone().into()),
        ("lines.json", utf16(lines)),
        ("list.json", format!("{:#}", json!(clean())).into()),
        (
            "label-studio.json",
            json!(
                clean()
                    .iter()
                    .map(|data| json!({"id": 1, "data": data, "annotations": []}))
                    .collect::<Value>()
            )
            .to_string()
            .into(),
        ),
    ];
    for (name, bytes) in savings {
        assert_eq!(read(name, bytes), Ok(clean()), "{name}");
    }
}

#[test]
fn a_spreadsheet_gives_the_same_items() {
    let mut workbook = rust_xlsxwriter::Workbook::new();
    let sheet = workbook.add_worksheet();
    sheet
        .write_string(0, 1, "Survey of May")
        .unwrap()
        .write_row(2, 1, ["id", "text"])
        .unwrap();
    for (row, item) in (3..).zip(clean()) {
        sheet
            .write_row(
                row,
                1,
                ["id", "text"].map(|key| item[key].as_str().unwrap().to_owned()),
            )
            .unwrap();
    }
    assert_eq!(
        read("book.xlsx", workbook.save_to_buffer().unwrap()),
        Ok(clean())
    );
}

#[test]
fn a_bad_row_names_its_line() {
    for (name, text, expected) in [
        (
            "a.csv",
            "id,text\n1,\"two\nlines\"\n2,a,b\n",
            "a.csv:4: this row has 3 cells",
        ),
        (
            "a.csv",
            "id,text\n1,a\n2,\"open\n3,c\n",
            "a.csv:3: a quote opens",
        ),
        (
            "a.csv",
            "id,id\n1,2\n",
            "a.csv:1: two columns are named `id`",
        ),
        (
            "a.jsonl",
            "{}\n\n{\"a\": }\n",
            "a.jsonl:3:7: not valid JSON",
        ),
        ("a.json", "[\n{},\n]", "a.json:3:1: not valid JSON"),
    ] {
        let error = read(name, text).unwrap_err();
        assert!(error.starts_with(expected), "{error}");
    }
}

proptest! {
    #![proptest_config(crate::seeded(150))]

    #[test]
    fn any_bytes_give_items_or_an_error_that_names_the_file(
        name in "a\\.(csv|tsv|json|jsonl|xlsx)",
        bytes in prop_oneof![any::<Vec<u8>>(), "(PK\x03\x04)?([,;\t\n\"{}\\[\\]: é]|id|text|sep=){0,40}".prop_map(String::into_bytes)],
    ) {
        prop_assert!(read(&name, bytes).err().is_none_or(|error| error.starts_with(&name)));
    }
}
