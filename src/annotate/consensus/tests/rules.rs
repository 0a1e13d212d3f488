//! The rules of docs/consensus.md, each over random schemas, answers and guesses.

use proptest::prelude::*;
use serde_json::{Value, json};

use super::{
    Decision, Record, fit,
    parts::Parts,
    random::{Form, Rules},
};
use crate::{annotate::Status, text::json::canonical};

/// What a pipeline and the queue see of a decision.
#[derive(Debug, PartialEq)]
struct Visible {
    status: Status,
    result: Option<Value>,
    wanted: usize,
}

fn visible(decision: &Decision) -> Visible {
    Visible {
        status: decision.state.status,
        result: decision.state.result.clone(),
        wanted: decision.state.wanted,
    }
}

fn unsettled(status: Status, wanted: usize) -> Visible {
    Visible {
        status,
        result: None,
        wanted,
    }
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

proptest! {
    #![proptest_config(crate::seeded(300))]

    #[test]
    fn rule_1_the_one_answer_of_all_the_people_is_the_result(seed: u64, people in 1..5usize) {
        let mut form = Form::new(seed, Rules::Lenient);
        let answer = form.value();
        let guess = form.near(&answer);
        let answered = Record::of(&vec![answer.clone(); people]);

        let mut cases = vec![
            ("prefill", answered.clone().guess(&guess)),
            ("humans-only", answered.clone()),
            ("checker", answered.clone().checks(&[false; 4])),
            ("peer", answered.clone().failure()),
        ];
        // One person alone is tied by a peer, and a guess may ask for a second person.
        let mut max_humans = 1;
        if people > 1 {
            cases.push(("peer", answered.guess(&guess)));
            max_humans = people + 1;
        }

        for (workflow, record) in cases {
            let counts = format!("humans = {people}\nmax_humans = {max_humans}");
            let task = form.task(&format!("workflow = '{workflow}'\n{counts}"));
            let weights = fit(&task, std::slice::from_ref(&record));

            for decision in [record.decide(&task), record.decide_weighted(&task, &weights)] {
                let result = decision.state.result;
                prop_assert_eq!(result, Some(answer.clone()), "{} {}", workflow, form.rules);
            }
        }
    }

    #[test]
    fn rule_2_a_seen_guess_does_no_more_than_call_for_another_person(
        seed: u64,
        people in 1..5usize,
        room in 0..2usize,
    ) {
        let mut form = Form::new(seed, Rules::Lenient);
        let answers = form.answers(people);
        let guess = form.near(&answers[0]);
        let task = form.task(&format!("max_humans = {}", people + room));

        let unaided = visible(&Record::of(&answers).decide(&task));
        let aided = visible(&Record::of(&answers).guess(&guess).decide(&task));

        let calls_for_another = room > 0 && aided == unsettled(Status::Pending, 1);
        prop_assert!(aided == unaided || calls_for_another, "{:?} {}: {:?}", answers, guess, aided);
    }

    #[test]
    fn rule_3_a_result_holds_nothing_that_nobody_gave(
        seed: u64,
        people in 2..6usize,
        has_peer: bool,
    ) {
        let mut form = Form::new(seed, Rules::Exact);
        let workflow = if has_peer { "peer" } else { "humans-only" };
        let task = form.task(&format!("workflow = '{workflow}'"));

        for _ in 0..6 {
            let mut answers = form.answers(people + 1);
            let guess = answers.pop().unwrap();
            let Some(result) = Record::of(&answers).guess(&guess).result(&task) else {
                continue;
            };
            let given = Parts::of(&task, &answers);
            let merged = Parts::of(&task, std::slice::from_ref(&result));

            for (name, values) in &merged.values {
                let is_given = |value| given.values[name].contains(value);
                prop_assert!(values.iter().all(is_given), "{} from {:?}", result, answers);
            }
            for (name, lists) in &merged.lists {
                let invented = lists.iter().find_map(|list| given.invented_in(name, list));
                prop_assert_eq!(invented, None, "{} from {:?} {}", result, answers, form.rules);
            }
        }
    }

    #[test]
    fn rule_3_rows_that_each_person_replaced_make_a_tie(
        seed: u64,
        people in 2..6usize,
        is_ordered: bool,
    ) {
        let mut form = Form::new(seed, Rules::Exact);
        let fields = json!({"name": {"type": "string"}, "rest": form.schema});
        let schema = json!({"type": "array", "items": {"type": "object", "properties": fields}});
        let rule = if is_ordered { "ordered = true" } else { "key = 'name'" };
        let task = super::task(&schema, &format!("fields.''.{rule}"));

        let shared = json!({"name": "shared", "rest": form.value()});
        let answer = |name| json!([shared, {"name": name, "rest": form.value()}]);
        let answers: Vec<Value> = ('a'..).take(people).map(answer).collect();

        prop_assert_eq!(Record::of(&answers).decide(&task).state.status, Status::Disputed);
    }

    #[test]
    fn rule_3_an_answer_that_most_people_gave_is_the_result(seed: u64, others in 1..3usize) {
        let mut form = Form::new(seed, Rules::Exact);
        let mut answers = form.answers(others + 1);
        let shared = answers[0].clone();
        answers.extend(vec![shared.clone(); others]);

        let result = Record::of(&answers).result(&form.task("workflow = 'humans-only'"));
        prop_assert_eq!(result, Some(shared), "{:?} {}", answers, form.rules);
    }

    #[test]
    fn rule_5_a_peer_item_waits_until_the_model_has_voted(seed: u64, people in 1..4usize) {
        let mut form = Form::new(seed, Rules::Lenient);
        let record = Record::of(&form.answers(people));
        let guess = form.value();
        let task = form.task("workflow = 'peer'");

        prop_assert_eq!(visible(&record.decide(&task)), unsettled(Status::Pending, 0));
        prop_assert_ne!(record.guess(&guess).decide(&task).state.status, Status::Pending);
    }

    #[test]
    fn rule_5_the_people_decide_if_a_peer_fails(seed: u64, people in 1..4usize) {
        let mut form = Form::new(seed, Rules::Lenient);
        let record = Record::of(&form.answers(people));

        let without_model = record.decide(&form.task("workflow = 'humans-only'"));
        let after_failure = record.failure().decide(&form.task("workflow = 'peer'"));
        prop_assert_eq!(visible(&after_failure), visible(&without_model));
    }

    #[test]
    fn rule_5_unflagged_answers_decide_if_they_are_more_than_half(
        seed: u64,
        flags in prop::collection::vec(any::<bool>(), 1..6),
    ) {
        let mut form = Form::new(seed, Rules::Lenient);
        let answers = form.answers(flags.len());
        let task = form.task(&format!("workflow = 'checker'\nhumans = {}", flags.len()));

        let unflagged: Vec<Value> = answers
            .iter()
            .zip(&flags)
            .filter(|(_, is_flagged)| !**is_flagged)
            .map(|(answer, _)| answer.clone())
            .collect();
        let expected = if 2 * unflagged.len() > flags.len() {
            visible(&Record::of(&unflagged).decide(&form.task("workflow = 'humans-only'")))
        } else {
            unsettled(Status::Disputed, 0)
        };

        prop_assert_eq!(visible(&Record::of(&answers).checks(&flags).decide(&task)), expected);
    }

    #[test]
    fn rule_5_an_item_waits_until_each_answer_is_checked(
        seed: u64,
        flags in prop::collection::vec(any::<bool>(), 0..5),
    ) {
        let people = flags.len() + 1;
        let mut form = Form::new(seed, Rules::Lenient);
        let task = form.task(&format!("workflow = 'checker'\nhumans = {people}"));

        let record = Record::of(&form.answers(people)).checks(&flags);
        prop_assert_eq!(record.decide(&task).state.status, Status::Pending);
    }

    #[test]
    fn a_ruling_is_the_result_to_the_letter(seed: u64, people in 0..4usize) {
        let mut form = Form::new(seed, Rules::Lenient);
        let mut answers = form.answers(people + 2);
        let ruling = answers.pop().unwrap();
        let guess = answers.pop().unwrap();

        let record = Record::of(&answers).guess(&guess).gold(&ruling);
        prop_assert_eq!(record.result(&form.task("workflow = 'peer'")), Some(ruling));
    }

    #[test]
    fn who_answered_first_changes_nothing(seed: u64, people in 2..6usize) {
        let mut form = Form::new(seed, Rules::Lenient);
        let record = Record::of(&form.answers(people));
        let task = form.task("workflow = 'humans-only'");

        let mut shuffled = record.clone();
        fastrand::Rng::with_seed(seed).shuffle(&mut shuffled.0.entries);

        let result = |record: &Record| record.result(&task).as_ref().map(canonical);
        prop_assert_eq!(result(&shuffled), result(&record));
    }
}

// Fitting weights is slow, so these try fewer cases.
proptest! {
    #![proptest_config(crate::seeded(40))]

    #[test]
    fn rule_2_no_weight_lets_a_seen_guess_vote(seed: u64, people in 1..3usize) {
        let mut form = Form::new(seed, Rules::Lenient);
        let task = form.task("consensus = 'weighted'");
        let weights = fit(&task, &model_proves_itself(&mut form, people, 20));
        let decide = |record: &Record| visible(&record.decide_weighted(&task, &weights));

        for _ in 0..10 {
            let unaided = Record::of(&form.answers(people));
            let aided = unaided.clone().guess(&form.value());
            prop_assert_eq!(decide(&aided), decide(&unaided));
        }
    }

    #[test]
    fn rule_4_without_evidence_weights_change_nothing(seed: u64, case in 0..4usize) {
        // None of these has three independent votes on an item.
        let cases = [("peer", 1), ("prefill", 1), ("prefill", 2), ("humans-only", 2)];
        let (workflow, people) = cases[case];
        let mut form = Form::new(seed, Rules::Lenient);
        let task = form.task(&format!("workflow = '{workflow}'\nconsensus = 'weighted'"));

        let item = |_| {
            let answers = form.answers(people + 1);
            Record::of(&answers[1..]).guess(&answers[0])
        };
        let records: Vec<Record> = (0..40).map(item).collect();
        let weights = fit(&task, &records);

        for record in &records {
            let weighted = record.decide_weighted(&task, &weights);
            prop_assert_eq!(visible(&weighted), visible(&record.decide(&task)));
            prop_assert!(weighted.overruled.is_empty());
        }
    }

    #[test]
    fn rule_4_whoever_the_weights_overrule_is_counted(seed: u64) {
        let mut form = Form::new(seed, Rules::Lenient);
        let task = form.task("workflow = 'peer'\nconsensus = 'weighted'");
        let weights = fit(&task, &model_proves_itself(&mut form, 1, 30));

        for _ in 0..10 {
            let answers = form.answers(2);
            let record = Record::of(&answers[..1]).guess(&answers[1]);
            let decision = record.decide_weighted(&task, &weights);

            if let Some(result) = decision.state.result {
                let is_counted = decision.overruled.contains("p0");
                prop_assert_eq!(result != answers[0], is_counted, "{} {:?}", result, answers);
            }
        }
    }
}
