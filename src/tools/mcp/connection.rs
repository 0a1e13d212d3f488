//! One live connection, and its requests.

use std::{
    sync::{
        Arc,
        atomic::{AtomicBool, Ordering},
    },
    time::{Duration, Instant},
};

use rmcp::{
    RoleClient,
    model::SubscriptionFilter,
    service::{Peer, PeerRequestOptions, RunningService},
};
use serde_json::{Map, Value, json};
use tokio::sync::mpsc;

use super::{
    failure::Failure,
    field,
    handler::{Handler, List, Listener, Shared},
    transport::{stdio::Child, wire},
};
use crate::{text::lock, tools::Caller};

const MAX_PAGES: usize = 1000;
/// How often one request may come back for more input.
const MAX_ROUNDS: usize = 100;
/// Before asking again, where the server asked nothing of us.
const PAUSE: Duration = Duration::from_millis(100);
/// How long an address is given to hear that its session has ended.
const CLOSING_TIME: Duration = Duration::from_millis(20);

/// A connection whose handshake is done.
pub struct Connection {
    service: RunningService<RoleClient, Handler>,
    /// The server's revision, capabilities and instructions.
    introduction: Value,
    child: Option<Child>,
    /// Whether the way to the server has failed, though the transport is still open.
    is_broken: AtomicBool,
}

impl Connection {
    pub fn new(service: RunningService<RoleClient, Handler>) -> Self {
        let info = service.peer_info();
        let introduction = json!(info.as_deref());

        let needs_subscription = info.is_some_and(|info| !info.protocol_version.has_initialize());
        if needs_subscription {
            let shared = service.service().0.clone();
            tokio::spawn(follow_changes(
                service.peer().clone(),
                shared,
                introduction["capabilities"].clone(),
            ));
        }

        Self {
            service,
            introduction,
            child: None,
            is_broken: AtomicBool::new(false),
        }
    }

    pub fn with_child(self, child: Child) -> Self {
        Self {
            child: Some(child),
            ..self
        }
    }

    fn shared(&self) -> &Shared {
        &self.service.service().0
    }

    pub fn revision(&self) -> &str {
        field::text(&self.introduction, "protocolVersion")
    }

    pub fn instructions(&self) -> &str {
        field::text(&self.introduction, "instructions").trim()
    }

    pub fn is_closed(&self) -> bool {
        self.service.is_transport_closed() || self.is_broken.load(Ordering::Relaxed)
    }

    /// Every page of its `tools`, `prompts` or `resources`.
    pub async fn list(&self, kind: &str, timeout: Duration) -> Result<Vec<Value>, Failure> {
        let is_fresh = |list: &&List| list.expires.is_none_or(|moment| Instant::now() < moment);
        if let Some(known) = lock(&self.shared().lists).get(kind).filter(is_fresh) {
            return Ok(known.entries.clone());
        }

        let capabilities = &self.introduction["capabilities"];
        let is_declared = !capabilities[kind].is_null();
        // A server that declares nothing at all has usually forgotten to.
        let may_have_tools = kind == "tools" && capabilities.as_object().is_none_or(Map::is_empty);
        if !is_declared && !may_have_tools {
            return Ok(Vec::new());
        }

        let list = match self.read_pages(kind, timeout).await {
            Err(Failure::Refused(_)) if !is_declared => List {
                entries: Vec::new(),
                expires: None,
            },
            outcome => outcome?,
        };
        let entries = list.entries.clone();
        lock(&self.shared().lists).insert(kind.to_owned(), list);
        Ok(entries)
    }

    async fn read_pages(&self, kind: &str, timeout: Duration) -> Result<List, Failure> {
        let method = format!("{kind}/list");
        let mut entries = Vec::new();
        let mut params = json!({});

        for _ in 0..MAX_PAGES {
            let page = self.request(&method, params.clone(), timeout, None).await?;
            entries.extend(field::list(&page, kind).iter().cloned());

            match page["nextCursor"].as_str() {
                Some(cursor) if !cursor.is_empty() && params["cursor"] != cursor => {
                    params = json!({"cursor": cursor});
                }
                _ => {
                    let lifetime = page["ttlMs"].as_u64().map(Duration::from_millis);
                    let expires =
                        lifetime.and_then(|lifetime| Instant::now().checked_add(lifetime));
                    return Ok(List { entries, expires });
                }
            }
        }
        Err(Failure::NotMcp(format!(
            "its list of {kind} has more than {MAX_PAGES} pages"
        )))
    }

