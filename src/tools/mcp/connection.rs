//! One live connection: starting it, its requests, and what the server sends unasked.

use std::{
    collections::HashMap,
    sync::{
        Arc, Mutex,
        atomic::{AtomicUsize, Ordering},
    },
    time::Duration,
};

use rmcp::{
    ClientHandler, ErrorData, RoleClient, ServiceExt,
    model::{ClientConfig, ElicitRequestParams, ElicitResult, ProgressNotificationParam},
    service::{
        ClientInitializeError, NotificationContext, Peer, PeerRequestOptions, RequestContext, RunningService,
        ServiceError,
    },
    transport::{
        DynamicTransportError, StreamableHttpClientTransport,
        async_rw::AsyncRwTransport,
        streamable_http_client::{StreamableHttpClientTransportConfig, StreamableHttpError},
    },
};
use serde_json::{Value, json};
use tokio::{io::AsyncReadExt, sync::mpsc};

use super::log::{Log, Logged};
use crate::{
    config::McpServer,
    message::Events,
    process::{Group, LARGEST_OUTPUT, Process},
    text::{lock, time},
    tools::{Caller, ask, text},
    web,
};

const PROTOCOL: &str = "2025-11-25";

pub struct Connection {
    service: RunningService<RoleClient, Handler>,
    shared: Arc<Shared>,
    child: Mutex<Option<(tokio::process::Child, Group)>>,
}

#[derive(Default)]
pub struct Shared {
    name: String,
    /// Each list by its method, until the server says that it changed.
    pub lists: Mutex<HashMap<&'static str, Vec<Value>>>,
    /// The requests under way: each one's progress token, where its progress goes, and who can be asked.
    listeners: Mutex<Vec<(Value, mpsc::UnboundedSender<String>, Events)>>,
    open_questions: AtomicUsize,
}

struct Handler(Arc<Shared>);

impl ClientHandler for Handler {
    fn get_info(&self) -> ClientConfig {
        let client = json!({"name": "tandem", "version": env!("CARGO_PKG_VERSION")});
        serde_json::from_value(json!({"protocolVersion": PROTOCOL, "capabilities": {"elicitation": {"form": {}}}, "clientInfo": client})).unwrap_or_default()
    }

    async fn create_elicitation(
        &self,
        request: ElicitRequestParams,
        _: RequestContext<RoleClient>,
    ) -> Result<ElicitResult, ErrorData> {
        let (request, events) =
            (json!(request), lock(&self.0.listeners).last().map(|(.., events)| events.clone()));
        let mut answer = None;
        if let (Some(events), Some(schema)) = (events, request.get("requestedSchema")) {
            self.0.open_questions.fetch_add(1, Ordering::Relaxed);
            answer = ask(&events, &self.0.name, text(&request, "message"), schema.clone()).await;
            self.0.open_questions.fetch_sub(1, Ordering::Relaxed);
            lock(&self.0.listeners).iter().for_each(|(_, progress, _)| drop(progress.send(String::new())));
        }
        let result = answer
            .map_or(json!({"action": "decline"}), |content| json!({"action": "accept", "content": content}));
        serde_json::from_value(result).map_err(|error| ErrorData::internal_error(error.to_string(), None))
    }

    async fn on_progress(&self, progress: ProgressNotificationParam, _: NotificationContext<RoleClient>) {
        let figure = progress
            .total
            .map_or(progress.progress.to_string(), |total| format!("{} of {total}", progress.progress));
        let (token, message) = (json!(progress.progress_token), progress.message.unwrap_or(figure));
        lock(&self.0.listeners)
            .iter()
            .filter(|(own, ..)| *own == token)
            .for_each(|(_, listener, _)| drop(listener.send(message.clone())));
    }

    async fn on_tool_list_changed(&self, _: NotificationContext<RoleClient>) {
        lock(&self.0.lists).remove("tools");
    }

    async fn on_prompt_list_changed(&self, _: NotificationContext<RoleClient>) {
        lock(&self.0.lists).remove("prompts");
    }

    async fn on_resource_list_changed(&self, _: NotificationContext<RoleClient>) {
        lock(&self.0.lists).remove("resources");
    }
}

/// Tells the server when a request is given up, also by being dropped.
struct Pending<'a> {
    shared: &'a Shared,
    peer: Peer<RoleClient>,
    token: Value,
    unanswered: Option<Value>,
}

impl Drop for Pending<'_> {
    fn drop(&mut self) {
        lock(&self.shared.listeners).retain(|(token, ..)| *token != self.token);
        let notice = self
            .unanswered
            .take()
            .and_then(|id| serde_json::from_value(json!({"requestId": id, "reason": "cancelled"})).ok());
        if let (Some(notice), Ok(runtime)) = (notice, tokio::runtime::Handle::try_current()) {
            let peer = self.peer.clone();
            runtime.spawn(async move { peer.notify_cancelled(notice).await });
        }
    }
}

