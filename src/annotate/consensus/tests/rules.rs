//! The rules of docs/annotation.md, each over random schemas, answers and guesses.

use std::collections::BTreeMap;

use proptest::prelude::*;
use serde_json::Value;

use super::{
    Record, fit,
    random::{Form, Rules},
};
use crate::{
    annotate::{Definition, Status, consensus::Standing},
    schema::{Kind, Shape, join},
    text::json::canonical,
};

/// What a pipeline and the queue see.
fn outcome(standing: &Standing) -> (Status, Option<Value>, usize) {
    (
        standing.state.status,
        standing.state.result.clone(),
        standing.state.wanted,
    )
}

/// Gold items on which the model is always right, and `people` people answer at random.
fn model_proves_itself(form: &mut Form, people: usize, items: usize) -> Vec<Record> {
    let item = |_| {
        let truth = form.value();
        let answers: Vec<Value> = (0..people).map(|_| form.value()).collect();
        Record::of(&answers).guess(&truth).gold(&truth)
    };
    (0..items).map(item).collect()
}

/// The lists and the single values in some answers, by field name.
#[derive(Default)]
struct Parts {
    lists: BTreeMap<String, Vec<Vec<Value>>>,
    values: BTreeMap<String, Vec<Value>>,
}

impl Parts {
    fn of(task: &Definition, answers: &[Value]) -> Self {
        let mut parts = Self::default();
        for answer in answers {
            parts.add(&task.schema.shape, "", answer);
        }
        parts
    }

    fn add(&mut self, shape: &Shape, name: &str, value: &Value) {
        match (&shape.kind, value) {
            (Kind::Union(variants), _) if !value.is_null() => {
                self.add(
                    &variants[shape.variant_of(value).unwrap()].shape,
                    name,
                    value,
                );
            }
            (Kind::Object(fields), Value::Object(given)) => {
                for field in fields
                    .iter()
                    .filter(|field| given.contains_key(&field.name))
                {
                    self.add(&field.shape, &join(name, &field.name), &given[&field.name]);
                }
            }
            (Kind::Map(values), Value::Object(given)) => {
                let keys = given.keys().map(|key| key.as_str().into());
                self.lists
                    .entry(format!("{name} keys"))
                    .or_default()
                    .push(keys.collect());
                for (key, value) in given {
                    self.add(values, &join(name, key), value);
                }
            }
            (Kind::Tuple(parts), Value::Array(given)) => {
                for (index, (part, value)) in parts.iter().zip(given).enumerate() {
                    self.add(part, &join(name, &index.to_string()), value);
                }
            }
            (kind, Value::Array(rows)) => {
                self.lists
                    .entry(name.to_owned())
                    .or_default()
                    .push(rows.clone());
                let row_shape = if let Kind::List(row) = kind {
                    row.clone()
                } else {
                    Shape::anything()
                };
                for row in rows {
                    self.add(&row_shape, &format!("{name}[]"), row);
                }
            }
            _ => self
                .values
                .entry(name.to_owned())
                .or_default()
                .push(value.clone()),
        }
    }
}

fn times(list: &[Value], row: &Value) -> usize {
    list.iter().filter(|other| *other == row).count()
}

fn is_subsequence(rows: &[Value], list: &[Value]) -> bool {
    let mut rest = list.iter();
    rows.iter().all(|row| rest.any(|other| other == row))
}

/// What in `list` nobody gave, if anything.
fn invention(name: &str, list: &[Value], given: &[Vec<Value>]) -> Option<&'static str> {
    if list.is_empty() && !given.iter().any(Vec::is_empty) {
        return Some("an empty list");
    }
    let is_new_repeat =
        |row| times(list, row) > 1 && given.iter().all(|own| times(own, row) < times(list, row));
    if list.iter().any(is_new_repeat) {
        return Some("a repeat");
    }

    // Rows that were merged from their parts are not in anybody's list to the letter, and keys have no order.
    if name.ends_with(" keys") || list.iter().any(|row| row.is_object() || row.is_array()) {
        return None;
    }
    let is_new_pair = |(first, second): (usize, usize)| {
        !given
            .iter()
            .any(|own| is_subsequence(&[list[first].clone(), list[second].clone()], own))
    };
    let mut pairs =
        (0..list.len()).flat_map(|second| (0..second).map(move |first| (first, second)));
    pairs.any(is_new_pair).then_some("an order")
}

