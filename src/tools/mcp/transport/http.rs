//! The HTTP client under rmcp's transport. It adds the login's token, and reads answers leniently.

use std::{
    collections::HashMap,
    io,
    sync::{
        Arc,
        atomic::{AtomicBool, Ordering},
    },
};

use futures_util::{StreamExt, stream::BoxStream};
use reqwest::{
    StatusCode, Url,
    header::{HeaderName, HeaderValue},
    redirect::Policy,
};
use rmcp::{
    model::{ClientJsonRpcMessage, JsonRpcMessage, RequestId, ServerJsonRpcMessage, ServerResult},
    transport::{
        StreamableHttpClientTransport,
        streamable_http_client::{
            AuthRequiredError, SseError, StreamableHttpClient, StreamableHttpClientTransportConfig,
            StreamableHttpPostResponse as Response, StreamableHttpResponseLimits,
        },
    },
};
use sse_stream::Sse;

use super::wire::{self, LARGEST_MESSAGE};
use crate::{
    tools::mcp::{
        failure::{Failure, HttpError},
        launch::Remote,
        oauth::Tokens,
    },
    web,
};

const MAX_REDIRECTS: usize = 4;

/// What each request to a server carries.
pub type Headers = HashMap<HeaderName, HeaderValue>;
/// The server-sent events of one response.
pub type SseEvents = BoxStream<'static, Result<Sse, SseError>>;

/// The client for one server's address.
#[derive(Clone)]
pub struct Http {
    client: reqwest::Client,
    tokens: Option<Tokens>,
    has_session: Arc<AtomicBool>,
}

impl Http {
    pub fn new(url: &Url, tokens: Option<Tokens>) -> Result<Self, Failure> {
        let client = web::client(url).redirect(within_origin(url)).build();
        let client = client.map_err(|error| Failure::Unreachable(web::reason(error)))?;
        Ok(Self {
            client,
            tokens,
            has_session: Arc::default(),
        })
    }

    /// Whether the server has opened one.
    pub fn has_session(&self) -> bool {
        self.has_session.load(Ordering::Relaxed)
    }

    pub fn transport(&self, remote: &Remote) -> StreamableHttpClientTransport<Self> {
        let config = StreamableHttpClientTransportConfig::with_uri(remote.url.as_str());
        StreamableHttpClientTransport::with_client(
            self.clone(),
            config.custom_headers(remote.headers.clone()),
        )
    }

    /// Sends with the login's token. If that is refused, nothing has run, so the token is renewed
    /// and the request is sent again.
    async fn authorized<T, Sending>(
        &self,
        send: impl Fn(Option<String>) -> Sending,
    ) -> Result<T, HttpError>
    where
        Sending: Future<Output = Result<T, HttpError>>,
    {
        let Some(tokens) = &self.tokens else {
            return send(None).await.map_err(with_challenge);
        };
        let failed = |error: anyhow::Error| HttpError::Io(io::Error::other(format!("{error:#}")));

        let token = tokens.current().await.map_err(failed)?;
        let mut outcome = send(token.clone()).await.map_err(with_challenge);
        let is_refused = matches!(outcome, Err(HttpError::AuthRequired(_)));
        if is_refused
            && let Some(refused) = token
            && let Some(renewed) = tokens.renew(refused).await.map_err(failed)?
        {
            outcome = send(Some(renewed)).await.map_err(with_challenge);
        }

        let challenge = outcome.as_ref().err().and_then(HttpError::auth_challenge);
        if let Some(challenge) = challenge {
            tokens.remember_challenge(challenge).await;
        }
        outcome
    }
}

/// Many servers send `/mcp` on to `/mcp/`. No other origin may get the request's headers.
fn within_origin(url: &Url) -> Policy {
    let origin = url.origin();
    Policy::custom(move |attempt| {
        let keeps_body = matches!(
            attempt.status(),
            StatusCode::TEMPORARY_REDIRECT | StatusCode::PERMANENT_REDIRECT
        );
        let stays = attempt.url().origin() == origin;

        if keeps_body && stays && attempt.previous().len() <= MAX_REDIRECTS {
            attempt.follow()
        } else {
            attempt.stop()
        }
    })
}

