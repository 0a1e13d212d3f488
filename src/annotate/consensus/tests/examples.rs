//! Single cases, each with the result that a person would expect.

use serde_json::{Value, json};

use super::{Record, fit};
use crate::annotate::{Definition, Shown, Status, consensus::Weights};

/// A task with a field of each kind. `settings` are lines of its file.
fn task(settings: &str) -> Definition {
    let text = json!({"type": "string"});
    let number = json!({"type": "number"});
    let row = json!({"type": "object", "properties": {"name": text, "count": number}});
    let fields = json!({
        "label": {"enum": ["a", "b", "c"]},
        "text": text,
        "size": number,
        "tags": {"type": "array", "items": {"enum": ["x", "y", "z"]}},
        "names": {"type": "array", "items": text},
        "rows": {"type": "array", "items": row},
        "span": {"type": "array", "prefixItems": [number, number]},
        "ages": {"type": "object", "additionalProperties": number},
    });
    super::task(&json!({"type": "object", "properties": fields}), settings)
}

/// What people's `values` for one field come to, or `None` for a tie.
fn merge_under(settings: &str, field: &str, values: Value) -> Option<Value> {
    let values = values.as_array().unwrap();
    let answers: Vec<Value> = values.iter().map(|value| json!({field: value})).collect();

    let mut result = Record::of(&answers).result(&task(settings))?;
    Some(result[field].take())
}

fn merge(field: &str, values: Value) -> Option<Value> {
    merge_under("", field, values)
}

fn row(name: &str, count: u8) -> Value {
    json!({"name": name, "count": count})
}

fn label(label: &str) -> Value {
    json!({"label": label})
}

#[test]
fn each_field_has_its_own_vote() {
    let answers = [("a", 1), ("a", 2), ("b", 2)];
    let answers = answers.map(|(label, size)| json!({"label": label, "size": size}));

    let result = Record::of(&answers).result(&task(""));
    assert_eq!(result, Some(json!({"label": "a", "size": 2})));
    assert_eq!(Record::of(&answers[1..]).decide(&task("")).tied, ["label"]);
}

#[test]
fn fold_makes_spellings_equal() {
    let texts = json!(["Café  Noir", "cafe\u{301} noir"]);
    assert_eq!(merge("text", texts.clone()), None);

    let result = merge_under("fields.text.fold = true", "text", texts);
    assert_eq!(result, Some(json!("Café  Noir")));
}

#[test]
fn tolerance_gives_the_middle_of_near_numbers() {
    let sizes = json!([1.0, 1.1, 1.2, 5]);
    let result = merge_under("fields.size.tolerance = 0.1", "size", sizes);
    assert_eq!(result, Some(json!(1.1)));
}

#[test]
fn a_field_without_a_vote_takes_the_longest_value() {
    let result = merge_under("fields.text.vote = false", "text", json!(["hm", "longer"]));
    assert_eq!(result, Some(json!("longer")));
}

#[test]
fn a_field_without_a_vote_comes_from_those_who_won_the_others() {
    let answers = [("a", "ok"), ("a", "fine"), ("b", "clearly b")];
    let answers = answers.map(|(label, text)| json!({"label": label, "text": text}));

    let result = Record::of(&answers).result(&task("fields.text.vote = false"));
    assert_eq!(result, Some(json!({"label": "a", "text": "fine"})));
}

#[test]
fn a_whole_field_is_not_merged_from_its_parts() {
    let shares = |a, b, c| json!({"a": a, "b": b, "c": c});
    let given = json!([shares(60, 40, 0), shares(60, 0, 40), shares(20, 40, 40)]);

    assert_eq!(merge("ages", given.clone()), Some(shares(60, 40, 40)));
    assert_eq!(merge_under("fields.ages.whole = true", "ages", given), None);
}

#[test]
fn rows_are_matched_by_key_or_similarity_and_voted_on_inside() {
    let lists = json!([
        [row("H3N2", 12), row("Victoria", 3)],
        [row("Victoria", 3), row("H3N2", 21)],
        [row("H3N2", 12), row("Victoria", 8), row("stray", 1)],
    ]);

    for settings in ["", "fields.rows.key = 'name'"] {
        let result = merge_under(settings, "rows", lists.clone());
        assert_eq!(result, Some(json!([row("H3N2", 12), row("Victoria", 3)])));
    }
}

