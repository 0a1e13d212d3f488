//! Single cases, each with the result that a person would expect.

use serde_json::{Value, json};

use super::{Record, fit, task};
use crate::annotate::{Definition, Shown, Status};

fn form(settings: &str) -> Definition {
    let text = json!({"type": "string"});
    let row = json!({"type": "object", "properties": {"name": text, "count": {"type": "number"}}});
    let fields = json!({
        "label": {"enum": ["a", "b", "c"]},
        "text": text,
        "size": {"type": "number"},
        "tags": {"type": "array", "items": {"enum": ["x", "y", "z"]}},
        "names": {"type": "array", "items": text},
        "rows": {"type": "array", "items": row},
        "span": {"type": "array", "prefixItems": [{"type": "number"}, {"type": "number"}]},
        "ages": {"type": "object", "additionalProperties": {"type": "number"}},
    });
    task(&json!({"type": "object", "properties": fields}), settings)
}

/// What people's `values` for one field come to, or `None` for a tie.
fn merged(settings: &str, field: &str, values: Value) -> Option<Value> {
    let answers: Vec<Value> = values
        .as_array()
        .unwrap()
        .iter()
        .map(|value| json!({field: value}))
        .collect();
    Record::of(&answers)
        .under(&form(settings))
        .state
        .result
        .map(|mut result| result[field].take())
}

fn row(name: &str, count: u8) -> Value {
    json!({"name": name, "count": count})
}

fn label(label: &str) -> Value {
    json!({"label": label})
}

#[test]
fn each_field_has_its_own_vote() {
    let answers = [
        json!({"label": "a", "size": 1}),
        json!({"label": "a", "size": 2}),
        json!({"label": "b", "size": 2}),
    ];
    assert_eq!(
        Record::of(&answers).under(&form("")).state.result,
        Some(json!({"label": "a", "size": 2}))
    );
    assert_eq!(Record::of(&answers[1..]).under(&form("")).tied, ["label"]);
}

#[test]
fn a_fields_rules_decide_what_counts_as_equal() {
    let texts = json!(["Café  Noir", "cafe\u{301} noir"]);
    assert_eq!(merged("", "text", texts.clone()), None);
    assert_eq!(
        merged("fields.text.fold = true", "text", texts),
        Some(json!("Café  Noir"))
    );
    assert_eq!(
        merged(
            "fields.size.tolerance = 0.1",
            "size",
            json!([1.0, 1.1, 1.2, 5])
        ),
        Some(json!(1.1))
    );
    assert_eq!(
        merged("fields.text.vote = false", "text", json!(["hm", "longer"])),
        Some(json!("longer"))
    );
}

#[test]
fn rows_are_matched_by_key_or_likeness_and_voted_on_inside() {
    let lists = json!([
        [row("H3N2", 12), row("Victoria", 3)],
        [row("Victoria", 3), row("H3N2", 21)],
        [row("H3N2", 12), row("Victoria", 8), row("stray", 1)],
    ]);
    for rules in ["", "fields.rows.key = 'name'"] {
        assert_eq!(
            merged(rules, "rows", lists.clone()),
            Some(json!([row("H3N2", 12), row("Victoria", 3)]))
        );
    }
}

#[test]
fn a_row_that_few_people_have_falls_out() {
    assert_eq!(
        merged("", "names", json!([["Ana"], ["Ana", "Cy"], ["Ana", "Di"]])),
        Some(json!(["Ana"]))
    );
    assert_eq!(
        merged("", "tags", json!([["x"], ["y", "x"], ["y", "z"]])),
        Some(json!(["y", "x"]))
    );
    assert_eq!(
        merged("", "names", json!([[], [], ["Bo"]])),
        Some(json!([]))
    );
}

#[test]
fn rows_that_people_replaced_make_a_tie() {
    assert_eq!(
        merged(
            "",
            "names",
            json!([["Ana", "Bo"], ["Ana", "Cy"], ["Ana", "Di"]])
        ),
        None
    );
    assert_eq!(merged("", "tags", json!([["x"], ["y"], ["z"]])), None);
    assert_eq!(
        merged("", "ages", json!([{"Bo": 1}, {"Cy": 1}, {"Di": 1}])),
        None
    );
}

#[test]
fn a_row_that_most_people_have_in_two_spellings_does_not_fall_out() {
    for [one, other] in [
        ["John Smith", "John"],
        ["U.S.", "US"],
        ["Jon", "John"],
        ["Obama", "obama"],
    ] {
        assert_eq!(
            merged("", "names", json!([["Ana", one], ["Ana", other], ["Ana"]])),
            None,
            "{one}"
        );
        assert_eq!(
            merged("", "ages", json!([{one: 1}, {other: 1}, {}])),
            None,
            "{one}"
        );
    }
}

#[test]
fn a_tuple_is_one_that_somebody_gave() {
    assert_eq!(
        merged("", "span", json!([[3, 4], [3, 9], [1, 2], [0, 2], [3, 7]])),
        None
    );
    assert_eq!(
        merged("", "span", json!([[3, 4], [3, 9], [1, 4]])),
        Some(json!([3, 4]))
    );
}

#[test]
fn a_whole_field_is_not_merged_from_its_parts() {
    let shares = json!([{"a": 60, "b": 40, "c": 0}, {"a": 60, "b": 0, "c": 40}, {"a": 20, "b": 40, "c": 40}]);
    assert_eq!(
        merged("", "ages", shares.clone()),
        Some(json!({"a": 60, "b": 40, "c": 40}))
    );
    assert_eq!(merged("fields.ages.whole = true", "ages", shares), None);
}

