//! Files into and out of a task.

use serde_json::json;

use crate::support::*;

/// The task of `task new`, with a file that has semicolons, Cyrillic, and an id with zeros.
fn with_first_file() -> Project {
    let project = Project::new("");
    project.ok("task new t");
    project.write("a.csv", "ID;Текст\n007;NA\n");

    assert_eq!(project.ok("task add t a.csv"), "Added 1 item to t.\n");
    project
}

#[test]
fn a_new_task_never_replaces_one() {
    let project = Project::new("");
    project.ok("task new t");

    has(project.refused("task new t"), "choose another name");
}

#[test]
fn a_files_cells_are_kept_as_they_are() {
    let project = with_first_file();

    let expected = json!({
        "id": "007",
        "input": {"ID": "007", "Текст": "NA"},
        "status": "pending",
        "result": null,
    });
    assert_eq!(project.ok("task export t"), format!("{expected}\n"));
}

#[test]
fn a_file_is_added_once() {
    let project = with_first_file();

    let report = project.ok("task add t a.csv");

    assert_eq!(report, "Added 0 items to t; 1 there already.\n");
}

#[test]
fn a_file_that_reuses_an_id_is_not_added_at_all() {
    let project = with_first_file();
    project.write("b.csv", "ID,Текст\n8,new\n007,other\n");

    let refusal = project.refused("task add t b.csv");

    has(refusal, "b.csv:3: the id `007`");
    assert_eq!(values_at(&project.export(), "/id"), ["007"]);
}

#[test]
fn a_misspelt_id_column_is_refused() {
    let refusal = with_first_file().refused("task add t a.csv --id Текс");

    has(refusal, "did you mean `Текст`?");
}

#[test]
fn piped_numbers_keep_every_digit() {
    const ID: &str = "123456789012345678901234567890";
    let input = format!(r#"{{"id":{ID},"x":1.10}}"#);
    let project = Project::with_task(LABELS, 0);

    project
        .pipe(&format!("{input}\n"), "task add t -")
        .expect(0);

    let line = format!(r#"{{"id":"{ID}","input":{input},"status":"pending","result":null}}"#);
    assert_eq!(project.ok("task export t"), line + "\n");
}

/// In UTF-16 with a byte order mark, and with CRLF.
fn as_on_windows(text: &str) -> Vec<u8> {
    let text = format!("\u{feff}{}", text.replace('\n', "\r\n"));
    text.encode_utf16().flat_map(u16::to_le_bytes).collect()
}

#[test]
fn files_from_a_windows_editor_load() {
    let project = Project::new("");
    project.write("config.toml", as_on_windows("model = 'ollama:m'\n"));
    project.write("s.json", as_on_windows("{\n\"enum\": [\"é\", \"b\"]}"));
    project.write(
        "t.toml",
        as_on_windows("instructions = '''\nCafé\n'''\nschema = 's.json'\n"),
    );

    has(project.ok("check"), "task t.toml");
}

/// Texts that a spreadsheet would take for formulas, or for a number.
const RISKY_TEXTS: [&str; 5] = ["=1+1", "+x", "-y", "@z", "007"];

/// Its items are [`RISKY_TEXTS`], and then one with characters that XML cannot hold.
fn with_risky_texts() -> Project {
    let texts = RISKY_TEXTS
        .into_iter()
        .chain(["nul\0 \u{ffff} \"q\"\nline"]);
    let line = |(id, text): (u8, &str)| format!("{}\n", json!({"id": id, "text": text}));
    let lines: String = (1..).zip(texts).map(line).collect();

    let project = Project::with_task(HUMANS_ONLY, 0);
    project.write("i.jsonl", lines).ok("task add t i.jsonl");
    project
}

#[test]
fn a_csv_export_guards_what_looks_like_a_formula() {
    let csv = with_risky_texts().ok("task export t --format csv");

    let expected = [
        "id,text,status,label",
        "1,'=1+1,pending,",
        "2,'+x,pending,",
        "3,'-y,pending,",
        "4,'@z,pending,",
        "5,007,pending,",
    ];
    assert_eq!(
        csv.lines().take(expected.len()).collect::<Vec<_>>(),
        expected
    );
}

#[test]
fn an_xlsx_exports_cells_stay_text_and_come_back_the_same() {
    let project = with_risky_texts();

    project.ok("task export t -o out.xlsx");
    project
        .write("u.toml", HUMANS_ONLY)
        .ok("task add u.toml out.xlsx");

    let texts = values_at(&project.json_lines("task export u"), "/input/text");
    assert_eq!(texts[..RISKY_TEXTS.len()], RISKY_TEXTS);
}

#[test]
fn an_export_never_replaces_a_store() {
    let project = Project::with_task(LABELS, 1);
    project.ok("db copy backup.db");

    let refusal = project.refused("task export t -o backup.db");

    has(refusal, "this is a store");
    has(project.ok("task export t.toml --db backup.db"), "item 1");
}

#[test]
fn an_export_never_replaces_a_task() {
    let project = Project::with_task(LABELS, 1);

    let refusal = project.refused("task export t -o t.toml");

    has(refusal, "export to another name");
    has(project.read("t.toml"), LABELS);
}

#[test]
fn a_changed_task_file_is_never_stored_or_passed_over_in_silence() {
    let project = Project::with_task(LABELS, 1);

    project.write("t.toml", "labels = ['a', 'b', 'c']");

    has(
        project.notices("task status t"),
        "t.toml differs from the stored task",
    );
    has(project.notices("task status t.toml"), "now at version 2");
    assert_eq!(project.notices("task status t"), "");
}