#[test]
fn a_row_that_few_people_have_is_dropped() {
    let names = json!([["Ana"], ["Ana", "Cy"], ["Ana", "Di"]]);
    let tags = json!([["x"], ["y", "x"], ["y", "z"]]);

    assert_eq!(merge("names", names), Some(json!(["Ana"])));
    assert_eq!(merge("tags", tags), Some(json!(["y", "x"])));
    assert_eq!(merge("names", json!([[], [], ["Bo"]])), Some(json!([])));
}

#[test]
fn rows_that_people_replaced_make_a_tie() {
    let names = json!([["Ana", "Bo"], ["Ana", "Cy"], ["Ana", "Di"]]);
    let ages = json!([{"Bo": 1}, {"Cy": 1}, {"Di": 1}]);

    assert_eq!(merge("names", names), None);
    assert_eq!(merge("tags", json!([["x"], ["y"], ["z"]])), None);
    assert_eq!(merge("ages", ages), None);
}

#[test]
fn a_row_that_most_people_have_in_two_spellings_makes_a_tie() {
    let spellings = [
        ["John Smith", "John"],
        ["U.S.", "US"],
        ["Jon", "John"],
        ["Obama", "obama"],
    ];

    for [one, other] in spellings {
        let names = json!([["Ana", one], ["Ana", other], ["Ana"]]);
        let ages = json!([{one: 1}, {other: 1}, {}]);
        assert_eq!(merge("names", names), None, "{one}");
        assert_eq!(merge("ages", ages), None, "{one}");
    }
}

#[test]
fn a_tuple_is_one_that_somebody_gave() {
    let nobody_has_both_ends = json!([[3, 4], [3, 9], [1, 2], [0, 2], [3, 7]]);
    let one_has_both_ends = json!([[3, 4], [3, 9], [1, 4]]);

    assert_eq!(merge("span", nobody_has_both_ends), None);
    assert_eq!(merge("span", one_has_both_ends), Some(json!([3, 4])));
}

#[test]
fn rows_that_share_nothing_are_not_blended() {
    let lists = json!([[row("food", 1)], [row("noise", 1)], [row("food", 2)]]);
    assert_eq!(merge("rows", lists), None);
}

#[test]
fn lists_that_differ_in_order_alone_give_the_most_common_order() {
    let lists = json!([["b", "a", "c"], ["c", "b", "a"], ["c", "b", "a"]]);
    assert_eq!(merge("names", lists), Some(json!(["c", "b", "a"])));
}

#[test]
fn rows_that_nobody_has_all_of_keep_each_persons_order() {
    let lists = json!([["c", "b"], ["b", "a"], ["c", "a"]]);
    assert_eq!(merge("names", lists), Some(json!(["c", "b", "a"])));
}

#[test]
fn orders_that_form_a_circle_make_a_tie() {
    let lists = json!([["a", "b"], ["b", "c"], ["c", "a"]]);
    assert_eq!(merge("names", lists), None);
}

#[test]
fn votes_by_position_make_no_new_ranking() {
    let rank = |rankings: &[&str]| {
        let letters = |ranking: &&str| ranking.chars().map(String::from).collect::<Value>();
        let lists = rankings.iter().map(letters).collect();
        merge_under("fields.names.ordered = true", "names", lists)
    };

    assert_eq!(rank(&["CBA", "ABC"]), None);
    assert_eq!(rank(&["BACDEF", "ABDCEF", "ABCDFE"]), None);
    assert_eq!(rank(&["AxC", "ABy", "zBC"]), None);

    let given = rank(&["ABC", "ACB", "BAC", "CBA", "BCA", "ABC"]);
    assert_eq!(given, Some(json!(["A", "B", "C"])));
}

#[test]
fn a_peer_cannot_join_two_peoples_lists_into_a_third() {
    let names = |names: &[&str]| json!({"names": names});
    let task = task("workflow = 'peer'");

    for guess in [names(&["Ana", "Bo"]), names(&[])] {
        let record = Record::of(&[names(&["Ana"]), names(&["Bo"])]).guess(&guess);
        assert_eq!(record.decide(&task).state.status, Status::Disputed);
    }
}

