//! One MCP server through its life: not started yet, running, stopped and started again, or down.

use std::{
    path::PathBuf,
    sync::{Arc, Mutex},
    time::{Duration, Instant},
};

use serde_json::Value;

use super::{
    connection::Connection,
    explain::Explainer,
    failure::{Failure, ServerError},
    launch::{Declaration, Launch, Remote},
    log::{LineKind, Log, Mark},
    oauth::Tokens,
    start::Start,
};
use crate::{
    config::{Config, McpServer},
    message::Event,
    process::DEFAULT_TIMEOUT,
    text::lock,
    tools::Caller,
};

const DEFAULT_START_TIMEOUT: Duration = Duration::from_secs(30);
/// A program that stops this often within `COOLDOWN` is left alone for that long.
const MAX_STOPS: usize = 5;
const COOLDOWN: Duration = Duration::from_secs(60);
/// An address is left alone for this many times as long as its failed start took.
const REMOTE_COOLDOWN_FACTOR: u32 = 10;

/// One MCP server, and the connection to it.
pub struct Server {
    pub name: String,
    pub(super) declaration: Declaration,
    pub(super) log: Log,
    data_folder: PathBuf,
    state: tokio::sync::Mutex<State>,
    /// Where the log of its latest start begins.
    started_at: Mutex<Mark>,
    /// When it was lately found to have stopped.
    stops: Mutex<Vec<Instant>>,
    /// That it was restarted, until its next call tells of that.
    restart_notice: Mutex<Option<String>>,
}

#[derive(Default)]
enum State {
    #[default]
    NotStarted,
    Started(Arc<Connection>),
    Down {
        failure: Failure,
        /// `None` where only a restart helps.
        next_try: Option<Instant>,
    },
}

impl Server {
    pub(super) fn new(config: &Config, name: &str, settings: &McpServer) -> Self {
        Self {
            name: name.to_owned(),
            declaration: Declaration::new(config, name, settings),
            log: Log::default(),
            data_folder: config.locations.data_folder.clone(),
            state: Default::default(),
            started_at: Mutex::default(),
            stops: Mutex::default(),
            restart_notice: Mutex::default(),
        }
    }

    pub fn log(&self) -> Vec<String> {
        self.log.since(Mark::default())
    }

    pub fn status(&self) -> String {
        let Ok(state) = self.state.try_lock() else {
            return "starting".to_owned();
        };

        match &*state {
            State::NotStarted => "not started".to_owned(),
            State::Started(connection) if connection.is_closed() => "stopped".to_owned(),
            State::Started(_) => "running".to_owned(),
            State::Down {
                failure: Failure::NeedsLogin { .. },
                ..
            } => {
                format!(
                    "needs a login: restart it to log in, or run `{}`",
                    self.explainer().login_command()
                )
            }
            State::Down { failure, .. } => self.log.secrets.hide(format!("down: {failure}")),
        }
    }

    pub fn is_starting(&self) -> bool {
        self.state.try_lock().is_err()
    }

    pub fn needs_login(&self) -> bool {
        matches!(
            self.state.try_lock().as_deref(),
            Ok(State::Down {
                failure: Failure::NeedsLogin { .. },
                ..
            })
        )
    }

    pub(super) fn request_timeout(&self) -> Duration {
        let configured = self.declaration.settings.timeout;
        configured.map_or(DEFAULT_TIMEOUT, |span| span.0)
    }

    fn is_remote(&self) -> bool {
        self.declaration.settings.url.is_some()
    }

    pub(super) fn tokens(&self, remote: &Remote) -> Tokens {
        Tokens::new(&self.data_folder, remote, self.log.secrets.clone())
    }

    /// The connection, which is opened if need be.
    pub(super) async fn connection(&self) -> Result<Arc<Connection>, Failure> {
        let mut state = self.state.lock().await;
        let has_stopped = match &*state {
            State::Started(connection) if !connection.is_closed() => return Ok(connection.clone()),
            State::Down { failure, next_try } if !is_due(*next_try) => return Err(failure.clone()),
            State::Started(_) => !self.is_remote(),
            State::NotStarted | State::Down { .. } => false,
        };

        let began = Instant::now();
        let opened = if has_stopped {
            self.reopen().await
        } else {
            self.open().await
        };

        let server = &self.name;
        let took = began.elapsed();
        match opened {
            Ok(connection) => {
                tracing::info!(
                    server,
                    revision = connection.revision(),
                    ?took,
                    "an MCP server started"
                );
                let connection = Arc::new(connection);
                *state = State::Started(connection.clone());
                Ok(connection)
            }
            Err(failure) => {
                tracing::warn!(
                    server,
                    kind = failure.kind(),
                    ?took,
                    "an MCP server did not start"
                );
                *state = State::Down {
                    next_try: self.next_try(&failure, took),
                    failure: failure.clone(),
                };
                Err(failure)
            }
        }
    }

    /// Starts a program again that has stopped by itself, unless it keeps stopping.
    async fn reopen(&self) -> Result<Connection, Failure> {
        tracing::warn!(server = self.name, "an MCP server had stopped");
        let last_output = self.explainer().last_output();
        if self.count_stop() >= MAX_STOPS {
            return Err(Failure::KeepsStopping(MAX_STOPS));
        }
        let connection = self.open().await?;

        let name = &self.name;
        let notice = format!("the MCP server `{name}` had stopped{last_output}, and was restarted");
        self.log.push(LineKind::Note, &notice);
        *lock(&self.restart_notice) = Some(self.log.secrets.hide(notice));
        Ok(connection)
    }