/// A 401 asks for a login even without `WWW-Authenticate`. Of such a POST, rmcp keeps only words.
fn with_challenge(error: HttpError) -> HttpError {
    let is_unauthorized = match &error {
        HttpError::UnexpectedServerResponse(words) => words.starts_with("HTTP 401"),
        HttpError::Client(error) => error.status() == Some(StatusCode::UNAUTHORIZED),
        _ => false,
    };
    if is_unauthorized {
        HttpError::AuthRequired(AuthRequiredError::new(String::new()))
    } else {
        error
    }
}

fn mend_answer(
    mut answer: ServerJsonRpcMessage,
    request: Option<RequestId>,
    has_session: bool,
) -> Result<ServerJsonRpcMessage, HttpError> {
    match &mut answer {
        JsonRpcMessage::Response(response) => {
            if let ServerResult::CustomResult(raw) = &mut response.result {
                response.result = wire::result(raw.0.take());
            }
        }
        // The server turned the POST away before it had read the request's id.
        JsonRpcMessage::Error(refusal) if request.is_some() && refusal.id != request => {
            // After a restart, many answer 400 where 404 would have rmcp open a new session.
            if has_session && refusal.error.message.to_lowercase().contains("session") {
                return Err(HttpError::SessionExpired);
            }
            refusal.id = request;
        }
        _ => {}
    }
    Ok(answer)
}

fn mend_events(events: SseEvents) -> SseEvents {
    let mend = |mut event: Sse| {
        if let [message] = &wire::read(event.data.as_deref().unwrap_or_default()).messages[..] {
            // What was read from JSON can be written as JSON.
            event.data = serde_json::to_string(message).ok();
        }
        event
    };
    events.map(move |event| event.map(mend)).boxed()
}

impl StreamableHttpClient for Http {
    type Error = reqwest::Error;

    async fn post_message(
        &self,
        uri: Arc<str>,
        message: ClientJsonRpcMessage,
        session: Option<Arc<str>>,
        _: Option<String>,
        headers: Headers,
    ) -> Result<Response, HttpError> {
        let mut limits = StreamableHttpResponseLimits::default();
        limits.max_json_response_size = LARGEST_MESSAGE;
        limits.max_sse_event_size = LARGEST_MESSAGE;
        let post = |token| {
            self.client.post_message_with_response_limits(
                uri.clone(),
                message.clone(),
                session.clone(),
                token,
                headers.clone(),
                limits,
            )
        };

        let request = if let JsonRpcMessage::Request(request) = &message {
            Some(request.id.clone())
        } else {
            None
        };
        let response = self.authorized(post).await?;
        if let Response::Json(_, Some(_)) | Response::Sse(_, Some(_)) = response {
            self.has_session.store(true, Ordering::Relaxed);
        }

        Ok(match response {
            Response::Json(answer, id) => {
                Response::Json(mend_answer(answer, request, session.is_some())?, id)
            }
            Response::Sse(events, id) => Response::Sse(mend_events(events), id),
            other => other,
        })
    }

    async fn get_stream(
        &self,
        uri: Arc<str>,
        session: Option<Arc<str>>,
        last_event: Option<String>,
        _: Option<String>,
        headers: Headers,
    ) -> Result<SseEvents, HttpError> {
        let get = |token| {
            self.client.get_stream_with_max_sse_event_size(
                uri.clone(),
                session.clone(),
                last_event.clone(),
                token,
                headers.clone(),
                LARGEST_MESSAGE,
            )
        };
        self.authorized(get).await.map(mend_events)
    }

    async fn delete_session(
        &self,
        uri: Arc<str>,
        session: Arc<str>,
        _: Option<String>,
        headers: Headers,
    ) -> Result<(), HttpError> {
        // Tandem may be about to end, and must not do so in the middle of renewing a token.
        let token = self.tokens.as_ref().and_then(Tokens::stored);
        self.client
            .delete_session(uri, session, token, headers)
            .await
    }
}
