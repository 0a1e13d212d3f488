//! Gets one reply, however many requests that takes.
//!
//! Three loops stand inside each other. The outer tries each [`Way`] of asking for a value. The middle mends
//! a request that was refused, by its [`Quirks`]. The inner repeats one that failed in passing.

use std::time::Duration;

use serde_json::Value;
use tokio::time::Instant;

use super::{
    Cause, Failure, Model, Request, known,
    prepare::Prepared,
    quirks::{Quirk, Quirks, Refused},
    structured::Way,
};
use crate::{
    config::Api,
    message::{Event, Events, Reply},
    text::lock,
};

const DEFAULT_RETRIES: u32 = 3;
/// A longer wait is reported instead of sat out.
const LONGEST_WAIT: Duration = Duration::from_secs(120);

impl Model {
    /// Exactly what [`Self::complete`] would send first.
    pub fn body(&self, request: &Request) -> Value {
        let quirks = self.quirks();
        let request = self.shaped(request, self.ways(request)[0]);
        self.prepare(self.api_for(&request, &quirks), &request, &quirks)
            .body
    }

    /// Streams one reply to `events`.
    pub async fn complete(&self, request: &Request, events: &Events) -> Result<Reply, Failure> {
        if self.api() == Api::Anthropic && self.sizes().longest_reply.is_none() {
            self.look_up_sizes().await;
        }

        let ways = self.ways(request);
        let mut tried = 0;
        loop {
            let way = ways[tried];
            let has_next = tried + 1 < ways.len();
            match self.ask_and_mend(&self.shaped(request, way), events).await {
                Ok(reply) if way.has_answered(&reply) || !has_next => {
                    self.remember_refused(&ways[..tried], request);
                    return Ok(Reply {
                        cut_off: reply.cut_off && way != Way::Digit,
                        ..reply
                    });
                }
                Err(failure) if !way.gives_way_after(failure.cause) || !has_next => {
                    return Err(failure);
                }
                _ => tried += 1,
            }
        }
    }

    fn quirks(&self) -> Quirks {
        Quirks {
            lasting: lock(&self.0.learned).quirks.clone(),
            ..Quirks::default()
        }
    }

    async fn ask_and_mend(&self, request: &Request, events: &Events) -> Result<Reply, Failure> {
        let mut quirks = self.quirks();
        loop {
            let prepared = self.prepare(self.api_for(request, &quirks), request, &quirks);
            let attempt = |earlier| self.attempt(request, &prepared, &quirks, earlier, events);
            let failure = match self.retrying(attempt, request.restartable, events).await {
                Ok(reply) => {
                    self.tell_of_changes(request, &prepared, &quirks, events);
                    // Only a request that went through shows that what was learned is true.
                    lock(&self.0.learned).quirks.absorb(quirks.lasting);
                    return Ok(Reply {
                        starts_afresh: quirks.starts_afresh,
                        ..reply
                    });
                }
                Err(failure) => failure,
            };

            let has_budgets = matches!(prepared.api, Api::Anthropic | Api::Gemini);
            let refused = Refused {
                request,
                body: &prepared.body,
                failure: &failure,
                own_reply_limit: prepared.own_reply_limit,
                may_use_responses: self.0.provider.also_has_chat,
                may_use_budget: has_budgets && !known::thinks_by_budget(&self.0.id),
            };
            if failure.streamed || !quirks.learn_from(&refused) {
                self.learn_window(&failure);
                return Err(failure);
            }
        }
    }

    fn tell_of_changes(
        &self,
        request: &Request,
        prepared: &Prepared,
        quirks: &Quirks,
        events: &Events,
    ) {
        for text in &quirks.notices {
            events.emit(Event::Notice { text: text.clone() });
        }

        let wants_thinking = request.effort.is_some() && !quirks.has(Quirk::NoEffort);
        if wants_thinking && prepared.api == Api::Anthropic && prepared.body["thinking"].is_null() {
            let text = "This reply was asked for without thinking: max_tokens is too low for that, or the turn \
                began without.";
            events.emit(Event::Notice {
                text: text.to_owned(),
            });
        }

        if self.0.provider.also_has_chat && prepared.api == Api::OpenaiResponses {
            for name in self.parameters_only_on_chat(request) {
                let text = format!(
                    "`{name}` was not sent: {} needs the Responses API, which lacks it.",
                    self.name()
                );
                events.emit(Event::Notice { text });
            }
        }
    }

    pub(super) fn retries(&self) -> u32 {
        self.0.provider.retries.unwrap_or(DEFAULT_RETRIES)
    }

    /// Repeats `attempt` while its failure may pass. It is told how many came before it.
    pub(super) async fn retrying<T, Attempt: Future<Output = Result<T, Failure>>>(
        &self,
        attempt: impl Fn(u32) -> Attempt,
        restartable: bool,
        events: &Events,
    ) -> Result<T, Failure> {
        let mut first: Option<Failure> = None;
        let mut earlier = 0;
        loop {
            let resume_at = *lock(&self.0.resume_at);
            if resume_at > Instant::now() {
                tokio::time::sleep_until(resume_at).await;
            }
            let failure = match attempt(earlier).await {
                Ok(value) => return Ok(value),
                Err(failure) => failure,
            };

            let wait = failure.retry_after.unwrap_or_else(|| backoff(earlier));
            let can_restart = restartable || !failure.streamed;
            if earlier >= self.retries()
                || !failure.cause.may_pass()
                || !can_restart
                || wait > LONGEST_WAIT
            {
                return Err(with_first(failure, first));
            }

            if failure.cause == Cause::RateLimit {
                let mut resume_at = lock(&self.0.resume_at);
                *resume_at = (*resume_at).max(Instant::now() + wait);
            }
            events.emit(Event::Retry {
                wait_ms: wait.as_millis() as u64,
                message: failure.words.clone(),
            });
            first.get_or_insert(failure);
            tokio::time::sleep(wait).await;
            earlier += 1;
        }
    }
}

fn backoff(earlier: u32) -> Duration {
    Duration::from_millis(500 << earlier.min(6)).mul_f64(0.75 + fastrand::f64() / 2.0)
}

/// A last failure of another kind must not hide how the trouble began.
fn with_first(mut last: Failure, first: Option<Failure>) -> Failure {
    if let Some(first) = first.filter(|first| first.cause != last.cause) {
        last.words = format!("{} (before that, {})", last.words, first.words);
    }
    last
}
