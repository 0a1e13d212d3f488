//! The usage that OpenAI's two APIs report, with what other servers add to it.

use serde_json::Value;

use crate::{message::Usage, model::json::number};

/// xAI counts money in these.
const TICKS_PER_DOLLAR: f64 = 1e10;

pub fn from_chat(reported: &Value) -> Usage {
    read(reported, "prompt", "completion")
}

pub fn from_responses(reported: &Value) -> Usage {
    read(reported, "input", "output")
}

/// `input` and `output` are the words that begin the API's keys.
fn read(reported: &Value, input: &str, output: &str) -> Usage {
    let input_tokens = number(&reported[format!("{input}_tokens")]);
    let input_details = &reported[format!("{input}_tokens_details")];
    let output_details = &reported[format!("{output}_tokens_details")];

    let cached_tokens = number(&input_details["cached_tokens"])
        .max(number(&reported["cached_tokens"]))
        .max(number(&reported["prompt_cache_hit_tokens"]));

    // xAI and Google leave reasoning out of the output, but not out of the total.
    let all_output = number(&reported["total_tokens"]).saturating_sub(input_tokens);
    let output_tokens = number(&reported[format!("{output}_tokens")]).max(all_output);

    Usage {
        input_tokens,
        output_tokens,
        cached_tokens,
        cache_write_tokens: number(&input_details["cache_write_tokens"]),
        reasoning_tokens: number(&output_details["reasoning_tokens"]),
        cost: cost(reported).filter(|cost| cost.is_finite() && *cost >= 0.0),
        ..Usage::default()
    }
}

/// In dollars.
fn cost(reported: &Value) -> Option<f64> {
    if let Some(ticks) = reported["cost_in_usd_ticks"].as_f64() {
        return Some(ticks / TICKS_PER_DOLLAR);
    }

    let cost = &reported["cost"];
    let cost = cost.as_f64().or(cost["total_cost"].as_f64())?;

    // With the user's own key behind it, OpenRouter's cost is only its fee.
    let upstream = match reported["cost_details"]["upstream_inference_cost"].as_f64() {
        Some(upstream) if reported["is_byok"] == true => upstream,
        _ => 0.0,
    };
    Some(cost + upstream)
}
