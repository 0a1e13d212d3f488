//! Opens a connection, in whichever revision and over whichever transport the server speaks.
//!
//! Up to 2025-11-25 a connection begins with `initialize`; since 2026-07-28, with `server/discover`.
//! A program is sent `initialize` first, because an old one may ignore any other first request, or die
//! of it. An address is sent `server/discover` first: HTTP always answers, and a server that speaks both
//! can often ask its questions only in the new way.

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
    handler::Handler,
    launch::{Program, Remote},
    log::Log,
    oauth::Tokens,
    transport::{Logged, http::Http, sse::EventStream, stdio},
};

/// How long an address has for `server/discover`, before `initialize` is tried.
const PROBE: Duration = Duration::from_secs(1);

#[derive(Clone, Copy)]
enum Greeting {
    Initialize,
    Discover,
}

pub struct Start<'a> {
    pub server: &'a str,
    pub log: &'a Log,
}

impl Start<'_> {
    pub async fn program(&self, program: &Program) -> Result<Connection, Failure> {
        match self.run(program, Greeting::Initialize).await {
            Err(refusal @ Failure::Refused(_)) => {
                self.run(program, Greeting::Discover).await.map_err(|_| refusal)
            }
            outcome => outcome,
        }
    }

    async fn run(&self, program: &Program, greeting: Greeting) -> Result<Connection, Failure> {
        let (pipes, child) = stdio::start(program, self.log)?;
        match self.greet(pipes, greeting).await {
            Ok(connection) => Ok(connection.with_child(child)),
            Err(failure) => {
                child.finish().await;
                Err(failure)
            }
        }
    }

    pub async fn remote(&self, remote: &Remote, tokens: Option<Tokens>) -> Result<Connection, Failure> {
        let http = Http::new(&remote.url, tokens)?;
        if remote.is_sse {
            return self.declared_as_sse(&http, remote).await;
        }

        match self.streamable(&http, remote).await {
            // Nothing in an address says that it is of the older kind.
            Err(failure @ Failure::Garbled(_)) => {
                let fallback = tokio::time::timeout(3 * PROBE, self.event_stream(&http, remote)).await;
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
            // Many a list still says `sse` of a server that has moved on.
            Err(Failure::Garbled(problem)) => match self.streamable(http, remote).await {
                outcome @ (Ok(_) | Err(Failure::NeedsLogin { .. })) => outcome,
                Err(_) => Err(Failure::Garbled(named(problem))),
            },
            Err(Failure::Unreachable(problem)) => Err(Failure::Unreachable(named(problem))),
            outcome => outcome,
        }
    }

    async fn event_stream(&self, http: &Http, remote: &Remote) -> Result<Connection, Failure> {
        self.greet(EventStream::open(http, remote).await?, Greeting::Initialize).await
    }

    async fn streamable(&self, http: &Http, remote: &Remote) -> Result<Connection, Failure> {
        let greet = |greeting| self.greet(http.transport(remote), greeting);

        let probe = tokio::time::timeout(PROBE, greet(Greeting::Discover)).await;
        let was_slow = probe.is_err();
        if let Ok(outcome @ (Ok(_) | Err(Failure::Unreachable(_) | Failure::NeedsLogin { .. }))) = probe {
            return outcome;
        }

        match greet(Greeting::Initialize).await {
            Err(refusal @ (Failure::Refused(_) | Failure::Garbled(_))) if was_slow => {
                greet(Greeting::Discover).await.map_err(|_| refusal)
            }
            outcome => outcome,
        }
    }

    async fn greet(
        &self,
        transport: impl Transport<RoleClient> + 'static,
        greeting: Greeting,
    ) -> Result<Connection, Failure> {
        let lifecycle = match greeting {
            Greeting::Initialize => ClientLifecycleMode::Initialize,
            Greeting::Discover => {
                ClientLifecycleMode::Discover { preferred_versions: vec![ProtocolVersion::V_2026_07_28] }
            }
        };
        let transport = Logged(transport, self.log.clone());
        let handler = Handler::new(self.server, self.log.secrets.clone());
        let service = Box::pin(handler.serve_with_lifecycle(transport, lifecycle)).await?;
        Ok(Connection::new(service))
    }
}