#[test]
fn a_correction_calls_for_a_second_person_where_there_is_room() {
    let with_room = task("max_humans = 3");

    let corrected = Record::of(&[label("b")]).guess(&label("a"));
    assert_eq!(corrected.result(&task("")), Some(label("b")));
    assert_eq!(corrected.decide(&with_room).state.wanted, 1);

    let confirmed = corrected.answer(&label("b"), Shown::default());
    assert_eq!(confirmed.result(&with_room), Some(label("b")));
}

#[test]
fn only_a_guess_that_nobody_saw_breaks_a_tie() {
    let blind = Shown {
        blind: true,
        ..Shown::default()
    };
    let result = |shown_to_second: Shown| {
        Record::default()
            .guess(&label("a"))
            .answer(&label("a"), blind.clone())
            .answer(&label("b"), shown_to_second)
            .result(&task("humans = 2"))
    };

    assert_eq!(result(blind.clone()), Some(label("a")));
    assert_eq!(result(Shown::default()), None);
}

/// The gold answer of item number `item`, and the wrong one. They swap from item to item.
fn right_and_wrong(item: usize) -> [Value; 2] {
    if item.is_multiple_of(2) {
        [label("a"), label("b")]
    } else {
        [label("b"), label("a")]
    }
}

/// The result where a person says b and the model a, after gold items on which the model was always
/// right, and the person made that many `errors`.
fn result_after_gold(items: usize, errors: usize) -> Option<Value> {
    let task = task("workflow = 'peer'\nconsensus = 'weighted'");
    let gold_item = |item: usize| {
        let [right, wrong] = right_and_wrong(item);
        let given = if item < errors { wrong } else { right.clone() };
        Record::of(&[given]).guess(&right).gold(&right)
    };
    let evidence: Vec<Record> = (0..items).map(gold_item).collect();
    let weights = fit(&task, &evidence);

    let record = Record::of(&[label("b")]).guess(&label("a"));
    record.decide_weighted(&task, &weights).state.result
}

#[test]
fn weights_overrule_a_person_only_on_a_clear_lead() {
    assert_eq!(result_after_gold(30, 12), Some(label("a")));
    assert_eq!(result_after_gold(30, 1), None);
    assert_eq!(result_after_gold(4, 4), None);
}

#[test]
fn one_proven_person_does_not_overrule_newcomers() {
    let task = task("workflow = 'humans-only'\nconsensus = 'weighted'");
    let gold_item = |item: usize| {
        let answers = right_and_wrong(item);
        Record::of(&answers).gold(&answers[0])
    };
    let evidence: Vec<Record> = (0..30).map(gold_item).collect();
    let weights = fit(&task, &evidence);

    let result = |labels: &[&str]| {
        let answers: Vec<Value> = labels.iter().map(|given| label(given)).collect();
        let decision = Record::of(&answers).decide_weighted(&task, &weights);
        decision.state.result
    };
    assert_eq!(result(&["a", "b"]), Some(label("a")));
    assert_eq!(result(&["a", "b", "b", "b"]), Some(label("b")));
}

#[test]
fn doubt_asks_another_person_but_disputes_no_shared_answer() {
    let state = |max_humans: usize| {
        let settings = "consensus = 'weighted'\nmin_confidence = 0.99";
        let task = task(&format!("{settings}\nmax_humans = {max_humans}"));
        let record = Record::of(&[label("b")]);
        record.decide_weighted(&task, &Weights::default()).state
    };

    assert_eq!(state(2).wanted, 1);
    assert_eq!(state(1).result, Some(label("b")));
}

#[test]
fn weights_are_stored_under_fixed_names() {
    let task = task("workflow = 'humans-only'");
    let weights = fit(&task, &[Record::of(&[label("a")]).gold(&label("b"))]);
    let stored = &json!(weights)["Choice label"];

    assert_eq!(stored["classes"], json!(["\"a\"", "\"b\""]));
    assert!(stored["prior"].is_array() && stored["sources"]["Person p0"].is_array());
    let accuracy = &stored["accuracies"]["Person p0"];
    assert_eq!(*accuracy, json!({"right": 0.0, "answers": 1.0}));
}
