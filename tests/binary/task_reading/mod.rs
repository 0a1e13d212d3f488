//! Files of items as people have them: each is read rightly, or refused with its cause.

mod exports;
mod parquet;
mod quotes;
mod sheets;

use std::io::Write;

use rust_xlsxwriter::{Format, Formula, Workbook, Worksheet};
use serde_json::{Value, json};

use crate::support::*;

/// A task file that is not stored yet, and one file for it.
fn with_file(name: &str, content: impl AsRef<[u8]>) -> Project {
    let project = Project::new("");
    project.write("t.toml", HUMANS_ONLY).write(name, content);
    project
}

/// The inputs that `add` takes from a file, and what it says. `file` is its name and any flags.
#[track_caller]
fn add(file: &str, content: impl AsRef<[u8]>) -> (Value, String) {
    let project = with_file(file.split(' ').next().unwrap(), content);
    let said = project.notices(&format!("task add t.toml {file}"));
    (values_at(&project.export(), "/input").into(), said)
}

#[track_caller]
fn refusal(name: &str, content: impl AsRef<[u8]>) -> String {
    with_file(name, content).refused(&format!("task add t.toml {name}"))
}

fn gzip(text: &str) -> Vec<u8> {
    let mut packer = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    packer.write_all(text.as_bytes()).unwrap();
    packer.finish().unwrap()
}

#[test]
fn an_add_says_what_it_took() {
    let (_, said) = add("a.csv", "id,text\n7,It leaks\n8,Fine\n");

    assert_eq!(
        said,
        "Columns: id, text\nFirst item, 7: {\"id\":\"7\",\"text\":\"It leaks\"}\n"
    );
}

#[test]
fn a_dry_run_stores_neither_items_nor_the_task() {
    let project = with_file("a.csv", "id,text\n7,It leaks\n8,Fine\n");

    let shown = project.ok("task add t.toml a.csv --dry-run");

    has_all(
        shown,
        &[
            "Would add 2 items to t.",
            "Columns: id, text",
            "Next item, 8",
        ],
    );
    assert_eq!(project.ok("task list"), "");
}

#[test]
fn a_failed_add_leaves_no_task() {
    let project = with_file("a.csv", "id,text\n1,a\n2,b,c\n");

    project.refused("task add t.toml a.csv");

    assert_eq!(project.ok("task list"), "");
}

#[test]
fn a_txt_file_has_an_item_on_each_line_whatever_that_contains() {
    let lines = ["[music], then", "\"Quoted, too", "{\"a\": 1}", " a\tb"];

    let (inputs, _) = add("a.txt", lines.join("\r\n\r\n"));

    assert_eq!(inputs, json!(lines.map(|text| json!({"text": text}))));
}

#[test]
fn a_txt_file_with_tabs_is_a_table_only_under_a_header() {
    let rows = "neg\tIt leaks\nneg\tIt is bent\n";

    let (with_header, _) = add("a.txt", format!("tone\treview\n{rows}"));
    let (without, said) = add("a.txt", rows);

    assert_eq!(with_header[0], json!({"tone": "neg", "review": "It leaks"}));
    assert_eq!(without[0], json!({"text": "neg\tIt leaks"}));
    has(said, "--no-header");
    assert_eq!(
        add("a.txt", "Go.\tVa !\nHi.\tSalut !\n").0[0],
        json!({"text": "Go.\tVa !"})
    );
}

#[test]
fn a_first_row_that_looks_like_data_gets_a_warning_and_a_flag() {
    let rows = "1\tIt leaks\n2\tFine\n";

    let (_, said) = add("a.tsv", rows);
    let (inputs, _) = add("a.tsv --no-header", rows);

    has(said, "it looks like data; if it is, give --no-header");
    assert_eq!(inputs[0], json!({"column1": "1", "column2": "It leaks"}));
}

#[test]
fn each_layout_of_json_gives_the_same_items() {
    let layouts = [
        r#"{"version": 1.5, "tags": ["x"], "data": [{"text": "a"}, {"text": "b"}]}"#,
        r#"{"response": {"reviews": [{"text": "a"}, {"text": "b"}]}}"#,
        r#"{"text": {"0": "a", "1": "b"}}"#,
        r#"{"text": ["a", "b"]}"#,
        r#"{"columns": ["text"], "index": [0, 1], "data": [["a"], ["b"]]}"#,
        r#"[{"data": {"text": "a"}}, {"data": {"text": "b"}}]"#,
        "{\n\"text\": \"a\"\n}\n{\n\"text\": \"b\"\n}",
    ];

    for layout in layouts {
        assert_eq!(
            add("a.json", layout).0,
            json!([{"text": "a"}, {"text": "b"}]),
            "{layout}"
        );
    }
}

