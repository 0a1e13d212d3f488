//! The HTTP+SSE transport of 2024: one stream brings every message, and names where to post ours.

use std::{collections::VecDeque, sync::Arc};

use futures_util::StreamExt;
use rmcp::{
    RoleClient,
    model::{ClientJsonRpcMessage, ServerJsonRpcMessage},
    transport::{Transport, streamable_http_client::StreamableHttpClient},
};

use super::{
    http::{Headers, Http, SseEvents},
    wire,
};
use crate::tools::mcp::{
    failure::{Failure, HttpError},
    launch::Remote,
};

/// An open stream, with the endpoint that it named.
pub struct EventStream {
    http: Http,
    endpoint: Arc<str>,
    headers: Headers,
    events: SseEvents,
    unread: VecDeque<ServerJsonRpcMessage>,
}

impl EventStream {
    pub async fn open(http: &Http, remote: &Remote) -> Result<Self, Failure> {
        let opening = http.get_stream(
            remote.url.as_str().into(),
            None,
            None,
            None,
            remote.headers.clone(),
        );
        let mut events = opening.await.map_err(|error| Failure::from(&error))?;

        let path = loop {
            let Some(Ok(event)) = events.next().await else {
                return Err(Failure::NotMcp(
                    "its stream ended before it named an endpoint".to_owned(),
                ));
            };
            if event.event.as_deref() == Some("endpoint") {
                break event.data.unwrap_or_default();
            }
        };

        let endpoint = match remote.url.join(path.trim()) {
            Ok(endpoint) if endpoint.origin() == remote.url.origin() => endpoint,
            _ => {
                return Err(Failure::NotMcp(
                    "it names an endpoint on another host".to_owned(),
                ));
            }
        };

        Ok(Self {
            http: http.clone(),
            endpoint: endpoint.as_str().into(),
            headers: remote.headers.clone(),
            events,
            unread: VecDeque::new(),
        })
    }
}

impl Transport<RoleClient> for EventStream {
    type Error = HttpError;

    fn send(
        &mut self,
        message: ClientJsonRpcMessage,
    ) -> impl Future<Output = Result<(), HttpError>> + Send + 'static {
        let http = self.http.clone();
        let endpoint = self.endpoint.clone();
        let headers = self.headers.clone();
        async move {
            match http
                .post_message(endpoint, message, None, None, headers)
                .await
            {
                // The answer comes on the stream, so a success may have any body.
                Ok(_) | Err(HttpError::UnexpectedContentType(_)) => Ok(()),
                Err(error) => Err(error),
            }
        }
    }

    async fn receive(&mut self) -> Option<ServerJsonRpcMessage> {
        while self.unread.is_empty() {
            // A stream that fails is closed, and its requests are told that the server stopped.
            let event = self.events.next().await?.ok()?;
            self.unread
                .extend(wire::read(&event.data.unwrap_or_default()).messages);
        }
        self.unread.pop_front()
    }

    async fn close(&mut self) -> Result<(), HttpError> {
        Ok(())
    }
}
