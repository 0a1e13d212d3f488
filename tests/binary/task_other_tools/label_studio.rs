//! Label Studio's exports.

use super::*;

/// A task of Label Studio's about the item 1, with an annotation by nobody for each result.
fn label_studio(results: &[Value]) -> Value {
    let annotations: Vec<Value> = results
        .iter()
        .map(|result| json!({"result": result}))
        .collect();
    json!([{"id": 1, "data": {"text": "item 1"}, "annotations": annotations}])
}

fn control(name: &str, value: Value) -> Value {
    json!({"from_name": name, "value": value})
}

fn choice(name: &str, label: &str) -> Value {
    control(name, json!({"choices": [label]}))
}

#[test]
fn annotations_that_name_nobody_stay_apart() {
    let results = ["a", "a", "b"].map(|label| json!([choice("label", label)]));

    let (answers, _) = import(LABELS, "ls.json", label_studio(&results));

    assert_eq!(answers.len(), 3);
    assert_eq!(answers[2], r#"1 label-studio-3 {"label":"b"}"#);
}

#[test]
fn of_several_controls_the_one_that_fits_is_taken_and_the_others_named() {
    let result = json!([
        control("remark", json!({"text": ["sure"]})),
        choice("tone", "b")
    ]);

    let (answers, said) = import(LABELS, "ls.json", label_studio(&[result]));

    assert_eq!(answers, [r#"1 label-studio {"label":"b"}"#]);
    has_all(
        said,
        &[
            "Took `tone` for the field `label`",
            "no fields of the schema: remark",
        ],
    );
}

#[test]
fn two_controls_that_fit_one_field_need_a_map() {
    let file = label_studio(&[json!([choice("tone", "a"), choice("mood", "b")])]);

    has(
        refusal(LABELS, "ls.json", &file),
        "`tone` or `mood`; say so with --map",
    );
    assert_eq!(
        import(LABELS, "ls.json --map mood=label", &file).0,
        [r#"1 label-studio {"label":"b"}"#]
    );
}

#[test]
fn a_taxonomy_gives_its_leaves_and_an_empty_result_none() {
    let taxonomy = control("tags", json!({"taxonomy": [["post", "late"], ["leak"]]}));

    let (answers, _) = import(
        TAGS,
        "ls.json",
        label_studio(&[json!([taxonomy]), json!([])]),
    );

    assert_eq!(
        answers,
        [
            r#"1 label-studio {"tags":["late","leak"]}"#,
            r#"1 label-studio-2 {"tags":[]}"#
        ]
    );
}

#[test]
fn every_region_of_a_control_is_a_row() {
    let region = |start, text| {
        control(
            "ner",
            json!({"start": start, "end": 9, "text": text, "labels": ["x"]}),
        )
    };
    let schema = "schema = '{found: list[{text: str, kind: enum[x, y]}]}'";

    let (answers, _) = import(
        schema,
        "ls.json",
        label_studio(&[json!([region(0, "item"), region(5, "1")])]),
    );

    assert_eq!(
        answers,
        [r#"1 label-studio {"found":[{"text":"item","kind":"x"},{"text":"1","kind":"x"}]}"#]
    );
}

#[test]
fn a_prediction_keeps_its_score_and_a_skip_is_counted() {
    let project = Project::with_task(LABELS, 1);
    let mut file = label_studio(&[]);
    file[0]["annotations"] = json!([{"result": [], "was_cancelled": true}]);
    file[0]["predictions"] =
        json!([{"model_version": "v1", "score": 0.25, "result": [choice("label", "a")]}]);

    let said = project
        .write("ls.json", file.to_string())
        .notices("task import t ls.json");

    has(said, "Left out 1 annotation that somebody skipped");
    assert_eq!(project.json("task export t --answers")["confidence"], 0.25);
}

#[test]
fn another_tools_number_never_gives_an_answer_to_the_wrong_item() {
    let mut file = label_studio(&[json!([choice("label", "a")])]);

    file[0]["data"]["text"] = "item 2".into();
    assert_eq!(
        import(LABELS, "ls.json", &file).0,
        [r#"2 label-studio {"label":"a"}"#]
    );

    file[0]["data"]["text"] = "something else".into();
    has(
        refusal(LABELS, "ls.json", &file),
        "the task's item `1` has other content",
    );
}

#[test]
fn label_studios_csv_is_added_and_imported() {
    let project = Project::with_task(TAGS, 0);
    project.write(
        "ls.csv",
        "annotation_id,annotator,id,lead_time,text,topic\n\
         1,7,5,1.5,x,late\n\
         2,8,5,2.5,x,\"{\"\"choices\"\": [\"\"late\"\", \"\"leak\"\"]}\"\n",
    );

    project.ok("task add t ls.csv");
    project.ok("task import t ls.csv");

    assert_eq!(
        stored_answers(&project),
        [
            r#"5 7 {"tags":["late"]}"#,
            r#"5 8 {"tags":["late","leak"]}"#
        ]
    );
}

#[test]
fn one_name_never_makes_two_answers_one() {
    let refusal = refusal(
        LABELS,
        "a.csv --as cy",
        "item,annotator,label\n1,ana,a\n1,bo,b\n",
    );

    has(refusal, "`ana` and `bo` have both answered this item");
}

#[test]
fn imported_confidence_orders_the_queue() {
    let project = Project::with_task(&format!("{LABELS}order = 'least-sure'"), 2);

    project
        .write(
            "g.csv",
            "item,model,label,confidence\n1,m,a,0.9\n2,m,a,0.4\n",
        )
        .ok("task import t g.csv");

    assert_eq!(project.next_item("ana")["id"], "2");
}
