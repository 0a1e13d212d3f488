//! Opens a connection, in whichever revision and over whichever transport the server speaks.
//!
//! Up to 2025-11-25 a connection begins with `initialize`; since 2026-07-28, with
//! `server/discover`. `initialize` is tried first, because an old server may ignore any other first
//! request, or die of it. And a server that speaks both may have tools that can ask their questions
//! only in the old way.

use std::time::Duration;

use rmcp::{
    RoleClient,
    model::ProtocolVersion,
    service::{ClientLifecycleMode, ClientServiceExt},
    transport::Transport,
};

use super::{
    connection::Connection,
    failure::Failure,
    handler::{HANDSHAKE_REVISION, Handler},
    launch::{Program, Remote},
    log::Log,
    oauth::Tokens,
    transport::{Logged, http::Http, sse::EventStream, stdio},
};
use crate::config::McpRevision;

/// How long an address has to answer what it may well not know.
const PROBE: Duration = Duration::from_secs(1);
/// The same for the older transport, which takes several requests.
const EVENT_STREAM_PROBE: Duration = Duration::from_secs(3);

/// One attempt to connect to a server.
pub struct Start<'a> {
    pub server: &'a str,
    pub log: &'a Log,
    /// The revision that the configuration asks for.
    pub revision: Option<McpRevision>,
}

impl Start<'_> {
    pub async fn program(&self, program: &Program) -> Result<Connection, Failure> {
        if let Some(revision) = self.revision {
            return self.run(program, revision).await;
        }

        match self.run(program, McpRevision::Initializing).await {
            Err(refusal @ (Failure::Refused(_) | Failure::NotMcp(_))) => self
                .run(program, McpRevision::Discovering)
                .await
                .map_err(|_| refusal),
            outcome => outcome,
        }
    }

    async fn run(&self, program: &Program, revision: McpRevision) -> Result<Connection, Failure> {
        let (pipes, child) = stdio::start(program, self.log)?;
        match self.handshake(pipes, revision).await {
            Ok(connection) => Ok(connection.with_child(child)),
            Err(failure) => {
                child.finish().await;
                Err(failure)
            }
        }
    }

    pub async fn remote(
        &self,
        remote: &Remote,
        tokens: Option<Tokens>,
    ) -> Result<Connection, Failure> {
        let http = Http::new(&remote.url, tokens)?;
        if remote.is_sse {
            return self.declared_as_sse(&http, remote).await;
        }

        match self.streamable(&http, remote).await {
            // Nothing in an address says that it is of the older kind.
            Err(failure @ Failure::NotMcp(_)) => {
                let fallback =
                    tokio::time::timeout(EVENT_STREAM_PROBE, self.event_stream(&http, remote))
                        .await;
                match fallback {
                    Ok(outcome @ (Ok(_) | Err(Failure::NeedsLogin { .. }))) => outcome,
                    _ => Err(failure),
                }
            }
            outcome => outcome,
        }
    }

    async fn declared_as_sse(&self, http: &Http, remote: &Remote) -> Result<Connection, Failure> {
        let named = |problem| format!(r#"with "type": "sse": {problem}"#);
        match self.event_stream(http, remote).await {
            // Many lists still say `sse` of a server that has moved on.
            Err(Failure::NotMcp(problem)) => match self.streamable(http, remote).await {
                outcome @ (Ok(_) | Err(Failure::NeedsLogin { .. })) => outcome,
                Err(_) => Err(Failure::NotMcp(named(problem))),
            },
            Err(Failure::Unreachable(problem)) => Err(Failure::Unreachable(named(problem))),
            outcome => outcome,
        }
    }

    async fn event_stream(&self, http: &Http, remote: &Remote) -> Result<Connection, Failure> {
        let stream = EventStream::open(http, remote).await?;
        self.handshake(stream, McpRevision::Initializing).await
    }

    async fn streamable(&self, http: &Http, remote: &Remote) -> Result<Connection, Failure> {
        let handshake = |revision| self.handshake(http.transport(remote), revision);
        if let Some(revision) = self.revision {
            return handshake(revision).await;
        }

        match handshake(McpRevision::Initializing).await {
            // Without a session, only the new revision lets a server ask anything.
            Ok(old) if !http.has_session() && old.revision() == HANDSHAKE_REVISION => {
                let new = tokio::time::timeout(PROBE, handshake(McpRevision::Discovering)).await;
                match new {
                    Ok(Ok(new)) => Ok(new),
                    // It does not speak the new one.
                    _ => Ok(old),
                }
            }
            Err(refusal @ (Failure::Refused(_) | Failure::NotMcp(_) | Failure::StoppedAtStart)) => {
                match handshake(McpRevision::Discovering).await {
                    outcome @ (Ok(_) | Err(Failure::NeedsLogin { .. })) => outcome,
                    Err(_) => Err(refusal),
                }
            }
            outcome => outcome,
        }
    }

    async fn handshake(
        &self,
        transport: impl Transport<RoleClient> + 'static,
        revision: McpRevision,
    ) -> Result<Connection, Failure> {
        let lifecycle = match revision {
            McpRevision::Initializing => ClientLifecycleMode::Initialize,
            McpRevision::Discovering => ClientLifecycleMode::Discover {
                preferred_versions: vec![ProtocolVersion::V_2026_07_28],
            },
        };

        let transport = Logged {
            transport,
            log: self.log.clone(),
        };
        let handler = Handler::new(self.server, self.log.secrets.clone());
        let service = Box::pin(handler.serve_with_lifecycle(transport, lifecycle)).await?;
        Ok(Connection::new(service))
    }
}
