//! Gets one reply, however many requests that takes.
//!
//! Three loops stand inside each other. The outer tries each [`OutputMethod`]. The middle adjusts
//! a request that was refused, by its [`Quirks`]. The inner, in `retry`, repeats a request whose
//! failure was transient.

use std::sync::Arc;

use serde_json::Value;

use super::{
    Failure, Model, Request, known,
    prepare::Prepared,
    quirks::{Quirk, Quirks},
    refusal::Refusal,
    retry::Restart,
    structured::OutputMethod,
};
use crate::{
    config::Api,
    message::{Event, Events, Reply},
    text::lock,
};

const THINKING_LEFT_OUT: &str = "This reply was asked for without thinking: max_tokens is too \
    low for that, or the turn began without.";

impl Model {
    /// Exactly what [`Self::complete`] would send first.
    pub fn body(&self, request: &Request) -> Value {
        let method = self.output_methods(request).first().copied();
        let request = self.with_output_method(request, method.unwrap_or(OutputMethod::Prompt));

        let quirks = self.known_quirks();
        let api = self.api_for(&request, &quirks);
        Arc::unwrap_or_clone(self.prepare(api, request, &quirks).body)
    }

    /// Streams one reply to `events`.
    pub async fn complete(&self, request: &Request, events: &Events) -> Result<Reply, Failure> {
        // Anthropic's API must be told how long the reply may be.
        if self.api() == Api::Anthropic && self.sizes().longest_reply.is_none() {
            self.look_up_sizes().await;
        }

        let mut methods = self.output_methods(request).into_iter();
        let mut method = methods.next().unwrap_or(OutputMethod::Prompt);
        let mut refused = Vec::new();
        loop {
            let adapted = self.with_output_method(request, method);
            let outcome = self.ask_and_adjust(&adapted, events).await;

            if method.needs_fallback(&outcome)
                && let Some(next) = methods.next()
            {
                tracing::info!(
                    model = self.name(),
                    from = ?method,
                    to = ?next,
                    "falling back to another method of asking for a value"
                );
                refused.push(method);
                method = next;
                continue;
            }

            let mut reply = outcome?;
            self.remember_refused(&refused, request);
            if method == OutputMethod::Digit {
                // The limit of one token is how a digit is asked for.
                reply.cut_off = false;
            }
            return Ok(reply);
        }
    }

    fn known_quirks(&self) -> Quirks {
        Quirks {
            lasting: lock(&self.0.learned).quirks.clone(),
            ..Quirks::default()
        }
    }

    /// Asks again for as long as each refusal shows something to change in the request.
    async fn ask_and_adjust(&self, request: &Request, events: &Events) -> Result<Reply, Failure> {
        let mut quirks = self.known_quirks();
        let restart = if request.restartable {
            Restart::Always
        } else {
            Restart::UntilTextIsShown
        };

        loop {
            let prepared = self.prepare_without_blocking(request, &quirks).await?;
            let attempt = |retries| self.attempt(request, &prepared, &quirks, retries, events);

            let failure = match self.with_retries(attempt, restart, events).await {
                Ok(mut reply) => {
                    self.announce_changes(request, &prepared, &quirks, events);
                    reply.starts_afresh = quirks.starts_afresh;

                    // Only a request that went through shows that what was learned is true.
                    lock(&self.0.learned).quirks.extend(quirks.lasting);
                    return Ok(reply);
                }
                Err(failure) => failure,
            };

            let refusal = self.refusal(request, &prepared, &failure);
            let can_adjust = !failure.streamed && quirks.learn_from(&refusal);
            if !can_adjust {
                self.learn_window(&failure);
                return Err(failure);
            }

            tracing::info!(
                model = self.name(),
                cause = ?failure.cause,
                %quirks,
                "learned a quirk from a refusal; asking again"
            );
        }
    }

    fn refusal<'a>(
        &self,
        request: &'a Request,
        prepared: &'a Prepared,
        failure: &'a Failure,
    ) -> Refusal<'a> {
        let api_has_budgets = matches!(prepared.api, Api::Anthropic | Api::Gemini);

        Refusal {
            request,
            body: &prepared.body,
            failure,
            own_reply_limit: prepared.own_reply_limit,
            may_use_responses: self.0.provider.also_has_chat,
            may_use_budget: api_has_budgets && !known::thinks_by_budget(&self.0.id),
        }
    }

    /// Tells the user of whatever they asked for that was not sent.
    fn announce_changes(
        &self,
        request: &Request,
        prepared: &Prepared,
        quirks: &Quirks,
        events: &Events,
    ) {
        let mut notices = quirks.notices.clone();

        let wants_thinking = request.effort.is_some() && !quirks.has(Quirk::NoEffort);
        if wants_thinking && prepared.api == Api::Anthropic && prepared.body["thinking"].is_null() {
            notices.push(THINKING_LEFT_OUT.to_owned());
        }

        if self.0.provider.also_has_chat && prepared.api == Api::OpenaiResponses {
            let model = self.name();
            for name in self.parameters_only_on_chat(request) {
                notices.push(format!(
                    "`{name}` was not sent: {model} needs the Responses API, which lacks it."
                ));
            }
        }

        for text in notices {
            events.emit(Event::Notice { text });
        }
    }
}