    /// Each try holds up a turn for as long as this one `took`.
    fn next_try(&self, failure: &Failure, took: Duration) -> Option<Instant> {
        let cooldown = match failure {
            Failure::StartTimedOut(_) => return None,
            Failure::NeedsLogin { .. } => Duration::ZERO,
            // An address that refuses at once may be in the middle of its own restart.
            _ if self.is_remote() => COOLDOWN.min(REMOTE_COOLDOWN_FACTOR * took),
            _ => COOLDOWN,
        };
        Some(Instant::now() + cooldown)
    }

    /// Returns how many stops there have been lately.
    fn count_stop(&self) -> usize {
        let mut stops = lock(&self.stops);
        stops.retain(|stop| stop.elapsed() < COOLDOWN);
        stops.push(Instant::now());
        stops.len()
    }

    async fn open(&self) -> Result<Connection, Failure> {
        *lock(&self.started_at) = self.log.mark();
        let start = self.start();
        let opening = async {
            match self.declaration.launch(&self.log.secrets)? {
                Launch::Program(program) => start.program(&program).await,
                Launch::Remote(remote) if remote.has_own_authorization() => {
                    start.remote(&remote, None).await
                }
                Launch::Remote(remote) => start.remote(&remote, Some(self.tokens(&remote))).await,
            }
        };

        let timeout = self.start_timeout();
        let opened = tokio::time::timeout(timeout, Box::pin(opening)).await;
        opened
            .unwrap_or(Err(Failure::StartTimedOut(timeout)))
            .map_err(|failure| self.explainer().blame_configured_token(failure))
    }

    pub(super) fn start(&self) -> Start<'_> {
        Start {
            server: &self.name,
            log: &self.log,
            revision: self.declaration.settings.revision,
        }
    }

    /// A first start may have packages to fetch, for which `timeout` can make room.
    pub(super) fn start_timeout(&self) -> Duration {
        let configured = self.declaration.settings.timeout;
        configured.map_or(DEFAULT_START_TIMEOUT, |span| span.0)
    }

    pub async fn stop(&self) {
        let state = match self.state.try_lock() {
            Ok(mut state) => std::mem::take(&mut *state),
            // One that is still starting ends when its start is dropped.
            Err(_) => return,
        };

        if let State::Started(connection) = state {
            connection.close().await;
            tracing::info!(server = self.name, "an MCP server was stopped");
        }
    }

    pub async fn restart(&self) -> Result<(), ServerError> {
        self.stop().await;
        lock(&self.stops).clear();
        self.list("tools").await?;
        Ok(())
    }

    /// A request is never repeated: a server that stopped meanwhile may have carried it out.
    pub async fn request(
        &self,
        method: &str,
        params: Value,
        caller: Option<&Caller>,
    ) -> Result<Value, ServerError> {
        let connection = self
            .connection()
            .await
            .map_err(|failure| self.down_error(failure))?;
        if let Some(caller) = caller
            && let Some(message) = lock(&self.restart_notice).take()
        {
            caller.events.emit(Event::Delay { message });
        }

        let timeout = caller
            .and_then(|caller| caller.timeout)
            .unwrap_or(self.request_timeout());
        connection
            .request(method, params, timeout, caller)
            .await
            .map_err(|failure| self.request_error(failure))
    }

    /// Every page of its `tools`, `prompts` or `resources`.
    pub async fn list(&self, kind: &'static str) -> Result<Vec<Value>, ServerError> {
        let (_, entries) = self.listing(kind).await?;
        Ok(entries)
    }

    /// A list, with the connection that gave it.
    pub(super) async fn listing(
        &self,
        kind: &str,
    ) -> Result<(Arc<Connection>, Vec<Value>), ServerError> {
        let connection = self
            .connection()
            .await
            .map_err(|failure| self.down_error(failure))?;
        let listed = connection.list(kind, self.request_timeout()).await;
        Ok((
            connection,
            listed.map_err(|failure| self.request_error(failure))?,
        ))
    }

    /// Explains why there is no connection.
    fn down_error(&self, failure: Failure) -> ServerError {
        self.explainer().down(failure)
    }

    /// Explains why a request failed. A server that wants a login counts as down from then on.
    fn request_error(&self, failure: Failure) -> ServerError {
        let failure = self.explainer().blame_configured_token(failure);
        tracing::warn!(
            server = self.name,
            kind = failure.kind(),
            "an MCP request failed"
        );

        if !matches!(failure, Failure::NeedsLogin { .. }) {
            return self.explainer().request_failed(failure);
        }

        // If the state is locked, a start is under way, and will find this out itself.
        if let Ok(mut state) = self.state.try_lock() {
            *state = State::Down {
                failure: failure.clone(),
                next_try: Some(Instant::now()),
            };
        }
        self.down_error(failure)
    }

    fn explainer(&self) -> Explainer<'_> {
        Explainer {
            server: &self.name,
            declaration: &self.declaration,
            log: &self.log,
            started_at: *lock(&self.started_at),
        }
    }
}

fn is_due(next_try: Option<Instant>) -> bool {
    next_try.is_some_and(|moment| Instant::now() >= moment)
}
