//! One request and its reply: sending it, logging it, and what it used.

use super::{
    Cause, Failure, Model, Request, Reuse, Source, apis, custom, decoder::Decoder,
    prepare::Prepared, quirks::Quirks, truncation,
};
use crate::{
    config::Price,
    message::{Event, Events, Exchange, Reply, Usage},
    text::{excerpt, time},
};

/// What Anthropic and OpenAI charge for writing to the cache, as a multiple of the input's price.
const CACHE_WRITE_FACTOR: f64 = 1.25;
/// No model's window is near full with fewer tokens than this, so it is not worth asking for.
const TOKENS_BEFORE_LOOKUP: u64 = 500;

/// It is logged when dropped, so a cancelled request is recorded too.
struct Attempt<'a> {
    model: &'a Model,
    events: &'a Events,
    decoder: Decoder,
    exchange: Exchange,
}

impl Model {
    /// `earlier` is how often the same request has been made before.
    pub(super) async fn attempt(
        &self,
        request: &Request,
        prepared: &Prepared,
        quirks: &Quirks,
        earlier: u32,
        events: &Events,
    ) -> Result<Reply, Failure> {
        let tools: Vec<String> = request.tools.iter().map(|tool| tool.name.clone()).collect();
        let prompted_tools = self.is_prompted(request).then(|| tools.clone());
        let mut attempt = Attempt {
            model: self,
            events,
            decoder: Decoder::new(prepared.api, events.clone(), prompted_tools)
                .reading_call_as_text(request.forced),
            exchange: Exchange {
                model: self.name().to_owned(),
                request: prepared.body.clone(),
                started_at: time::now(),
                error: Some("cancelled".to_owned()),
                ..Exchange::default()
            },
        };

        let decoder = &mut attempt.decoder;
        let received = match &self.0.source {
            Source::Http(endpoint) => endpoint.send(&mut attempt.exchange, decoder).await,
            Source::Custom(provider) => custom::ask(provider, &self.0.id, request, decoder).await,
            Source::Replay(recording) => {
                recording
                    .play(
                        request,
                        |api| self.prepare(api, request, quirks).body,
                        decoder,
                    )
                    .await
            }
        };
        let reply = received.and_then(|()| attempt.decoder.finish());
        let (outcome, usage) =
            attempt.conclude(reply.and_then(|reply| self.accept(reply, request, earlier)));

        let usage = match usage {
            Some(usage) => Some(self.account_for(usage, request, events).await),
            None => None,
        };
        let mut reply = Reply {
            model: self.name().to_owned(),
            usage,
            ..outcome?
        };
        apis::wire(prepared.api).restore_names(&mut reply.calls, &tools);
        if let Some(prefix) = prepared
            .prefix
            .as_ref()
            .filter(|_| !reply.signed.is_empty())
        {
            reply.bound_to = Some(prefix.binding(&reply));
        }
        Ok(reply)
    }

    /// Fails a reply that came whole, but is no answer.
    fn accept(&self, reply: Reply, request: &Request, earlier: u32) -> Result<Reply, Failure> {
        // A person can read a refusal for what it is. A value or a summary would pass it on as the answer.
        if reply.is_refusal && request.restartable {
            let words = format!("the model refused: {}", excerpt(&reply.text, 200));
            return Err(Failure::new(Cause::Moderation, words));
        }

        let has_content =
            !reply.text.trim().is_empty() || !reply.calls.is_empty() || !reply.logprobs.is_empty();
        // After its tools have done the work, a model may really have nothing to add.
        let has_nothing_to_add = request.follows_results() && earlier >= self.retries().min(1);
        if has_content || reply.cut_off || has_nothing_to_add || !self.is_live() {
            return Ok(reply);
        }
        Err(Failure::new(Cause::Empty, "the reply was empty"))
    }

    fn is_live(&self) -> bool {
        matches!(self.0.source, Source::Http(_))
    }

    /// Adds the cost and the window to what the provider reported, and announces it.
    async fn account_for(&self, mut usage: Usage, request: &Request, events: &Events) -> Usage {
        usage.cost = usage
            .cost
            .or_else(|| self.0.price.map(|price| cost(&usage, &price)));

        if request.reuse == Reuse::Conversation {
            if self.sizes().window.is_none() && usage.tokens() >= TOKENS_BEFORE_LOOKUP {
                self.look_up_sizes().await;
            }
            usage.context_window = self.sizes().window;
        }
        events.emit(Event::Usage(usage));

        if let Some(text) =
            truncation::warning(self.name(), request, &usage).filter(|_| self.is_live())
        {
            events.emit(Event::Notice { text });
        }
        usage
    }

    /// Names the model, hides its key, and adds the advice that fits.
    pub(super) fn explain(&self, failure: Failure) -> Failure {
        let key_variable = self.0.provider.api_key_env.as_deref();
        Failure {
            words: format!("{}: {}", self.name(), self.without_secrets(failure.words)),
            advice: failure
                .advice
                .or_else(|| failure.cause.advice(self.provider_name(), key_variable)),
            ..failure
        }
    }

    fn without_secrets(&self, text: String) -> String {
        match &self.0.source {
            Source::Http(endpoint) => endpoint.without_secrets(text),
            Source::Replay(_) | Source::Custom(_) => text,
        }
    }
}

fn cost(usage: &Usage, price: &Price) -> f64 {
    let fresh = usage
        .input_tokens
        .saturating_sub(usage.cached_tokens)
        .saturating_sub(usage.cache_write_tokens);
    let parts = [
        (fresh, price.input),
        (usage.cached_tokens, price.cached.unwrap_or(price.input)),
        (
            usage.cache_write_tokens,
            price
                .cache_write
                .unwrap_or(price.input * CACHE_WRITE_FACTOR),
        ),
        (usage.output_tokens, price.output),
    ];
    parts
        .iter()
        .map(|(tokens, price)| *tokens as f64 * price)
        .sum::<f64>()
        / 1e6
}

impl Attempt<'_> {
    fn conclude(
        mut self,
        outcome: Result<Reply, Failure>,
    ) -> (Result<Reply, Failure>, Option<Usage>) {
        let streamed = self.decoder.has_streamed();
        let outcome = outcome.map_err(|failure| {
            self.model.explain(Failure {
                streamed,
                ..failure
            })
        });

        self.exchange.error = outcome.as_ref().err().map(|failure| failure.words.clone());
        (outcome, self.decoder.usage())
    }
}

impl Drop for Attempt<'_> {
    fn drop(&mut self) {
        let mut exchange = std::mem::take(&mut self.exchange);
        exchange.api = apis::wire(self.decoder.api).name().to_owned();
        exchange.response = self.model.without_secrets(self.decoder.raw());
        exchange.duration_ms = (time::now() - exchange.started_at).try_into().unwrap_or(0);
        self.events.emit(Event::Exchange(Box::new(exchange)));
    }
}