proptest! {
    #![proptest_config(crate::seeded(300))]

    #[test]
    fn rule_1_the_one_answer_of_all_the_people_is_the_result(seed: u64, people in 1..5usize) {
        let mut form = Form::new(seed, Rules::Lenient);
        let answer = form.value();
        let guess = form.near(&answer);
        let answered = Record::of(&vec![answer.clone(); people]);

        // One person alone is outweighed by a peer, and a guess may ask for a second.
        let max_humans = if people == 1 { 1 } else { people + 1 };
        let mut cases = vec![
            ("prefill", answered.clone().guess(&guess)),
            ("humans-only", answered.clone()),
            ("checker", answered.clone().checks(&[false; 4])),
            ("peer", answered.clone().failure()),
        ];
        cases.extend((people > 1).then(|| ("peer", answered.guess(&guess))));

        for (workflow, record) in cases {
            let task = form.task(&format!("workflow = '{workflow}'\nhumans = {people}\nmax_humans = {max_humans}"));
            let weights = fit(&task, std::slice::from_ref(&record));

            for standing in [record.under(&task), record.weighed(&task, &weights)] {
                prop_assert_eq!(standing.state.result, Some(answer.clone()), "{} {}", workflow, form.rules);
            }
        }
    }

    #[test]
    fn rule_2_a_seen_guess_does_no_more_than_call_for_another_person(seed: u64, people in 1..5usize, room in 0..2usize) {
        let mut form = Form::new(seed, Rules::Lenient);
        let answers = form.answers(people);
        let guess = form.near(&answers[0]);
        let task = form.task(&format!("max_humans = {}", people + room));

        let unaided = outcome(&Record::of(&answers).under(&task));
        let aided = outcome(&Record::of(&answers).guess(&guess).under(&task));
        let calls_for_another = room > 0 && aided == (Status::Pending, None, 1);
        prop_assert!(aided == unaided || calls_for_another, "{:?} {}: {:?}", answers, guess, aided);
    }

    #[test]
    fn rule_3_a_result_holds_nothing_that_nobody_gave(seed: u64, people in 2..6usize, has_peer: bool) {
        let mut form = Form::new(seed, Rules::Exact);
        let task = form.task(if has_peer { "workflow = 'peer'" } else { "workflow = 'humans-only'" });

        for _ in 0..6 {
            let mut answers = form.answers(people + 1);
            let guess = answers.pop().unwrap();
            let Some(result) = Record::of(&answers).guess(&guess).under(&task).state.result else { continue };
            let given = Parts::of(&task, &answers);
            let merged = Parts::of(&task, std::slice::from_ref(&result));

            for (name, values) in &merged.values {
                let is_given = |value| given.values[name].contains(value);
                prop_assert!(values.iter().all(is_given), "{} from {:?}", result, answers);
            }
            for (name, lists) in &merged.lists {
                let invented = lists.iter().find_map(|list| invention(name, list, &given.lists[name]));
                prop_assert_eq!(invented, None, "{} from {:?} {}", result, answers, form.rules);
            }
        }
    }

    #[test]
    fn rule_3_rows_that_each_person_replaced_make_a_tie(seed: u64, people in 2..6usize, is_ordered: bool) {
        let mut form = Form::new(seed, Rules::Exact);
        let row = serde_json::json!({"type": "object", "properties": {"name": {"type": "string"}, "rest": form.schema}});
        let rule = if is_ordered { "ordered = true" } else { "key = 'name'" };
        let task = super::task(&serde_json::json!({"type": "array", "items": row}), &format!("fields.''.{rule}"));

        let shared = serde_json::json!({"name": "shared", "rest": form.value()});
        let own = |person| serde_json::json!([shared, {"name": "abcde"[person..=person], "rest": form.value()}]);
        let answers: Vec<Value> = (0..people).map(own).collect();

        prop_assert_eq!(Record::of(&answers).under(&task).state.status, Status::Disputed);
    }

    #[test]
    fn rule_3_an_answer_that_most_people_gave_is_the_result(seed: u64, others in 1..3usize) {
        let mut form = Form::new(seed, Rules::Exact);
        let mut answers = form.answers(others + 1);
        let shared = answers[0].clone();
        answers.extend(vec![shared.clone(); others]);

        let result = Record::of(&answers).under(&form.task("workflow = 'humans-only'")).state.result;
        prop_assert_eq!(result, Some(shared), "{:?} {}", answers, form.rules);
    }

    #[test]
    fn rule_5_a_peer_item_waits_until_the_model_has_voted_or_failed(seed: u64, people in 1..4usize) {
        let mut form = Form::new(seed, Rules::Lenient);
        let record = Record::of(&form.answers(people));
        let guess = form.value();
        let task = form.task("workflow = 'peer'");

        prop_assert_eq!(outcome(&record.under(&task)), (Status::Pending, None, 0));
        prop_assert_ne!(record.clone().guess(&guess).under(&task).state.status, Status::Pending);

        let without_model = record.under(&form.task("workflow = 'humans-only'"));
        prop_assert_eq!(outcome(&record.failure().under(&task)), outcome(&without_model));
    }

    #[test]
    fn rule_5_unflagged_answers_decide_if_they_are_more_than_half(seed: u64, flags in prop::collection::vec(any::<bool>(), 1..6)) {
        let mut form = Form::new(seed, Rules::Lenient);
        let answers = form.answers(flags.len());
        let task = form.task(&format!("workflow = 'checker'\nhumans = {}", flags.len()));

        let unflagged = answers.iter().zip(&flags).filter(|(_, is_flagged)| !**is_flagged);
        let unflagged: Vec<Value> = unflagged.map(|(answer, _)| answer.clone()).collect();
        let expected = if 2 * unflagged.len() > flags.len() {
            outcome(&Record::of(&unflagged).under(&form.task("workflow = 'humans-only'")))
        } else {
            (Status::Disputed, None, 0)
        };

        prop_assert_eq!(outcome(&Record::of(&answers).checks(&flags).under(&task)), expected);
        prop_assert_eq!(Record::of(&answers).checks(&flags[1..]).under(&task).state.status, Status::Pending);
    }

    #[test]
    fn a_ruling_is_the_result_to_the_letter(seed: u64, people in 0..4usize) {
        let mut form = Form::new(seed, Rules::Lenient);
        let mut answers = form.answers(people + 2);
        let ruling = answers.pop().unwrap();
        let guess = answers.pop().unwrap();

        let record = Record::of(&answers).guess(&guess).gold(&ruling);
        prop_assert_eq!(record.under(&form.task("workflow = 'peer'")).state.result, Some(ruling));
    }

    #[test]
    fn who_answered_first_changes_nothing(seed: u64, people in 2..6usize) {
        let mut form = Form::new(seed, Rules::Lenient);
        let record = Record::of(&form.answers(people));
        let task = form.task("workflow = 'humans-only'");

        let mut shuffled = record.clone();
        fastrand::Rng::with_seed(seed).shuffle(&mut shuffled.0.entries);
        let result = |record: &Record| record.under(&task).state.result.as_ref().map(canonical);
        prop_assert_eq!(result(&shuffled), result(&record));
    }
}

