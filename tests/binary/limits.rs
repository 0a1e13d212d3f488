//! Past a limit, the refusal is clear. The limits are in docs/limits.md.

use serde_json::json;

use crate::support::*;

const MEGABYTE: usize = 1 << 20;

fn nested_lists(depth: usize) -> String {
    "[".repeat(depth) + &"]".repeat(depth)
}

/// Why a file cannot be added to the project's task.
#[track_caller]
fn refusal_of(project: &Project, file: &str, content: impl AsRef<[u8]>) -> String {
    project.write(file, content);
    project.refused(&format!("task add t {file}"))
}

#[test]
fn an_item_may_not_be_too_large_in_any_format() {
    let project = Project::with_task(LABELS, 0);
    let huge = "x".repeat(40 * MEGABYTE);

    has(
        refusal_of(&project, "a.csv", format!("id,text\n1,{huge}\n")),
        "is over 16 MB",
    );
    has(
        refusal_of(&project, "a.jsonl", format!("{{}}\n\"{huge}\"\n")),
        "is over 16 MB",
    );
    has(
        refusal_of(&project, "a.json", format!("[\n1,\n\"{huge}\"]")),
        "is over 16 MB",
    );

    assert!(project.export().is_empty());
}

#[test]
fn an_item_may_nest_100_deep_and_no_deeper() {
    let project = Project::with_task(LABELS, 0);

    has(
        refusal_of(&project, "a.jsonl", nested_lists(100_000)),
        "a.jsonl:1",
    );
    has(
        refusal_of(&project, "a.jsonl", nested_lists(101)),
        "nests more than 100 deep",
    );
    project
        .write("a.jsonl", nested_lists(100))
        .ok("task add t a.jsonl");

    assert_eq!(project.export().len(), 1);
}

#[test]
fn a_schema_may_not_nest_too_deep() {
    let mut schema = json!({"type": "string"});
    for _ in 0..110 {
        schema = json!({"items": schema});
    }
    let project = Project::new("");
    project
        .write("t.toml", "schema = 's.json'")
        .write("s.json", schema.to_string());

    let refusal = project.refused("task status t.toml");

    has(refusal, "nests more than 100 deep");
}

#[test]
fn a_schema_that_refers_only_to_itself_rules_nothing_out() {
    let schema = json!({
        "$ref": "#/$defs/a",
        "$defs": {"a": {"anyOf": [{"$ref": "#/$defs/a"}, {"allOf": [{"$ref": "#"}]}]}},
    });
    let project = Project::new("");
    project
        .write("s.json", schema.to_string())
        .task("schema = 's.json'", 1);

    project.answer("1", "first", &json!(5));

    assert_eq!(project.standings(), ["agreed 5"]);
}

#[test]
fn a_spreadsheet_may_not_unpack_beyond_its_limit() {
    // One far column makes every row that wide.
    let mut workbook = rust_xlsxwriter::Workbook::new();
    let sheet = workbook.add_worksheet();
    sheet.write_string(0, 0, "id").unwrap();
    sheet.write_string(0, 16_000, "far").unwrap();
    for row in 1..5000 {
        sheet.write_number(row, 0, row).unwrap();
    }
    let project = Project::with_task(LABELS, 0);

    let refusal = refusal_of(&project, "wide.xlsx", workbook.save_to_buffer().unwrap());

    has(refusal, "unpacks to over");
}

#[test]
fn a_line_of_a_stream_may_not_go_on_for_ever() {
    let mock = Mock::new(|_| {
        let endless = std::iter::repeat("x".repeat(1 << 16));
        Reply::stream(std::iter::once("data: ".to_owned()).chain(endless))
    });

    let error = Project::with_model(&mock, "").fails("run hi");

    has(error, "a line of the stream is over 16 MB");
}

#[test]
fn a_tools_output_is_cut_at_its_limit() {
    let config = r#"
        [tools.flood]
        command = ["sh", "-c", "yes abcdefg | head -c 40000000"]
    "#;

    let output = Project::new(config).ok("tool call flood");

    assert_eq!(output.len() / MEGABYTE, 16);
    assert!(output.ends_with("[cut at 16 MB]\n"));
}
