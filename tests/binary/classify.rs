//! Choosing a label by one token, and the probabilities that this gives.

use serde_json::{Value, json};

use crate::support::*;

/// A reply of the likelier digit, with the chances of `0` and of `1`.
fn digit(zero: f64, one: f64) -> Reply {
    let candidates = json!([
        {"token": "0", "logprob": zero.ln()},
        {"token": " 1", "logprob": one.ln()},
        {"token": "The", "logprob": -9},
    ]);
    let choice = json!({
        "delta": {"content": if one > zero { "1" } else { "0" }},
        "logprobs": {"content": [{"top_logprobs": candidates}]},
        "finish_reason": "length",
    });

    Reply::stream([Reply::event(json!({"choices": [choice]}))])
}

/// Chooses between `ham` and `spam`.
fn classify(mock: &Mock, flags: &str) -> Value {
    let labels = "--labels ham --label 'spam=Unasked, and selling'";
    let project = Project::with_model(mock, "logit_bias = 'openai'");
    project.json(&format!("classify 'Buy now' {labels} {flags}"))
}

#[test]
fn classify_asks_for_one_digit_of_a_numbered_list() {
    let mock = Mock::on(Api::Chat, |_| digit(0.2, 0.6));

    classify(&mock, "");

    let request = mock.last();
    assert_eq!(request.body["max_tokens"], 1);
    assert_eq!(request.body["logit_bias"], json!({"15": 100, "16": 100}));
    has(request.first(), "0. ham\n1. spam: Unasked, and selling");
}

#[test]
fn the_labels_probabilities_add_up_to_one() {
    let mock = Mock::on(Api::Chat, |_| digit(0.2, 0.6));

    let chosen = classify(&mock, "");

    assert_eq!(
        chosen,
        json!({"label": "spam", "probabilities": {"ham": 0.25, "spam": 0.75}})
    );
}

#[test]
fn a_model_that_begins_with_a_word_is_asked_again_without_probabilities() {
    let mock = Mock::on(Api::Chat, |request| {
        match request.body["max_tokens"].as_u64() {
            Some(1) => Reply::text("The"),
            _ => Reply::text(json!({"value": 0})),
        }
    });

    assert_eq!(
        classify(&mock, ""),
        json!({"label": "ham", "probabilities": null})
    );
}

#[test]
fn several_labels_come_once_each_and_in_their_order() {
    let mock = Mock::on(Api::Chat, |_| Reply::text("[1, 0, 1]"));

    assert_eq!(
        classify(&mock, "--several"),
        json!({"labels": ["ham", "spam"]})
    );
}

#[test]
fn the_least_sure_items_come_first() {
    let mock = Mock::on(Api::Chat, |request| match request.item_number() {
        1 => digit(0.9, 0.1),
        2 => digit(0.45, 0.55),
        _ => digit(0.3, 0.7),
    });
    let project = Project::with_model(&mock, "");
    project
        .task(&format!("{LABELS}order = 'least-sure'"), 3)
        .ok("task guess t");

    let offers = ["p", "q", "r"].map(|person| project.next_item(person));

    assert_eq!(values_at(&offers, "/id"), ["2", "3", "1"]);
    assert_eq!(values_at(&offers, "/guess/label"), ["b", "b", "a"]);
}
