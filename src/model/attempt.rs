//! Sends a request once, and records the exchange however it ends.

use std::{
    panic::{AssertUnwindSafe, catch_unwind},
    sync::Arc,
};

use serde_json::Value;

use super::{
    Cause, Failure, Model, Request, Source, apis, custom,
    decoder::{CallForm, Decoder},
    prepare::Prepared,
    quirks::Quirks,
};
use crate::{
    message::{Event, Events, Exchange, Reply, Usage},
    text::{excerpt, time},
};

/// How much of a model's refusal an error quotes.
const REFUSAL_EXCERPT: usize = 200;

/// A request under way. It is recorded when dropped, so a cancelled one is recorded too.
struct Attempt<'a> {
    model: &'a Model,
    events: &'a Events,
    decoder: Decoder,
    exchange: Exchange,
    state: State,
}

#[derive(Clone, Copy)]
enum State {
    Running,
    Answered,
    Failed(Cause),
}

impl Model {
    /// `retries` is how often the same request has been made before.
    pub(super) async fn attempt(
        &self,
        request: &Request,
        prepared: &Prepared,
        quirks: &Quirks,
        retries: u32,
        events: &Events,
    ) -> Result<Reply, Failure> {
        let mut attempt = Attempt::start(self, request, prepared, events);
        let received = attempt.receive(request, prepared, quirks).await;
        let accepted = received.and_then(|reply| self.accept(reply, request, retries));
        let (outcome, mut usage) = attempt.end(accepted);

        // A reply that failed may have used tokens too.
        if let Some(usage) = &mut usage {
            self.account_for(usage, request, events).await;
        }

        let mut reply = outcome?;
        reply.model = self.name().to_owned();
        reply.usage = usage;
        apis::adapter(prepared.api).restore_names(&mut reply.calls, &request.tool_names());

        if let Some(prefix) = &prepared.prefix
            && !reply.signed.is_empty()
        {
            reply.bound_to = Some(prefix.binding(&reply));
        }
        Ok(reply)
    }

    /// Fails a reply that came whole, but is no answer.
    fn accept(&self, reply: Reply, request: &Request, retries: u32) -> Result<Reply, Failure> {
        // A person can read a refusal for what it is. A value or a summary would pass it on as
        // the answer.
        if reply.is_refusal && request.restartable {
            let refusal = excerpt(&reply.text, REFUSAL_EXCERPT);
            let message = format!("the model refused: {refusal}");
            return Err(Failure::new(Cause::Moderation, message));
        }

        let has_content =
            !reply.text.trim().is_empty() || !reply.calls.is_empty() || !reply.logprobs.is_empty();
        // After its tools have done the work, a model may really have nothing to add. It is asked
        // once more, to be sure.
        let has_nothing_to_add =
            request.follows_results() && (retries > 0 || self.max_retries() == 0);
        let is_live = self.endpoint().is_some();

        if has_content || reply.cut_off || has_nothing_to_add || !is_live {
            return Ok(reply);
        }
        Err(Failure::new(Cause::Empty, "the reply was empty"))
    }

    fn call_form(&self, request: &Request) -> CallForm {
        if self.uses_prompted_tools(request) {
            CallForm::Prompted(request.tool_names())
        } else if request.forces_tool {
            CallForm::Answer
        } else {
            CallForm::Native
        }
    }
}

impl<'a> Attempt<'a> {
    fn start(model: &'a Model, request: &Request, prepared: &Prepared, events: &'a Events) -> Self {
        let exchange = Exchange {
            model: model.name().to_owned(),
            request: Value::clone(&prepared.body),
            started_at: time::now(),
            ..Exchange::default()
        };

        Self {
            model,
            events,
            decoder: Decoder::new(prepared.api, events.clone(), model.call_form(request)),
            exchange,
            state: State::Running,
        }
    }

    async fn receive(
        &mut self,
        request: &Request,
        prepared: &Prepared,
        quirks: &Quirks,
    ) -> Result<Reply, Failure> {
        let model = self.model;
        let decoder = &mut self.decoder;

        match &model.0.source {
            Source::Http(endpoint) => {
                let url = endpoint.address(prepared.api, &mut self.exchange);
                let body = prepared.serialize(request).await?;
                endpoint
                    .send(url, body, &mut self.exchange, decoder)
                    .await?;
            }
            Source::Custom(provider) => {
                custom::ask(provider, &model.0.id, request, decoder).await?;
            }
            Source::Replay(recording) => {
                let body_for =
                    |api| Arc::unwrap_or_clone(model.prepare(api, request.clone(), quirks).body);
                recording.play(request, body_for, decoder).await?;
            }
        }

        decoder.finish()
    }

    /// Records `outcome`. Returns it in the words that the user is to see, with what it used.
    fn end(mut self, outcome: Result<Reply, Failure>) -> (Result<Reply, Failure>, Option<Usage>) {
        let outcome = match outcome {
            Ok(reply) => {
                self.state = State::Answered;
                Ok(reply)
            }
            Err(mut failure) => {
                failure.streamed = self.decoder.has_streamed();
                let failure = self.model.explain(failure);

                self.state = State::Failed(failure.cause);
                self.exchange.error = Some(failure.message.clone());
                Err(failure)
            }
        };

        (outcome, self.decoder.usage())
    }

    fn record(&mut self) {
        let mut exchange = std::mem::take(&mut self.exchange);
        exchange.api = apis::adapter(self.decoder.api).name().to_owned();
        exchange.response = self.model.without_secrets(self.decoder.raw());
        // The clock may have been set back meanwhile.
        exchange.duration_ms = (time::now() - exchange.started_at).try_into().unwrap_or(0);

        let (outcome, cause) = match self.state {
            State::Answered => ("answered", None),
            State::Failed(cause) => ("failed", Some(cause)),
            State::Running if std::thread::panicking() => ("panicked", None),
            State::Running => ("cancelled", None),
        };
        if matches!(self.state, State::Running) {
            exchange.error = Some(outcome.to_owned());
        }

        // The error's text stays out of the log, since a provider may quote the prompt in it.
        tracing::info!(
            model = exchange.model,
            api = exchange.api,
            status = exchange.status,
            duration_ms = exchange.duration_ms,
            cause = cause.map(tracing::field::debug),
            "request {outcome}"
        );
        self.events.emit(Event::Exchange(Box::new(exchange)));
    }
}

impl Drop for Attempt<'_> {
    fn drop(&mut self) {
        if !std::thread::panicking() {
            self.record();
            return;
        }

        // The reader of the events may be what panicked. A second panic that left this function
        // would abort the process.
        if catch_unwind(AssertUnwindSafe(|| self.record())).is_err() {
            tracing::warn!(model = self.model.name(), "could not record a request");
        }
    }
}