    /// `timeout` is for silence: progress renews it, and it waits while a person is being asked.
    pub async fn request(
        &self,
        method: &str,
        params: Value,
        timeout: Duration,
        caller: Option<&Caller>,
    ) -> Result<Value, Failure> {
        let mut sent = params.clone();
        for _ in 0..MAX_ROUNDS {
            let outcome = self.exchange(method, sent, timeout, caller).await;
            if let Err(Failure::Stopped | Failure::Unreachable(_) | Failure::NeedsLogin { .. }) =
                outcome
            {
                self.is_broken.store(true, Ordering::Relaxed);
            }

            let result = outcome?;
            match result["resultType"].as_str() {
                None | Some("complete") => return Ok(result),
                Some("input_required") => {
                    sent = self.with_input(params.clone(), &result, caller).await?
                }
                Some(other) => {
                    return Err(Failure::NotMcp(format!(
                        "its result is of the unknown type `{other}`"
                    )));
                }
            }
        }
        Err(Failure::NotMcp(format!(
            "it still asked for more input after {MAX_ROUNDS} rounds"
        )))
    }

    /// Since 2026-07-28 a server's questions come as a result, and the request is repeated with
    /// the answers.
    async fn with_input(
        &self,
        mut params: Value,
        result: &Value,
        caller: Option<&Caller>,
    ) -> Result<Value, Failure> {
        let mut answers = Map::new();
        if let Some(requests) = result["inputRequests"].as_object() {
            let events = caller.map(|caller| &caller.events);
            for (key, request) in requests {
                answers.insert(key.clone(), self.shared().answer(request, events).await?);
            }
        }

        let state = result["requestState"].as_str();
        if let Some(state) = state {
            params["requestState"] = state.into();
        }
        if !answers.is_empty() {
            params["inputResponses"] = answers.into();
        } else if state.is_some() {
            tokio::time::sleep(PAUSE).await;
        } else {
            return Err(Failure::NotMcp(
                "it asks for more input, but not for which".to_owned(),
            ));
        }
        Ok(params)
    }

    async fn exchange(
        &self,
        method: &str,
        params: Value,
        timeout: Duration,
        caller: Option<&Caller>,
    ) -> Result<Value, Failure> {
        let request =
            wire::decode(&json!({"method": method, "params": params})).ok_or_else(|| {
                Failure::NotMcp(format!("the arguments cannot be sent as `{method}`"))
            })?;
        let handle = self
            .service
            .send_cancellable_request(request, PeerRequestOptions::no_options())
            .await?;

        let token = json!(handle.progress_token);
        let (sender, mut progress) = mpsc::unbounded_channel();
        if let Some(caller) = caller {
            let listener = Listener {
                token: token.clone(),
                progress: sender,
                events: caller.events.clone(),
            };
            lock(&self.shared().listeners).push(listener);
        }
        let mut pending = Pending {
            connection: self,
            token,
            unanswered: Some(json!(handle.id)),
        };

        let mut response = std::pin::pin!(handle.await_response());
        loop {
            tokio::select! {
                response = &mut response => {
                    pending.unanswered = None;
                    return Ok(json!(response?));
                }
                Some(message) = progress.recv() => {
                    if let Some(caller) = caller
                        && let Some(message) = message
                    {
                        caller.progress(message);
                    }
                }
                () = tokio::time::sleep(timeout) => {
                    if !self.shared().has_open_question() {
                        return Err(Failure::TimedOut(timeout));
                    }
                }
            }
        }
    }

    /// Closes a program's input or ends a session, and gives that a moment to take effect.
    pub async fn close(&self) {
        self.service.cancellation_token().cancel();
        match &self.child {
            Some(child) => child.finish().await,
            None => tokio::time::sleep(CLOSING_TIME).await,
        }
    }
}

/// Since 2026-07-28 a server tells of a changed list only those who have subscribed.
async fn follow_changes(peer: Peer<RoleClient>, shared: Arc<Shared>, capabilities: Value) {
    let changes = |kind: &str| (capabilities[kind]["listChanged"] == true).then_some(true);
    let mut filter = SubscriptionFilter::default();
    filter.tools_list_changed = changes("tools");
    filter.prompts_list_changed = changes("prompts");
    filter.resources_list_changed = changes("resources");
    if filter == SubscriptionFilter::default() {
        return;
    }

    // Without a subscription, each list still expires when the server says.
    let Ok(mut subscription) = peer.listen(filter).await else {
        return;
    };
    while let Ok(Some(notification)) = subscription.next().await {
        shared.on_notification(&notification);
    }
}

/// Tells the server when a request is given up, also by being dropped.
struct Pending<'a> {
    connection: &'a Connection,
    token: Value,
    /// The id of the request, until it is answered.
    unanswered: Option<Value>,
}

impl Drop for Pending<'_> {
    fn drop(&mut self) {
        lock(&self.connection.shared().listeners).retain(|listener| listener.token != self.token);

        let Some(id) = self.unanswered.take() else {
            return;
        };
        let notice = wire::decode(&json!({"requestId": id, "reason": "cancelled"}));
        // Without a runtime, Tandem is ending, and the connection with it.
        if let Some(notice) = notice
            && let Ok(runtime) = tokio::runtime::Handle::try_current()
        {
            let peer = self.connection.service.peer().clone();
            runtime.spawn(async move { peer.notify_cancelled(notice).await });
        }
    }
}
