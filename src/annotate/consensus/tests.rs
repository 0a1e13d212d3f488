use proptest::prelude::*;
use serde_json::{Value, json};

use super::*;
use crate::{annotate::spec::Spec, schema::Schema};

fn tally(rules: &str, answers: &[Value]) -> Tally {
    let row =
        json!({"type": "object", "properties": {"name": {"type": "string"}, "count": {"type": "number"}}});
    let fields = json!({"label": {"enum": ["a", "b", "c"]}, "text": {"type": "string"}, "size": {"type": "number"},
        "tags": {"type": "array", "items": {"enum": ["x", "y", "z"]}}, "rows": {"type": "array", "items": row}});
    let schema = Schema::new(json!({"type": "object", "properties": fields})).unwrap();
    let spec: Spec = toml::from_str(rules).unwrap();
    let ballot =
        |(index, answer): (usize, &Value)| Ballot::new(VoterKind::Person, &index.to_string(), answer.clone());
    vote::tally(
        &schema.shape,
        &spec,
        &answers.iter().enumerate().map(ballot).collect::<Vec<_>>(),
        None,
        &|_| false,
    )
}

fn agreed(rules: &str, answers: Value) -> Result<Value, Vec<String>> {
    let tally = tally(rules, answers.as_array().unwrap());
    if tally.tied().is_empty() { Ok(tally.value.unwrap()) } else { Err(tally.tied()) }
}

#[test]
fn each_field_has_its_own_vote() {
    let answers = json!([{"label": "a", "size": 1, "tags": ["x"]}, {"label": "a", "size": 2, "tags": ["y", "x"]}, {"label": "b", "size": 2.0, "tags": ["y", "z"]}]);
    let merged = agreed("", answers).unwrap();
    assert_eq!(
        (&merged["label"], merged["size"].as_f64(), merged["tags"].as_array().unwrap().len()),
        (&json!("a"), Some(2.0), 2)
    );
    assert_eq!(
        agreed("", json!([{"label": "a", "size": 1}, {"label": "b", "size": 1}])),
        Err(vec!["label".to_owned()])
    );
}

#[test]
fn a_fields_rules_decide_what_counts_as_equal() {
    let texts = json!([{"text": "New  York"}, {"text": "new york"}]);
    assert!(agreed("", texts.clone()).is_err());
    assert_eq!(agreed("fields.text.fold = true", texts), Ok(json!({"text": "New  York"})));
    let sizes = json!([{"size": 1.0}, {"size": 1.1}, {"size": 1.2}, {"size": 5}]);
    assert_eq!(agreed("fields.size.tolerance = 0.1", sizes), Ok(json!({"size": 1.1})));
    assert_eq!(
        agreed("fields.text.vote = false", json!([{"text": "hm"}, {"text": "a longer note"}])),
        Ok(json!({"text": "a longer note"}))
    );
}

#[test]
fn rows_are_matched_by_key_or_likeness_and_voted_on_inside() {
    let row = |name: &str, count: u8| json!({"name": name, "count": count});
    let answers = json!([
        {"rows": [row("H3N2", 12), row("Victoria", 3)]},
        {"rows": [row("Victoria", 3), row("H3N2", 21)]},
        {"rows": [row("H3N2", 12), row("Victoria", 8), row("stray", 1)]},
    ]);
    for rules in ["", "fields.rows.key = 'name'"] {
        assert_eq!(
            agreed(rules, answers.clone()),
            Ok(json!({"rows": [row("H3N2", 12), row("Victoria", 3)]})),
            "{rules}"
        );
    }
}

fn answer() -> impl Strategy<Value = Value> {
    let row =
        ("(alpha|alphas|beta|gamma)", 0..3u8).prop_map(|(name, count)| json!({"name": name, "count": count}));
    ("[abc]", "[aA] ?", 0..6u8, prop::sample::subsequence(vec!["x", "y", "z"], 0..3), prop::collection::vec(row, 0..4))
        .prop_map(|(label, text, size, tags, rows)| json!({"label": label, "text": text, "size": size, "tags": tags, "rows": rows}))
}

proptest! {
    #![proptest_config(crate::seeded(400))]

    #[test]
    fn the_order_of_answers_and_of_rows_changes_nothing(
        answers in prop::collection::vec(answer(), 1..6),
        seed: u64,
        rules in prop::sample::select(vec!["", "fields.rows.key = 'name'", "fields.text.fold = true\nfields.size.tolerance = 1"]),
    ) {
        let (mut shuffled, mut random) = (answers.clone(), fastrand::Rng::with_seed(seed));
        random.shuffle(&mut shuffled);
        for (answer, list) in (0..shuffled.len()).flat_map(|answer| [(answer, "rows"), (answer, "tags")]) {
            random.shuffle(shuffled[answer][list].as_array_mut().unwrap());
        }
        let outcome = |tally: Tally| (tally.tied(), tally.value.as_ref().map(align::unordered));
        prop_assert_eq!(outcome(tally(rules, &shuffled)), outcome(tally(rules, &answers)));
    }

    #[test]
    fn one_answer_given_by_everyone_is_the_result(answer in answer(), people in 1..4usize) {
        prop_assert_eq!(agreed("", vec![answer.clone(); people].into()).map(|merged| align::unordered(&merged)), Ok(align::unordered(&answer)));
    }
}
