//! Files into and out of a task.

use serde_json::json;

use crate::support::*;

const LABELS: &str = "labels = ['a', 'b']\nworkflow = 'humans-only'";

#[test]
fn a_new_task_takes_a_file_once_and_whole_or_not_at_all() {
    let project = Project::new("");
    project.ok("task new t");
    has(project.refused("task new t"), "choose another name");
    project.write("a.csv", "ID;Текст\n007;NA\n");
    assert_eq!(
        [
            project.ok("task add t a.csv"),
            project.ok("task add t a.csv")
        ],
        [
            "Added 1 item to t.\n",
            "Added 0 items to t; 1 there already.\n"
        ]
    );
    has(
        project
            .write("b.csv", "ID,Текст\n8,new\n007,other\n")
            .refused("task add t b.csv"),
        "b.csv:3: the id `007`",
    );
    has(
        project.refused("task add t b.csv --id Текс"),
        "did you mean `Текст`?",
    );
    project
        .pipe(
            "{\"id\": 123456789012345678901234567890, \"x\": 1.10}\n",
            "task add t -",
        )
        .expect(0);
    assert_eq!(
        project.ok("task export t"),
        "{\"id\":\"007\",\"input\":{\"ID\":\"007\",\"Текст\":\"NA\"},\"status\":\"pending\",\"result\":null}\n\
         {\"id\":\"123456789012345678901234567890\",\"input\":{\"id\":123456789012345678901234567890,\"x\":1.10},\"status\":\"pending\",\"result\":null}\n"
    );
}

#[test]
fn files_from_a_windows_editor_load() {
    let windows = |text: &str| {
        format!("\u{feff}{}", text.replace('\n', "\r\n"))
            .encode_utf16()
            .flat_map(u16::to_le_bytes)
            .collect::<Vec<u8>>()
    };
    let project = Project::new("");
    project
        .write("config.toml", windows("model = 'ollama:m'\n"))
        .write("s.json", windows("{\n\"enum\": [\"é\", \"b\"]}"));
    project.write(
        "t.toml",
        windows("instructions = '''\nCafé\n'''\nschema = 's.json'\n"),
    );
    has(project.ok("check"), "task t.toml");
}

#[test]
fn exported_cells_stay_text_and_come_back_the_same() {
    let project = Project::new("");
    let texts = [
        "=1+1",
        "+x",
        "-y",
        "@z",
        "007",
        "nul\0 \u{ffff} \"q\"\nline",
    ];
    project.task(LABELS, 0).write(
        "i.jsonl",
        texts
            .iter()
            .zip(1..)
            .map(|(text, id)| format!("{}\n", json!({"id": id, "text": text})))
            .collect::<String>(),
    );
    project.ok("task add t i.jsonl");
    has(
        project.ok("task export t --format csv"),
        "id,text,status,label\n1,'=1+1,pending,\n2,'+x,pending,\n3,'-y,pending,\n4,'@z,pending,\n5,007,",
    );
    project.ok("task export t -o out.xlsx");
    project
        .write("u.toml", LABELS)
        .ok("task add u.toml out.xlsx");
    let back = project.run("task export u").lines();
    assert_eq!(
        back.iter()
            .take(5)
            .map(|row| row["input"]["text"].as_str().unwrap())
            .collect::<Vec<_>>(),
        texts[..5]
    );
}

#[test]
fn label_studios_choices_come_in_and_every_answer_goes_out() {
    let project = Project::new("");
    let choice = |by: u8, label: &str| json!({"completed_by": by, "result": [{"from_name": "sentiment", "type": "choices", "value": {"choices": [label]}}]});
    let export = json!([{"id": 5, "data": {"text": "x"}, "annotations": [choice(1, "a"), choice(2, "b"), choice(3, "b")]}]);
    project
        .task(LABELS, 0)
        .write("ls.json", export.to_string())
        .ok("task add t ls.json");
    project.ok("task import t ls.json");
    assert_eq!(project.standings(), [r#"agreed {"label":"b"}"#]);
    project.ok("task export t --answers -o answers.csv");
    assert_eq!(
        project.json("task import t answers.csv --json"),
        json!({"imported": 0, "known": 3})
    );
    has(
        project
            .write("bad.csv", "item,annotator,label\n5,4,a\n5,5,z\n")
            .refused("task import t bad.csv"),
        "bad.csv:3: `label` must be one of",
    );
    assert_eq!(project.json("task status t --json")["answers"], 3);
}

#[test]
fn an_export_never_replaces_a_store_or_a_task() {
    let project = Project::new("");
    project
        .task("labels = ['a', 'b']", 1)
        .ok("db copy backup.db");
    has(
        project.refused("task export t -o backup.db"),
        "this is a store",
    );
    has(
        project.refused("task export t -o t.toml"),
        "export to another name",
    );
    has(project.ok("task export t.toml --db backup.db"), "item 1");
}

#[test]
fn a_changed_task_file_is_never_stored_or_passed_over_in_silence() {
    let project = Project::new("");
    project
        .task("labels = ['a', 'b']", 1)
        .write("t.toml", "labels = ['a', 'b', 'c']");
    has(
        project.run("task status t").expect(0).err,
        "t.toml differs from the stored task",
    );
    has(
        project.run("task status t.toml").expect(0).err,
        "now at version 2",
    );
    assert_eq!(project.run("task status t").err, "");
}
