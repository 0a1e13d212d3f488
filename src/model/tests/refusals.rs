//! What is learned from a refused request.

use super::*;
use crate::{
    config::Effort,
    model::{
        Request, diagnosis,
        quirks::{Quirk, Quirks},
        refusal::Refusal,
    },
};

/// The quirks that follow when `model_id` answers a request that has an effort with this 400.
fn quirks_after(model_id: &str, message: &str) -> Quirks {
    let config = Config::from_text("").unwrap();
    let model = Model::new(&config, &format!("ollama:{model_id}")).unwrap();
    let request = Request {
        effort: Some(Effort::High),
        ..Request::default()
    };

    let mut quirks = Quirks::default();
    quirks.learn_from(&Refusal {
        request: &request,
        body: &model.body(&request),
        failure: &model.explain(diagnosis::of_response(400, message)),
        own_reply_limit: None,
        may_use_responses: false,
        may_use_budget: false,
    });
    quirks
}

#[test]
fn the_effort_is_dropped_when_the_provider_blames_it() {
    let quirks = quirks_after("small", "this model does not support thinking");

    assert!(quirks.has(Quirk::NoEffort));
}

#[test]
fn the_models_name_is_not_taken_for_the_providers_words() {
    let quirks = quirks_after("kimi-k2-thinking", "Unsupported value: 'temperature'");

    assert!(!quirks.has(Quirk::NoEffort));
}

#[test]
fn the_log_names_a_quirk_without_quoting_the_provider() {
    let quirks = quirks_after("small", "no thinking about the secret plan");

    assert_eq!(quirks.to_string(), "[NoEffort]");
}