impl Connection {
    pub async fn open(
        name: &str,
        declared: &McpServer,
        process: &Process,
        log: &Log,
    ) -> Result<Self, String> {
        let shared = Arc::new(Shared { name: name.to_owned(), ..Shared::default() });
        let (handler, mut child) = (Handler(shared.clone()), None);
        let service = match &declared.url {
            Some(url) => handler.serve(Logged(http_transport(url, declared, log)?, log.clone())).await,
            None => {
                let mut command = process.command();
                for (variable, value) in &declared.env {
                    command.env(variable, expand(value, log)?);
                }
                let mut started = command
                    .spawn()
                    .map_err(|error| format!("cannot start `{}`: {error}", process.program()))?;
                let (Some(input), Some(output), Some(errors)) =
                    (started.stdin.take(), started.stdout.take(), started.stderr.take())
                else {
                    return Err("it has no pipes".into());
                };
                tokio::spawn(keep_stderr(errors, log.clone()));
                let group = Group::of(&started);
                child = Some((started, group));
                handler
                    .serve(Logged(
                        AsyncRwTransport::new_client(output, input).with_max_line_length(2 * LARGEST_OUTPUT),
                        log.clone(),
                    ))
                    .await
            }
        };
        Ok(Self { service: service.map_err(describe_start)?, shared, child: Mutex::new(child) })
    }

    pub fn shared(&self) -> &Shared {
        &self.shared
    }

    pub fn offers(&self, kind: &str) -> bool {
        !json!(self.service.peer_info().as_deref())["capabilities"][kind].is_null()
    }

    pub fn is_closed(&self) -> bool {
        self.service.is_transport_closed()
    }

    /// `patience` is for silence: progress renews it, and it waits while a person answers a question.
    pub async fn request(
        &self,
        method: &str,
        params: Value,
        patience: Duration,
        caller: Option<&Caller>,
    ) -> Result<Value, String> {
        let request = serde_json::from_value(json!({"method": method, "params": params}))
            .map_err(|error| error.to_string())?;
        let handle = self
            .service
            .send_cancellable_request(request, PeerRequestOptions::no_options())
            .await
            .map_err(describe)?;
        let (token, (listener, mut progress)) = (json!(handle.progress_token), mpsc::unbounded_channel());
        lock(&self.shared.listeners)
            .extend(caller.map(|caller| (token.clone(), listener, caller.events.clone())));
        let mut pending = Pending {
            shared: &self.shared,
            peer: handle.peer.clone(),
            token,
            unanswered: Some(json!(handle.id)),
        };
        let mut response = std::pin::pin!(handle.await_response());
        loop {
            tokio::select! {
                response = &mut response => {
                    pending.unanswered = None;
                    return response.map(|result| json!(result)).map_err(describe);
                }
                Some(message) = progress.recv() => caller.filter(|_| !message.is_empty()).into_iter().for_each(|caller| caller.progress(message.clone())),
                () = tokio::time::sleep(patience) => if self.shared.open_questions.load(Ordering::Relaxed) == 0 {
                    return Err(time::timed_out(patience));
                },
            }
        }
    }

    /// Closes its input, gives it a moment to leave by itself, and then ends its process group.
    pub async fn close(&self) {
        self.service.cancellation_token().cancel();
        let child = lock(&self.child).take();
        match child {
            Some((mut child, _group)) => {
                drop(tokio::time::timeout(Duration::from_millis(200), child.wait()).await)
            }
            None => tokio::time::sleep(Duration::from_millis(20)).await,
        }
    }
}

fn describe(error: ServiceError) -> String {
    match error {
        ServiceError::McpError(said) => said.message.into_owned(),
        ServiceError::TransportClosed => "it has stopped".to_owned(),
        ServiceError::TransportSend(failure) => describe_transport(&failure),
        other => other.to_string(),
    }
}

fn describe_start(error: ClientInitializeError) -> String {
    match error {
        ClientInitializeError::TransportError { error, .. } => describe_transport(&error),
        ClientInitializeError::ConnectionClosed(_) => "it stopped before it answered".to_owned(),
        other => other.to_string(),
    }
}

/// The root cause, without the names of rmcp's types.
fn describe_transport(failure: &DynamicTransportError) -> String {
    match failure.error.downcast_ref() {
        Some(StreamableHttpError::<reqwest::Error>::Client(error)) => web::first_cause(error),
        _ => web::first_cause(&*failure.error),
    }
}

fn http_transport(
    url: &str,
    declared: &McpServer,
    log: &Log,
) -> Result<StreamableHttpClientTransport<reqwest::Client>, String> {
    let url = reqwest::Url::parse(&expand(url, log)?)
        .map_err(|error| format!("its `url` is not a URL: {error}"))?;
    url.query_pairs().for_each(|(_, value)| log.hide(&value));
    let mut headers = HashMap::new();
    for (name, value) in &declared.headers {
        let value = expand(value, log)?;
        log.hide(&value);
        let header = name.parse().ok().zip(value.parse().ok());
        headers.extend([
            header.ok_or_else(|| format!("the header `{name}` has a character that HTTP forbids"))?
        ]);
    }
    let config = StreamableHttpClientTransportConfig::with_uri(url.as_str()).custom_headers(headers);
    Ok(StreamableHttpClientTransport::with_client(web::client(&url).build().map_err(web::reason)?, config))
}

/// Fills in each `${NAME}`, and keeps its value out of the log.
fn expand(text: &str, log: &Log) -> Result<String, String> {
    let Some((before, (name, after))) =
        text.split_once("${").and_then(|(before, rest)| Some((before, rest.split_once('}')?)))
    else {
        return Ok(text.to_owned());
    };
    let value = std::env::var(name).map_err(|_| format!("set the variable {name}"))?;
    log.hide(&value);
    Ok(format!("{before}{value}{}", expand(after, log)?))
}

async fn keep_stderr(mut errors: tokio::process::ChildStderr, log: Log) {
    let mut block = vec![0; 16 * 1024];
    while let Ok(length @ 1..) = errors.read(&mut block).await {
        String::from_utf8_lossy(&block[..length])
            .lines()
            .for_each(|line| log.push(format!("stderr: {line}")));
    }
}