#[test]
fn an_item_with_a_list_in_it_stays_one_item() {
    let item = json!({"question": "Which?", "options": [{"text": "a"}, {"text": "b"}]});

    let (inputs, said) = add("a.json", item.to_string());

    assert_eq!(inputs, json!([item]));
    has(said, "--list options");
}

#[test]
fn of_several_lists_the_user_chooses_one() {
    let file = r#"{"train": [{"text": "a"}], "test": [{"text": "b"}]}"#;

    has(
        refusal("a.json", file),
        "several lists (train, test); choose one with --list",
    );
    assert_eq!(add("a.json --list test", file).0, json!([{"text": "b"}]));
}

#[test]
fn nan_and_half_an_emoji_are_mended_with_a_note() {
    let line = r#"{"text": "NaN \ud83d", "stars": NaN}"#;

    for (name, content) in [
        ("a.jsonl", line.to_owned()),
        ("a.json", format!("[{line}]")),
    ] {
        let (inputs, said) = add(name, content);

        assert_eq!(inputs, json!([{"text": "NaN �", "stars": null}]));
        has_all(said, &["half an emoji", "NaN as null"]);
    }
}

#[test]
fn an_emoji_that_was_cut_between_its_bytes_is_mended_too() {
    let (inputs, said) = add("a.csv", b"text\nnice \xf0\x9f\x98\n");

    assert_eq!(inputs, json!([{"text": "nice �"}]));
    has(said, "a.csv:2: half an emoji");
}

#[test]
fn gzip_is_unpacked_and_refused_if_it_is_cut_off() {
    let packed = [gzip("one, two\n"), gzip("three\n")].concat();

    let (inputs, _) = add("a.txt.gz", &packed);

    assert_eq!(inputs, json!([{"text": "one, two"}, {"text": "three"}]));
    has(
        refusal("a.txt.gz", &packed[..packed.len() - 5]),
        "damaged or cut off",
    );
}

#[test]
fn a_parquet_file_keeps_its_types() {
    let (inputs, _) = add("a.parquet", include_bytes!("../../fixtures/types.parquet"));

    let expected = json!([{
        "id": 1, "text": "é", "share": 0.1, "missing": null, "day": "2025-01-31",
        "moment": "2025-01-31T14:30:00", "tags": ["a", "b"], "place": {"x": 1},
    }]);
    assert_eq!(inputs, expected);
}

#[test]
fn a_damaged_parquet_file_is_refused() {
    let whole = include_bytes!("../../fixtures/types.parquet");

    has(
        refusal("a.parquet", &whole[..whole.len() / 2]),
        "a.parquet: cannot be read as Parquet",
    );
}

#[test]
fn each_way_to_write_a_header_gives_the_same_items() {
    let files = [
        ",id,text\n0,1,a\n1,2,b\n",
        "id,text\n1,a\n\u{feff}id,text\n2,b\n",
        "id, text\n1, a\n2, b\n",
        "id,text\nID,What went wrong?\n1,a\n2,b\n",
        "id,text\nNo.,Review\n\"{\"\"ImportId\"\":1}\",\"{\"\"ImportId\"\":2}\"\n1,a\n2,b\n",
    ];

    for file in files {
        let expected = json!([{"id": "1", "text": "a"}, {"id": "2", "text": "b"}]);
        assert_eq!(add("a.csv", file).0, expected, "{file}");
    }
}

#[test]
fn a_column_added_to_a_survey_leaves_its_header_rows_out() {
    let survey = r#"coder,Q1
,What went wrong?
,"{""ImportId"":""QID1""}"
ana,It leaks
"#;

    let (inputs, _) = add("a.csv", survey);

    assert_eq!(inputs, json!([{"coder": "ana", "Q1": "It leaks"}]));
}

#[test]
fn groups_above_the_names_tell_equal_names_apart() {
    let (inputs, _) = add(
        "a.csv",
        "id,Before,,After,\n,score,why,score,mood\n1,2,x,3,y\n",
    );

    let expected =
        json!({"id": "1", "Before score": "2", "why": "x", "After score": "3", "mood": "y"});
    assert_eq!(inputs, json!([expected]));
}

