//! Past a limit, the refusal is clear. The limits are in docs/limits.md.

use serde_json::json;

use crate::support::*;

#[test]
fn an_item_may_be_neither_too_large_nor_too_deep() {
    let project = Project::new("");
    project.task("labels = ['a', 'b']", 0);
    let (huge, deep) = ("x".repeat(40 << 20), |depth: usize| {
        format!("{}{}", "[".repeat(depth), "]".repeat(depth))
    });
    for (name, content, expected) in [
        ("a.csv", format!("id,text\n1,{huge}\n"), "is over 16 MB"),
        ("a.jsonl", format!("{{}}\n\"{huge}\"\n"), "is over 16 MB"),
        ("a.json", format!("[\n1,\n\"{huge}\"]"), "is over 16 MB"),
        ("b.jsonl", deep(100_000), "b.jsonl:1"),
        ("c.jsonl", deep(101), "nests more than 100 deep"),
    ] {
        has(
            project
                .write(name, content)
                .refused(&format!("task add t {name}")),
            expected,
        );
    }
    project.write("d.jsonl", deep(100)).ok("task add t d.jsonl");
    assert_eq!(project.export().len(), 1);
}

#[test]
fn a_schema_may_not_nest_too_deep_or_refer_only_to_itself() {
    let project = Project::new("");
    let deep = (0..110).fold(
        json!({"type": "string"}),
        |inner, _| json!({"items": inner}),
    );
    project
        .write("t.toml", "schema = 's.json'")
        .write("s.json", deep.to_string());
    has(
        project.refused("task status t.toml"),
        "nests more than 100 deep",
    );
    project.write("s.json", r##"{"$ref": "#/$defs/a", "$defs": {"a": {"anyOf": [{"$ref": "#/$defs/a"}, {"allOf": [{"$ref": "#"}]}]}}}"##).write("i.csv", "id\n1\n");
    project.ok("task add t.toml i.csv");
    assert!([0, 2].contains(&project.run("task answer t 1 5").code));
}

#[test]
fn a_spreadsheet_may_not_unpack_beyond_its_limit() {
    let mut workbook = rust_xlsxwriter::Workbook::new();
    let sheet = workbook.add_worksheet();
    sheet
        .write_string(0, 0, "id")
        .unwrap()
        .write_string(0, 16_000, "far")
        .unwrap();
    for row in 1..5000 {
        sheet.write_number(row, 0, row).unwrap();
    }
    let project = Project::new("");
    has(
        project
            .task("labels = ['a', 'b']", 0)
            .write("wide.xlsx", workbook.save_to_buffer().unwrap())
            .refused("task add t wide.xlsx"),
        "unpacks to over",
    );
}

#[test]
fn a_streams_line_and_a_tools_output_are_bounded() {
    let mock = Mock::new(|_| {
        Reply::stream(
            std::iter::once("data: ".to_owned()).chain(std::iter::repeat("x".repeat(1 << 16))),
        )
    });
    let project = Project::new(
        &(mock.config()
            + "[tools.flood]\ncommand = ['sh', '-c', 'yes abcdefg | head -c 40000000']"),
    );
    has(
        project.run("run hi").expect(1).err,
        "a line of the stream is over 16 MB",
    );
    let output = project.ok("tool call flood");
    assert!(output.len() < 17 << 20 && output.ends_with("[cut at 16 MB]\n"));
}
