//! A session's record as a tree of what happened, with the sessions that worked for it.

use std::sync::Arc;

use anyhow::Result;
use futures_util::future::BoxFuture;

use super::{SessionInfo, archive, context};
use crate::{
    message::{
        Body, Message, Reply, Role, SessionId, StepRecord, StepState, Subject, ToolCall, ToolResult,
    },
    store::{ExchangeId, ExchangeSummary, LoggedExchange, Store},
    text::excerpt,
};

/// How many inner sessions are opened.
const MOST_SESSIONS: usize = 200;

#[derive(Default)]
pub struct Timeline {
    pub info: SessionInfo,
    pub nodes: Vec<Node>,
}

pub struct Node {
    pub depth: usize,
    pub session: SessionId,
    /// That session's messages, and the place among them of this one, or of the reply that made this call.
    pub messages: Arc<Vec<Message>>,
    pub position: usize,
    pub what: What,
}

pub enum What {
    /// A prompt, a notice, an error, or a reply that no request gave.
    Message,
    Request {
        id: ExchangeId,
        exchange: ExchangeSummary,
        previous: Option<ExchangeId>,
        is_retry: bool,
    },
    Call(usize),
    Step,
}

impl Node {
    fn message(&self) -> Option<&Message> {
        self.messages.get(self.position)
    }

    pub fn body(&self) -> Option<&Body> {
        self.message().map(|message| &message.body)
    }

    pub fn reply(&self) -> Option<&Reply> {
        match (self.body()?, &self.what) {
            (_, What::Request { exchange, .. }) if exchange.error.is_some() => None,
            (Body::Assistant(reply), _) => Some(reply),
            _ => None,
        }
    }

    pub fn call(&self) -> Option<(&ToolCall, Option<&ToolResult>)> {
        let What::Call(index) = self.what else {
            return None;
        };
        let call = self.reply()?.calls.get(index)?;
        Some((
            call,
            context::result_of(call, &self.messages[self.position + 1..]),
        ))
    }

    pub fn step(&self) -> Option<&StepRecord> {
        if let (What::Step, Body::Step(step)) = (&self.what, self.body()?) {
            Some(step)
        } else {
            None
        }
    }

    /// When it began and how long it took, in milliseconds.
    pub fn span(&self) -> Option<(i64, u64)> {
        match &self.what {
            What::Request { exchange, .. } => Some((exchange.started_at, exchange.duration_ms)),
            What::Call(_) => self
                .call()?
                .1
                .and_then(|result| Some((result.started_at, result.duration_ms?))),
            What::Step => self.step().map(|step| (step.started_at, step.duration_ms)),
            What::Message => None,
        }
    }

    /// A sign for how it went, and a line on what it is.
    pub fn label(&self) -> (&'static str, String) {
        let sign = |is_fine: bool| if is_fine { "✓" } else { "✗" };
        let line = |text: String| excerpt(&text, 200);
        match (&self.what, self.call(), self.step()) {
            (
                What::Request {
                    exchange, is_retry, ..
                },
                ..,
            ) => {
                let usage = self.reply().and_then(|reply| reply.usage).map(|usage| {
                    format!("{} → {} tokens", usage.input_tokens, usage.output_tokens)
                });
                let about = exchange
                    .error
                    .as_ref()
                    .map(|error| {
                        error
                            .trim_start_matches(&format!("{}: ", exchange.model))
                            .to_owned()
                    })
                    .or(usage)
                    .unwrap_or_default();
                (
                    sign(exchange.error.is_none()),
                    line(format!(
                        "{} {}  {about}",
                        if *is_retry { "retry" } else { "request" },
                        exchange.model
                    )),
                )
            }
            (_, Some((call, result)), _) => {
                let arguments = result
                    .and_then(|result| result.edited_arguments.clone())
                    .unwrap_or_else(|| call.shown_arguments());
                let changed = match result {
                    Some(result) if result.by_hand => " (by hand)",
                    Some(result) if result.edited_arguments.is_some() => " (edited)",
                    _ => "",
                };
                (
                    result.map_or("●", |result| sign(result.is_ok())),
                    line(format!("{}{changed} {arguments}", call.name)),
                )
            }
            (.., Some(step)) => {
                let (name, state) = (
                    step.step.rsplit('/').next().unwrap_or_default(),
                    Some(step.state).filter(|state| *state != StepState::Done),
                );
                let sign = if state.is_some_and(|state| state != StepState::Failed) {
                    "·"
                } else {
                    sign(state.is_none())
                };
                let runner =
                    Some(&*step.runner).filter(|runner| *runner != name && !runner.is_empty());
                let about: Vec<&str> = runner
                    .into_iter()
                    .chain(state.map(StepState::word))
                    .collect();
                let colon = if about.is_empty() { "" } else { ":" };
                (
                    sign,
                    line(format!("step {name}{colon} {}", about.join(" "))),
                )
            }
            _ => {
                let subject = self.subject();
                (
                    if subject.error {
                        "✗"
                    } else if subject.role == Role::User {
                        "›"
                    } else {
                        "·"
                    },
                    line(subject.text.to_owned()),
                )
            }
        }
    }