#[test]
fn a_repeated_name_gets_a_number() {
    let (inputs, _) = add("a.csv", "id,Why?,Tone,Why?\n1,a,b,c\n");

    assert_eq!(
        inputs[0],
        json!({"id": "1", "Why?": "a", "Tone": "b", "Why? (2)": "c"})
    );
}

#[test]
fn a_row_may_omit_its_last_columns_but_not_be_broken_off() {
    let (inputs, said) = add("a.csv", "id,text,ok\n1,a\n");

    assert_eq!(inputs, json!([{"id": "1", "text": "a", "ok": ""}]));
    has(said, "The last columns are missing in 1 row");
    has(
        refusal("a.csv", "id,text\n1,It leaks\nall over\n"),
        "a.csv:3: this row has 1 cell",
    );
}

#[test]
fn a_stray_quote_swallows_no_rows_however_late_it_comes() {
    let early: String = (10..30_000).map(|id| format!("{id}\tfine\n")).collect();

    for late in [
        "1\t\"Open\n2\tb\n3\t\"Bent\" lid\n",
        "1\t\"Open\n2\tb\n3\t5 inch\"\n",
    ] {
        let refusal = refusal("a.tsv", format!("id\ttext\n{early}{late}"));

        has_all(refusal, &["a.tsv:29992: a quote opens", "--quotes none"]);
    }
}

#[test]
fn a_quote_that_swallows_nothing_stays_in_its_cell() {
    let (inputs, _) = add("a.csv", "text,why\n\"Bent\" lid,\"a, b\"\n");

    assert_eq!(inputs, json!([{"text": "\"Bent\" lid", "why": "a, b"}]));
}

#[test]
fn line_ends_inside_a_cell_stay_and_change_no_id() {
    let project = with_file("unix.csv", "text,n\n\"a\nb\",1\n");
    project.write("windows.csv", "text,n\r\n\"a\r\nb\",1\r\n");

    project.ok("task add t.toml windows.csv");

    assert_eq!(project.export()[0]["input"]["text"], "a\r\nb");
    has(project.ok("task add t unix.csv"), "1 there already");
}

#[test]
fn an_id_column_that_repeats_loses_no_row() {
    let file = "id,text\n1,a\n1,b\n";

    let (inputs, said) = add("a.csv", file);

    assert_eq!(
        inputs,
        json!([{"id": "1", "text": "a"}, {"id": "1", "text": "b"}])
    );
    has(said, "the column `id` is not used for ids");
    has(
        with_file("a.csv", file).refused("task add t.toml a.csv --id id"),
        "a.csv:3: the id `1`",
    );
}

#[test]
fn a_file_with_a_row_for_each_answer_has_an_item_for_each_id() {
    let (inputs, said) = add("a.csv", "id,text,annotator,label\n1,x,ana,a\n1,x,bo,b\n");

    assert_eq!(inputs, json!([{"id": "1", "text": "x"}]));
    has(
        said,
        "holds 2 answers, which `add` does not take in. This does: tandem task import t a.csv\n",
    );
}

#[test]
fn a_column_that_would_leak_the_answer_gets_a_warning_unless_it_is_hidden() {
    let project = with_file("a.csv", "text,Label\nx,a\n");
    project.write("hidden.toml", format!("{HUMANS_ONLY}show = ['text']"));

    has(
        project.notices("task add t.toml a.csv"),
        "`Label` has the name of a field",
    );
    lacks(project.notices("task add hidden.toml a.csv"), "leak");
    has(
        add("b.csv", "text,tone\nx,a\ny,B\n").1,
        "`tone` has nothing but the task's labels",
    );
}

#[test]
fn a_row_of_totals_gets_a_warning() {
    let (inputs, said) = add("a.csv", "id,text,kg\np1,Total loss,2\nGrand Total:,,2\n");

    assert_eq!(inputs.as_array().unwrap().len(), 2);
    has(&said, "Took 1 row that may hold only totals");
    has(&said, "a.csv:3");
}

#[test]
fn columns_with_gaps_are_never_taken_for_one_item() {
    let (inputs, _) = add("a.json", r#"{"a": {"0": 1, "1": 2}, "b": {"1": 3}}"#);
    assert_eq!(inputs, json!([{"a": 1}, {"a": 2, "b": 3}]));

    let said = refusal("a.json", r#"{"a": {"x": 1, "y": 2}, "b": {"y": 3}}"#);
    has(&said, "--format json-index, json-columns or json-item");
}

#[test]
fn json_in_a_code_fence_is_refused_as_that() {
    has(refusal("a.json", "```json\n[\"a\"]\n```"), "code fence");
}
