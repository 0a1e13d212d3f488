//! A session's record as a tree of what happened, with the sessions that worked for it.
//!
//! `layout` puts one session's messages and requests in order, and [`Timeline::load`] hangs each
//! inner session under the call or step that it served. `label` words a [`Node`] for a list.

mod label;
mod layout;
mod node;

use std::sync::Arc;

use anyhow::Result;
use futures_util::future::BoxFuture;

use super::{SessionInfo, archive};
use crate::{message::SessionId, store::Store};
pub use node::{Node, NodeKind};

/// How many inner sessions are opened.
const MAX_INNER_SESSIONS: usize = 200;

/// A tree as a list: each node comes before those under it.
#[derive(Default)]
pub struct Timeline {
    pub info: SessionInfo,
    pub nodes: Vec<Node>,
}

impl Timeline {
    /// Empty for a session that has no message yet.
    pub async fn load(store: &Store, id: &SessionId) -> Result<Self> {
        let stored = archive::get(store, id).await?;
        let info = stored.unwrap_or_else(|| SessionInfo {
            id: id.clone(),
            ..SessionInfo::default()
        });

        let mut loader = Loader {
            store,
            nodes: Vec::new(),
            opened: Vec::new(),
        };
        loader.add_session(id.clone(), 0).await?;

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
    fn add_session(&mut self, session: SessionId, depth: usize) -> BoxFuture<'_, Result<()>> {
        Box::pin(async move {
            if self.opened.contains(&session) || self.opened.len() > MAX_INNER_SESSIONS {
                return Ok(());
            }

            self.opened.push(session.clone());

            let messages = Arc::new(archive::messages(self.store, &session).await?);
            let exchanges = self.store.read().await?.list_exchanges(&session).await?;

            for place in layout::arrange(&messages, exchanges) {
                let depth = depth + place.depth;
                let node = Node {
                    depth,
                    session: session.clone(),
                    messages: messages.clone(),
                    position: place.position,
                    kind: place.kind,
                };

                let inner = node.inner_session().cloned();
                self.nodes.push(node);
                if let Some(inner) = inner {
                    self.add_session(inner, depth + 1).await?;
                }
            }
            Ok(())
        })
    }
}