    pub fn subject(&self) -> Subject<'_> {
        let (agent, mode) = self
            .message()
            .or(self.messages.last())
            .map_or(("", None), |message| {
                (&*message.agent, message.mode.as_deref())
            });
        let said = self.body().map_or("", Body::text);
        let (role, tool, error, text) = match (&self.what, self.call(), self.body()) {
            (What::Request { exchange, .. }, ..) => (
                Role::Assistant,
                None,
                exchange.error.is_some(),
                exchange.error.as_deref().unwrap_or(said),
            ),
            (_, Some((call, result)), _) => (
                Role::Tool,
                Some(&*call.name),
                result.is_some_and(|result| !result.is_ok()),
                result.map_or("", |result| &result.output),
            ),
            (.., Some(Body::User(_))) => (Role::User, None, false, said),
            (.., Some(Body::Assistant(_))) => (Role::Assistant, None, false, said),
            (.., Some(Body::Step(step))) => {
                (Role::Assistant, None, step.state == StepState::Failed, said)
            }
            (.., body) => (
                Role::Notice,
                None,
                matches!(body, Some(Body::Error(_))),
                said,
            ),
        };
        Subject {
            role,
            agent,
            mode,
            tool,
            error,
            text,
        }
    }
}

impl Timeline {
    /// Empty for a session that has no message yet.
    pub async fn load(store: &Store, id: &SessionId) -> Result<Self> {
        let info = archive::get(store, id)
            .await?
            .unwrap_or_else(|| SessionInfo {
                id: id.to_owned(),
                ..SessionInfo::default()
            });
        let mut loader = Loader {
            store,
            nodes: Vec::new(),
            opened: Vec::new(),
        };
        loader.add(id.to_owned(), 0).await?;
        Ok(Self {
            info,
            nodes: loader.nodes,
        })
    }
}

struct Loader<'a> {
    store: &'a Store,
    nodes: Vec<Node>,
    opened: Vec<SessionId>,
}

impl Loader<'_> {
    fn add(&mut self, session: SessionId, depth: usize) -> BoxFuture<'_, Result<()>> {
        Box::pin(async move {
            if self.opened.contains(&session) || self.opened.len() > MOST_SESSIONS {
                return Ok(());
            }
            self.opened.push(session.clone());
            let messages = Arc::new(archive::messages(self.store, &session).await?);
            let exchanges = self.store.read().await?.list_exchanges(&session).await?;
            for (position, inset, what) in arrange(&messages, exchanges) {
                let node = Node {
                    depth: depth + inset,
                    session: session.clone(),
                    messages: messages.clone(),
                    position,
                    what,
                };
                let inner = node
                    .call()
                    .and_then(|(_, result)| result?.session.clone())
                    .or_else(|| node.step()?.session.clone());
                self.nodes.push(node);
                if let Some(inner) = inner {
                    self.add(inner, depth + inset + 1).await?;
                }
            }
            Ok(())
        })
    }
}

/// Each node's position, its depth within the session, and what it is.
fn arrange(messages: &[Message], exchanges: Vec<LoggedExchange>) -> Vec<(usize, usize, What)> {
    let (mut nodes, mut exchanges, mut previous) =
        (Vec::new(), exchanges.into_iter().peekable(), None);
    let mut steps: Vec<(usize, &StepRecord)> = Vec::new();
    for position in 0..=messages.len() {
        let body = messages.get(position).map(|message| &message.body);
        if !matches!(body, Some(Body::Step(_))) {
            nodes.extend(as_tree(std::mem::take(&mut steps)));
        }
        let mut requests = 0;
        while let Some(logged) = exchanges.next_if(|logged| logged.position <= position) {
            nodes.push((
                position,
                1,
                What::Request {
                    id: logged.id,
                    previous: previous.replace(logged.id),
                    exchange: logged.summary,
                    is_retry: requests > 0,
                },
            ));
            requests += 1;
        }
        match body {
            Some(Body::User(_)) => nodes.push((position, 0, What::Message)),
            Some(Body::Assistant(reply)) => {
                nodes.extend((requests == 0 && !reply.text.is_empty()).then_some((
                    position,
                    1,
                    What::Message,
                )));
                nodes.extend(
                    (0..reply.calls.len())
                        .map(|index| (position, 1 + requests.min(1), What::Call(index))),
                );
            }
            Some(Body::Step(step)) => steps.push((position, step)),
            Some(Body::Notice(_) | Body::Error(_) | Body::Summary { .. }) => {
                nodes.push((position, 1, What::Message))
            }
            Some(Body::Tool(_) | Body::Shortened { .. } | Body::Mark { .. }) | None => {}
        }
    }
    nodes
}

/// Steps are recorded as they end. Here each comes before its parts, and siblings in the order they began.
fn as_tree(mut steps: Vec<(usize, &StepRecord)>) -> Vec<(usize, usize, What)> {
    let mut began = std::collections::HashMap::<&str, i64>::new();
    fn lineage(path: &str) -> impl Iterator<Item = &str> {
        path.match_indices('/')
            .map(|(at, _)| &path[..at])
            .chain([path])
    }
    for (path, at) in steps
        .iter()
        .flat_map(|(_, step)| lineage(&step.step).map(|path| (path, step.started_at)))
    {
        began
            .entry(path)
            .and_modify(|first| *first = at.min(*first))
            .or_insert(at);
    }
    steps.sort_by_cached_key(|(_, step)| {
        lineage(&step.step)
            .map(|path| (began[path], path.to_owned()))
            .collect::<Vec<_>>()
    });
    steps
        .into_iter()
        .map(|(position, step)| (position, lineage(&step.step).count(), What::Step))
        .collect()
}
