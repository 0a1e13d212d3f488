//! The order and the depth of one session's nodes.
//!
//! A prompt stands at the top. Under it are its requests and notices, and under a request are the
//! calls that its reply made.

use std::collections::HashMap;

use super::node::NodeKind;
use crate::{
    message::{Body, Message, StepPath, StepRecord},
    store::LoggedExchange,
};

const PROMPT_DEPTH: usize = 0;
const UNDER_PROMPT: usize = 1;
const UNDER_REQUEST: usize = 2;

/// Where a node stands within its session.
pub struct Place {
    /// Its message's position.
    pub position: usize,
    pub depth: usize,
    pub kind: NodeKind,
}

impl Place {
    fn new(position: usize, depth: usize, kind: NodeKind) -> Self {
        Self {
            position,
            depth,
            kind,
        }
    }
}

pub fn arrange(messages: &[Message], exchanges: Vec<LoggedExchange>) -> Vec<Place> {
    let mut places = Vec::new();
    let mut exchanges = exchanges.into_iter().peekable();
    let mut previous_request = None;
    let mut steps = Vec::new();

    // Requests may follow the last message.
    for position in 0..=messages.len() {
        let body = messages.get(position).map(|message| &message.body);
        match body {
            Some(Body::Step(step)) => steps.push((position, &**step)),
            _ => places.extend(step_tree(std::mem::take(&mut steps))),
        }

        let mut has_request = false;
        while let Some(logged) = exchanges.next_if(|logged| logged.position <= position) {
            let request = NodeKind::Request {
                id: logged.id,
                exchange: logged.summary,
                previous: previous_request,
                is_retry: has_request,
            };
            places.push(Place::new(position, UNDER_PROMPT, request));

            previous_request = Some(logged.id);
            has_request = true;
        }

        let mut add = |depth, kind| places.push(Place::new(position, depth, kind));
        match body {
            Some(Body::User(_)) => add(PROMPT_DEPTH, NodeKind::Message),
            Some(Body::Assistant(reply)) => {
                if !has_request && !reply.text.is_empty() {
                    add(UNDER_PROMPT, NodeKind::Message);
                }

                let depth = if has_request {
                    UNDER_REQUEST
                } else {
                    UNDER_PROMPT
                };
                for index in 0..reply.calls.len() {
                    add(depth, NodeKind::ToolCall(index));
                }
            }
            Some(Body::Notice(_) | Body::Error(_) | Body::Summary { .. }) => {
                add(UNDER_PROMPT, NodeKind::Message);
            }
            Some(Body::Step(_) | Body::Tool(_) | Body::Shortened { .. } | Body::Mark { .. })
            | None => {}
        }
    }
    places
}

/// Steps are recorded as they end. Here each comes before its parts, and siblings come in the
/// order in which they began.
fn step_tree(mut steps: Vec<(usize, &StepRecord)>) -> Vec<Place> {
    let mut first_starts: HashMap<StepPath, i64> = HashMap::new();
    for (_, step) in &steps {
        for path in step.path().ancestors() {
            let first = first_starts.entry(path).or_insert(step.started_at);
            *first = step.started_at.min(*first);
        }
    }

    steps.sort_by_cached_key(|(_, step)| {
        let ancestors = step.path().ancestors().into_iter();
        ancestors
            .map(|path| (first_starts[&path], path))
            .collect::<Vec<_>>()
    });

    let mut places = Vec::new();
    for (position, step) in steps {
        let depth = step.path().ancestors().len();
        places.push(Place::new(position, depth, NodeKind::Step));
    }
    places
}