#[test]
fn a_field_without_a_vote_comes_from_those_who_won_the_others() {
    let answers = [("a", "ok"), ("a", "fine"), ("b", "clearly b")]
        .map(|(label, text)| json!({"label": label, "text": text}));
    let result = Record::of(&answers)
        .under(&form("fields.text.vote = false"))
        .state
        .result;
    assert_eq!(result, Some(json!({"label": "a", "text": "fine"})));
}

#[test]
fn rows_that_share_nothing_are_not_blended() {
    assert_eq!(
        merged(
            "",
            "rows",
            json!([[row("food", 1)], [row("noise", 1)], [row("food", 2)]])
        ),
        None
    );
}

#[test]
fn lists_that_differ_in_order_alone_give_the_commonest_order() {
    let lists = json!([["b", "a", "c"], ["c", "b", "a"], ["c", "b", "a"]]);
    assert_eq!(merged("", "names", lists), Some(json!(["c", "b", "a"])));
}

#[test]
fn rows_that_nobody_has_all_of_keep_each_persons_order() {
    assert_eq!(
        merged("", "names", json!([["c", "b"], ["b", "a"], ["c", "a"]])),
        Some(json!(["c", "b", "a"]))
    );
    assert_eq!(
        merged("", "names", json!([["a", "b"], ["b", "c"], ["c", "a"]])),
        None
    );
}

#[test]
fn votes_by_position_make_no_new_ranking() {
    let rank = |rankings: &[&str]| {
        let lists = rankings
            .iter()
            .map(|ranking| ranking.chars().map(String::from).collect::<Value>());
        merged("fields.names.ordered = true", "names", lists.collect())
    };
    assert_eq!(rank(&["CBA", "ABC"]), None);
    assert_eq!(rank(&["BACDEF", "ABDCEF", "ABCDFE"]), None);
    assert_eq!(
        rank(&["ABC", "ACB", "BAC", "CBA", "BCA", "ABC"]),
        Some(json!(["A", "B", "C"]))
    );
    assert_eq!(rank(&["AxC", "ABy", "zBC"]), None);
}

#[test]
fn a_peer_cannot_join_two_peoples_lists_into_a_third() {
    let names = |names: &[&str]| json!({"names": names});
    let record = Record::of(&[names(&["Ana"]), names(&["Bo"])]);

    for guess in [names(&["Ana", "Bo"]), names(&[])] {
        let standing = record
            .clone()
            .guess(&guess)
            .under(&form("workflow = 'peer'"));
        assert_eq!(standing.state.status, Status::Disputed);
    }
}

#[test]
fn a_correction_calls_for_a_second_person_where_there_is_room() {
    let corrected = Record::of(&[label("b")]).guess(&label("a"));
    assert_eq!(corrected.under(&form("")).state.result, Some(label("b")));
    assert_eq!(corrected.under(&form("max_humans = 3")).state.wanted, 1);

    let confirmed = corrected.answer(&label("b"), Shown::default());
    assert_eq!(
        confirmed.under(&form("max_humans = 3")).state.result,
        Some(label("b"))
    );
}

#[test]
fn only_a_guess_that_nobody_saw_breaks_a_tie() {
    let blind = || Shown {
        blind: true,
        ..Shown::default()
    };
    let result = |second: Shown| {
        let record = Record::default()
            .guess(&label("a"))
            .answer(&label("a"), blind());
        record
            .answer(&label("b"), second)
            .under(&form("humans = 2"))
            .state
            .result
    };
    assert_eq!(result(blind()), Some(label("a")));
    assert_eq!(result(Shown::default()), None);
}

/// The result where a person says b and the model a, after gold items on which the person erred that often.
fn after_gold(items: usize, errors: usize) -> Option<Value> {
    let task = form("workflow = 'peer'\nconsensus = 'weighted'");
    let gold = |item: usize| {
        let truth = label(["a", "b"][item % 2]);
        let given = label(["a", "b"][(item + usize::from(item < errors)) % 2]);
        Record::of(&[given]).guess(&truth).gold(&truth)
    };

    let weights = fit(&task, &(0..items).map(gold).collect::<Vec<_>>());
    Record::of(&[label("b")])
        .guess(&label("a"))
        .weighed(&task, &weights)
        .state
        .result
}

#[test]
fn weights_overrule_a_person_only_on_a_clear_lead() {
    assert_eq!(after_gold(30, 12), Some(label("a")));
    assert_eq!(after_gold(30, 1), None);
    assert_eq!(after_gold(4, 4), None);
}

#[test]
fn one_proven_person_does_not_overrule_newcomers() {
    let task = form("workflow = 'humans-only'\nconsensus = 'weighted'");
    let gold = |item: usize| {
        let [truth, wrong] = [item, item + 1].map(|number| label(["a", "b"][number % 2]));
        Record::of(&[truth.clone(), wrong]).gold(&truth)
    };
    let weights = fit(&task, &(0..30).map(gold).collect::<Vec<_>>());
    let result = |answers: &[&str]| {
        let answers: Vec<Value> = answers.iter().map(|given| label(given)).collect();
        Record::of(&answers).weighed(&task, &weights).state.result
    };

    assert_eq!(result(&["a", "b"]), Some(label("a")));
    assert_eq!(result(&["a", "b", "b", "b"]), Some(label("b")));
}

#[test]
fn doubt_asks_another_person_but_disputes_no_shared_answer() {
    let record = Record::of(&[label("b")]);
    let settings = "consensus = 'weighted'\nmin_confidence = 0.99";
    let standing = |limit| {
        record.weighed(
            &form(&format!("{settings}\nmax_humans = {limit}")),
            &Default::default(),
        )
    };

    assert_eq!(standing(2).state.wanted, 1);
    assert_eq!(standing(1).state.result, Some(label("b")));
}
