//! What a server sends unasked: questions, progress, and word that a list has changed.

use std::{
    collections::HashMap,
    sync::{
        Arc, Mutex,
        atomic::{AtomicUsize, Ordering},
    },
    time::Instant,
};

use rmcp::{
    ErrorData, RoleClient, Service,
    model::{
        ClientConfig, ClientResult, CustomResult, ErrorCode, ServerNotification, ServerRequest,
    },
    service::{NotificationContext, RequestContext},
};
use serde_json::{Value, json};
use tokio::sync::mpsc;

use super::{field::text, secrets::Secrets};
use crate::{message::Events, text::lock, tools::ask};

/// The latest revision that begins with `initialize`.
pub const HANDSHAKE_REVISION: &str = "2025-11-25";

/// Takes a server's requests and notifications from rmcp.
#[derive(Clone)]
pub struct Handler(pub Arc<Shared>);

/// What the requests under way share with the handler.
#[derive(Default)]
pub struct Shared {
    server: String,
    secrets: Secrets,
    /// The `tools`, `prompts` and `resources`, until the server says that they changed.
    pub lists: Mutex<HashMap<String, List>>,
    pub listeners: Mutex<Vec<Listener>>,
    open_questions: AtomicUsize,
}

/// A server's tools, prompts or resources, as it last listed them.
pub struct List {
    pub entries: Vec<Value>,
    pub expires: Option<Instant>,
}

/// A request under way.
pub struct Listener {
    pub token: Value,
    /// Each sign of life, with its words if it has any.
    pub progress: mpsc::UnboundedSender<Option<String>>,
    /// Who can be asked.
    pub events: Events,
}

impl Handler {
    pub fn new(server: &str, secrets: Secrets) -> Self {
        Self(Arc::new(Shared {
            server: server.to_owned(),
            secrets,
            ..Shared::default()
        }))
    }
}

impl Shared {
    pub fn has_open_question(&self) -> bool {
        self.open_questions.load(Ordering::Relaxed) > 0
    }

    /// Answers a server's request, whether it came as a message or inside a result.
    pub async fn answer(
        &self,
        request: &Value,
        events: Option<&Events>,
    ) -> Result<Value, ErrorData> {
        match text(request, "method") {
            "ping" => Ok(json!({})),
            "elicitation/create" => Ok(self.elicit(&request["params"], events).await),
            method => {
                let problem = format!("it asks for `{method}`, which Tandem does not offer");
                Err(ErrorData::new(ErrorCode::METHOD_NOT_FOUND, problem, None))
            }
        }
    }

    async fn elicit(&self, question: &Value, events: Option<&Events>) -> Value {
        let message = text(question, "message");

        if let Some(events) = events
            && let Some(schema) = question.get("requestedSchema")
            && let Some(content) = ask(events, &self.server, message, schema.clone()).await
        {
            return json!({"action": "accept", "content": content});
        }
        json!({"action": "decline"})
    }

    pub fn on_notification(&self, notification: &ServerNotification) {
        let notification = json!(notification);
        let method = text(&notification, "method").trim_start_matches("notifications/");
        if method == "progress" {
            self.pass_on_progress(&notification["params"]);
        } else if let Some(kind) = method.strip_suffix("/list_changed") {
            lock(&self.lists).remove(kind);
        }
    }

    fn pass_on_progress(&self, progress: &Value) {
        let done = progress["progress"].as_f64().unwrap_or_default();
        let message = match (progress["message"].as_str(), progress["total"].as_f64()) {
            (Some(message), _) => self.secrets.hide(message.to_owned()),
            (None, Some(total)) => format!("{done} of {total}"),
            (None, None) => done.to_string(),
        };

        let listeners = lock(&self.listeners);
        if let Some(listener) = listeners
            .iter()
            .find(|listener| listener.token == progress["progressToken"])
        {
            // Fails only if the request has just ended.
            _ = listener.progress.send(Some(message));
        }
    }
}

impl Service<RoleClient> for Handler {
    fn get_info(&self) -> ClientConfig {
        let info = json!({
            "protocolVersion": HANDSHAKE_REVISION,
            "capabilities": {"elicitation": {"form": {}}},
            "clientInfo": {"name": "tandem", "version": env!("CARGO_PKG_VERSION")},
        });

        // This literal always parses.
        serde_json::from_value(info).unwrap_or_default()
    }

    async fn handle_request(
        &self,
        request: ServerRequest,
        _: RequestContext<RoleClient>,
    ) -> Result<ClientResult, ErrorData> {
        let shared = &self.0;
        // A question does not say which call it belongs to.
        let events = lock(&shared.listeners)
            .last()
            .map(|listener| listener.events.clone());

        shared.open_questions.fetch_add(1, Ordering::Relaxed);
        let answer = shared.answer(&json!(request), events.as_ref()).await;
        shared.open_questions.fetch_sub(1, Ordering::Relaxed);

        // The time that a person took is not the server's silence.
        if !matches!(request, ServerRequest::PingRequest(_)) {
            for listener in lock(&shared.listeners).iter() {
                // Fails only if the request has just ended.
                _ = listener.progress.send(None);
            }
        }
        Ok(ClientResult::CustomResult(CustomResult(answer?)))
    }

    async fn handle_notification(
        &self,
        notification: ServerNotification,
        _: NotificationContext<RoleClient>,
    ) -> Result<(), ErrorData> {
        self.0.on_notification(&notification);
        Ok(())
    }
}
