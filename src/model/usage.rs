//! What a reply used: its tokens, their cost, and the window that they count against.

use super::{Model, Request, Reuse, truncation};
use crate::{
    config::Price,
    message::{Event, Events, Usage},
};

/// What Anthropic and OpenAI charge for writing to the cache, as a multiple of the input's price.
const CACHE_WRITE_FACTOR: f64 = 1.25;
/// A price is for this many tokens.
const TOKENS_PER_PRICE: f64 = 1e6;
/// No model's window is near full with fewer tokens than this, so it is not worth asking for.
const TOKENS_BEFORE_LOOKUP: u64 = 500;

impl Model {
    /// Adds the cost and the window to what the provider reported, and announces it.
    pub(super) async fn account_for(&self, usage: &mut Usage, request: &Request, events: &Events) {
        if usage.cost.is_none() {
            usage.cost = self.0.price.map(|price| cost(usage, &price));
        }

        if request.reuse == Reuse::Conversation {
            if self.window().is_none() && usage.tokens() >= TOKENS_BEFORE_LOOKUP {
                self.look_up_sizes().await;
            }
            usage.context_window = self.window();
        }
        events.emit(Event::Usage(*usage));

        if self.endpoint().is_some()
            && let Some(text) = truncation::warning(self.name(), request, usage)
        {
            events.emit(Event::Notice { text });
        }
    }
}

/// In dollars.
fn cost(usage: &Usage, price: &Price) -> f64 {
    let uncached_tokens = usage
        .input_tokens
        .saturating_sub(usage.cached_tokens)
        .saturating_sub(usage.cache_write_tokens);
    let cache_read_price = price.cached.unwrap_or(price.input);
    let cache_write_price = price
        .cache_write
        .unwrap_or(price.input * CACHE_WRITE_FACTOR);

    let total = uncached_tokens as f64 * price.input
        + usage.cached_tokens as f64 * cache_read_price
        + usage.cache_write_tokens as f64 * cache_write_price
        + usage.output_tokens as f64 * price.output;
    total / TOKENS_PER_PRICE
}
