//! Turns a timeout, a failed connection or a response with an error's status into a [`Failure`].

use std::{sync::atomic::Ordering, time::Duration};

use reqwest::{Response, StatusCode};

use super::Endpoint;
use crate::{
    model::{Cause, Failure, diagnosis},
    text::time,
    web,
};

impl Endpoint {
    pub(super) fn timeout_failure(&self, waited: Duration) -> Failure {
        let message = format!("nothing of the reply came for {}", short_duration(waited));
        let advice = format!(
            "Try again, or raise providers.{}.timeout.",
            self.provider_name
        );

        Failure::new(Cause::Outage, message).with_advice(advice)
    }

    pub(super) fn connection_failure(&self, error: reqwest::Error) -> Failure {
        let had_connected = !error.is_connect() && !error.is_builder();
        let reason = web::reason(error);

        if had_connected {
            self.connection_broke(&reason)
        } else {
            self.cannot_connect(&reason)
        }
    }

    fn connection_broke(&self, reason: &str) -> Failure {
        let advice = match web::route::proxy(&self.base_url) {
            Some(proxy) => format!("Try again, or check {proxy}."),
            None => "Try again.".to_owned(),
        };

        Failure::new(Cause::Outage, format!("the connection broke: {reason}")).with_advice(advice)
    }

    fn cannot_connect(&self, reason: &str) -> Failure {
        let cause = if self.has_answered.load(Ordering::Relaxed) {
            Cause::Outage
        } else {
            Cause::Unreachable
        };
        let url = self.url_without_secrets(&self.base_url);

        let mut failure = Failure::new(cause, format!("cannot connect to {url}: {reason}"));
        failure.advice = web::route::advice(&self.base_url, reason)
            .or_else(|| Cause::Unreachable.advice(&self.provider_name, None));
        failure
    }

    pub(super) fn refusal(&self, response: &Response, body: &[u8]) -> Failure {
        let status = response.status();
        let code = status.as_u16();
        let body = self.without_secrets(String::from_utf8_lossy(body).into_owned());
        let mut failure = diagnosis::of_response(code, &body);

        let wait_in_headers = diagnosis::delay::in_headers(response.headers());
        failure.retry_after = failure.retry_after.max(wait_in_headers);
        let wait = match failure.retry_after {
            Some(wait) if failure.cause.is_transient() => {
                format!(" (retry after {})", short_duration(wait))
            }
            _ => String::new(),
        };
        failure.message = format!("HTTP {code}{wait}: {}", failure.message);

        // Over plain HTTP, a proxy answers in the server's place.
        let may_be_from_proxy = self.base_url.scheme() == "http" && matches!(code, 407 | 502..=504);
        if may_be_from_proxy && let Some(proxy) = web::route::proxy(&self.base_url) {
            failure.advice = Some(format!("Check {proxy}, or add the host to NO_PROXY."));
        }
        if status == StatusCode::PROXY_AUTHENTICATION_REQUIRED {
            failure.cause = Cause::Unreachable;
        }
        failure
    }
}

fn short_duration(duration: Duration) -> String {
    time::short_duration(duration.as_millis() as u64)
}