proptest! {
    #![proptest_config(crate::seeded(40))]

    #[test]
    fn rule_2_no_weight_lets_a_seen_guess_vote(seed: u64, people in 1..3usize) {
        let mut form = Form::new(seed, Rules::Lenient);
        let task = form.task("consensus = 'weighted'");
        let weights = fit(&task, &model_proves_itself(&mut form, people, 20));

        for _ in 0..10 {
            let unaided = Record::of(&form.answers(people));
            let aided = unaided.clone().guess(&form.value());
            prop_assert_eq!(outcome(&aided.weighed(&task, &weights)), outcome(&unaided.weighed(&task, &weights)));
        }
    }

    #[test]
    fn rule_4_without_evidence_weights_change_nothing(seed: u64, case in 0..4usize) {
        // None of these has three independent votes on an item.
        let (workflow, people) = [("peer", 1), ("prefill", 1), ("prefill", 2), ("humans-only", 2)][case];
        let mut form = Form::new(seed, Rules::Lenient);
        let task = form.task(&format!("workflow = '{workflow}'\nconsensus = 'weighted'"));

        let item = |_| {
            let answers = form.answers(people + 1);
            Record::of(&answers[1..]).guess(&answers[0])
        };
        let records: Vec<Record> = (0..40).map(item).collect();
        let weights = fit(&task, &records);

        for record in &records {
            let weighed = record.weighed(&task, &weights);
            prop_assert_eq!(outcome(&weighed), outcome(&record.under(&task)));
            prop_assert!(weighed.overruled.is_empty());
        }
    }

    #[test]
    fn rule_4_whoever_the_weights_overrule_is_counted(seed: u64) {
        let mut form = Form::new(seed, Rules::Lenient);
        let task = form.task("workflow = 'peer'\nconsensus = 'weighted'");
        let weights = fit(&task, &model_proves_itself(&mut form, 1, 30));

        for _ in 0..10 {
            let answers = form.answers(2);
            let standing = Record::of(&answers[..1]).guess(&answers[1]).weighed(&task, &weights);

            if let Some(result) = standing.state.result {
                prop_assert_eq!(result != answers[0], standing.overruled.contains("p0"), "{} {:?}", result, answers);
            }
        }
    }
}
