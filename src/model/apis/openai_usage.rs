//! The usage that OpenAI's two APIs report, with what other servers add to it.

use serde_json::Value;

use crate::{message::Usage, model::wire::number};

/// xAI counts money in these.
const TICKS_A_DOLLAR: f64 = 1e10;

/// `input` and `output` are the API's words for them: Chat Completions says `prompt` and `completion`.
pub fn read(reported: &Value, input: &str, output: &str) -> Usage {
    let input_tokens = number(&reported[format!("{input}_tokens")]);
    let input_details = &reported[format!("{input}_tokens_details")];
    let cached = [
        &input_details["cached_tokens"],
        &reported["cached_tokens"],
        &reported["prompt_cache_hit_tokens"],
    ];

    // xAI and Google leave reasoning out of the output, but not out of the total.
    let all_output = number(&reported["total_tokens"]).saturating_sub(input_tokens);
    let output_tokens = number(&reported[format!("{output}_tokens")]).max(all_output);

    Usage {
        input_tokens,
        output_tokens,
        cached_tokens: cached.into_iter().map(number).max().unwrap_or(0),
        cache_write_tokens: number(&input_details["cache_write_tokens"]),
        reasoning_tokens: number(&reported[format!("{output}_tokens_details")]["reasoning_tokens"]),
        cost: cost(reported).filter(|cost| cost.is_finite() && *cost >= 0.0),
        ..Usage::default()
    }
}

fn cost(reported: &Value) -> Option<f64> {
    if let Some(ticks) = reported["cost_in_usd_ticks"].as_f64() {
        return Some(ticks / TICKS_A_DOLLAR);
    }
    let cost = reported["cost"]
        .as_f64()
        .or(reported["cost"]["total_cost"].as_f64())?;

    // With the user's own key behind it, OpenRouter's cost is only its fee.
    let upstream = reported["cost_details"]["upstream_inference_cost"].as_f64();
    Some(
        cost + upstream
            .filter(|_| reported["is_byok"] == true)
            .unwrap_or(0.0),
    )
}
